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
        readings = {"": np.ones(dimension)}
        if not places[:, -1].any():
            told = f"the headers of {path.name} give no elevation of the {name}s"
            readings[f"{told}, so the case's count."] = np.append(np.ones(dimension - 1), 0)
        else:
            told = f"the headers of {path.name} have the {name}s' elevations with the other sign."
            expected = vertical_of(model.case) == "down"
            readings[" " if expected else told] = np.append(np.ones(dimension - 1), -1)
        misses = []
        for told, factors in readings.items():
            found, missed = _nearest(places / reach, numbers - 1, points * factors / reach)
            if not missed.any():
                if told.strip():
                    report.warn(told)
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
