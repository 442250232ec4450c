"""The schema of the domain: its mesh and its medium."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from pchdg.case.data import DataFile, Grid
from pchdg.case.expression import Expression
from pchdg.case.values import (
    ONE,
    InSpace,
    Number,
    Positive,
    Section,
    Text,
    Vector,
    choice,
)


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
    """A `file` (gmsh, Abaqus, Nastran, MED, VTU, `.geo`, STEP, IGES or BREP) or a `box`."""

    box: Box | None = Field(
        default=None, description="Instead of a file. Without `size`, it means `accuracy: 0.01`."
    )
    size: Size | None = Field(default=None, description="The largest cell size, after `scale`.")
    parameters: dict[Text, Number] = Field(
        default={}, description="Numbers handed to a `.geo` file."
    )
    scale: Positive = Field(
        default=1.0,
        description="Multiplies coordinates: 0.001 for millimetres. It replaces a file's factor.",
    )

    @model_validator(mode="after")
    def _complete(self) -> "Mesh":
        self._exactly_one("file", "box")
        if self.parameters and not str(self.file).lower().endswith(".geo"):
            raise ValueError("parameters apply only to a .geo file; remove them")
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
Sampling = Annotated[
    Literal["average", "centroid", "varying"], choice("average", "centroid", "varying")
]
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
        description="Each cell's mean, the value (grid node) nearest its centroid, or a polynomial "
        "in each cell. `accuracy` chooses `varying`.",
    )
