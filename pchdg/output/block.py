"""The unit of finished work, and the version of all stored formats."""

from dataclasses import dataclass, field
from typing import Any

from pchdg.runtime.arrays import Array

FORMAT_VERSION = 2
Solve = dict[str, Any]
"""An entry of the summary's `solves`."""


@dataclass(frozen=True)
class Block:
    """Consecutive shots at one frequency. All ranks hold the same, except for `fields`."""

    frequency: int
    shots: range
    solves: list[Solve]
    receivers: Array
    """(shots, receivers)."""
    scattered: Array | None
    history: Array
    """(shots, iterations + 1, 3): the residual, the DG system's residual and the error; or NaN."""
    fields: Array | None
    """(cells, shots, 1 + dimension, modes)."""
    outputs: dict[str, Array] = field(default_factory=dict)
    """By name, complex (shots, count): `ports`, `far_field` and what their tables need."""

    @property
    def fitted(self) -> bool:
        """Whether it comes from a sweep's fit and no solve. It then has no history or fields."""
        return "fitted" in self.solves[0]

    @property
    def values(self) -> dict[str, Array]:
        """All arrays (shots, count) by name, from which tables and pictures are made."""
        scattered = {} if self.scattered is None else {"scattered": self.scattered}
        return {"receivers": self.receivers, **scattered, **self.outputs}

    @property
    def measured(self) -> dict[str, Array]:
        """The `values` that `accuracy` holds for, each in the 2-norm of a shot's row."""
        hidden = None if self.scattered is None else "receivers"
        return {name: v for name, v in self.values.items() if name != hidden and v.size}

    @classmethod
    def of_values(
        cls,
        frequency: int,
        shots: range,
        solves: list[Solve],
        values: dict[str, Array],
        history: Array,
    ) -> "Block":
        """One without fields."""
        rest = dict(values)
        receivers, scattered = rest.pop("receivers"), rest.pop("scattered", None)
        return cls(frequency, shots, solves, receivers, scattered, history, None, rest)
