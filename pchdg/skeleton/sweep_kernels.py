"""Kernels of the Gauss–Seidel sweep.

Cells go in batches that share no face, one cell to a SIMD lane. S is a packed lower triangle in single
precision, (batches, entries, 2, lanes), and is read once from start to end.
"""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import add, load, multiply_add, prefetch, splat, store

_AHEAD = 48
_FLOOR = np.float32(1e-24)
"""Added to every value read, so that a fading wavefront never reaches the slow subnormal numbers."""


@kernel("(i8[::1], i8[:, ::1])")
def schedule(order: Array, neighbours: Array) -> Array:
    """Each cell's `batch × lanes + lane`, so that batches repeat a sweep in the given order."""
    count = len(order)
    seat, filled = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    for i in range(count):
        seat[i], filled[i + 1] = -1, 0
    filled[0], first_open = 0, 0
    for cell in order:
        batch = first_open
        for other in neighbours[cell]:
            batch = max(batch, seat[other] // LANES + 1)
        while filled[batch] == LANES:
            batch += 1
        seat[cell] = batch * LANES + filled[batch]
        filled[batch] += 1
        while filled[first_open] == LANES:
            first_open += 1
    return seat


@kernel("(c16[:, :, ::1], f4[:, :, :, ::1])")
def pack(matrices: Array, packed: Array) -> None:
    """Store the matrices of whole batches."""
    for seat in range(len(matrices)):
        batch, lane, entry = seat // LANES, seat % LANES, 0
        for i in range(matrices.shape[1]):
            for j in range(i + 1):
                packed[batch, entry, 0, lane] = matrices[seat, i, j].real
                packed[batch, entry, 1, lane] = matrices[seat, i, j].imag
                entry += 1


@device
def _multiply(packed: Array, entry: int, size: int, x: Array, y: Array, first: int) -> None:
    """`y = S x` for a batch, two rows at a time. Each entry serves both triangles."""
    zero = splat(x, 0.0, 0.0)
    if size & 1:
        store(y, first, multiply_add(load(packed, entry), load(x, first), zero))
        entry += 1
    for i in range(size & 1, size, 2):
        below = entry + i + 1
        x0, x1, y0, y1 = load(x, first + i), load(x, first + i + 1), zero, zero
        for j in range(i):
            prefetch(packed, entry + 2 * j + 2 * size + _AHEAD)
            prefetch(packed, entry + 2 * j + 2 * size + _AHEAD + 1)
            s0, s1, xj = load(packed, entry + j), load(packed, below + j), load(x, first + j)
            y0, y1 = multiply_add(s0, xj, y0), multiply_add(s1, xj, y1)
            store(y, first + j, multiply_add(s1, x1, multiply_add(s0, x0, load(y, first + j))))
        for j in range(2 * i, 2 * i + 3):
            prefetch(packed, entry + j + 2 * size + _AHEAD)
        between = load(packed, below + i)
        store(
            y, first + i, multiply_add(between, x1, multiply_add(load(packed, entry + i), x0, y0))
        )
        last = multiply_add(load(packed, below + i + 1), x1, zero)
        store(y, first + i + 1, add(last, multiply_add(between, x0, y1)))
        entry = below + i + 2


@device
def _workspace(entries: int) -> Array:
    raw = np.empty((2 * entries + 1) * LANES, np.float32)
    return raw[(-np.int64(raw.ctypes.data) >> 2) & (LANES - 1) :]


@kernel("(f4[:, :, :, ::1], i8[:, :, ::1], i8[::1], c8[:, :, ::1], i8[:, ::1], c16[:, :, ::1])")
def sweep(
    packed: Array, slots: Array, batches: Array, values: Array, seated: Array, incoming: Array
) -> None:
    """For each batch: read the cells' faces in `values`, apply S, and write them back.

    `slots` (batches, lanes, faces) gives each face's row. Unless `incoming` (sides, face modes,
    columns) is empty, it is added to what is read, and overwritten with the sum.
    """
    faces, modes, columns = slots.shape[2], values.shape[1], values.shape[2]
    size, flat = faces * modes, values.reshape(-1)
    x, y = _workspace(size * columns), _workspace(size * columns)
    for batch in batches:
        for lane in range(LANES):
            for f in range(faces):
                slot = slots[batch, lane, f]
                if len(incoming) and seated[batch, lane] >= 0:
                    side = seated[batch, lane] * faces + f
                    for i in range(modes):
                        for c in range(columns):
                            incoming[side, i, c] += values[slot, i, c]
                            values[slot, i, c] = incoming[side, i, c]
                for c in range(columns):
                    for i in range(modes):
                        value = flat[np.uint64((slot * modes + i) * columns + c)]
                        at = (c * size + f * modes + i) * 2 * LANES + lane
                        x[np.uint64(at)], x[np.uint64(at + LANES)] = (
                            value.real + _FLOOR,
                            value.imag + _FLOOR,
                        )
        for c in range(columns):
            _multiply(packed, batch * packed.shape[1], size, x, y, c * size)
        for lane in range(LANES):
            for f in range(faces):
                slot = slots[batch, lane, f]
                for c in range(columns):
                    for i in range(modes):
                        at = (c * size + f * modes + i) * 2 * LANES + lane
                        flat[np.uint64((slot * modes + i) * columns + c)] = complex(
                            y[np.uint64(at)], y[np.uint64(at + LANES)]
                        )


@kernel("(f4[::1], f4[::1], f4)")
def blend(values: Array, previous: Array, share: float) -> None:
    """Set both arrays to `previous + share (values − previous)`."""
    for i in range(len(values)):
        values[i] = previous[i] = previous[i] + share * (values[i] - previous[i])
