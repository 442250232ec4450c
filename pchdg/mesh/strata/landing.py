"""Points on the true top, or just under it, moved onto the faces that stand for it."""

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.mesh.locate import ROUNDING, claim_points
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array

_REACH = 0.1
"""Of a cell's diameter: the most that a point is moved."""
_UNCERTAIN = 0.005
"""Of a cell's diameter: how far a top that is interpolated may be below a point on it."""


def landed(mesh: WholeMesh, top: Horizon, plan: Array, points: Array) -> Array:
    """Faces pass a little above or below the top, so such a point could miss the mesh."""
    whole = mesh.geometry
    rounding = ROUNDING * float(np.linalg.norm(np.ptp(whole.bounds(), axis=0)))
    over = points[:, :-1].clip(*plan)
    depths = top.at(over) - points[:, -1]
    cell, face = np.divmod(mesh.boundary_sides, whole.dimension + 1)
    upward = whole.normals[cell, face, -1] > 1e-6
    cells, face = whole[cell[upward]], face[upward]
    reach = np.repeat(_REACH * cells.diameters[:, None], whole.dimension + 1, axis=1)
    above = rounding + (_UNCERTAIN * float(np.median(cells.diameters)) if top.knots else 0)
    near = (depths >= -above) & (depths < reach.max())
    near = np.flatnonzero(near & (np.abs(over - points[:, :-1]) <= rounding).all(axis=1))
    if not len(near):
        return points
    found, _, places = claim_points(cells, np.arange(len(cells)), points[near], rounding, reach)
    rows = np.arange(len(near)), face[found]
    moved = (found >= 0) & ((depths[near] <= rounding) | (places[rows] < 0))
    places[rows] = 0
    points, places = points.copy(), places[moved].clip(0)
    if moved.any():
        points[near[moved]] = cells.at(found[moved], places / places.sum(axis=1, keepdims=True))[0]
    return points
