"""The sweep kernel for wide blocks of shots, where arithmetic is the limit and memory is not.

Here the columns fill the registers, and cells go one at a time. Values stay interleaved, since
`s x = Re(s) x + Im(s) (i x)` needs only real factors.
"""

from typing import Any

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import load, prefetch, scale_add, scatter, splat, store
from pchdg.skeleton.sweep_kernels import FLOOR, LINE, STORED, fetch, inject

_ROWS = 4


@device
def _unpack(packed: Array, batch: int, entries: Array, matrices: Array) -> None:
    """Give each lane's packed triangle a row of `matrices`."""
    starts = np.empty(LANES, np.int64)
    for lane in range(LANES):
        starts[lane] = lane * matrices.shape[1]
    for first in range(0, matrices.shape[1], LANES // 2):
        scatter(matrices, starts, first, matrices.shape[1], packed[batch], entries)


@device
def _find_rows(slots: Array, batch: int, lane: int, groups: int, rows: Array) -> None:
    """The first entry in `values` of each of a cell's rows."""
    modes = len(rows) // slots.shape[1]
    for f in range(slots.shape[1]):
        for mode in range(modes):
            rows[f * modes + mode] = (slots[batch, f, lane] * modes + mode) * groups


@device
def _read(face: Array, x: Array, ix: Array) -> None:
    for i in range(len(face) // 2):
        x[2 * i], x[2 * i + 1] = face[2 * i], face[2 * i + 1]
        ix[2 * i], ix[2 * i + 1] = -face[2 * i + 1], face[2 * i]


@device
def _tile(matrix: Array, places: Array, x: Array, ix: Array, group: int, groups: int) -> Any:
    """Four rows of `S x`, for one group of columns."""
    y0 = y1 = y2 = y3 = splat(x, FLOOR, FLOOR)
    for k in range(len(places)):
        a, b = load(x, k * groups + group), load(ix, k * groups + group)
        s0, s1 = matrix[places[k, 0]], matrix[places[k, 1]]
        y0 = scale_add(b, s0.imag, scale_add(a, s0.real, y0))
        y1 = scale_add(b, s1.imag, scale_add(a, s1.real, y1))
        s2, s3 = matrix[places[k, 2]], matrix[places[k, 3]]
        y2 = scale_add(b, s2.imag, scale_add(a, s2.real, y2))
        y3 = scale_add(b, s3.imag, scale_add(a, s3.real, y3))
    return y0, y1, y2, y3


@kernel(f"({STORED}, i8[::1], c8[:, ::1], c16[:, ::1], u2[:, :, ::1], i8[::1])")
def sweep_block(
    stored: tuple[Array, ...],
    batches: Array,
    values: Array,
    incoming: Array,
    places: Array,
    entries: Array,
) -> None:
    """`sweep`, for a multiple of `LANES` columns. `block_tables` gives the last two arguments."""
    (packed, slots, seated), reals = stored, values.view(np.float32)
    faces, size = slots.shape[1], places.shape[1]
    groups = faces * values.shape[1] // (size * LANES)
    matrices = np.empty((LANES, packed.shape[1]), np.complex64)
    rows, coming = np.empty(size, np.int64), np.empty(size, np.int64)
    shape = (faces, reals.shape[1])
    x, ix = np.empty(shape, np.float32), np.empty(shape, np.float32)
    for batch in batches:
        if len(incoming):
            inject(seated[batch], slots[batch], values, incoming)
        _unpack(packed, batch, entries, matrices)
        _find_rows(slots, batch, np.int64(0), groups, coming)
        ahead = (batch + 1) * packed.shape[1] * 2 * LANES
        for lane in range(LANES):
            rows, coming, following = coming, rows, min(batch * LANES + lane + 1, seated.size - 1)
            _find_rows(slots, following // LANES, following % LANES, groups, coming)
            for f in range(faces):
                _read(reals[slots[batch, f, lane]], x[f], ix[f])
            for tile in range(len(places)):
                for group in range(groups):
                    ahead = fetch(packed, ahead, size // (LINE * groups) + 1)
                    totals = _tile(matrices[lane], places[tile], x, ix, group, groups)
                    for r in range(min(_ROWS, size - tile * _ROWS)):
                        store(reals, rows[tile * _ROWS + r] + group, totals[r])
                        for line in range(0, 2 * LANES, LINE):
                            prefetch(reals, (coming[tile * _ROWS + r] + group) * 2 * LANES + line)


def block_tables(size: int) -> tuple[Array, Array]:
    """Where S's entries are in its triangle, (tiles, columns, rows); and those places in order."""
    i = np.minimum(np.arange(size + -size % _ROWS), size - 1).reshape(-1, 1, _ROWS)
    high, low = np.maximum(i, np.arange(size)[:, None]), np.minimum(i, np.arange(size)[:, None])
    places = high * (high + 1) // 2 + low
    return places.astype(np.uint16), np.minimum(np.arange(places.max() + LANES), places.max())
