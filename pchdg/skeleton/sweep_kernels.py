"""Kernels of the Gauss–Seidel sweep.

Cells go in batches that share no face, one cell to a SIMD lane. S is read once from start to end.
"""

from typing import Any

import numpy as np

from pchdg.runtime.arrays import Array, aligned_zeros
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import INTEGER_PARTS, load, partwise, prefetch, scale_add, splat, store
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.tiles import borrowed
from pchdg.runtime.transposes import gather, scatter
from pchdg.runtime.words import add_product, load_total, remainder, steps, store_factor
from pchdg.skeleton.packing import BAND, FINER, PACKED, TINY, padded

_STORED = f"Tuple(({PACKED}, i8[:, :, ::1], i8[:, ::1]))"
_SCRATCH = "Tuple((i8[:, ::1], f4[:, :, ::1], i4[:, :, ::1], i4[:, :, ::1]))"
_TURNS = 2 // INTEGER_PARTS
"""In which the real and the imaginary parts of a product are made."""
_LINE = 16
"""The words of a cache line."""
_ENTRIES_PER_FETCH = 4 * _LINE // LANES * _TURNS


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


@device
def _fetch(words: Array, ahead: int, pace: int) -> int:
    """Ask for a cache line in each quarter of a batch, as one stream would leave memory idle."""
    for quarter in range(4):
        prefetch(words, ahead + quarter * words.shape[1] * (LANES // 4))
    return ahead + pace


@device
def _multiply(words: Array, batch: int, x: Array, y: Array, ahead: int, pace: int) -> int:
    """`y = S x`, a band of rows at a time. Each entry serves both triangles.

    It also fetches words from `ahead` on. With a `pace` of one line, those are a whole batch.
    """
    zero, first = splat(y, 0, 0), batch * words.shape[1]
    for top in range(0, len(x), BAND):
        for part in range(_TURNS):
            entry, own = first + top * (top + 1) // 2, top * _TURNS + part
            x0, x1 = load(x, own), load(x, own + _TURNS)
            x2, x3 = load(x, own + 2 * _TURNS), load(x, own + 3 * _TURNS)
            y0 = y1 = y2 = y3 = zero
            for left in range(0, top, BAND):
                for column in range(BAND):
                    if column * BAND % _ENTRIES_PER_FETCH == 0:
                        ahead = _fetch(words, ahead, pace)
                    j = (left + column) * _TURNS + part
                    xj, yj = load(x, j), load(y, j)
                    y0, yj = _add_both(words, entry, xj, x0, y0, yj)
                    y1, yj = _add_both(words, entry + 1, xj, x1, y1, yj)
                    y2, yj = _add_both(words, entry + 2, xj, x2, y2, yj)
                    y3, yj = _add_both(words, entry + 3, xj, x3, y3, yj)
                    store(y, j, yj)
                    entry += BAND
            for _ in range(-(-BAND * (BAND + 1) // (2 * _ENTRIES_PER_FETCH))):
                ahead = _fetch(words, ahead, pace)
            xs = x0, x1, x2, x3
            store(y, own, _add_row(words, entry, (0, 1, 3, 6), xs, y0))
            store(y, own + _TURNS, _add_row(words, entry, (1, 2, 4, 7), xs, y1))
            store(y, own + 2 * _TURNS, _add_row(words, entry, (3, 4, 5, 8), xs, y2))
            store(y, own + 3 * _TURNS, _add_row(words, entry, (6, 7, 8, 9), xs, y3))
    return ahead


@device
def _add_both(words: Array, entry: int, xj: Any, xi: Any, yi: Any, yj: Any) -> tuple[Any, Any]:
    return add_product(words, entry, xj, yi), add_product(words, entry, xi, yj)


@device
def _add_row(words: Array, entry: int, places: tuple[int, ...], x: Any, y: Any) -> Any:
    """One row of a band's own square."""
    y = add_product(words, entry + places[1], x[1], add_product(words, entry + places[0], x[0], y))
    y = add_product(words, entry + places[2], x[2], y)
    return add_product(words, entry + places[3], x[3], y)


@device
def _scatter(packed: Any, batch: int, scratch: Any, first: int, ahead: int, pace: int) -> int:
    """Apply S to the column of the lanes that starts at `first`, in steps of its own length."""
    (words, short_words, sizes), (lanes, x, y) = packed, scratch
    zero, squares = splat(lanes, 0.0, 0.0), splat(lanes, TINY, 0.0)
    for i in range(first, first + len(x)):
        squares = partwise(load(lanes, i), load(lanes, i), squares)
    step, inverse = steps(squares)
    step = partwise(step, load(sizes, batch), zero)
    for i in range(len(x)):
        store_factor(x, i, partwise(load(lanes, first + i), inverse, zero))
    if not len(short_words):
        ahead = _multiply(words, batch, x, y, ahead, pace)
        for i in range(len(x)):
            store(lanes, first + i, partwise(load_total(y, i), step, zero))
        return ahead
    finer, total = scale_add(step, 1 / FINER, zero), len(lanes) - len(x)
    _multiply(short_words, batch, x, y, ahead, pace)
    for i in range(len(x)):
        store(lanes, total + i, partwise(load_total(y, i), finer, zero))
    _multiply(words, batch, x, y, ahead, pace)
    for i in range(len(x)):
        store(lanes, total + i, partwise(load_total(y, i), step, load(lanes, total + i)))
        left = remainder(partwise(load(lanes, first + i), inverse, zero))
        store_factor(x, i, scale_add(left, FINER, zero))
    ahead = _multiply(words, batch, x, y, ahead, pace)
    for i in range(len(x)):
        store(lanes, first + i, partwise(load_total(y, i), finer, load(lanes, total + i)))
    return ahead


@device
def _inject(cells: Array, slots: Array, values: Array, incoming: Array) -> None:
    for lane in range(LANES):
        for f in range(len(slots) if cells[lane] >= 0 else 0):
            slot, side = slots[f, lane], cells[lane] * len(slots) + f
            for i in range(values.shape[1]):
                incoming[side, i] += values[slot, i]
                values[slot, i] = incoming[side, i]


def scratch_for(faces: int, modes: int, columns: int) -> tuple[Array, ...]:
    """For `sweep`: where each number of a face's row goes in the lanes, the lanes, and x and y.

    The lanes hold one column after the other, then a place for what is of no use, and one column
    of partial sums.
    """
    size = padded(faces * modes)
    entries = np.full((faces, modes * columns + LANES // 2), size * columns)
    places = np.arange(faces * modes)[:, None] + size * np.arange(columns)
    entries[:, : modes * columns] = places.reshape(faces, -1)
    lanes = aligned_zeros((size * (columns + 1) + 1, 2, LANES), np.float32)
    return entries, lanes, *aligned_zeros((2, size, 2, LANES), np.int32)


@kernel(f"({_STORED}, i8[::1], c8[:, ::1], c16[:, ::1], {_SCRATCH})")
def sweep(stored: Any, batches: Array, values: Array, incoming: Array, scratch: Any) -> None:
    """For each batch: read the cells' faces in `values`, apply S, and write them back.

    `stored` is S, each face's row of `values` (batches, faces, lanes), and each lane's cell. Unless
    `incoming` is empty, its row for each side is added to what is read, and overwritten with the
    sum.
    """
    words, slots, seated = borrowed(stored[0]), borrowed(stored[3]), borrowed(stored[4])
    entries, lanes, x = borrowed(scratch[0]), borrowed(scratch[1]), borrowed(scratch[2])
    packed, room = (
        (words, borrowed(stored[1]), borrowed(stored[2])),
        (lanes, x, borrowed(scratch[3])),
    )
    faces, width, size = slots.shape[1], values.shape[1], len(x)
    columns, starts = len(lanes) // size - 1, np.empty((faces, LANES), np.int64)
    pace = -(-_LINE // columns)
    for batch in batches:
        if len(incoming):
            _inject(seated[batch], slots[batch], values, incoming)
        following, ahead = min(batch + 1, len(slots) - 1), (batch + 1) * words.shape[1] * LANES
        for f in range(faces):
            for lane in range(LANES):
                starts[f, lane] = slots[batch, f, lane] * width
                for i in range(0, width + 7, 8):
                    prefetch(values, slots[following, f, lane] * width + min(i, width - 1))
            for first in range(0, width, LANES // 2):
                gather(values, starts[f], first, width, lanes, entries[f])
        for column in range(columns):
            ahead = _scatter(packed, batch, room, column * size, ahead, pace)
        for f in range(faces):
            for first in range(0, width, LANES // 2):
                scatter(values, starts[f], first, width, lanes, entries[f])


@kernel("(f4[::1], f4[::1], f4)")
def blend(values: Array, previous: Array, share: float) -> None:
    """Set both arrays to `previous + share (values − previous)`."""
    for i in range(len(values)):
        values[i] = previous[i] = previous[i] + share * (values[i] - previous[i])


@kernel("(i8[::1], c8[:, :, ::1], c8[:, :, ::1])")
def reflect(slots: Array, blocks: Array, values: Array) -> None:
    """Apply face blocks to some rows of `values` (slots, face modes, columns), in place."""
    modes, columns = values.shape[1], values.shape[2]
    old = np.empty(modes, np.complex64)
    for wall in range(len(slots)):
        slot = np.uint64(slots[wall])
        for i in range(0, modes * columns + 7, 8):
            prefetch(values, slots[min(wall + 4, len(slots) - 1)] * modes * columns + i)
        if blocks.shape[2] == 1:
            for i in range(modes):
                factor = blocks[wall, min(i, blocks.shape[1] - 1), 0]
                for column in range(columns):
                    values[slot, i, column] *= factor
            continue
        for column in range(columns):
            for i in range(modes):
                old[i], values[slot, i, column] = values[slot, i, column], 0
            for i in range(modes):
                for j in range(modes):
                    values[slot, i, column] += blocks[wall, i, j] * old[j]
