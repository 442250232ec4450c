"""A 2D box with its surfaces, in gmsh."""

from functools import cache
from typing import Any

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.mesh.strata.built import Built, heights_of, knots_of
from pchdg.mesh.strata.fit import Fit, spots
from pchdg.mesh.strata.profile import off_chord, turns
from pchdg.mesh.strata.section import BOTTOM, Curve, Node, section
from pchdg.runtime.arrays import Array


def add_plane(gmsh: Any, surfaces: list[Horizon], plan: Array, fit: Fit, scale: float) -> Built:
    occ, (outline, inner) = gmsh.model.occ, section(surfaces, plan[:, 0], fit)
    sizes, others = [], heights_of(surfaces, plan)

    @cache
    def point(node: Node) -> int:
        return int(occ.addPoint(node[0] / scale, node[1] / scale, 0))

    def add(curve: Curve) -> int:
        ends, length = curve.points[[0, -1]], _arcs(curve.points)[-1]
        sizes.append(np.c_[ends, [3 * length] * 2])
        if off_chord(curve.points).max() < 0.1 * fit.slack:
            return int(occ.addLine(point(curve.start), point(curve.end)))
        own = fit.for_data if surfaces[curve.surface or 0].knots else fit
        spline = _spline(curve.points, own)
        sizes.append(spots(own, np.array([[0], [length]]), lambda s: spline(s[..., 0]), others))
        poles = [occ.addPoint(x, y, 0) for x, y in (spline.c[1:-1] / scale).tolist()]
        knots, counts = knots_of(spline.t)
        every = [point(curve.start), *poles, point(curve.end)]
        tag = occ.addBSpline(every, degree=3, knots=knots, multiplicities=counts)
        occ.remove([(0, pole) for pole in poles])
        return int(tag)

    outline = _in_turn(outline)
    tags, embedded = [add(curve) for curve in outline], [add(curve) for curve in inner]
    body = occ.addPlaneSurface([occ.addCurveLoop(tags)])
    occ.synchronize()
    gmsh.model.mesh.embed(1, embedded, 2, body)
    sides: dict[int, list[int]] = {}
    for curve, tag in zip(outline, tags, strict=True):
        side = 2 if curve.surface == BOTTOM else 3
        if curve.surface is None and curve.start[0] in plan:
            side = int(curve.start[0] == plan[1, 0])
        sides.setdefault(side, []).append(tag)
    return Built([body], sides, np.vstack(sizes), [])


def _arcs(points: Array) -> Array:
    return np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]


def _spline(points: Array, fit: Fit) -> Any:
    """A cubic in arc length, through as few samples as keep it well within the slack."""
    from scipy.interpolate import make_interp_spline

    arcs = _arcs(points)
    angles, steps = np.r_[0, turns(points), 0], np.diff(arcs)
    angles = (angles[1:] + angles[:-1]) / 2
    need = np.r_[0, (steps / fit.size / 4 + np.sqrt(angles * steps / (16 * fit.slack))).cumsum()]
    at = np.interp(np.linspace(0, need[-1], max(int(need[-1] / 2), 5)), need, arcs)
    for _ in range(12):
        spline = make_interp_spline(at, np.column_stack([np.interp(at, arcs, c) for c in points.T]))
        missed = np.linalg.norm(spline(arcs) - points, axis=1) > 0.2 * fit.slack
        if not len(spans := np.unique(np.searchsorted(at, arcs[missed]).clip(1, len(at) - 1))):
            break
        at = np.sort(np.r_[at, (at[spans - 1] + at[spans]) / 2])
    return spline


def _in_turn(curves: list[Curve]) -> list[Curve]:
    """Round the outline, anticlockwise."""
    meeting: dict[Node, list[Curve]] = {}
    for curve in curves:
        for node in (curve.start, curve.end):
            meeting.setdefault(node, []).append(curve)
    loop = [next(curve for curve in curves if curve.surface == BOTTOM)]
    node = loop[0].end
    while node != loop[0].start:
        loop.append(next(curve for curve in meeting[node] if curve is not loop[-1]))
        node = loop[-1].start if node == loop[-1].end else loop[-1].end
    return loop
