"""The schema of what drives the field: frequencies, boundaries, sources and known waves."""

from math import log2
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from pchdg.case import limits
from pchdg.case.impedance import Impedance
from pchdg.case.values import (
    ONE,
    InOmega,
    InSpaceAndOmega,
    Number,
    Positive,
    Section,
    Text,
    Vector,
    choice,
    listed,
)


class Range(Section):
    """Frequencies that are evenly spaced, in Hz or in pitch."""

    start: Positive = Field(description="The first.")
    stop: Positive = Field(description="The last, if a whole number of steps leads to it.")
    step: Positive | None = Field(default=None, description="From one to the next.")
    per_octave: Positive | None = Field(
        default=None, description="Instead of `step`: so many to each doubling."
    )
    interpolate: bool = Field(
        default=False,
        description="Solve only where a rational fit is unsure: see "
        "[Fitted sweeps](sweeps.md#fitted-sweeps).",
    )

    @model_validator(mode="after")
    def _bounded(self) -> "Range":
        self._exactly_one("step", "per_octave")
        if self.stop < self.start:
            raise ValueError("stop must not be below start")
        if self._steps() >= limits.FREQUENCIES:
            remedy = "a larger step" if self.step else "fewer per_octave"
            raise ValueError(f"at most {limits.FREQUENCIES} frequencies; take {remedy}")
        return self

    def _steps(self) -> float:
        if self.per_octave:
            return self.per_octave * (log2(self.stop) - log2(self.start))
        return (self.stop - self.start) / (self.step or 1)

    def values(self) -> tuple[float, ...]:
        numbers = np.arange(int(self._steps() + 1e-9) + 1)
        if self.per_octave:
            values = self.start * 2 ** (numbers / self.per_octave)
        else:
            values = self.start + numbers * (self.step or 1)
        return tuple(float(f"{value:.15g}") for value in values)


def _frequency_form(value: Any) -> str:
    if isinstance(value, dict | Range):
        return "<mapping>"
    return "<list>" if isinstance(listed(value), list | tuple) else "<plain>"


def _distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 < len(values) <= limits.FREQUENCIES:
        raise ValueError(f"give between 1 and {limits.FREQUENCIES} frequencies")
    if len(set(values)) < len(values):
        raise ValueError("a frequency is listed twice; remove one")
    return values


Frequencies = Annotated[
    Annotated[Positive, Tag("<plain>")]
    | Annotated[
        tuple[Positive, ...], BeforeValidator(listed), AfterValidator(_distinct), Tag("<list>")
    ]
    | Annotated[Range, Tag("<mapping>")],
    Discriminator(_frequency_form),
]


class Condition(Section):
    """A boundary condition. A bare type, such as `rigid`, is short for `{type: rigid}`.

    p is the pressure, u the velocity, and n the normal out of the fluid.

    | `type` | Also called | Condition | Stands for |
    |---|---|---|---|
    | `dirichlet` | `free`, `soft` | p = `value` | A free surface |
    | `neumann` | `rigid` | n·u = `value` | A hard wall; with a value, a piston |
    | `impedance` | | p − Z n·u = `value` | A lined wall |
    | `open` | `pml` | [An absorbing layer](accuracy.md#open-boundaries) | Endless space |
    | `absorbing` | | p − ρc n·u = `value` | The same, but it reflects oblique waves |
    | `transfer` | | p drops by Z n·u | A [sheet inside the mesh](surfaces.md) |
    """

    type: Annotated[
        Literal["dirichlet", "neumann", "absorbing", "impedance", "open", "transfer"],
        choice(
            *("dirichlet", "neumann", "absorbing", "impedance", "open", "transfer"),
            free="dirichlet",
            soft="dirichlet",
            rigid="neumann",
            pml="open",
        ),
    ] = Field(description="As above.")
    value: InSpaceAndOmega | None = Field(
        default=None, description="By default zero, or what `exact` or `incident` supplies."
    )
    impedance: Impedance | None = Field(
        default=None,
        description="Z, with Re Z ≥ 0. `element: paper` takes it at each face's centre.",
    )
    thickness: Positive | None = Field(
        default=None, description="Of an `open` boundary's layer. By default, chosen."
    )

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _impedance_fits(self) -> "Condition":
        if (self.type in ("impedance", "transfer")) != (self.impedance is not None):
            kind = "transfer" if self.type == "transfer" else "impedance"
            raise ValueError(
                f"type {kind} needs the key impedance, and only impedance and transfer take it"
            )
        if self.value and self.type == "transfer":
            raise ValueError("type transfer takes no value; remove it")
        if self.thickness and self.type != "open":
            raise ValueError("thickness applies only to type open; remove it")
        if self.value and self.type == "open":
            raise ValueError("type open takes no value; send a wave in with incident")
        return self


