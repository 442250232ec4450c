"""What the 2D and the 3D builders share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Built:
    bodies: list[int]
    sides: dict[int, list[int]]
    """The entities of each side: 0 is `xmin`, 1 is `xmax`, and so on."""
    spots: Array
    """(count, dimension + 1): points, and the largest cell size at each."""
    curved: list[Callable[[Array], Array]]
    """In 3D, the heights of the surfaces that are not planes."""


def heights_of(surfaces: list[Horizon], plan: Array) -> Callable[[Array], Array]:
    """The heights of them all, with the bottom moved to the end."""
    top, bottom, *rest = surfaces
    return lambda at: np.array([each.at(at.clip(*plan)) for each in (top, *rest, bottom)])


def knots_of(repeated: Array) -> tuple[list[float], list[int]]:
    """A spline's knots as OpenCASCADE wants them: from 0 to 1, with how often each is there."""
    knots, counts = np.unique(repeated, return_counts=True)
    return ((knots - knots[0]) / np.ptp(knots)).tolist(), counts.tolist()
