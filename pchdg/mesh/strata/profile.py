"""One surface along a line of the plan: dense samples of it, and its kinks and cliffs."""

from collections.abc import Callable

import numpy as np

from pchdg.errors import InputError
from pchdg.mesh.strata.fit import Fit
from pchdg.runtime.arrays import Array

_TURN = 0.004
"""In radians, between the samples of a smooth part."""
_MOST_SAMPLES = 1_000_000


def trace(
    key: str, height: Callable[[Array], Array], knots: Array | None, span: Array, fit: Fit
) -> tuple[Array, Array]:
    """The samples' places within `span`, and (count, 2) the places on either side of each kink.

    Data, which have `knots`, keep only the kinks that a smooth curve would miss.
    """
    least = max(1e-12 * (span[1] - span[0]), 1e-14 * np.abs(span).max())
    count = min(max(int(16 * (span[1] - span[0]) / fit.size), 2048), _MOST_SAMPLES // 2)
    x = np.linspace(span[0], span[1], count + 1)
    if knots is not None:
        knots = knots[(knots > span[0] + 4 * least) & (knots < span[1] - 4 * least)]
        cliffs = knots[np.abs(height(knots + least) - height(knots - least)) > fit.slack]
        corners = np.unique(
            np.r_[span, np.setdiff1d(knots, cliffs), cliffs - least, cliffs + least]
        )
        points = _simplified(np.c_[corners, height(corners)], slack := fit.for_data.slack)
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1).clip(max=fit.size)
        missed = turns(points) * np.maximum(lengths[1:], lengths[:-1]) / 8
        kinks = points[1:-1, 0][missed > 2 * slack]
        return np.union1d(x, corners), kinks[:, None] + [-2 * least, 2 * least]
    while True:
        bent = turns(np.c_[x, height(x)]) > _TURN
        split = (np.r_[bent, False] | np.r_[False, bent]) & (np.diff(x) > 2 * least)
        if not split.any():
            return x, x[1:-1][bent, None] + [-2 * least, 2 * least]
        if len(x) > _MOST_SAMPLES:
            raise InputError("the surface is too rough to follow. Smooth it.", key)
        x = np.sort(np.r_[x, (x[:-1] + x[1:])[split] / 2])


def turns(points: Array) -> Array:
    """The angles at the inner points of a polyline that runs to the right."""
    steps = np.diff(points, axis=0)
    return np.abs(np.diff(np.arctan2(steps[:, 1], steps[:, 0])))


def off_chord(points: Array) -> Array:
    """Each point's distance from the line between the first and the last."""
    (dx, dy), offsets = points[-1] - points[0], points - points[0]
    return np.asarray(np.abs(offsets @ [dy, -dx]) / np.hypot(dx, dy))


def _simplified(points: Array, slack: float) -> Array:
    """Douglas and Peucker's polyline."""
    kept, pending = [0, len(points) - 1], [(0, len(points) - 1)]
    while pending:
        first, last = pending.pop()
        distances = off_chord(points[first : last + 1])
        if distances.max() > slack:
            kept.append(middle := first + int(distances.argmax()))
            pending += [(first, middle), (middle, last)]
    return points[sorted(kept)]
