"""S in fixed point, as the sweeps read it.

Cells go in batches, one cell to a SIMD lane. Each entry of the lower triangle is a word with 16
bits for each part, in steps of the cell's own size. That is good to about 1e-4. A second, short
word with 8 bits for each part holds what the first leaves, and the two give single precision.

Rows are padded to whole bands. A band holds its columns left of the diagonal one after the other,
and then its own small triangle by rows, which is the order in which a product needs them.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array, aligned_empty
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import load, partwise, scale_add, splat, store
from pchdg.runtime.transposes import gather
from pchdg.runtime.words import remainder, steps, store_word

PACKED = "i4[:, :, ::1], i2[:, :, ::1], f4[:, :, ::1]"
BAND = 4
FINER = np.float32(254)
"""The long words' step over the short ones'."""
TINY = np.float32(1e-30)
"""Added to a squared length, so that it can be divided by, and far smaller values become zero."""


@dataclass(frozen=True)
class Packed:
    words: Array
    """(batches, entries, lanes)."""
    short_words: Array
    """The same, or without any batch."""
    steps: Array
    """(batches, 2, lanes): each cell's, in both parts."""

    @classmethod
    def empty(cls, batches: int, size: int, fine: bool) -> "Packed":
        shape = (padded(size) * (padded(size) + 1) // 2, LANES)
        return cls(
            aligned_empty((batches, *shape), np.int32),
            aligned_empty((batches * fine, *shape), np.int16),
            aligned_empty((batches, 2, LANES), np.float32),
        )

    def arrays(self, fine: bool) -> tuple[Array, Array, Array]:
        return self.words, self.short_words[: None if fine else 0], self.steps

    def fill(self, first: int, matrices: Array) -> None:
        """Store the matrices of whole batches, from batch `first` on."""
        _pack(matrices.astype(np.complex64, copy=False), first, *self.arrays(True))


def padded(size: int) -> int:
    return size + -size % BAND


@device
def place(i: int, j: int) -> int:
    """Of the entry in row i and column j, with j ≤ i."""
    row = i % BAND
    top = i - row
    within = BAND * j + row if j < top else BAND * top + row * (row + 1) // 2 + j - top
    return top * (top + 1) // 2 + within


@device
def _longest_rows(values: Array, places: Array, squares: Array, longest: Array) -> None:
    """Each lane's greatest squared length of a row, in `longest[0]`. A NaN counts as greatest."""
    bits, longest_bits = squares.view(np.uint32), longest.view(np.uint32)
    store(longest, 0, splat(values, TINY, 0.0))
    for row in places:
        total = splat(values, 0.0, 0.0)
        for j in range(len(places)):
            total = partwise(load(values, row[j]), load(values, row[j]), total)
        store(squares, 0, total)
        for lane in range(LANES):
            squares[0, lane] += squares[1, lane]
        for lane in range(LANES):
            longest_bits[0, lane] = max(longest_bits[0, lane], bits[0, lane])


@kernel(f"(c8[:, :, ::1], i8, {PACKED})")
def _pack(matrices: Array, first: int, words: Array, short_words: Array, sizes: Array) -> None:
    """No row is longer than a word's largest part, so no product with such a vector overflows."""
    size, count = matrices.shape[1], words.shape[1]
    values = np.zeros((count + 1, 2, LANES), np.float32)
    places, squares = np.full((size, size + LANES), count), np.empty((2, 2, LANES), np.float32)
    for i in range(size):
        for j in range(i + 1):
            places[i, j] = places[j, i] = place(i, j)
    starts, zero = np.empty(LANES, np.int64), splat(values, 0.0, 0.0)
    for batch in range(first, first + len(matrices) // LANES):
        for i in range(size):  # a short row also zeroes entries that later rows then fill
            for lane in range(LANES):
                starts[lane] = (((batch - first) * LANES + lane) * size + i) * size
            for at in range(0, i + 1, LANES // 2):
                gather(matrices, starts, at, i + 1, values, places[i])
        _longest_rows(values, places, squares[0], squares[1])
        step, inverse = steps(load(squares, 1))
        store(sizes, batch, step)
        for entry in range(count):
            value = partwise(load(values, entry), inverse, zero)
            store_word(words, batch * count + entry, value)
            if len(short_words):
                left = scale_add(remainder(value), FINER, zero)
                store_word(short_words, batch * count + entry, left)
