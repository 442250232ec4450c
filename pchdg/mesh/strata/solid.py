"""A 3D box with its surfaces, in gmsh."""

from typing import Any

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.mesh.strata.built import Built, heights_of, knots_of
from pchdg.mesh.strata.fit import Fit, spots
from pchdg.mesh.strata.sheets import MARGIN, Sheet, sheets
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report


def add_solid(
    gmsh: Any, surfaces: list[Horizon], bounds: Array, fit: Fit, scale: float, report: Report
) -> Built:
    occ, plan = gmsh.model.occ, bounds[:, :2]
    top, _, *rest = made = sheets(surfaces, plan, fit, report)
    low, extent = bounds[0] / scale, np.ptp(bounds, axis=0) / scale
    is_flat = top.is_plane and np.ptp(top.spline.get_coeffs()) < 0.1 * fit.slack
    bodies = [(3, occ.addBox(*low, *(extent * [1, 1, 1 if is_flat else 1.5])))]
    if not is_flat:
        bodies = _cut(occ, bodies, [_add(occ, top, plan, scale)])
        above = max(bodies, key=lambda body: occ.getBoundingBox(*body)[5])
        occ.remove([above], recursive=True)
        bodies.remove(above)
    if rest:
        bodies = _cut(occ, bodies, [_add(occ, sheet, plan, scale) for sheet in rest])
    occ.synchronize()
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
    return Built([tag for _, tag in bodies], sides, np.vstack([np.empty((0, 4)), *sizes]))


def _cut(occ: Any, bodies: list[tuple[int, int]], faces: list[int]) -> list[tuple[int, int]]:
    occ.fragment(bodies, [(2, face) for face in faces])
    occ.remove(occ.getEntities(2), recursive=True)  # only those that bound no volume go
    return list(occ.getEntities(3))


def _add(occ: Any, sheet: Sheet, plan: Array, scale: float) -> int:
    if sheet.is_plane:
        ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (1 + 2 * MARGIN) - MARGIN
        ring = plan[0] + ring * np.ptp(plan, axis=0)
        points = [occ.addPoint(*point) for point in np.c_[ring, sheet.at(ring)] / scale]
        lines = [occ.addLine(points[n - 1], points[n]) for n in range(4)]
        return int(occ.addPlaneSurface([occ.addCurveLoop(lines)]))
    knots = sheet.spline.get_knots()
    x, y = np.meshgrid(*((t[1:-3] + t[2:-2] + t[3:-1]) / 3 for t in knots))  # Greville's points
    z = sheet.spline.get_coeffs().reshape(x.T.shape).T
    poles = [occ.addPoint(*p) for p in (np.stack([x, y, z], -1).reshape(-1, 3) / scale).tolist()]
    (u, u_counts), (v, v_counts) = map(knots_of, knots)
    face = occ.addBSplineSurface(poles, x.shape[1], -1, 3, 3, [], u, v, u_counts, v_counts)
    occ.remove([(0, pole) for pole in poles])
    return int(face)
