"""A 3D box with its surfaces, in gmsh."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.errors import InputError
from pchdg.mesh.strata.built import Built, heights_of, knots_of
from pchdg.mesh.strata.fit import Fit, spots
from pchdg.mesh.strata.sheets import MARGIN, Sheet, sheets
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_NUDGES = (0.0, 0.5, -1.0, 2.0)
"""In slacks. Horizons that meet at a saddle, or along a side, cut cleanly once moved a little."""


def add_solid(
    gmsh: Any, surfaces: list[Horizon], bounds: Array, fit: Fit, scale: float, report: Report
) -> Built:
    occ, plan = gmsh.model.occ, bounds[:, :2]
    made, low, extent = (
        sheets(surfaces, plan, fit, report),
        bounds[0] / scale,
        np.ptp(bounds, axis=0) / scale,
    )
    for nudge in _NUDGES:
        shifts = (
            nudge
            * fit.slack
            * np.sin(2.4 * np.arange(len(made)) + nudge)
            * (np.arange(len(made)) > 1)
        )
        moved = [replace(sheet, shift=shift) for sheet, shift in zip(made, shifts, strict=True)]
        if bodies := _bodies(gmsh, moved, bounds, fit, scale):
            break
        occ.remove(occ.getEntities(), recursive=True)
        occ.synchronize()
    else:
        raise InputError(
            "OpenCASCADE cannot cut the box along these surfaces. Smooth them, or let them cross "
            "or part where they nearly touch.",
            "mesh.horizons" if len(made) > 2 else "mesh.top",
        )
    made = moved
    sides: dict[int, list[int]] = {}
    for _, face in gmsh.model.getBoundary(bodies, oriented=False):
        place = (occ.getCenterOfMass(2, face) - low) / extent
        on = np.abs(np.repeat(place, 2) - [0, 1] * 3)[:5] < 1e-9
        is_side = on.any() and gmsh.model.getType(2, face) == "Plane"
        sides.setdefault(int(on.argmax()) if is_side else 5, []).append(face)
    others = heights_of([Horizon("", sheet.at) for sheet in made], plan)
    sizes = [
        spots(fit, plan, lambda at, s=sheet: np.concatenate([at, s.at(at)[..., None]], -1), others)  # type: ignore[misc]
        for sheet in made
        if not sheet.is_plane
    ]
    sizes += [_along(gmsh, curve, fit, scale) for _, curve in gmsh.model.getEntities(1)]
    curved: list[Callable[[Array], Array]] = [sheet.at for sheet in made if not sheet.is_plane]
    return Built([tag for _, tag in bodies], sides, np.vstack(sizes), curved)


def _along(gmsh: Any, curve: int, fit: Fit, scale: float) -> Array:
    """Sizes for a curve in which two surfaces cross, as it may turn faster than either."""
    length = gmsh.model.occ.getMass(1, curve) * scale
    low, high = np.ravel(gmsh.model.getParametrizationBounds(1, curve))
    at = np.linspace(low, high, int(8 * length / fit.size) + 3)[1:-1]
    points = gmsh.model.getValue(1, curve, at).reshape(-1, 3) * scale
    turning = gmsh.model.getCurvature(1, curve, at) / scale * max(fit.sizing.around, 8)
    sizes = np.maximum(2 * np.pi / (turning + 1e-100), fit.size / 4)
    return np.c_[points, sizes][sizes < 4 * fit.size]


def _bodies(
    gmsh: Any, made: list[Sheet], bounds: Array, fit: Fit, scale: float
) -> list[tuple[int, int]]:
    """The volumes between the surfaces. None, if OpenCASCADE fails, which it may do in silence."""
    occ, (top, _, *rest), extent = gmsh.model.occ, made, np.ptp(bounds, axis=0) / scale
    is_flat = top.is_plane and np.ptp(top.spline.get_coeffs()) < 0.1 * fit.slack
    box = occ.addBox(*bounds[0] / scale, *extent * [1, 1, 1 if is_flat else 1.5])
    tools = [
        (2, _add(occ, sheet, bounds[:, :2], scale)) for sheet in (rest if is_flat else [top, *rest])
    ]
    try:
        pieces = occ.fragment([(3, box)], tools)[1][1:] if tools else []
    except Exception as error:
        if type(error) is not Exception:  # not gmsh's own
            raise
        return []
    occ.remove(occ.getEntities(2), recursive=True)  # only those that bound no volume go
    occ.synchronize()
    if not is_flat:
        occ.remove(_above(gmsh, {face for _, face in pieces.pop(0)}), recursive=True)
        occ.synchronize()
    faces = set(occ.getEntities(2)) & {face for each in pieces for face in each}
    found, wanted = sum(occ.getMass(*face) for face in faces) * scale**2, _area(made, bounds[:, :2])
    is_whole = abs(found - wanted) < 0.01 * (wanted + extent[:2].prod() * scale**2)
    return list(occ.getEntities(3)) if is_whole else []


def _above(gmsh: Any, top: set[int]) -> list[tuple[int, int]]:
    """The volumes that are reached from the lid without passing through the top's faces."""
    model, volumes = gmsh.model, set[int]()
    pending = [max(model.getEntities(2), key=lambda face: model.occ.getCenterOfMass(*face)[2])[1]]
    while pending:
        for volume in set(model.getAdjacencies(2, pending.pop())[0].tolist()) - volumes:
            volumes.add(volume)
            pending += set(model.getAdjacencies(3, volume)[1].tolist()) - top
    return [(3, volume) for volume in sorted(volumes)]


def _area(made: list[Sheet], plan: Array) -> float:
    """Of the horizons, between the top and the bottom."""
    step, area = np.ptp(plan, axis=0) / 200, 0.0
    lattice = plan[0] + (np.moveaxis(np.indices((200, 200)), 0, -1) + 0.5) * step
    ceiling, floor, *horizons = (sheet.at(lattice) for sheet in made)
    for heights in horizons:
        slant = np.hypot(1, np.hypot(*np.gradient(heights, *step)))
        area += slant[(heights > floor) & (heights < ceiling)].sum() * step.prod()
    return area


def _add(occ: Any, sheet: Sheet, plan: Array, scale: float) -> int:
    if sheet.is_plane:
        ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (1 + 2 * MARGIN) - MARGIN
        ring = plan[0] + ring * np.ptp(plan, axis=0)
        points = [occ.addPoint(*point) for point in np.c_[ring, sheet.at(ring)] / scale]
        lines = [occ.addLine(points[n - 1], points[n]) for n in range(4)]
        return int(occ.addPlaneSurface([occ.addCurveLoop(lines)]))
    knots = sheet.spline.get_knots()
    x, y = np.meshgrid(*((t[1:-3] + t[2:-2] + t[3:-1]) / 3 for t in knots))  # Greville's points
    z = sheet.spline.get_coeffs().reshape(x.T.shape).T + sheet.shift
    poles = [occ.addPoint(*p) for p in (np.stack([x, y, z], -1).reshape(-1, 3) / scale).tolist()]
    (u, u_counts), (v, v_counts) = map(knots_of, knots)
    face = occ.addBSplineSurface(poles, x.shape[1], -1, 3, 3, [], u, v, u_counts, v_counts)
    occ.remove([(0, pole) for pole in poles])
    return int(face)
