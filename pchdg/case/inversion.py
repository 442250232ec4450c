"""The schema of an inversion."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from pchdg.case.values import InSpace, Kind, Number, Positive, Section, Text, Whole, choice, listed


def _stages(value: Any) -> Any:
    value = listed(value)
    if not isinstance(value, list | tuple) or not value:
        raise ValueError("expected a list of frequencies for each stage, such as [[3], [5, 6]]")
    return [each if isinstance(listed(each), list | tuple) else [each] for each in value]


def _pair(value: Any) -> Any:
    if not isinstance(value := listed(value), list | tuple) or len(value) != 2:
        raise ValueError("expected the least and the greatest in brackets, such as [200, 6000]")
    return value


_PAIR = BeforeValidator(_pair), Kind("[least, greatest]")


class Inversion(Section):
    """For `pchdg invert`, which starts from `medium.speed`: see [Inversion](inversion.md)."""

    observed: Text = Field(
        description="A result folder, a `receivers.csv`, a `.npy` file or SEG-Y gathers; beside "
        "the case, or under the current folder."
    )
    stages: (
        Annotated[tuple[tuple[Positive, ...], ...], BeforeValidator(_stages), Kind("list of lists")]
        | None
    ) = Field(
        default=None,
        description="Each stage's frequencies in Hz, in turn. By default, the case's one by one, "
        "from the lowest. With `stages`, the case needs no `frequency`.",
    )
    iterations: Whole = Field(default=15, ge=1, le=10**6, description="In each stage.")
    bounds: Annotated[tuple[Positive, Positive], *_PAIR] | None = Field(
        default=None,
        description="On the speed. By default, half the start's least and twice its greatest.",
    )
    fixed: InSpace | None = Field(default=None, description="True at the nodes to leave alone.")
    offsets: Annotated[tuple[Number, Number], *_PAIR] | None = Field(
        default=None,
        description="The distances from shot to receiver to use. By default, all from a quarter "
        "of a wavelength.",
    )
    source: Annotated[Literal["estimate", "known"], choice("estimate", "known")] = Field(
        default="estimate",
        description="`estimate` fits a complex factor to each shot at each frequency.",
    )
    spacing: Positive | None = Field(
        default=None,
        description="Of the nodes, if `medium.speed` is no grid. By default, a sixth of the "
        "shortest wavelength.",
    )
    blur: Positive | None = Field(
        default=None,
        description="First smooth the starting slowness, by a Gaussian of this standard deviation.",
    )

    @field_validator("stages")
    @classmethod
    def _distinct(cls, stages: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        if not all(0 < len(stage) == len(set(stage)) for stage in stages):
            raise ValueError("each stage needs a frequency or more, and each of them once")
        return stages

    @field_validator("bounds", "offsets")
    @classmethod
    def _ordered(cls, pair: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= pair[0] < pair[1]:
            raise ValueError("the first must be below the second, and not negative")
        return pair

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Those of all stages, rising."""
        return tuple(sorted({each for stage in self.stages or () for each in stage}))
