"""How the discrete form A depends on the cells' medium: `dA u`, and its transpose `λᵀ dA u`.

The speed enters in three places: the mass term, the paper's flux, and the impedance of the sides
where waves leave. The enriched cell's admittance only shapes the iteration.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pchdg.dg.cells import Cells
from pchdg.dg.medium import Coefficients
from pchdg.dg.metric import pulled_back
from pchdg.dg.reference import Reference
from pchdg.mesh.simplex import basis, degree_of, on_face, quadrature
from pchdg.problem.conditions import faces_of
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array, chunks
from pchdg.studies.media import Change, real_product


class Slopes:
    """At one frequency. dA is a sum of `terms` with weights for each cell, plus the exits'."""

    def __init__(self, model: Model, cells: Cells) -> None:
        self._model, self._cells = model, cells
        forms = 0 if cells.reference.enriched else cells.admittance.shape[-1]
        self._terms = _terms(cells.reference, cells.degrees[1], forms)
        self._masses = len(self._terms) - forms * cells.reference.faces
        self._volumes, self._bent, self._bending = _masses(cells)
        self._exits = _exits(model, cells.omega)
        # The powers of this side's speed and of the other side's in each form's admittance.
        mean = np.where(np.arange(forms), 0.5, -0.5)
        self._powers = (2 * mean, 0 * mean) if model.solver.flux == "upwind" else (mean, mean)
        self._sums = np.zeros((len(cells), len(self._terms)), complex)

    def parts(self, cells: Array, columns: int) -> Iterator[Array]:
        """Some cells, in parts sized for the temporaries."""
        size = self._cells.reference.unknowns
        return (cells[part] for part in chunks(len(cells), 16 * size * (size + 2 * columns)))

    def weights(self, change: Change) -> Array:
        """(cells, terms). Collective."""
        weights, modes = np.zeros_like(self._sums), change.compliance
        weights[:, : modes.shape[1]] = modes * self._volumes[:, None]
        weights[self._bent, : self._masses] = (modes[self._bent, None] @ self._bending)[:, 0]
        if not self._cells.reference.enriched:
            own = np.repeat(change.speed, self._cells.reference.faces)
            sides = zip((own, self._model.exchange.swap(own)), self._powers, strict=True)
            relative = sum(speed[:, None] * power for speed, power in sides)
            fluxes = weights[:, self._masses :]
            fluxes[...] = (relative * self._admittance()).reshape(fluxes.shape)
        return weights

    def apply(self, part: Array, change: Change, weights: Array, unknowns: Array) -> Array:
        """`dA u` in some cells, for unknowns (cells, unknowns, columns)."""
        size = unknowns.shape[1]
        loads = real_product(weights[part], self._terms).reshape(-1, size, size) @ unknowns
        for exit in self._exits:
            cells, rows, local = exit.within(part)
            factors = exit.factors[rows] * (change.compliance[cells] @ exit.modes.T)
            loads[local, exit.unknowns] += exit.trace.T @ (
                factors[..., None] * exit.leaving(rows, unknowns[local])
            )
        return loads

    def correlate(self, part: Array, unknowns: Array, adjoint: Array, total: Change) -> None:
        """Gather `λᵀ dA u` in some cells, summed over the columns. `finish` completes `total`."""
        products = (adjoint @ unknowns.swapaxes(1, 2)).reshape(len(adjoint), -1)
        self._sums[part] += real_product(products, self._terms.T)
        for exit in self._exits:
            cells, rows, local = exit.within(part)
            other = exit.trace @ adjoint[local, exit.unknowns]
            pairs = np.einsum("cqk,cqk->cq", exit.leaving(rows, unknowns[local]), other)
            total.compliance[cells] += (exit.factors[rows] * pairs) @ exit.modes

    def finish(self, total: Change) -> None:
        """Add the transpose of `weights`. Collective."""
        modes = self._sums[:, : total.compliance.shape[1]] * self._volumes[:, None]
        modes[self._bent] = (self._bending @ self._sums[self._bent, : self._masses, None])[..., 0]
        total.compliance[...] += modes
        if not self._cells.reference.enriched:
            admittance = self._admittance()
            by_form = self._sums[:, self._masses :].reshape(admittance.shape) * admittance
            own, other = (by_form @ power for power in self._powers)
            sides = own + self._model.exchange.swap(other)
            total.speed[...] += sides.reshape(-1, self._cells.reference.faces).sum(axis=1)

    def _admittance(self) -> Array:
        """(sides, forms)."""
        return self._cells.admittance.reshape(-1, self._cells.admittance.shape[-1])


