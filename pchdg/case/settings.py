"""The schema of how to solve and what to write."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from pchdg.case.values import Kind, Positive, Section, Text, Whole, choice, number


def _groups(value: Any) -> int | str:
    if str(value).lower() == "auto":
        return "auto"
    with suppress(ValueError):
        if (count := number(value)) >= 1 and count == round(count):
            return round(count)
    raise ValueError(f"expected auto, or a whole number from 1 up, not {value}")


class Solver(Section):
    """How to solve. Only `element` and `flux` change the solution, not just the way to it."""

    method: Annotated[Literal["chdg", "hdg"], choice("chdg", "hdg")] = Field(
        default="chdg", description="Transmission variables, or the numerical trace."
    )
    element: Annotated[Literal["paper", "enriched"], choice("paper", "enriched")] | None = Field(
        default=None,
        description="The paper's cell, or one of higher degree inside that takes no energy. By "
        "default `paper`; `accuracy` chooses `enriched`.",
    )
    flux: Annotated[Literal["sym0", "sym2", "upwind"], choice("sym0", "sym2", "upwind")] = Field(
        default="sym0", description="The numerical flux of the paper's cell."
    )
    iteration: Annotated[
        Literal["gmres", "cgne", "richardson", "direct"],
        choice("gmres", "cgne", "richardson", "direct", cgnr="cgne", fixedpoint="richardson"),
    ] = Field(
        default="gmres", description="`cgnr` and `fixed-point` are other names for the middle two."
    )
    acceleration: Annotated[
        Literal["auto", "none", "patches", "sweeps"], choice("auto", "none", "patches", "sweeps")
    ] = Field(
        default="auto",
        description="`none` is the paper's method. HDG, `l2` and `direct` have none.",
    )
    scaling: Annotated[Literal["energy", "l2"], choice("energy", "l2")] = Field(
        default="energy", description="The norm of the unknowns; `l2` is the paper's."
    )
    restart: Whole | None = Field(
        default=None,
        ge=0,
        description="GMRES's restart length; 0 never restarts. By default, chosen.",
    )
    tolerance: Positive = Field(
        default=1e-6,
        lt=1,
        description="On the true ‖b − A g‖/‖b‖ of the cell-level system. `accuracy` chooses it.",
    )
    max_iterations: Whole = Field(default=20000, ge=0, le=10**9, description="For each solve.")
    patch_cells: Whole | None = Field(
        default=None, ge=1, le=10**12, description="Expert: the most cells in a patch."
    )
    sweeps: Whole | None = Field(
        default=None, ge=1, le=1000, description="Expert: sweeps to an iteration."
    )
    block: Whole | None = Field(
        default=None, ge=1, le=1024, description="Expert: shots solved together."
    )
    memory_gib: Positive | None = Field(
        default=None,
        description="Memory to plan with, summed over the ranks. By default, what is free.",
    )
    groups: Annotated[
        int | Literal["auto"], BeforeValidator(_groups), Kind("`auto` or whole number")
    ] = Field(
        default="auto",
        description="[Groups of ranks](sweeps.md#groups-of-ranks) that share out the frequencies "
        "and shots. There are never more than ranks.",
    )

    @property
    def accelerated(self) -> bool:
        applies = self.method == "chdg" and self.scaling == "energy" and self.iteration != "direct"
        return applies and self.acceleration != "none"

    @property
    def single(self) -> bool:
        """Whether S in single precision, which is good to about 1e-6, serves the tolerance."""
        return self.element == "enriched" and self.accelerated and self.tolerance >= 2e-5

    @model_validator(mode="after")
    def _acceleration_applies(self) -> "Solver":
        if self.element == "enriched" and self.flux != "sym0":
            raise ValueError(f"flux {self.flux} belongs to element paper; remove one of the two")
        if self.acceleration in ("patches", "sweeps") and not self.accelerated:
            raise ValueError(
                f"acceleration {self.acceleration} needs method chdg, scaling energy and an "
                "iteration other than direct; use acceleration auto"
            )
        return self


class History(Section):
    """Adds the DG residual and the error to `convergence.csv`. Each sample costs a recovery."""

    every: Whole = Field(default=1, ge=1, description="Iterations between samples.")
    reference: (
        Annotated[Literal["exact", "direct", "none"], choice("exact", "direct", "none")] | None
    ) = Field(
        default=None,
        description="What the error is against. By default `exact` if named, else `direct`.",
    )


class Output(Section):
    """What to write."""

    directory: Text | None = Field(
        default=None,
        description="By default `results/<the case's name>`, under the current directory.",
    )
    fields: bool = Field(default=True, description="False keeps receivers and the summary only.")
    pictures: bool = Field(default=True, description="False draws no pictures.")
    levels: Positive | None = Field(
        default=None, description="The reference pressure of `levels.csv`: 20e-6 in air."
    )
    history: History | None = Field(default=None, description="Longer histories.")
    checkpoint_seconds: Positive = Field(
        default=300.0, description="How often a long solve saves its iterate for `--resume`."
    )
