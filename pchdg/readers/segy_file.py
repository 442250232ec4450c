"""What SEG-Y grids and gathers share: opening a file in either byte order, and its scalars."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import segyio

from pchdg.runtime.arrays import Array


def sample_format(path: Path) -> tuple[int, Literal["big", "little"]]:
    """The code of the samples' format, and the byte order that it shows."""
    with path.open("rb") as stream:
        stream.seek(3224)
        field = stream.read(2)
    order: Literal["big", "little"] = "little" if int.from_bytes(field, "big") > 255 else "big"
    return int.from_bytes(field, order), order


def open_segy(path: Path, mode: str = "r") -> Any:
    """As a plain list of traces."""
    return segyio.open(path, mode, ignore_geometry=True, endian=sample_format(path)[1])


def factors_of(scalars: Array) -> Array:
    """What a header's scalars multiply by: a negative one divides, and zero counts as one."""
    scalars = scalars.astype(float)
    return np.where(scalars < 0, 1 / np.maximum(-scalars, 1), np.maximum(scalars, 1))
