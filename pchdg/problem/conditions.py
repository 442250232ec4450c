"""The boundary conditions at one frequency, projected on this rank's faces."""

from collections.abc import Iterator

import numpy as np

from pchdg.case.excitation import Condition
from pchdg.dg.boundary import Boundary
from pchdg.dg.face_blocks import dense
from pchdg.dg.fields import Wave
from pchdg.dg.waves import PlaneWaves
from pchdg.mesh.geometry import lengths
from pchdg.mesh.simplex import basis, degree_of, on_face, quadrature
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array, chunks

EXTRA_DEGREE = 4
"""Of quadrature, beyond what products of modes need: data are not polynomials."""


def boundary_at(
    model: Model, omega: complex, exact: Wave | None, incident: PlaneWaves | None, scattered: bool
) -> Boundary:
    """With `scattered`, the conditions are those on the field less the `incident` waves."""
    mesh, reference = model.mesh, model.reference
    sides = mesh.boundary_sides
    parts = [
        (some, faces.alpha, *faces.projected(faces.data(exact, incident, scattered)))
        for some, faces in faces_of(model, omega, sides)
    ]
    size = max((resistance.shape[-1] for _, _, resistance, _ in parts), default=1)
    # Nothing flows through the sides that are left, which lie on an axis.
    alpha, resistance = (
        np.zeros(len(sides)),
        np.tile(np.eye(size, dtype=complex), (len(sides), 1, 1)),
    )
    data = np.zeros((len(sides), reference.face_modes), complex)
    for some, own_alpha, own_resistance, own_data in parts:
        alpha[some], resistance[some], data[some] = own_alpha, dense(own_resistance, size), own_data
    return Boundary(sides, alpha, resistance, data)


def faces_of(
    model: Model, omega: complex, sides: Array
) -> Iterator[tuple[Array, "ConditionFaces"]]:
    """The sides that have a condition, in parts, each with its places in `sides`."""
    degree = 2 * model.reference.degree + EXTRA_DEGREE
    for index, (name, condition) in enumerate(model.case.boundaries.items()):
        rows = np.flatnonzero(model.mesh.labels.conditions.ravel()[sides] == index)
        # Next to nothing reaches a layer's far end, so one point speaks for each face there.
        rule = quadrature(model.reference.dimension - 1, 0 if condition.type == "open" else degree)
        for some in (rows[part] for part in chunks(len(rows), 64 * len(rule[1]))):
            yield some, ConditionFaces(model, omega, name, condition, sides[some], *rule)


class ConditionFaces:
    """Some sides with one condition, at the points of a quadrature rule."""

    def __init__(
        self,
        model: Model,
        omega: complex,
        name: str,
        condition: Condition,
        sides: Array,
        barycentric: Array,
        weights: Array,
    ) -> None:
        self.model, self.omega, self.name, self.condition = model, omega, name, condition
        self.sides, self.barycentric, self.weights = sides, barycentric, weights
        self.cells = sides // model.reference.faces
        self.points, normals = model.mesh.geometry.on_sides(sides, barycentric)
        self.areas = lengths(normals)
        self.normals = normals / self.areas[..., None]
        self.alpha, self.beta = float(condition.type != "neumann"), self._beta()

    def _beta(self) -> Array:
        model, kind = self.model, self.condition.type
        if kind in ("dirichlet", "neumann"):
            return np.full((len(self.sides), 1), -float(kind == "neumann"))
        if kind in ("impedance", "transfer"):
            corners = model.mesh.geometry.anchored.side_corners(self.sides)
            points = (
                self.points if model.reference.enriched else corners.mean(axis=1, keepdims=True)
            )
            return impedance_at(model, self.name, points, self.omega)
        coefficients, product = model.coefficients[self.cells], np.ones(self.areas.shape, complex)
        for face in range(model.reference.faces):
            some = self.sides % model.reference.faces == face
            for modes in coefficients.lightness, coefficients.compliance:
                degree = degree_of(model.reference.dimension, modes.shape[1])
                product[some] *= modes[some] @ basis(degree, on_face(self.barycentric, face)).T
        return product**-0.5

    def data(self, exact: Wave | None, incident: PlaneWaves | None, scattered: bool) -> Array:
        """s at the points."""
        condition, values = self.condition, np.zeros(self.areas.shape, complex)
        if condition.value is not None:
            key = f"boundaries.{self.name}.value"
            values += self.model.mesh.frame.evaluate(condition.value, self.points, key, self.omega)
        own = self.cells < self.model.mesh.geometry.visible
        if exact and condition.value is None and own.any():
            values[own] += self._left_side(exact(self.cells[own], self.points[own]), own)
        outer = self.model.mesh.interior.ravel()[self.sides] == 0
        own &= scattered != (outer & (condition.type == "absorbing"))  # where the wave enters
        if incident and own.any():
            known = self._left_side(incident(self.points[own]), own)
            values[own] += -known if scattered else known
        return values

    def _left_side(self, wave: Array, rows: Array) -> Array:
        normal = np.einsum("cqx,cqx->cq", wave[..., 1:], self.normals[rows])
        return self.alpha * wave[..., 0] - self.beta[rows] * normal

    def projected(self, values: Array) -> tuple[Array, Array]:
        """The resistance and the modes of s, so that `∫ (α p − β n·u − s) q/β` is zero."""
        modes, areas = basis(self.model.reference.order, self.barycentric), self.areas
        project = modes * self.weights[:, None]
        if not self.alpha:
            whole = (areas @ self.weights)[:, None]
            return -1 / whole[..., None], (values * areas) @ project / whole
        local = self.beta / areas
        mean = local @ self.weights
        uneven = (np.abs(local - mean[:, None]) > 1e-9 * np.abs(mean[:, None])).any(axis=1)
        resistance, data = mean[:, None, None], values @ project
        if len(some := np.flatnonzero(uneven & local.all(axis=1))):
            resistance = dense(resistance, len(modes.T)).astype(complex)
            resistance[some] = np.linalg.inv((project.T / local[some, None]) @ modes)
            data[some] = np.einsum(
                "cij,cj->ci", resistance[some], values[some] / local[some] @ project
            )
        return resistance, data


def impedance_at(model: Model, name: str, points: Array, omega: complex) -> Array:
    """Z at points (..., dimension); refused where it would feed energy in."""
    return model.impedances[name].at(model.mesh.frame, points, omega)
