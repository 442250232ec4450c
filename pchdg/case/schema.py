"""The case as a whole."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, PrivateAttr, ValidationError, model_validator

from pchdg.case import limits
from pchdg.case.data import Grid
from pchdg.case.domain import PROPERTIES, Medium, Region
from pchdg.case.engineering import FarField
from pchdg.case.excitation import Condition, Exact, Frequencies, Incident, Range, Source
from pchdg.case.expression import Expression
from pchdg.case.inversion import Inversion
from pchdg.case.mesh import Mesh
from pchdg.case.settings import Output, Solver
from pchdg.case.survey import Points
from pchdg.case.timing import Time
from pchdg.case.values import InOmega, Positive, Section, Text, UnknownKey, Whole
from pchdg.errors import InputError

BOX_ACCURACY = 0.01
"""That of a box with no size."""
_TIMELESS = {
    **dict.fromkeys(("frequency", "omega"), "remove one, as the wavelet chooses the frequencies"),
    "incident": "send the wave in from a source, or as a boundary's value",
    "ports": "use absorbing boundaries, and send the wave in as a value",
    "far_field": "place receivers far away",
    **dict.fromkeys(
        ("exact", "output.fields", "output.history", "output.levels"),
        "it belongs to single frequencies, so remove it",
    ),
}
_MESSAGES = {
    "missing": "this key is missing; add it",
    "model_type": "expected keys and values here, as in {key: value}",
    "dict_type": "expected names and values here, as in {name: value}",
    "tuple_type": "expected a list here, in [brackets] or with a dash before each entry",
    "bool_parsing": "expected true or false",
}


@dataclass(frozen=True)
class Origin:
    """Where a case came from, for its paths and its messages."""

    path: Path | None = None
    places: dict[str, str] = field(default_factory=dict)
    """For each dotted key, its line or the option that set it."""

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "case"

    def locate(self, error: InputError) -> InputError:
        """The same error, led by the file and the line."""
        if self.path is None or error.message.startswith(str(self.path)):
            return error
        key = error.key or ""
        while key and key not in self.places:
            key = key.rpartition(".")[0]
        return InputError(f"{self.path}{', ' + self.places[key] if key else ''}: {error}")


class Case(Section):
    """Everything about a run. The arguments are the keys of a case file, as plain Python values."""

    mesh: Mesh = Field(description="The domain.")
    accuracy: Positive | None = Field(
        default=None,
        ge=limits.ACCURACY,
        le=0.5,
        description="The relative error wanted against the continuous problem, such as 0.01. It "
        "chooses what the case leaves out: see [Accuracy](accuracy.md).",
    )
    order: Whole = Field(
        default=3,
        ge=0,
        le=limits.ORDER,
        description="The polynomial degree; on the faces, if the "
        "element is enriched. `accuracy` chooses it.",
    )
    frequency: Frequencies | None = Field(default=None, description="In Hz; several make a sweep.")
    omega: Frequencies | None = Field(default=None, description="In rad/s, instead of `frequency`.")
    time: Time | None = Field(default=None, description="Traces, instead of `frequency`.")
    medium: Medium = Field(default_factory=Medium, description="The medium everywhere.")
    regions: dict[Text, Region] = Field(default={}, description="By physical name or number.")
    boundaries: dict[Text, Condition] = Field(
        default={},
        description="By physical name or number; `default` takes the faces that are left.",
    )
    sources: tuple[Source, ...] = Field(default=(), description="They act together.")
    incident: Incident | None = Field(default=None, description="A plane wave to scatter.")
    ports: dict[Text, InOmega] = Field(
        default={},
        description="By boundary name, the amplitude of the plane wave sent in; 0 for an outlet. "
        "See [Acoustics](acoustics.md).",
    )
    shots: Points | None = Field(
        default=None, description="Unit point sources, solved one by one, each added to `sources`."
    )
    receivers: Points | None = Field(default=None, description="Where to report the pressure.")
    far_field: FarField | None = Field(default=None, description="Where to report the far field.")
    exact: Exact | None = Field(default=None, description="A known solution.")
    inversion: Inversion | None = Field(default=None, description="For `pchdg invert`.")
    solver: Solver = Field(default_factory=Solver, description="How to solve.")
    output: Output = Field(default_factory=Output, description="What to write.")

    _origin: Origin = PrivateAttr(default_factory=Origin)
    _damping: float = PrivateAttr(default=0.0)
    """Im ω, in a band of a run in time."""
    _window: float = PrivateAttr(default=0.0)
    """For how long such a band's waves are followed."""
    _nearest: float = PrivateAttr(default=0.0)
    """Receivers nearer a source than this go unused, so they need no accuracy."""

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise first_problem(error) from None

    @model_validator(mode="after")
    def _fits_time(self) -> "Case":
        if not self.time:
            return self
        for key, remedy in _TIMELESS.items():
            section, _, name = key.rpartition(".")
            if given(getattr(self, section) if section else self, name):
                raise InputError(f"this cannot go with time; {remedy}", key)
        if not self.receivers:
            raise InputError("traces are recorded at receivers; add some", "time")
        return self

    @model_validator(mode="after")
    def _coherent(self) -> "Case":
        if self.omega or not (self.inversion and self.inversion.stages):
            self._exactly_one("frequency", "omega", "time")
        if self.exact and (self.incident or self.shots):
            raise ValueError("exact cannot go with incident or shots; remove one")
        if self.ports and (self.incident or self.exact):
            raise ValueError("ports cannot go with incident or exact; remove one")
        for name in self.ports:
            own = self.boundaries.get(name)
            if name.lower() == "default":
                raise ValueError("default cannot be a port; name the port's own boundary")
            if own and (own.type not in ("absorbing", "open") or own.value):
                raise ValueError(f"'{name}' is a port, so remove it from boundaries")
        if self.output.levels and not self.receivers:
            raise ValueError("output.levels are those at the receivers; add receivers")
        if self.output.history and self.output.history.reference == "exact" and not self.exact:
            raise ValueError("output.history.reference is exact, but the case has no exact section")
        if self.medium.speed is None and all(r.speed is None for r in self.regions.values()):
            raise ValueError("no speed of sound is given; add medium: {speed: ...}, or regions")
        return self


