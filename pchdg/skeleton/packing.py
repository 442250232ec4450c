"""S in fixed point, as the sweeps read it.

Cells go in batches, one cell to a SIMD lane. Each entry of the lower triangle is a word with 16
bits for the real part and 16 for the imaginary part, over a scale that the batch shares. That is
good to about 1e-4. A second plane of words, for what the first leaves, gives single precision.
"""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import load, load_words, scale_add, splat, store, store_words
from pchdg.runtime.transposes import gather

PACKED = "i4[:, :, :, ::1], f4[::1]"
"""The words (planes, batches, entries, lanes), and each batch's scale. Entries are padded to whole
squares of lanes."""
FINER = np.float32(2.0**-15)
"""A plane's scale over that of the one before."""
_LARGEST = np.float32(32765 << 16)


@device
def row_start(i: int) -> int:
    return i * (i + 1) >> 1


@device
def _scale_of(values: Array) -> float:
    """It is not a number if any value is not."""
    bits, most = values.view(np.int32), np.zeros(1, np.int32)
    largest = np.int32(0)
    for i in range(len(bits)):
        largest = max(largest, np.int32(bits[i] & 0x7FFFFFFF))
    most[0] = largest
    return float(most.view(np.float32)[0] / _LARGEST + np.float32(1e-30))


@device
def _round(values: Array, scale: float, words: Array) -> None:
    """Leaves the remainder in `values`."""
    zero, inverse = splat(values, 0.0, 0.0), np.float32(1) / scale
    for entry in range(len(words)):
        value = load(values, entry)
        store_words(words, entry, scale_add(value, inverse, zero))
        store(values, entry, scale_add(load_words(words, entry), -scale, value))


@kernel(f"(c8[:, :, ::1], i8, {PACKED})")
def pack(matrices: Array, first: int, words: Array, scales: Array) -> None:
    """Store the matrices of whole batches, from batch `first` on."""
    size, count = matrices.shape[1], words.shape[2]
    values, entries = np.zeros((count + LANES, 2, LANES), np.float32), np.arange(count + LANES)
    starts = np.empty(LANES, np.int64)
    for batch in range(len(matrices) // LANES):
        for i in range(size):
            for lane in range(LANES):
                starts[lane] = ((batch * LANES + lane) * size + i) * size
            for at in range(0, i + 1, LANES // 2):
                gather(matrices, starts, at, i + 1, values, entries[row_start(i) :])
        scales[first + batch] = _scale_of(values[:count].reshape(-1))
        scale = scales[first + batch]
        for plane in range(len(words)):
            _round(values, scale, words[plane, first + batch])
            scale *= FINER
