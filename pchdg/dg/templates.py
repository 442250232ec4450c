"""The terms of a cell's matrix, by entry of its packed lower triangle.

Those of a constant medium are sparse: stiffness, mass, the jump on each face, and each face's Robin
terms. Those of a varying one are dense: the stiffness for each further mode of its coefficient,
then the mass likewise.
"""

from functools import lru_cache
from math import comb

import numpy as np

from pchdg.dg.ldl import GROUP
from pchdg.dg.reference import Reference, stiffness_terms
from pchdg.mesh.simplex import basis, quadrature
from pchdg.runtime.arrays import Array, starts

Templates = tuple[Array, Array, Array, Array]
"""Compressed rows of the sparse terms, and the dense ones: (groups of entries, terms, entries)."""


@lru_cache(8)
def templates(reference: Reference, forms: int, degrees: tuple[int, int] = (0, 0)) -> Templates:
    """`degrees` are those of the stiffness's and the mass's coefficients."""
    lower, pressure = np.tril_indices(reference.unknowns), reference.pressure
    hat = np.eye(reference.unknowns)[reference.inner :].reshape(reference.jump.shape)
    terms = [*stiffness_terms(reference.gradient), pressure.T @ pressure]
    for maps, count in (reference.jump, 1 if reference.enriched else forms), (hat, forms):
        terms += [face.T @ form @ face for face in maps for form in reference.face_forms[:count]]
    packed = np.stack([term[lower] for term in terms], axis=1)
    kept = np.abs(packed) > 1e-14 * np.abs(packed).max(axis=0)

    dense = [
        term[lower]
        for product in _products(reference.dimension, reference.gradient_degree, degrees[0])
        for term in stiffness_terms(reference.gradient, product @ reference.gradient)
    ]
    dense += [
        (pressure.T @ product @ pressure)[lower]
        for product in _products(reference.dimension, reference.degree, degrees[1])
    ]
    padded = np.zeros((len(dense), len(packed) + -len(packed) % GROUP))
    padded[:, : len(packed)] = np.reshape(dense, (-1, len(packed)))
    grouped = padded.reshape(len(dense), padded.shape[1] // GROUP, GROUP).swapaxes(0, 1).copy()
    return starts(kept.sum(axis=1)), np.nonzero(kept)[1].astype(np.int32), packed[kept], grouped


def _products(dimension: int, degree: int, coefficient: int) -> list[Array]:
    """The mass matrices of one degree, weighed by each mode of a coefficient but the first."""
    if not coefficient:
        return []
    points, weights = quadrature(dimension, 2 * degree + coefficient)
    modes = basis(max(degree, coefficient), points)
    own = modes[:, : comb(degree + dimension, degree)]
    further = modes[:, 1 : comb(coefficient + dimension, dimension)]
    return [(own.T * (weights * mode)) @ own for mode in further.T]
