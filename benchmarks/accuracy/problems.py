"""A problem with its answer, and the error of a result."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pchdg.runtime.arrays import Array

if TYPE_CHECKING:
    from pchdg import Result

Keys = dict[str, Any]


@dataclass(frozen=True)
class Posed:
    """What a family makes."""

    keys: Keys
    """Of the case, but for the accuracy, the frequency and the receivers."""
    receivers: Array
    pressure: Array
    scattered: Array | None = None


@dataclass(frozen=True)
class Problem:
    seed: int
    family: str
    dimension: int
    wavelengths: float
    """The longest side or the diameter, in the shortest wavelength."""
    keys: Keys
    """For `pchdg.Case`."""
    pressure: Array
    """Exact, at the receivers."""
    norm: float
    """What errors are relative to: the 2-norm of the pressure, or of its scattered part."""


def error(problem: Problem, result: "Result") -> float:
    """The error that `accuracy` bounds."""
    return float(np.linalg.norm(result.receivers[0, 0] - problem.pressure)) / problem.norm
