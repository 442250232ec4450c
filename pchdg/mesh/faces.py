"""Some sides with a quadrature rule, kept from one frequency to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pchdg.mesh.geometry import Geometry, lengths
from pchdg.mesh.simplex import basis, on_face, quadrature
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Faces:
    """Of the user's cells. Normals are those of `Geometry.on_sides`, and carry the area."""

    geometry: Geometry
    sides: Array
    degree: int
    """Of the polynomials on them."""

    @property
    def rule(self) -> tuple[Array, Array]:
        return quadrature(self.geometry.dimension - 1, 2 * self.degree + 2)

    @cached_property
    def project(self) -> Array:
        """(points, modes): the faces' basis times the rule's weights."""
        return basis(self.degree, self.rule[0]) * self.rule[1][:, None]

    @cached_property
    def traces(self) -> Array:
        """(faces, the cell's modes, points)."""
        faces = range(self.geometry.dimension + 1)
        return np.stack([basis(self.degree, on_face(self.rule[0], f)).T for f in faces])

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """(sides, points, dimension) each: the rule's points, and the normals there."""
        points, normals = self.geometry.on_sides(self.sides, self.rule[0])
        return points, normals.real.copy()

    @cached_property
    def moments(self) -> Array:
        """(sides, modes): each mode's integral."""
        return np.asarray(lengths(self.places[1]) @ self.project)

    def at(self, rows: Array, within: Array) -> tuple[Array, Array]:
        """`places`, for barycentric points (rows, points, dimension) of each side's own."""
        degree, modes = self._shape
        values = basis(degree, within.reshape(-1, within.shape[2]))
        both = values.reshape(*within.shape[:2], -1) @ modes[rows]
        return both[..., : within.shape[2]], both[..., within.shape[2] :]

    @cached_property
    def _shape(self) -> tuple[int, Array]:
        """A degree that holds the points and the normals exactly, and their modes."""
        geometry = self.geometry
        curve = 1 if geometry.bends is None else geometry.bends.degree
        degree = max(curve, (geometry.dimension - 1) * (curve - 1) + geometry.revolved * curve)
        points, weights = quadrature(geometry.dimension - 1, 2 * degree)
        values = np.concatenate(geometry.on_sides(self.sides, points), axis=2).real
        return degree, (basis(degree, points).T * weights) @ values
