"""Bare binary values."""

from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids import fortran
from pchdg.readers.grids.binary import mapped
from pchdg.readers.grids.stored import Hints, Stored


def open_file(path: Path, hints: Hints) -> Stored:
    name, size = hints.dtype or "<f4", path.stat().st_size
    shape, dtype = hints.needed_shape(path), np.dtype(name)
    if size == prod(shape) * dtype.itemsize:
        return replace(mapped(path, 0, dtype, shape), bare=True)
    if fortran.find_records(path):
        return fortran.open_file(path, hints)
    other = size / prod(shape)
    hint = f" Its size would fit dtype '<f{other:.0f}'." if other in (4, 8) else ""
    raise InputError(
        f"{path} has {size} bytes ({size / dtype.itemsize:.10g} values), but shape "
        f"{list(hints.typed_shape or ())} of {name} needs {prod(shape) * dtype.itemsize} bytes "
        f"({prod(shape)} values). Correct shape or dtype.{hint}"
    )
