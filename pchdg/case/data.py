"""The schema of the user's data: files and grids."""

import hashlib
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_validator,
)

from pchdg.case.values import (
    Kind,
    Positive,
    Section,
    Text,
    Vector,
    Whole,
    choice,
    listed,
)
from pchdg.runtime.arrays import Array


class DataFile(Section):
    """A section that may name a file."""

    file: Text | None = Field(
        default=None, description="Beside the case, or by name in `PCHDG_DATA`."
    )
    url: Text | None = Field(
        default=None, description="Where to download `file` if it is not found."
    )
    sha256: Text | None = Field(default=None, description="The checksum that `file` must have.")

    @model_validator(mode="after")
    def _downloadable(self) -> "DataFile":
        if self.url and not (self.file and self.sha256):
            raise ValueError("url needs both file and sha256")
        if self.sha256 and not re.fullmatch("[0-9a-fA-F]{64}", self.sha256):
            raise ValueError("sha256 must be 64 hexadecimal digits, as sha256sum prints them")
        return self


def _array(value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "fiu":
        raise ValueError("expected an array of real numbers")
    return array


def _fingerprint(array: Array) -> str:
    digest = hashlib.sha256(np.ascontiguousarray(array, float).data).hexdigest()
    return f"array of shape {array.shape}, sha256 {digest}"


def _axes(value: Any) -> str:
    letters = re.sub(
        r"[\s,]", "", "".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    )
    if "".join(sorted(letters.lower())) not in ("xy", "xz", "yz", "xyz"):
        raise ValueError("name each axis once, slowest first, such as yx or zyx")
    return letters.lower()


class Grid(DataFile):
    """Values on the nodes of a regular grid."""

    values: (
        Annotated[np.ndarray, PlainValidator(_array), PlainSerializer(_fingerprint), Kind("array")]  # type: ignore[type-arg]
        | None
    ) = Field(default=None, description="A NumPy array instead of `file`, from Python.")
    format: (
        Annotated[
            Literal["raw", "text", "npy", "hdf5", "segy"],
            choice("raw", "text", "npy", "hdf5", "segy", sgy="segy", h5="hdf5"),
        ]
        | None
    ) = Field(default=None, description="By default, told from the file's name and first bytes.")
    dtype: Text = Field(default="<f4", description="A raw file's NumPy type; `>f4` is big-endian.")
    dataset: Text | None = Field(
        default=None, description="Which dataset, if an HDF5 file has several."
    )
    shape: Annotated[tuple[Annotated[Whole, Field(ge=1)], ...], BeforeValidator(listed)] | None = (
        Field(default=None, description="Nodes along x, y, z. Raw and text files need it.")
    )
    spacing: Vector = Field(description="Between nodes, along x, y, z. Negative runs downwards.")
    origin: Vector | None = Field(default=None, description="The first node; by default zero.")
    axes: Annotated[str, BeforeValidator(_axes), Kind("such as `zyx`")] | None = Field(
        default=None,
        description="The file's axes, slowest first. By default the last axis is fastest.",
    )
    scale: Positive = Field(default=1.0, description="Multiplies the values: 1000 for km/s.")

    @field_validator("dtype")
    @classmethod
    def _real_type(cls, text: str) -> str:
        if not re.fullmatch(
            r"[<>=]?(f[248]|[iu][1248])|float(16|32|64)|u?int(8|16|32|64)", text.lower()
        ):
            raise ValueError(
                f"'{text}' is not a type of real number, such as '<f4', '>f4' or '<f8'"
            )
        return text.lower()

    @model_validator(mode="after")
    def _consistent(self) -> "Grid":
        self._exactly_one("file", "values")
        if 0 in self.spacing:
            raise ValueError("spacing cannot be zero")
        if any(
            v is not None and len(v) != len(self.spacing)
            for v in (self.shape, self.origin, self.axes)
        ):
            raise ValueError("shape, spacing, origin and axes need one entry for each axis")
        return self
