"""The matrices of the reference cell, from which every cell's matrix is combined.

A cell's unknowns are its inner ones, then the modes of the numerical trace p̂ on each face.

| | p | The lifted gradient | Inner unknowns |
|---|---|---|---|
| The paper's cell | degree k | k | All modes of p |
| The enriched cell | k + 2 | k + 1 | The modes of p that have no trace of degree k |

The enriched p takes the rest from p̂, so the jump p̂ − p is only what no p can match.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from pchdg.mesh.simplex import basis, mode_degrees, on_face, quadrature
from pchdg.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Reference:
    """The reference cell of one dimension and order."""

    dimension: int
    order: int
    """k, the degree on the faces."""
    degree: int
    """That of p."""
    trace: Array
    """(faces, face modes, modes): a polynomial's restriction to each face, projected."""
    derivative: Array
    """(dimension, gradient's modes, modes): its derivatives along the edges from vertex 0."""
    pressure: Array
    """(modes, unknowns): p."""
    jump: Array
    """(faces, face modes, unknowns): p̂ − p."""
    gradient: Array
    """(dimension, gradient's modes, unknowns): p's derivatives, with the jump lifted."""
    face_forms: Array
    """(forms, face modes, face modes): the face's mass matrix, then the paper's stiffness terms or
    the enriched cell's projections on each degree from 1."""

    @property
    def enriched(self) -> bool:
        return self.degree > self.order

    @property
    def faces(self) -> int:
        return self.dimension + 1

    @property
    def modes(self) -> int:
        return int(self.trace.shape[2])

    @property
    def face_modes(self) -> int:
        return int(self.trace.shape[1])

    @property
    def unknowns(self) -> int:
        return int(self.pressure.shape[1])

    @property
    def inner(self) -> int:
        return self.unknowns - self.faces * self.face_modes

    @property
    def gradient_degree(self) -> int:
        return self.order + self.enriched

    def moments(self, barycentric: Array) -> Array:
        """(points, unknowns): p at the points, which is also the load of a point source there."""
        return basis(self.degree, barycentric) @ self.pressure


def metric_terms(gradients: Array) -> Array:
    """`∇λ_a · ∇λ_b` for a ≤ b, which weigh `stiffness_terms`; gradients (..., a, axis)."""
    pairs = combinations_with_replacement(range(gradients.shape[-2]), 2)
    products = [
        np.einsum("...x,...x", gradients[..., a, :], gradients[..., b, :]) for a, b in pairs
    ]
    return np.stack(products, axis=-1)


def stiffness_terms(derivative: Array, weighted: Array | None = None) -> list[Array]:
    """The products of derivatives a ≤ b. `weighted` holds them times a coefficient."""
    weighted = derivative if weighted is None else weighted
    pairs = combinations_with_replacement(range(len(derivative)), 2)
    products = [(a == b, derivative[a].T @ weighted[b]) for a, b in pairs]
    return [term if diagonal else term + term.T for diagonal, term in products]


def _derivative(dimension: int, order: int) -> Array:
    """By parts: only the faces count, as a mode is orthogonal to the derivatives of lower ones."""
    points, weights = quadrature(dimension - 1, 2 * order)
    on_faces = [basis(order, on_face(points, face)) for face in range(dimension + 1)]
    masses = np.array([(modes.T * weights) @ modes for modes in on_faces])
    degrees = mode_degrees(dimension, order)
    return dimension * (masses[0] - masses[1:]) * (degrees[:, None] < degrees)


def _tied_pressure(trace: Array) -> Array:
    """The modes that have no trace, then the least p whose trace comes nearest to p̂."""
    left, values, right = np.linalg.svd(trace.reshape(-1, trace.shape[2]))
    rank = int((values > 1e-9).sum())
    return np.hstack([right[rank:].T, right[:rank].T / values[:rank] @ left[:, :rank].T])


@cache
def reference_cell(dimension: int, order: int, enriched: bool = False) -> Reference:
    """Build the reference matrices."""
    degree, slopes = order + 2 * enriched, comb(order + enriched + dimension, dimension)
    points, weights = quadrature(dimension - 1, order + degree)
    project = basis(order, points).T * weights
    trace = np.stack([project @ basis(degree, on_face(points, f)) for f in range(dimension + 1)])
    faces, face_modes, modes = trace.shape
    pressure = _tied_pressure(trace) if enriched else np.eye(modes, modes + faces * face_modes)
    hat = np.eye(pressure.shape[1])[-faces * face_modes :].reshape(faces, face_modes, -1)
    jump = hat - trace @ pressure
    jump[np.abs(jump) < 1e-12] = 0
    derivative = _derivative(dimension, degree)[:, :slopes]
    # The outward normal of face f is −d |K| ∇λ_f / |F|, and ∇λ_0 = −Σ ∇λ_a.
    lifted = -dimension * trace[..., :slopes].transpose(0, 2, 1) @ jump
    gradient = lifted[1:] - lifted[0] + derivative @ pressure
    if enriched:
        forms = [np.diag(mode_degrees(dimension - 1, order) == j) for j in range(1, order + 1)]
    else:
        forms = stiffness_terms(_derivative(dimension - 1, order))
    face_forms = np.stack([np.eye(face_modes), *forms])
    return Reference(
        dimension, order, degree, trace, derivative, pressure, jump, gradient, face_forms
    )
