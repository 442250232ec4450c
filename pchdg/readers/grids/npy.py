"""NumPy's `.npy`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from numpy.lib import format as npy

from pchdg.readers.grids.binary import mapped, transposed
from pchdg.readers.grids.stored import Hints, Stored


def open_file(path: Path, hints: Hints) -> Stored:
    with path.open("rb") as stream:
        return from_header(stream, partial(mapped, path))


def from_header(stream: Any, make: Callable[..., Stored]) -> Stored:
    """`make(offset, dtype, shape)` gives the values that follow the header."""
    is_first = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    shape, fortran, dtype = header(stream)
    if dtype.kind not in "fiu":
        raise TypeError(f"it holds {dtype}, not real numbers")
    stored = make(stream.tell(), dtype, shape[::-1] if fortran else shape)
    return transposed(stored) if fortran else stored
