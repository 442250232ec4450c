"""The matrices of the reference cell, from which every cell's matrix is combined.

A cell's unknowns are the modes of its pressure p, then those of the numerical trace p̂ on each face.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from pchdg.mesh.simplex import basis, basis_derivatives, on_face, quadrature
from pchdg.runtime.arrays import Array, starts


@dataclass(frozen=True, eq=False)
class Reference:
    """The reference cell of one dimension and order."""

    dimension: int
    order: int
    trace: Array
    """(faces, face modes, modes): a polynomial's restriction to each face."""
    derivative: Array
    """(dimension, modes, modes): its derivatives along the edges from vertex 0."""
    gradient: Array
    """(dimension, modes, unknowns): the same with the jump p̂ − p lifted into the cell."""
    face_forms: Array
    """(forms, face modes, face modes): the face's mass matrix, then its stiffness terms."""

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
        return self.modes + self.faces * self.face_modes


def metric_terms(gradients: Array) -> Array:
    """`∇λ_a · ∇λ_b` for a ≤ b, which weigh `_stiffness_terms`; gradients (..., a, axis)."""
    pairs = combinations_with_replacement(range(gradients.shape[-2]), 2)
    products = [
        np.einsum("...x,...x", gradients[..., a, :], gradients[..., b, :]) for a, b in pairs
    ]
    return np.stack(products, axis=-1)


def _stiffness_terms(derivative: Array) -> list[Array]:
    pairs = combinations_with_replacement(range(len(derivative)), 2)
    products = [(a == b, derivative[a].T @ derivative[b]) for a, b in pairs]
    return [term if diagonal else term + term.T for diagonal, term in products]


def _derivative(dimension: int, order: int) -> Array:
    points, weights = quadrature(dimension, 2 * order)
    return (basis(order, points).T * weights) @ basis_derivatives(order, points)


def _on_unknowns(trace: Array) -> tuple[Array, Array]:
    """The maps from a cell's unknowns to p̂ and to p̂ − p: (faces, face modes, unknowns) each."""
    faces, face_modes, modes = trace.shape
    hat = np.eye(modes + faces * face_modes)[modes:].reshape(faces, face_modes, -1)
    return hat, hat - np.pad(trace, ((0, 0), (0, 0), (0, faces * face_modes)))


@cache
def reference_cell(dimension: int, order: int) -> Reference:
    """Build the reference matrices."""
    points, weights = quadrature(dimension - 1, 2 * order)
    project = basis(order, points).T * weights
    trace = np.stack([project @ basis(order, on_face(points, f)) for f in range(dimension + 1)])
    derivative = _derivative(dimension, order)
    # The outward normal of face f is −d |K| ∇λ_f / |F|, and ∇λ_0 = −Σ ∇λ_a.
    lifted = -dimension * trace.transpose(0, 2, 1) @ _on_unknowns(trace)[1]
    gradient = lifted[1:] - lifted[0]
    gradient[:, :, : trace.shape[2]] += derivative
    forms = [np.eye(trace.shape[1]), *_stiffness_terms(_derivative(dimension - 1, order))]
    return Reference(dimension, order, trace, derivative, gradient, np.stack(forms))


@cache
def templates(reference: Reference, forms: int) -> tuple[Array, Array, Array]:
    """The terms of a cell's matrix, as compressed rows by entry of its packed lower triangle.

    In order: stiffness, mass, `forms` jump terms for each face, and as many Robin terms.
    """
    mass = np.diag(np.arange(reference.unknowns) < reference.modes).astype(float)
    terms = [*_stiffness_terms(reference.gradient), mass]
    for maps in _on_unknowns(reference.trace)[::-1]:
        terms += [face.T @ form @ face for face in maps for form in reference.face_forms[:forms]]
    lower = np.tril_indices(reference.unknowns)
    packed = np.stack([term[lower] for term in terms], axis=1)
    kept = np.abs(packed) > 1e-14 * np.abs(packed).max(axis=0)
    return starts(kept.sum(axis=1)), np.nonzero(kept)[1].astype(np.int32), packed[kept]
