"""Refusing a mesh whose cells do not fit together."""

import numpy as np

from pchdg.errors import InputError
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.locate import claim_points
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array

_HAIR = 1e-4
"""Of a cell's height: a narrower gap counts as none."""
_SLIVERS = (0.01, 0.03, 0.1, 0.3)
"""How far in front of a face to look for cells, in its widths. A chord of 120° leaves 0.29."""


def check_conforming(mesh: WholeMesh) -> None:
    """No cell may lie just outside a boundary face, and one must lie across any other face."""
    geometry, faces = mesh.geometry, mesh.frame.dimension + 1
    cell, face = np.divmod(mesh.boundary_sides, faces)
    outer, own = Geometry(geometry.corners[cell]), (np.arange(len(cell)), face)
    corners, normals = geometry.side_corners(mesh.boundary_sides), outer.normals[own]
    points = np.concatenate([corners.mean(axis=1, keepdims=True), corners], axis=1)
    beyond = _cells_at(mesh, points + _HAIR * (normals * outer.heights[own][:, None])[:, None])
    covered = np.flatnonzero(beyond[:, 0] >= 0)
    if not len(covered):
        covered = np.flatnonzero((beyond[:, 1:] >= 0).all(axis=1))
        covered = covered[_span_slivers(mesh, covered, normals[covered], beyond[covered, 1:])]
    if len(covered):
        raise InputError(
            f"{mesh.name} has regions that touch or overlap without sharing nodes, at "
            f"{len(covered)} faces, first at {mesh.side_text(mesh.boundary_sides[covered[0]])}. "
            "No wave would cross there. Join them in gmsh (BooleanFragments or Coherence). For "
            "a thin wall, then name the shared surface in boundaries.",
            "mesh",
        )
    if len(folded := mesh.folded_sides()):
        raise InputError(
            f"{mesh.name} is tangled: two cells lie on the same side of the face at "
            f"{mesh.side_text(folded[0])}. Mesh it again.",
            "mesh",
        )


def _cells_at(mesh: WholeMesh, points: Array) -> Array:
    """A cell at each point, or −1."""
    flat = points.reshape(-1, points.shape[-1])
    cells = claim_points(Geometry(mesh.geometry.corners), np.arange(len(mesh.cells)), flat, 0.0)[0]
    return cells.reshape(points.shape[:-1])


def _span_slivers(mesh: WholeMesh, suspects: Array, normals: Array, beyond: Array) -> Array:
    """Which of the boundary faces with cells `beyond` all their corners lie on a curved crack.

    Two meshes of one curved interface leave slivers between them, so a face's centre may be clear.
    But the corners of the convex side touch the other. Across a real gap they do not, and at the
    sharp edge of an obstacle the cells on its two sides are joined around that edge.
    """
    if not len(suspects):
        return np.zeros(0, bool)
    sides = mesh.boundary_sides[suspects]
    corners = mesh.geometry.side_corners(sides)
    widths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    steps = (widths[:, None] * normals)[:, None] * np.array(_SLIVERS)[:, None]
    narrow = (_cells_at(mesh, corners.mean(axis=1, keepdims=True) + steps) >= 0).any(axis=1)
    if narrow.any():
        vertices, cell = mesh.side_nodes(sides[narrow]), sides[narrow, None] // mesh.cells.shape[1]
        narrow[narrow] = ~_joined(mesh, vertices, cell, beyond[narrow]).any(axis=1)
    return narrow


def _joined(mesh: WholeMesh, vertices: Array, first: Array, second: Array) -> Array:
    """Whether faces lead from the first cell to the second, through cells around the vertex."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    faces, count = mesh.cells.shape[1], len(mesh.nodes)
    cell, corner = np.nonzero(np.isin(mesh.cells, vertices))
    vertex = mesh.cells[cell, corner]
    keys = cell * count + vertex  # rising, as each cell's vertices are
    across = mesh.partner.reshape(-1, faces)[cell] // faces
    row, face = np.nonzero(np.arange(faces) != corner[:, None])
    links = row, np.searchsorted(keys, across[row, face] * count + vertex[row])
    fan = connected_components(coo_array((np.ones(len(row)), links), (len(keys),) * 2))[1]
    wanted = second * count + vertices
    here = np.searchsorted(keys, first * count + vertices)
    there = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return (keys[there] == wanted) & (fan[here] == fan[there])
