"""The unit of finished work, and the version of all stored formats."""

from dataclasses import dataclass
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
