"""The boundary as a surface: its normals, its ridges and its smooth patches.

A ridge is where two boundary faces meet: a vertex in 2D, and an edge in 3D.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.mesh.geometry import Geometry, face_vertices
from pchdg.mesh.topology import WholeMesh, classes
from pchdg.runtime.arrays import Array

SMOOTH = np.cos(np.radians(35))
"""Faces whose normals have at least this product stand for one smooth surface."""
_CURVED = np.cos(np.radians(55))


@dataclass(frozen=True)
class Surface:
    sides: Array
    nodes: Array
    """(faces, dimension), rising."""
    normals: Array
    """(faces, dimension, dimension): the outward unit normal at each of `nodes`."""
    pairs: Array
    """(ridges, 2): the faces on either side."""
    opposite: Array
    """(ridges, 2): the column of `nodes` that is not on the ridge."""
    turns: Array
    """(ridges,): the product of the two normals at the ridge's middle."""

    @classmethod
    def of(cls, mesh: WholeMesh) -> "Surface":
        dimension, sides = mesh.frame.dimension, mesh.boundary_sides
        nodes, unit = mesh.side_nodes(sides), np.eye(dimension)
        real = Geometry(mesh.geometry.corners, mesh.bends)
        normals = real.on_sides(sides, np.vstack([unit, (1 - unit) / (dimension - 1)]))[1]
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        ridges = nodes[:, face_vertices(dimension - 1)].reshape(-1, dimension - 1)
        number = classes(ridges[:, [0, -1]])[0]
        pairs, opposite = np.divmod(np.argsort(number, kind="stable").reshape(-1, 2), dimension)
        turns = normals[pairs, dimension + opposite].prod(axis=1).sum(axis=1)
        return cls(sides, nodes, normals[:, :dimension], pairs, opposite, turns)

    def ridge_nodes(self, ridges: Array) -> Array:
        """(ridges, dimension − 1)."""
        columns = face_vertices(self.nodes.shape[1] - 1)[self.opposite[ridges, 0]]
        return self.nodes[self.pairs[ridges, :1], columns]

    def patches(self, joined: Array) -> Array:
        """For each face, the lowest face that it reaches across the joined ridges."""
        label, (first, second) = np.arange(len(self.sides)), self.pairs[joined].T
        while (label[first] != label[second]).any():
            ends = label[first], label[second]
            np.minimum.at(label, np.maximum(*ends), np.minimum(*ends))
            while (label[label] != label).any():
                label = label[label]
        return label


def bulges_of(mesh: WholeMesh) -> Array | None:
    """(cells, faces): how far the curve that straight faces stand for may lie beyond each.

    A chord of length h that turns by θ from the next lies hθ/8 inside its circle. Twice that is
    allowed. Where faces turn by 55 degrees or more, they stand for a corner.
    """
    if mesh.bends is not None:
        return _of_facets(mesh) if mesh.faceted else None
    surface, dimension = Surface.of(mesh), mesh.frame.dimension
    angles = np.arccos(surface.turns.clip(-1, 1))
    angles[(surface.turns < _CURVED) | (angles < 1e-6)] = 0
    turns = np.zeros(surface.nodes.shape)
    turns[surface.pairs, surface.opposite] = angles[:, None]
    cell, face = np.divmod(surface.sides, dimension + 1)
    bulges = np.zeros(mesh.cells.shape)
    bulges[cell, face] = turns.max(axis=1) * mesh.geometry.diameters[cell] / 4
    return bulges if bulges.any() else None


def _of_facets(mesh: WholeMesh) -> Array:
    """A curve's distance from its chords falls as their length squared."""
    cell, face = np.divmod(mesh.boundary_sides, mesh.cells.shape[1])
    bulges = np.zeros(mesh.cells.shape)
    bulges[cell, face] = 3 * mesh.geometry[cell].sags / mesh.parts**2
    return bulges