@lru_cache(2)
def _terms(reference: Reference, degree: int, forms: int) -> Array:
    """(terms, unknowns²): the mass for each mode of its coefficient, then the faces' jumps."""
    points, weights = quadrature(reference.dimension, 2 * reference.degree + degree)
    values = reference.moments(points)
    terms = [(values.T * (weights * mode)) @ values for mode in basis(degree, points).T]
    terms += [
        face.T @ form @ face for face in reference.jump for form in reference.face_forms[:forms]
    ]
    return np.reshape(terms, (len(terms), -1))


def _masses(cells: Cells) -> tuple[Array, Array, Array]:
    """From the compliance to the mass's weights: a factor for each cell; or for those that are
    bent or revolved, a matrix. Returns the factors, those cells, and their matrices."""
    geometry, count = cells.geometry, cells.coefficients.compliance.shape[1]

    def mass(some: Array, modes: Array, degrees: tuple[int, int]) -> Array:
        unit = Coefficients(np.ones((len(some), 1)), np.tile(modes, (len(some), 1)))
        return -1j * cells.omega * pulled_back(geometry[some], unit, degrees)[1]

    bent = np.empty(0, int) if geometry.bends is None else geometry.bends.cells
    if geometry.revolved:
        bent = np.arange(len(cells))
    matrices = np.stack([mass(bent, mode, cells.degrees) for mode in np.eye(count)], axis=1)
    return mass(np.arange(len(cells)), np.ones(1), (0, 0))[:, 0], bent, matrices


@dataclass(frozen=True)
class _Exit:
    """Sides with the term `∫ (p̂ − s) q̂ √(compliance/ρ)`, all the same face of their cells."""

    cells: Array
    unknowns: slice
    trace: Array
    """(points, face modes)."""
    modes: Array
    """(points, the compliance's modes)."""
    factors: Array
    """(cells, points): the derivative of the weight there against the compliance."""
    values: Array
    """(cells, points): s."""

    def within(self, part: Array) -> tuple[Array, Array, Array]:
        """Of the cells that are also in a part: those, their rows, and their places in the part."""
        return np.intersect1d(self.cells, part, assume_unique=True, return_indices=True)

    def leaving(self, rows: Array, unknowns: Array) -> Array:
        return self.trace @ unknowns[:, self.unknowns] - self.values[rows, :, None]


def _exits(model: Model, omega: complex) -> list[_Exit]:
    reference, labels, exits = model.reference, model.mesh.labels.conditions.ravel(), []
    both = model.coefficients.lightness, model.coefficients.compliance
    degree = degree_of(reference.dimension, max(modes.shape[1] for modes in both))
    leaving = [each.type in ("open", "absorbing") for each in model.case.boundaries.values()]
    sides = model.mesh.boundary_sides
    for _, faces in faces_of(model, omega.real, sides[np.array([*leaving, False])[labels[sides]]]):
        at, weights, values = faces.barycentric, faces.weights, faces.data(None, None, False)
        if len(at) == 1:  # its impedance holds for the whole face
            at, weights = quadrature(reference.dimension - 1, 2 * reference.order)
        for face in range(reference.faces):
            if not (some := faces.sides % reference.faces == face).any():
                continue
            cells, modes = faces.cells[some], basis(degree, on_face(faces.barycentric, face))
            slopes = both[0][cells] @ modes[:, : both[0].shape[1]].T * faces.beta[some] / 2
            first = reference.inner + face * reference.face_modes
            exits.append(
                _Exit(
                    cells,
                    slice(first, first + reference.face_modes),
                    basis(reference.order, at),
                    np.broadcast_to(modes, (len(at), modes.shape[1]))[:, : both[1].shape[1]],
                    slopes * faces.areas[some] * weights,
                    values[some],
                )
            )
    return exits
