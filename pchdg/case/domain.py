"""The schema of the medium."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, Tag, ValidationInfo, model_validator

from pchdg.case.data import Grid
from pchdg.case.expression import Expression
from pchdg.case.losses import Attenuation, Porous
from pchdg.case.values import ONE, InSpaceAndOmega, Positive, Section, choice, plain_or


def _physical(value: Expression, info: ValidationInfo) -> Expression:
    if info.field_name == "quality" and value.is_complex and not value.variables:
        raise ValueError(f"must be real and greater than zero, not {value.text}")
    if not value.variables and not value().real > 0:
        part = "have a real part" if value.is_complex else "be"
        if info.field_name != "density" or not value.is_complex:
            raise ValueError(f"must {part} greater than zero, not {value.text}")
    if not value.variables and np.isinf(value()) and info.field_name != "quality":
        raise ValueError(f"must be finite, not {value.text}")
    return value


Property = Annotated[
    Annotated[InSpaceAndOmega, AfterValidator(_physical), Tag("<plain>")]
    | Annotated[Grid, Tag("<mapping>")],
    plain_or(Grid),
]
Sampling = Annotated[
    Literal["average", "centroid", "varying"], choice("average", "centroid", "varying")
]
PROPERTIES = ("speed", "density", "quality")
LOSSES = ("quality", "attenuation", "porous")
"""The keys that give losses. They exclude each other."""


class _Fluid(Section):
    speed: Property | None = None
    density: Property | None = None
    quality: Property | None = Field(
        default=None, description="Q: the wavenumber is (ω/c)(1 + i/2Q). `inf` for no loss."
    )
    attenuation: Attenuation | None = Field(
        default=None, description="Losses in decibels, instead of `quality`."
    )
    porous: Porous | None = Field(
        default=None, description="A porous material in this fluid, instead of `quality`."
    )
    reference_frequency: Positive | None = Field(
        default=None,
        description="In Hz. Makes `quality` or `db_per_wavelength` causal, with `speed` the speed "
        "at this frequency.",
    )

    @model_validator(mode="after")
    def _one_loss(self) -> "_Fluid":
        if len(given := self.loss_keys) > 1:
            raise ValueError(f"{given[0]} and {given[1]} both give the losses; keep one")
        if self.reference_frequency and self.attenuation and self.attenuation.db_per_length:
            raise ValueError(
                "reference_frequency does not apply to db_per_length; remove it, or give "
                "db_per_wavelength"
            )
        return self

    @property
    def loss_keys(self) -> list[str]:
        """Those of `LOSSES` that are given."""
        return [name for name in LOSSES if getattr(self, name)]

    @property
    def gives_losses(self) -> bool:
        """In any way, a complex speed or density included."""
        fluid = (isinstance(v, Expression) and v.is_complex for v in (self.speed, self.density))
        return bool(self.loss_keys) or any(fluid)

    def gives(self, name: str) -> bool:
        """Whether it has a say in one of the `PROPERTIES`, of which `quality` is all losses."""
        if name == "quality":
            return self.gives_losses or self.reference_frequency is not None
        return getattr(self, name) is not None


class Region(_Fluid):
    """Overrides `medium` in a physical group. What it leaves out comes from `medium`."""

    speed: Property | None = Field(default=None, description="As in `medium`.")
    density: Property | None = Field(default=None, description="As in `medium`.")
    sampling: Sampling | None = Field(default=None, description="As in `medium`.")


class Medium(_Fluid):
    """The medium everywhere. See [Media](media.md)."""

    speed: Property | None = Field(
        default=None, description="c; may be complex. Needed unless regions cover the mesh."
    )
    density: Property = Field(default=ONE, description="ρ; may be complex.")
    sampling: Sampling = Field(
        default="average",
        description="Each cell's mean, the value (grid node) nearest its centroid, or a polynomial "
        "in each cell. `accuracy` chooses `varying`.",
    )