def first_problem(error: ValidationError) -> InputError:
    """pydantic's report as one message."""
    problem = error.errors()[0]
    path = [
        str(part)
        for part in problem["loc"]
        if part not in ("<plain>", "<mapping>", "<list>", "[key]")
    ]
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, InputError) and cause.key and not path:
        return cause
    if isinstance(cause, UnknownKey):
        path.append(cause.key)
    message = str(cause) if cause else _MESSAGES.get(problem["type"], problem["msg"])
    return InputError(message.replace("Input should", "must"), ".".join(path) or None)


def frequencies(case: Case) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The case's frequencies in Hz, and in rad/s."""
    staged = case.inversion.frequencies if case.inversion else ()
    return _frequencies(case.frequency or case.omega or staged, not case.omega)


@lru_cache(maxsize=4)
def _frequencies(given: Any, in_hertz: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if isinstance(given, Range):
        given = given.values()
    values = given if isinstance(given, tuple) else (given,)
    if in_hertz:
        return values, tuple(2 * np.pi * value for value in values)
    return tuple(value / (2 * np.pi) for value in values), values


def interpolated(case: Case) -> bool:
    sweep = case.frequency or case.omega
    return isinstance(sweep, Range) and sweep.interpolate


def wanted_accuracy(case: Case) -> float | None:
    return case.accuracy or (BOX_ACCURACY if case.mesh.box and case.mesh.size is None else None)


def given(section: Section, key: str) -> Any:
    """What the user wrote, or None."""
    return getattr(section, key) if key in section.model_fields_set else None


def medium_entry(case: Case, region: str | None, name: str) -> tuple[str, Expression | Grid | None]:
    """The key and the value that give a property in a region, or outside all regions.

    For `quality`, they are those of the losses, however they are given.
    """
    key, section = "medium", case.medium if region is None else case.regions[region]
    if region is not None and (section.gives_losses if name == "quality" else section.gives(name)):
        key = f"regions.{region}"
    else:
        section = case.medium
    if name == "quality" and section.porous:
        return f"{key}.porous", None
    if name == "quality" and section.attenuation:
        unit = "db_per_length" if section.attenuation.db_per_length else "db_per_wavelength"
        return f"{key}.attenuation.{unit}", getattr(section.attenuation, unit)
    return f"{key}.{name}", getattr(section, name)


def grids(case: Case) -> dict[str, Grid]:
    """Every grid of the case, by key."""
    entries = (medium_entry(case, r, name) for r in (None, *case.regions) for name in PROPERTIES)
    return {key: value for key, value in entries if isinstance(value, Grid)}


def dumped(section: BaseModel) -> dict[str, Any]:
    return section.model_dump(mode="json", by_alias=True, exclude_none=True, warnings=False)


def as_data(case: Case) -> dict[str, Any]:
    """The case as JSON's types, with the defaults that `accuracy` does not replace."""
    data = dumped(case)
    data["boundaries"] = {k: v for k, v in data["boundaries"].items() if k not in case.ports}
    if case.time:
        data["output"]["fields"] = False
    chosen = (
        (case, data, "order"),
        (case.medium, data["medium"], "sampling"),
        (case.solver, data["solver"], "tolerance"),
    )
    for section, keys, key in chosen if wanted_accuracy(case) else ():
        if given(section, key) is None:
            del keys[key]
    return data
