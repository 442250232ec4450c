"""The schema of the medium."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
)

from pchdg.case.data import Grid
from pchdg.case.expression import Expression
from pchdg.case.values import (
    ONE,
    InSpace,
    Section,
    choice,
)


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
