"""The schema of the domain: its mesh and its medium."""

import hashlib
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pchdg.case.expression import Expression
from pchdg.case.values import (
    ONE,
    InSpace,
    Kind,
    Number,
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


class Box(Section):
    """A rectangle or a cuboid. Its sides are `xmin`, `xmax`, `ymin`, `ymax`, `zmin` and `zmax`."""

    min: Vector = Field(description="The lowest corner.")
    max: Vector = Field(description="The highest corner.")

    @model_validator(mode="after")
    def _ordered(self) -> "Box":
        if len(self.min) != len(self.max) or not np.all(np.less(self.min, self.max)):
            raise ValueError("min and max need as many coordinates, and max above min in each")
        return self


class Wavelengths(Section):
    """Cells sized by the local wavelength at the highest frequency."""

    per_wavelength: Positive = Field(description="Cells to a wavelength; 2.5 suits order 3.")


def _size_form(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Wavelengths) else "<plain>"


Size = Annotated[
    Annotated[Positive, Tag("<plain>")] | Annotated[Wavelengths, Tag("<mapping>")],
    Discriminator(_size_form),
]


class Mesh(DataFile):
    """A `file` (`.msh`, `.geo`, STEP, IGES or BREP) or a `box`."""

    box: Box | None = Field(default=None, description="Instead of a file; needs `size`.")
    size: Size | None = Field(default=None, description="The largest cell size, after `scale`.")
    parameters: dict[Text, Number] = Field(
        default={}, description="Numbers handed to a `.geo` file."
    )
    scale: Positive = Field(
        default=1.0, description="Multiplies coordinates: 0.001 for millimetres."
    )

    @model_validator(mode="after")
    def _complete(self) -> "Mesh":
        self._exactly_one("file", "box")
        if self.box and self.size is None:
            raise ValueError("a box needs a size: a length, or {per_wavelength: 2.5}")
        if self.parameters and not str(self.file).lower().endswith(".geo"):
            raise ValueError("parameters apply only to a .geo file; remove them")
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


def _property_form(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Grid) else "<plain>"


def _physical(value: Expression, info: ValidationInfo) -> Expression:
    if not value.variables and not (np.isreal(value()) and value().real > 0):
        raise ValueError(f"must be real and greater than zero, not {value.text}")
    if not value.variables and np.isinf(value()) and info.field_name != "quality":
        raise ValueError(f"must be finite, not {value.text}")
    return value


Property = Annotated[
    Annotated[InSpace, AfterValidator(_physical), Tag("<plain>")]
    | Annotated[Grid, Tag("<mapping>")],
    Discriminator(_property_form),
]
Sampling = Annotated[Literal["average", "centroid"], choice("average", "centroid")]
PROPERTIES = ("speed", "density", "quality")


class Region(Section):
    """Overrides `medium` in a physical group. What it leaves out comes from `medium`."""

    speed: Property | None = Field(default=None, description="c.")
    density: Property | None = Field(default=None, description="ρ.")
    quality: Property | None = Field(default=None, description="Q; `inf` for no loss.")
    sampling: Sampling | None = Field(default=None, description="As in `medium`.")


class Medium(Section):
    """The medium everywhere."""

    speed: Property | None = Field(
        default=None, description="c. Needed unless regions cover the mesh."
    )
    density: Property = Field(default=ONE, description="ρ.")
    quality: Property | None = Field(
        default=None, description="Q: the wavenumber is (ω/c)(1 + i/2Q)."
    )
    sampling: Sampling = Field(
        default="average",
        description="Each cell's mean, or the value (grid node) nearest its centroid.",
    )
