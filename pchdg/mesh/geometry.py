"""The geometry of straight-sided simplices, of either orientation."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np

from pchdg.runtime.arrays import Array, Part


def face_vertices(dimension: int) -> Array:
    """(faces, dimension): the cell's vertices on each face. Face f is opposite vertex f."""
    return np.array([np.delete(np.arange(dimension + 1), f) for f in range(dimension + 1)])


def bounding_box(points: Array) -> Array:
    """(2, dimension): the lowest and the highest corner; inside out if there are no points."""
    axes = [points[..., axis] for axis in range(points.shape[-1])]
    return np.array([[a.min(initial=np.inf) for a in axes], [a.max(initial=-np.inf) for a in axes]])


@dataclass(frozen=True)
class Geometry:
    """Cells given by their corners: (cells, dimension + 1, dimension)."""

    corners: Array

    @property
    def dimension(self) -> int:
        return int(self.corners.shape[2])

    @cached_property
    def centres(self) -> Array:
        return np.einsum("cvx->cx", self.corners) / (self.dimension + 1)

    @cached_property
    def _jacobian(self) -> tuple[Array, Array]:
        """The cofactors and the determinant of the edges from vertex 0."""
        edges = self.corners[:, 1:] - self.corners[:, :1]
        if self.dimension == 2:
            cofactors = edges[:, ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
        else:
            cofactors = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]])
        return cofactors, np.einsum("cx,cx->c", edges[:, 0], cofactors[:, 0])

    @cached_property
    def volumes(self) -> Array:
        return np.abs(self._jacobian[1]) / factorial(self.dimension)

    @property
    def inverted(self) -> Array:
        return self._jacobian[1] < 0

    @cached_property
    def gradients(self) -> Array:
        """(cells, vertices, dimension): ∇λ of each barycentric coordinate."""
        rest = self._jacobian[0] / self._jacobian[1][:, None, None]
        return np.concatenate([-np.einsum("cvx->cx", rest)[:, None], rest], axis=1)

    @cached_property
    def heights(self) -> Array:
        """(cells, faces): the distance from each face to the opposite vertex."""
        return np.einsum("cvx,cvx->cv", self.gradients, self.gradients) ** -0.5

    @cached_property
    def areas(self) -> Array:
        """(cells, faces)."""
        return self.dimension * self.volumes[:, None] / self.heights

    @property
    def normals(self) -> Array:
        """(cells, faces, dimension): outward unit normals."""
        return -self.gradients * self.heights[..., None]

    @property
    def sizes(self) -> Array:
        """The edge of the regular simplex with each cell's volume."""
        return (self.volumes / regular_volume(self.dimension)) ** (1 / self.dimension)

    @property
    def face_gradients(self) -> Array:
        """(cells, faces, dimension − 1, dimension): ∇λ within each face, less its first vertex."""
        gradients = self.gradients[:, face_vertices(self.dimension)[:, 1:]]
        normals = self.normals[:, :, None]
        return gradients - normals * (gradients * normals).sum(axis=-1, keepdims=True)

    def points(self, part: Part, barycentric: Array) -> Array:
        """(cells, points, dimension): the same barycentric points in each of some cells."""
        return barycentric @ self.corners[part]

    def side_corners(self, sides: Array) -> Array:
        """(sides, dimension, dimension): the vertices of faces, numbered `cell × faces + face`."""
        cell, face = np.divmod(sides, self.dimension + 1)
        return self.corners[cell[:, None], face_vertices(self.dimension)[face]]


def regular_volume(dimension: int) -> float:
    """Of the regular simplex with unit edges."""
    return float(np.sqrt((dimension + 1) / 2**dimension) / factorial(dimension))
