"""The factor from gmsh's coordinates to the case's, where a file has a unit or a factor of its own.

A case has no unit. Its `scale`, if it has one, shows which it means; and so do its points.
"""

from math import isclose
from pathlib import Path

import numpy as np

from pchdg.case.schema import Case
from pchdg.readers.cad import length_unit
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_MILLIMETRE = 1e-3
"""OpenCASCADE converts STEP and IGES to it."""


def script_scale(case: Case, name: str, factor: float, bounds: Array, report: Report) -> float:
    """With `Mesh.ScalingFactor`. `bounds` is (2, 3), in gmsh's coordinates."""
    scale = case.mesh.scale
    if isclose(scale, factor):
        return scale
    if scale == 1 and _choose(case, bounds, sorted([factor, 1]), factor) != 1:
        return factor
    reason = (
        "the case's points fit without it" if scale == 1 else f"mesh.scale, {scale:g}, replaces it"
    )
    report.warn(f"{name}: Mesh.ScalingFactor = {factor:g} is not applied, as {reason}.")
    return scale


def cad_scale(case: Case, path: Path, bounds: Array, report: Report, scripted: bool) -> float:
    """For a CAD file. If it is `scripted`, the script may have scaled it already."""
    scale, unit = case.mesh.scale, length_unit(path)
    if unit is None or isclose(unit, _MILLIMETRE):
        return scale
    own = _MILLIMETRE / unit  # gives the numbers in the file
    if scale != 1:
        converts = isclose(scale, unit, rel_tol=1e-3) or isclose(scale, 1 / own, rel_tol=1e-3)
        return scale * own if converts and not scripted and scale != _MILLIMETRE else scale
    usual = _MILLIMETRE if unit == 1 and not scripted else 1.0
    chosen = _choose(case, bounds, sorted({_MILLIMETRE, max(own, _MILLIMETRE), 1.0}), usual)
    if unit != 1 or chosen != _MILLIMETRE:
        read = {own: "that unit", _MILLIMETRE: "metres", 1.0: "millimetres"}[chosen]
        then = ", before the script scales it" if scripted and chosen == 1 else ""
        report.warn(
            f"{path.name} has a unit of {unit:g} m, and is read in {read}{then}. For a case in "
            "metres, mesh.scale: 0.001 converts from millimetres."
            if chosen != _MILLIMETRE
            else f"{path.name} has a unit of {unit:g} m, and is read in metres. Give mesh.scale: "
            "0.001 to confirm that."
        )
    return chosen


def _choose(case: Case, bounds: Array, factors: list[float], usual: float) -> float:
    """The smallest geometry that holds the case's points and cells; else the usual one."""
    extent = bounds[1] - bounds[0]
    points = [source.point for source in case.sources if source.point]
    for section in filter(None, (case.shots, case.receivers)):
        points += section.points or []
        points += [section.line.start, section.line.to] if section.line else []
    size = case.mesh.size if isinstance(case.mesh.size, float) else 0.0
    if not points:
        return usual if size < 10 * extent.max() * usual else max(factors)
    plane = np.delete(np.arange(3), 2 - extent[::-1].argmin())
    low, high = bounds[0] - extent.max() / 2, bounds[1] + extent.max() / 2
    for factor in factors:
        spans = ((point, plane if len(point) == 2 else slice(None)) for point in points)
        if all(((factor * low[a] <= p) & (p <= factor * high[a])).all() for p, a in spans):
            return factor
    return usual
