"""Kernels of the Gauss–Seidel sweep.

Cells go in batches that share no face, one cell to a SIMD lane. S is read once from start to end.
"""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import load, load_words, multiply_add, prefetch, scale_add, splat, store
from pchdg.runtime.transposes import gather, scatter
from pchdg.skeleton.packing import FINER, PACKED

STORED = f"Tuple(({PACKED}, i8[:, :, ::1], i8[:, ::1]))"
LINE = 16
"""Numbers in a cache line."""
FLOOR = np.float32(1e-24)
"""Added to every result, so that a fading wavefront never reaches the slow subnormal numbers."""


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
def fetch(words: Array, at: int, count: int) -> int:
    """Ask for cache lines in each quarter of a batch: four streams fill the memory bus."""
    for line in range(count):
        for quarter in range(4):
            prefetch(words, at + line * LINE + quarter * words.shape[2] * (LANES // 4))
    return at + count * LINE


@device
def _multiply(
    words: Array, entry: int, size: int, x: Array, y: Array, start: int, stop: int, ahead: int
) -> int:
    """`y = S x` for the columns that lie from `start` to `stop`, two rows of S at a time.

    Each entry serves both triangles. The first column also fetches the next batch, from `ahead` on.
    """
    zero = splat(x, 0.0, 0.0)
    for first in range(start, stop if size & 1 else start, size):
        store(y, first, multiply_add(load_words(words, entry), load(x, first), zero))
    entry += size & 1
    for i in range(size & 1, size, 2):
        below, first = entry + i + 1, start
        while first < stop:
            x0, x1 = load(x, first + i), load(x, first + i + 1)
            between = load_words(words, below + i)
            y0 = multiply_add(between, x1, multiply_add(load_words(words, entry + i), x0, zero))
            y1 = multiply_add(between, x0, multiply_add(load_words(words, below + i + 1), x1, zero))
            for j in range(i):
                if first == 0 and j * LANES % (2 * LINE) == 0:
                    ahead = fetch(words, ahead, 1)
                s0, s1 = load_words(words, entry + j), load_words(words, below + j)
                xj = load(x, first + j)
                y0, y1 = multiply_add(s0, xj, y0), multiply_add(s1, xj, y1)
                yj = multiply_add(s0, x0, load(y, first + j))
                store(y, first + j, multiply_add(s1, x1, yj))
            store(y, first + i, y0)
            store(y, first + i + 1, y1)
            first += size
        entry = below + i + 2
    return ahead


@device
def inject(cells: Array, slots: Array, values: Array, incoming: Array) -> None:
    for lane in range(LANES):
        for f in range(len(slots) if cells[lane] >= 0 else 0):
            slot, side = slots[f, lane], cells[lane] * len(slots) + f
            for i in range(values.shape[1]):
                incoming[side, i] += values[slot, i]
                values[slot, i] = incoming[side, i]


@kernel(f"({STORED}, i8[::1], c8[:, ::1], c16[:, ::1], i8, i8[:, ::1], f4[:, :, :, ::1])")
def sweep(
    stored: tuple[Array, ...],
    batches: Array,
    values: Array,
    incoming: Array,
    size: int,
    entries: Array,
    work: Array,
) -> None:
    """For each batch: read the cells' faces in `values`, apply S, and write them back.

    `stored` is S, each face's row of `values` (batches, faces, lanes), and each lane's cell. Unless
    `incoming` is empty, its row for each side is added to what is read, and overwritten with the
    sum. `entries` (faces, padded row) places a row's numbers in each third of `work`.
    """
    words, scales, slots, seated = stored
    faces, width, count = slots.shape[1], values.shape[1], words.shape[2]
    x, y, total, starts = work[0], work[1], work[2], np.empty((faces, LANES), np.int64)
    for batch in batches:
        if len(incoming):
            inject(seated[batch], slots[batch], values, incoming)
        following, ahead = min(batch + 1, len(slots) - 1), (batch + 1) * count * LANES
        for f in range(faces):
            for lane in range(LANES):
                starts[f, lane] = slots[batch, f, lane] * width
                for i in range(0, min(width + 7, 32), 8):
                    prefetch(values, slots[following, f, lane] * width + min(i, width - 1))
            for first in range(0, width, LANES // 2):
                gather(values, starts[f], first, width, x, entries[f])
            ahead = fetch(words, ahead, 2)
        for start in range(0, faces * width, 2 * size):  # two columns fit in the first-level cache
            stop, scale = min(start + 2 * size, faces * width), scales[batch]
            for plane in range(len(words)):
                entry = (plane * len(slots) + batch) * count
                ahead = _multiply(words, entry, size, x, y, start, stop, ahead)
                for i in range(start, stop):
                    before = load(total, i) if plane else splat(x, FLOOR, FLOOR)
                    store(total, i, scale_add(load(y, i), scale, before))
                ahead, scale = entry * LANES + (len(slots) + 1) * count * LANES, scale * FINER
        for f in range(faces):
            for first in range(0, width, LANES // 2):
                scatter(values, starts[f], first, width, total, entries[f])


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
        prefetch(values, slots[min(wall + 8, len(slots) - 1)] * modes * columns)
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
