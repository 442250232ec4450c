"""The schema of shots and receivers."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pchdg.case import limits
from pchdg.case.data import DataFile
from pchdg.case.values import Section, Text, Vector, Whole, choice, listed
from pchdg.readers.headings import metres
from pchdg.readers.points import FORMATS


class Line(Section):
    """Evenly spaced points, both ends included."""

    start: Vector = Field(alias="from", description="The first point.")
    to: Vector = Field(description="The last point.")
    count: Whole = Field(ge=1, le=limits.POINTS, description="How many.")

    @model_validator(mode="after")
    def _same_dimension(self) -> "Line":
        if len(self.start) != len(self.to):
            raise ValueError("from and to need as many coordinates")
        return self


class Points(DataFile):
    """Shots or receivers: one of `points`, `line` and `file`. See [Points](points.md)."""

    points: Annotated[tuple[Vector, ...], BeforeValidator(listed)] | None = Field(
        default=None, description="The points themselves."
    )
    line: Line | None = Field(default=None, description="Points along a line.")
    format: Annotated[Literal["table", "sps", "stations"], choice(*FORMATS)] | None = Field(
        default=None, description="By default, told from the file's name and first lines."
    )
    decimal: Annotated[Literal["point", "comma"], choice("point", "comma")] | None = Field(
        default=None, description="The file's decimal mark, where its numbers leave that open."
    )
    mesh_unit: Text | None = Field(
        default=None,
        description="The mesh's unit of length, such as `m`, for a file that states its own.",
    )
    vertical: Annotated[Literal["up", "down"], choice("up", "down")] | None = Field(
        default=None,
        description="Which way the mesh's last axis runs, for a file of depths or elevations.",
    )

    @field_validator("mesh_unit")
    @classmethod
    def _length(cls, unit: str) -> str:
        if metres(unit) is None:
            raise ValueError(f"'{unit}' is not a unit of length, such as m, km, mm or ft")
        return unit

    @model_validator(mode="after")
    def _one_form(self) -> "Points":
        self._exactly_one("points", "line", "file")
        if self.points is not None and not 0 < len(self.points) <= limits.POINTS:
            raise ValueError(f"give between 1 and {limits.POINTS} points, or leave the section out")
        if self.points and len({len(point) for point in self.points}) > 1:
            raise ValueError("all points need the same number of coordinates")
        return self
