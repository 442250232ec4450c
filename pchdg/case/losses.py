"""The schema of attenuation and of porous materials."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from pchdg.case.expression import Expression
from pchdg.case.values import InSpaceAndOmega, Positive, Section, choice

_FRAME = ("porosity", "tortuosity", "viscous_length", "thermal_length")
_GAS = ("viscosity", "prandtl", "gamma")


def _decibels(value: Expression) -> Expression:
    if value.is_complex or not (value.variables or 0 <= value().real < float("inf")):
        raise ValueError(
            f"must be real, finite and not negative, not {value.text}. A loss has positive decibels"
        )
    return value


Decibels = Annotated[InSpaceAndOmega, AfterValidator(_decibels)]


class Attenuation(Section):
    """How fast a plane wave's level falls. Give one of the two."""

    db_per_wavelength: Decibels | None = Field(default=None, description="It equals 27.29/Q.")
    db_per_length: Decibels | None = Field(default=None, description="In the mesh's unit.")

    @model_validator(mode="after")
    def _one_unit(self) -> "Attenuation":
        self._exactly_one("db_per_wavelength", "db_per_length")
        return self


class Porous(Section):
    """A material with a rigid frame, filled with the fluid of `speed` and `density`. SI units."""

    model: Annotated[
        Literal["delany-bazley", "miki", "jca"],
        choice("delany-bazley", "miki", "jca", johnsonchampouxallard="jca"),
    ] = Field(description="See [Media](media.md).")
    resistivity: Positive = Field(description="σ, to a steady flow, in Pa s/m².")
    porosity: Positive | None = Field(default=None, description="`jca`: φ, at most 1.")
    tortuosity: Positive | None = Field(default=None, description="`jca`: α∞, at least 1.")
    viscous_length: Positive | None = Field(default=None, description="`jca`: Λ.")
    thermal_length: Positive | None = Field(default=None, description="`jca`: Λ′.")
    viscosity: Positive | None = Field(default=None, description="`jca`: by default 1.84e-5.")
    prandtl: Positive | None = Field(default=None, description="`jca`: by default 0.71.")
    gamma: Positive | None = Field(
        default=None, description="`jca`: the ratio of specific heats; by default 1.4."
    )

    @model_validator(mode="after")
    def _fits_the_model(self) -> "Porous":
        if (self.porosity or 1) > 1:
            raise ValueError(
                f"porosity is the open share of the volume, so at most 1, not {self.porosity:g}. "
                "Write 95% as 0.95"
            )
        for name in ("tortuosity", "gamma"):
            if (getattr(self, name) or 1) < 1:
                raise ValueError(f"{name} must be at least 1, not {getattr(self, name):g}")
        given = [name for name in (*_FRAME, *_GAS) if getattr(self, name) is not None]
        if self.model != "jca" and given:
            raise ValueError(
                f"model {self.model} takes only resistivity; remove {given[0]}, or use jca"
            )
        if self.model == "jca" and (missing := [name for name in _FRAME if name not in given]):
            raise ValueError(f"model jca needs {', '.join(missing)} too; add them, or use miki")
        return self
