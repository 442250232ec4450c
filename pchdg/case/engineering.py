"""The schema of ports and far fields."""

from typing import Any

from pydantic import Field, model_validator

from pchdg.case import limits
from pchdg.case.excitation import Condition, Direction
from pchdg.case.values import Section, Whole, listed


class FarField(Section):
    """The directions of `far_field.csv`: see [Acoustics](acoustics.md). It needs `open`."""

    directions: tuple[Direction, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.POINTS,
        description="Of any length; (radius, axis) if axisymmetric.",
    )
    count: Whole | None = Field(
        default=None,
        ge=1,
        le=limits.POINTS,
        description="So many directions, evenly round the plane of x and y, starting along x; if "
        "axisymmetric, from pole to pole.",
    )

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {k: listed(v) for k, v in data.items()} if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _one_kind(self) -> "FarField":
        self._exactly_one("directions", "count")
        return self


class PortEnd(Condition):
    """What the solver puts in `boundaries` for a port. It ends up at the far end of its duct."""

    port: str
    """It makes the condition differ from its neighbours', so that its rim is graded."""
