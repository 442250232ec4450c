"""The array type of annotations, and walking arrays in bounded pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Part = slice | Array
"""Some of a rank's cells."""

CHUNK_BYTES = 4 << 20


def chunks(count: int, bytes_each: int, multiple: int = 16) -> Iterator[slice]:
    """Slices of `range(count)` small enough that their temporaries stay in cache."""
    step = max(1, CHUNK_BYTES // max(1, bytes_each * multiple)) * multiple
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def starts(sizes: Array) -> Array:
    """Where each of consecutive runs of these sizes starts, then their total."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> Array:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)  # NumPy 1 asks for huge pages here, but not in `zeros`
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    array = aligned_empty(shape, dtype)
    array.fill(0)
    return array
