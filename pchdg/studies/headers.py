"""Which shot and receiver of the case each SEG-Y trace belongs to."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from pchdg.case.point_placing import vertical_of
from pchdg.errors import InputError, point_text
from pchdg.problem.model import Model
from pchdg.readers.gathers import Gathers
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report


def match_traces(
    path: Path, gathers: Gathers, model: Model, slack: float, report: Report
) -> tuple[Array, Array]:
    """By their places, within `slack` and the headers' rounding. Their numbers settle ties."""
    dimension = model.reference.dimension
    spans = np.ptp(np.vstack([gathers.sources, gathers.receivers]), axis=0)
    axes = [0, 1, 2] if dimension == 3 else [int(spans[0] == 0 < spans[1]), 2]
    reach = slack + 0.51 * gathers.rounding[axes]

    def match(name: str, places: Array, numbers: Array, points: Array) -> Array:
        """The elevations are read as they stand, and then as absent or of the other sign."""
        if not places[:, -1].any():
            other = 0, f"give no elevation of the {name}s, so the case's count"
        elif vertical_of(model.case) == "down":
            other = -1, ""
        else:
            other = -1, f"have the {name}s' elevations with the other sign"
        misses = []
        for sign, oddity in ((1, ""), other):
            factors = np.append(np.ones(dimension - 1), sign)
            found, missed = _nearest(places / reach, numbers - 1, points * factors / reach)
            if not missed.any():
                if oddity:
                    report.warn(f"the headers of {path.name} {oddity}.")
                return found
            misses.append((missed.sum(), missed.argmax(), found[missed.argmax()]))
        _, first, nearest = min(misses, key=lambda miss: miss[0])
        raise InputError(
            f"trace {gathers.numbers[first]} of {path} has its {name} at "
            f"{point_text(places[first])}, where the case has none, or several; the nearest is "
            f"{name} {nearest} at {point_text(points[nearest])}. Check the case's {name}s, the "
            "units, and the headers' scalars."
        )

    shots = model.shots.coordinates if len(model.shots) else model.sources.coordinates[:1]
    if not len(shots):
        raise InputError(f"the traces of {path} need point sources to belong to. Add shots.")
    return (
        match("shot", gathers.sources[:, axes], gathers.records, shots),
        match(
            "receiver", gathers.receivers[:, axes], gathers.channels, model.receivers.coordinates
        ),
    )


def _nearest(places: Array, numbers: Array, points: Array) -> tuple[Array, Array]:
    """Each place's point within a distance of one, and where there is no single such point."""
    numbered = numbers.clip(0, len(points) - 1)
    if (np.abs(places - points[numbered]) <= 1).all() and (numbers == numbered).all():
        return numbers, np.zeros(len(numbers), bool)
    gaps, found = KDTree(points).query(places, k=2, p=np.inf)
    return found[:, 0], (gaps[:, 0] > 1) | (gaps[:, 1] == gaps[:, 0])
