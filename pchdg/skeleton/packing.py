"""S in fixed point, as the sweeps read it.

Cells go in batches, one cell to a SIMD lane. Each entry of the lower triangle is a word with 16
bits for the real part and 16 for the imaginary part, over a scale that the batch shares. That is
good to about 1e-4. A second plane of words, for what the first leaves, gives single precision.
"""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.lanes import gather

PACKED = "i4[:, :, :, ::1], f4[::1]"
"""The words (planes, batches, entries, lanes), and each batch's scale. Entries are padded to whole
squares of lanes."""
FINER = np.float32(2.0**-15)
"""A plane's scale over that of the one before."""
_HALF = np.float32(1 << 16)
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
    """Leaves the remainder in `values`. The real part is the whole word, so it is rounded last."""
    step = np.float32(1) / (scale * _HALF)
    for entry in range(len(words)):
        for lane in range(LANES):
            real, imag = values[entry, 0, lane], values[entry, 1, lane]
            low = np.int32(np.int32(np.rint(imag * step)) & 0xFFFF)
            word = np.int32(np.int32(np.rint(real * step - np.float32(low) / _HALF)) << 16 | low)
            words[entry, lane] = word
            values[entry, 0, lane] = real - np.float32(word) * scale
            values[entry, 1, lane] = imag - np.float32(np.int32(word << 16)) * scale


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
