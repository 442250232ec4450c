"""The sweep kernel for wide blocks of shots, where arithmetic is the limit and memory is not.

Here the columns fill the lanes, and cells go one at a time.
"""

from typing import Any

import numpy as np

from pchdg.runtime.arrays import Array, aligned_zeros
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import (
    load,
    load_interleaved,
    multiply_add,
    prefetch,
    splat,
    store,
    store_interleaved,
)
from pchdg.runtime.transposes import transpose
from pchdg.skeleton.packing import FINER, row_start
from pchdg.skeleton.sweep_kernels import FLOOR, LINE, STORED, fetch, inject

ROWS = 5
"""Of S, that are multiplied at once."""


@device
def _unpack(words: Array, scale: np.float32, lane: int, matrix: Array) -> None:
    """One cell's triangle, out of words (planes, lanes, entries): its two parts."""
    real, imag = matrix[0], matrix[1]
    for plane in range(len(words)):
        own = words[plane, lane]
        for i in range(len(own)):
            parts = np.float32(own[i]) * scale, np.float32(np.int32(own[i] << 16)) * scale
            real[i], imag[i] = (real[i] + parts[0], imag[i] + parts[1]) if plane else parts
        scale *= FINER


@device
def _find_rows(slots: Array, seat: int, groups: int, rows: Array) -> None:
    """The first entry in `values` of each of a cell's rows."""
    modes = len(rows) // slots.shape[1]
    for f in range(slots.shape[1]):
        for mode in range(modes):
            rows[f * modes + mode] = (slots[seat // LANES, f, seat % LANES] * modes + mode) * groups


@device
def _add(real: Array, imag: Array, at: tuple[int, ...], x: Any, y: Any) -> Any:
    """`y + S[at] x`, for `ROWS` entries."""
    a, b, c, d, e = at
    u = np.uint64
    return (
        multiply_add(splat(real, real[u(a)], imag[u(a)]), x, y[0]),
        multiply_add(splat(real, real[u(b)], imag[u(b)]), x, y[1]),
        multiply_add(splat(real, real[u(c)], imag[u(c)]), x, y[2]),
        multiply_add(splat(real, real[u(d)], imag[u(d)]), x, y[3]),
        multiply_add(splat(real, real[u(e)], imag[u(e)]), x, y[4]),
    )


@device
def _tile(real: Array, imag: Array, size: int, top: int, x: Array) -> Any:
    """The rows of `S x` from `top` on: left of the diagonal, on it, and by symmetry right of it."""
    floor = splat(x, FLOOR, FLOOR)
    y = (floor, floor, floor, floor, floor)
    a, b, c = row_start(top), row_start(top + 1), row_start(top + 2)
    d, e = row_start(top + 3), row_start(top + 4)
    for k in range(top + 1):
        y = _add(real, imag, (a + k, b + k, c + k, d + k, e + k), load(x, k), y)
    for k in range(top + 1, top + ROWS - 1):
        own = row_start(k) + top
        at = (own, own + 1, max(own + 2, c + k), max(own + 3, d + k), e + k)
        y = _add(real, imag, at, load(x, k), y)
    own = e + top
    for k in range(top + ROWS - 1, size):
        y = _add(real, imag, (own, own + 1, own + 2, own + 3, own + 4), load(x, k), y)
        own += k + 1
    return y


@kernel(f"({STORED}, i8[::1], c8[:, ::1], c16[:, ::1], i4[:, :, ::1], f4[:, ::1], f4[:, :, ::1])")
def sweep_block(
    stored: tuple[Array, ...],
    batches: Array,
    values: Array,
    incoming: Array,
    by_lane: Array,
    matrix: Array,
    x: Array,
) -> None:
    """`sweep`, for a multiple of `LANES` columns. `block_scratch` gives the last arguments."""
    (words, scales, slots, seated), reals, size = stored, values.view(np.float32), len(x)
    groups, real, imag = slots.shape[1] * values.shape[1] // (size * LANES), matrix[0], matrix[1]
    rows, coming = np.empty(size, np.int64), np.empty(size, np.int64)
    for batch in batches:
        if len(incoming):
            inject(seated[batch], slots[batch], values, incoming)
        for plane in range(len(words)):
            for entry in range(0, words.shape[2], LANES):
                transpose(words[plane, batch], entry, by_lane[plane])
        _find_rows(slots, batch * LANES, groups, coming)
        ahead = (batch + 1) * words.shape[2] * LANES
        for lane in range(LANES):
            rows, coming = coming, rows
            _find_rows(slots, min(batch * LANES + lane + 1, seated.size - 1), groups, coming)
            _unpack(by_lane, scales[batch], lane, matrix)
            for group in range(groups):
                for i in range(size):
                    store(x, i, load_interleaved(reals, rows[i] + group))
                for first in range(0, size, ROWS):
                    top = min(first, size - ROWS)
                    ahead = fetch(words, ahead, size * ROWS // (8 * LINE * groups) + 1)
                    for r in range(ROWS):
                        for line in range(0, 2 * LANES, LINE):
                            prefetch(reals, (coming[top + r] + group) * 2 * LANES + line)
                    y = _tile(real, imag, size, top, x)
                    for r in range(ROWS):
                        store_interleaved(reals, rows[top + r] + group, y[r])


def block_scratch(words: Array, size: int) -> tuple[Array, ...]:
    planes, _, entries, _ = words.shape
    return (
        aligned_zeros((planes, LANES, entries), np.int32),
        aligned_zeros((2, entries), np.float32),
        aligned_zeros((size, 2, LANES), np.float32),
    )
