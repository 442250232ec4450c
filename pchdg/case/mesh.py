"""The schema of the mesh."""

import re
from os import PathLike
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from pchdg.case import limits
from pchdg.case.data import DataFile, Grid
from pchdg.case.expression import Expression
from pchdg.case.values import (
    InSpace,
    Kind,
    Number,
    Positive,
    Section,
    Text,
    Vector,
    Whole,
    listed,
    plain_or,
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


Size = Annotated[
    Annotated[Positive, Tag("<plain>")] | Annotated[Wavelengths, Tag("<mapping>")],
    plain_or(Wavelengths),
]


class Relief(Grid):
    """A surface's heights: a grid with one axis less than the mesh, or points on it.

    A text `file` with none of a grid's keys lists points, as `x y` or `x y z`.
    """

    points: Annotated[tuple[Vector, ...], BeforeValidator(listed)] | None = Field(
        default=None, description="The points themselves, instead of `file`."
    )

    @classmethod
    def _expand(cls, data: Any) -> Any:
        if isinstance(data, Grid):
            return {key: getattr(data, key) for key in data.model_fields_set}
        return data if isinstance(data, dict) else {"file": data}

    @model_validator(mode="after")
    def _consistent(self) -> "Relief":  # type: ignore[override]
        self._exactly_one("file", "values", "points")
        if self.points is None:
            self._check_axes()
        elif len({len(point) for point in self.points}) != 1:
            raise ValueError("give some points, all with the same number of coordinates")
        return self


def _height_form(value: Any) -> str:
    named = isinstance(value, str) and re.search(r"\.[A-Za-z]\w+$", value)
    return "<mapping>" if named or isinstance(value, dict | Grid | PathLike) else "<plain>"


def _several(value: Any) -> Any:
    return value if isinstance(value := listed(value), list | tuple) else [value]


Height = Annotated[
    Annotated[InSpace, Kind("expression of x, or x and y"), Tag("<plain>")]
    | Annotated[Relief, Tag("<mapping>")],
    Discriminator(_height_form),
]


class Mesh(DataFile):
    """A `file` (gmsh, Abaqus, Nastran, MED, VTU, `.geo`, STEP, IGES or BREP) or a `box`."""

    box: Box | None = Field(
        default=None, description="Instead of a file. Without `size`, it means `accuracy: 0.01`."
    )
    top: Height | None = Field(
        default=None, description="The height of the box's upper side, after `scale`."
    )
    horizons: Annotated[tuple[Height, ...], BeforeValidator(_several)] | None = Field(
        default=None, description="The heights of surfaces in the box that faces follow."
    )
    size: Size | None = Field(default=None, description="The largest cell size, after `scale`.")
    subdivision: Annotated[Whole, Field(ge=1, le=limits.SUBDIVISION)] | None = Field(
        default=None,
        description="Into how many parts the ranks cut each edge of a coarser mesh, or of a "
        "file's. Without it, only [large meshes](meshes.md#large-meshes) are cut.",
    )
    parameters: dict[Text, Number] = Field(
        default={}, description="Numbers handed to a `.geo` file."
    )
    scale: Positive = Field(
        default=1.0,
        description="Multiplies coordinates: 0.001 for millimetres. It replaces a file's factor.",
    )
    axisymmetric: bool = Field(
        default=False,
        description="The 2D mesh is turned about the y axis, with x the radius: see "
        "[Surfaces](surfaces.md).",
    )

    @model_validator(mode="after")
    def _complete(self) -> "Mesh":
        self._exactly_one("file", "box")
        if self.file and surfaces(self):
            raise ValueError("top and horizons need a box; with a file, draw them in its geometry")
        if self.parameters and not str(self.file).lower().endswith(".geo"):
            raise ValueError("parameters apply only to a .geo file; remove them")
        return self


def surfaces(mesh: Mesh) -> dict[str, Expression | Relief]:
    """The top, if there is one, and then the horizons, by key."""
    horizons = {f"mesh.horizons.{n}": each for n, each in enumerate(mesh.horizons or ())}
    return horizons if mesh.top is None else {"mesh.top": mesh.top} | horizons
