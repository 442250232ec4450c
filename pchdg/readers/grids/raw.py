"""Bare binary values."""

from math import prod
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored


def open_file(path: Path, hints: Hints) -> Stored:
    name = hints.dtype or "<f4"
    shape, dtype, size = hints.needed_shape(path), np.dtype(name), path.stat().st_size
    if size != prod(shape) * dtype.itemsize:
        other = size / prod(shape)
        hint = f" Its size would fit dtype '<f{other:.0f}'." if other in (4, 8) else ""
        raise InputError(
            f"{path} has {size} bytes ({size / dtype.itemsize:.10g} values), but shape "
            f"{list(hints.typed_shape or ())} of {name} needs {prod(shape) * dtype.itemsize} bytes "
            f"({prod(shape)} values). Correct shape or dtype.{hint}"
        )
    return Stored(shape, lambda window: np.array(np.memmap(path, dtype, "r", shape=shape)[window]))
