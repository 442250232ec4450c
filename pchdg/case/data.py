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
    Whole,
    choice,
    listed,
    number,
)
from pchdg.readers.grids import FORMATS
from pchdg.readers.grids.stored import Hints
from pchdg.runtime.arrays import Array

_ALIASES = {suffix[1:]: name for name, form in FORMATS.items() for suffix in form.suffixes} | {
    "netcdf3": "netcdf",
    "netcdf4": "netcdf",
    "seismicunix": "su",
    "madagascar": "rsf",
}
_LIKELY = ((0.25, 20), (100, 24_000))
"""Speeds in km/s, m/s or ft/s, and densities in g/cm³ or kg/m³."""


def check_download(file: str | None, url: str | None, sha256: str | None) -> None:
    if url and not (file and sha256):
        raise ValueError("url needs both file and sha256")
    if sha256 and not re.fullmatch("[0-9a-fA-F]{64}", sha256):
        raise ValueError("sha256 must be 64 hexadecimal digits, as sha256sum prints them")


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
        check_download(self.file, self.url, self.sha256)
        return self


def _array(value: Any) -> Array:
    array = np.ma.asarray(value)
    if array.dtype.kind not in "fiu":
        raise ValueError("expected an array of real numbers")
    return array if np.ma.is_masked(array) else np.asarray(array)


def unmasked(array: Array) -> Array:
    """With NaN for masked values."""
    return np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else array


def _fingerprint(array: Array) -> str:
    digest = hashlib.sha256(np.ascontiguousarray(unmasked(array), float).data).hexdigest()
    return f"array of shape {array.shape}, sha256 {digest}"


def _axes(value: Any) -> str:
    letters = re.sub(
        r"[\s,]", "", "".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    )
    if "".join(sorted(letters.lower())) not in ("x", "y", "z", "xy", "xz", "yz", "xyz"):
        raise ValueError("name each axis once, slowest first, such as yx or zyx")
    return letters.lower()


def _each(value: Any) -> Any:
    """One entry for each axis. That of a 1D grid needs no brackets."""
    value = listed(value)
    value = value if isinstance(value, list | tuple) else [value]
    if not 1 <= len(value) <= 3:
        raise ValueError("expected a number for each axis in brackets, such as [0.5, -10]")
    return value


Lengths = Annotated[
    tuple[float, ...],
    BeforeValidator(lambda value: tuple(map(number, _each(value)))),
    Kind("[x, y] or [x, y, z]"),
]


class Grid(DataFile):
    """Values on the nodes of a grid: see [Gridded models](inputs.md#gridded-models)."""

    values: (
        Annotated[np.ndarray, PlainValidator(_array), PlainSerializer(_fingerprint), Kind("array")]  # type: ignore[type-arg]
        | None
    ) = Field(default=None, description="A NumPy array instead of `file`, from Python.")
    format: (
        Annotated[str, choice(*FORMATS, **_ALIASES), Kind(", ".join(f"`{f}`" for f in FORMATS))]
        | None
    ) = Field(default=None, description="By default, told from the file's first bytes and name.")
    dtype: Text = Field(
        default="<f4",
        description="A raw file's NumPy type; `>f4` is big-endian. For SEG-Y, `ibm` or `ieee`.",
    )
    dataset: Text | None = Field(default=None, description="Which array, if the file has several.")
    shape: Annotated[tuple[Annotated[Whole, Field(ge=1)], ...], BeforeValidator(_each)] | None = (
        Field(default=None, description="Nodes along x, y, z, unless the file records them.")
    )
    spacing: Lengths | None = Field(
        default=None,
        description="Between nodes, unless the file has coordinates. Negative runs downwards.",
    )
    origin: Lengths | None = Field(
        default=None, description="The first node; by default the file's, or else zero."
    )
    coordinates: Annotated[Literal["use", "ignore"], choice("use", "ignore")] | None = Field(
        default=None, description="`ignore` passes over what the file says of its axes."
    )
    axes: Annotated[str, BeforeValidator(_axes), Kind("such as `zyx`")] | None = Field(
        default=None,
        description="The file's axes, slowest first. By default the last axis is fastest.",
    )
    scale: Positive = Field(default=1.0, description="Multiplies the values: 1000 for km/s.")

    @field_validator("dtype")
    @classmethod
    def _real_type(cls, text: str) -> str:
        if not re.fullmatch(
            r"[<>=]?(f[248]|[iu][1248])|float(16|32|64)|u?int(8|16|32|64)|ibm|ieee", text.lower()
        ):
            raise ValueError(
                f"'{text}' is not a type of real number, such as '<f4', '>f4' or '<f8'"
            )
        return text.lower()

    @model_validator(mode="after")
    def _consistent(self) -> "Grid":
        self._exactly_one("file", "values")
        self._check_axes()
        return self

    def _check_axes(self) -> None:
        if self.spacing is None and self.file is None:
            raise ValueError("values need a spacing: the distance between nodes along each axis")
        if 0 in (self.spacing or ()):
            raise ValueError("spacing cannot be zero")
        if len({len(v) for v in (self.spacing, self.shape, self.origin, self.axes) if v}) > 1:
            raise ValueError("shape, spacing, origin and axes need one entry for each axis")

    @property
    def dimension(self) -> int | None:
        """The number of axes, unless that is left to the file."""
        return len(self.spacing or self.shape or self.origin or self.axes or ()) or None

    def hints(self, key: str) -> Hints:
        """What a reader may want to know."""
        letters = self.axes or "xyz"[: self.dimension]
        return Hints(
            self.dimension,
            self.shape and tuple(self.shape[sorted(letters).index(each)] for each in letters),
            self.shape,
            None if self.dtype == "<f4" else self.dtype,
            self.dataset,
            self.axes,
            self.coordinates != "ignore",
            _LIKELY if key.endswith(("speed", "density")) and self.scale >= 1 else (),
        )