class Source(Section):
    """A `point` or `volume` source f, in `−iωp/(ρc²) + div u = f`.

    A point source's amplitude is its flow of volume: in m³/s, or in 2D m²/s.
    [The method](method.md#the-problem) gives its field in free space.
    """

    point: Vector | None = Field(default=None, description="Where a point source is.")
    volume: InSpaceAndOmega | None = Field(default=None, description="A source density.")
    amplitude: InOmega = Field(default=ONE, description="Multiplies the source; may be complex.")
    region: Text | None = Field(
        default=None, description="The physical group that holds a volume source."
    )

    @model_validator(mode="after")
    def _one_kind(self) -> "Source":
        self._exactly_one("point", "volume")
        if self.point and self.region:
            raise ValueError("region applies only to a volume source; remove it")
        return self


def _not_zero(direction: tuple[float, ...]) -> tuple[float, ...]:
    if not np.any(direction):
        raise ValueError("a direction cannot be zero")
    return direction


Direction = Annotated[Vector, AfterValidator(_not_zero)]


class Incident(Section):
    """A plane wave that enters by `open` and `absorbing` sides. Their medium must be uniform."""

    direction: Direction = Field(description="Where it travels; any length.")
    amplitude: InOmega = Field(default=ONE, description="Its pressure at the origin.")


_EXACT_KEYS = {
    "plane_wave": ({"direction"}, {"amplitude"}),
    "interface": (set(), {"angle", "position", "amplitude"}),
    "cavity": (set(), {"radii"}),
    "expression": ({"pressure"}, {"velocity"}),
}


class Exact(Section):
    """An exact solution. It supplies the boundary values left out, and the error is reported."""

    type: Annotated[
        Literal["plane_wave", "interface", "cavity", "expression"], choice(*_EXACT_KEYS)
    ] = Field(description="`interface` and `cavity` are the paper's; `cavity` adds its own source.")
    direction: Direction | None = Field(default=None, description="`plane_wave`: where it travels.")
    amplitude: InOmega | None = Field(
        default=None, description="`plane_wave`, `interface`: by default 1."
    )
    angle: Number | None = Field(
        default=None, description="`interface`: from the x axis; by default π/4."
    )
    position: Number | None = Field(default=None, description="`interface`: its x; by default 0.5.")
    radii: tuple[Positive, Positive] | None = Field(
        default=None, description="`cavity`: of the core and the wall; by default 0.25 and 0.5."
    )
    pressure: InSpaceAndOmega | None = Field(default=None, description="`expression`: p.")
    velocity: tuple[InSpaceAndOmega, ...] | None = Field(
        default=None, description="`expression`: u. By default ∇p/(iωρ), by finite differences."
    )

    @classmethod
    def _expand(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _keys_fit(self) -> "Exact":
        needed, optional = _EXACT_KEYS[self.type]
        given = self.model_fields_set - {"type"}
        if needed - given:
            raise ValueError(f"type {self.type} needs the key {min(needed - given)}")
        if given - needed - optional:
            raise ValueError(f"type {self.type} does not take {min(given - needed - optional)}")
        if self.angle is not None and abs(self.angle) >= np.pi / 2:
            raise ValueError("angle is in radians, and must lie between -pi/2 and pi/2")
        return self
