"""Surfaces inside the mesh: thin walls and sheets.

On rank 0 their faces stay paired, and have a condition on both sides. So splitting, checks and the
outer surface need not know of them. A thin wall's two sides part when the mesh is distributed.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.mesh.geometry import Geometry, face_vertices
from pchdg.mesh.labels import Labels
from pchdg.mesh.locate import ROUNDING, touching
from pchdg.mesh.surface import Surface
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array


def interior_sides(mesh: WholeMesh, labels: Labels) -> Array:
    """Both sides of each face of an interior surface."""
    sides = np.flatnonzero(labels.conditions.ravel() >= 0)
    return np.asarray(sides[mesh.partner[sides] != sides])


def surfaces_at(mesh: WholeMesh, labels: Labels, points: Array) -> Array:
    """For each point, the condition of an interior surface that it lies on, or −1."""
    found, sides = np.full(len(points), -1), interior_sides(mesh, labels)
    if len(sides) and len(points):
        cell, face = np.divmod(sides, mesh.cells.shape[1])
        geometry, extent = mesh.geometry[cell], np.linalg.norm(np.ptp(mesh.nodes, axis=0))
        row, point, places, allowed = touching(geometry, points, float(ROUNDING * extent), None)
        inside = places * geometry.heights[row]
        on = (inside >= -allowed).all(axis=1)
        on &= (inside <= allowed - 0.9 * ROUNDING * extent)[np.arange(len(row)), face[row]]
        found[point[on]] = labels.conditions.ravel()[sides[row[on]]]
    return found


@dataclass(frozen=True)
class Feet:
    """The ridges at which interior surfaces stand on the outer one."""

    sides: Array
    nodes: Array
    """(feet, dimension − 1)."""
    normals: Array
    """(feet, dimension): the interior surface's, at the middle of the foot; of either sign."""
    faces: Array
    """(feet, 2): those of the outer surface on either side."""

    @classmethod
    def of(cls, mesh: WholeMesh, labels: Labels, surface: Surface) -> "Feet":
        dimension, sides = mesh.frame.dimension, interior_sides(mesh, labels)
        sides = sides[mesh.partner[sides] > sides]
        ridges = mesh.side_nodes(sides)[:, face_vertices(dimension - 1)]
        outer = surface.ridge_nodes(np.arange(len(surface.pairs)))
        keys, known = (each[..., 0] * len(mesh.nodes) + each[..., -1] for each in (ridges, outer))
        row, column = np.nonzero(np.isin(keys, known))
        middles = (1 - np.eye(dimension)) / (dimension - 1)
        normals = Geometry(mesh.geometry.corners, mesh.bends).on_sides(sides[row], middles)[1]
        normals = normals[np.arange(len(row)), column]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        faces = surface.pairs[np.searchsorted(known, keys[row, column])]
        return cls(sides[row], ridges[row, column], normals, faces)
