"""The terms of a cell's matrix, by entry of its packed lower triangle.

Those of a constant medium are sparse, and the kernels sum them: stiffness, mass, the jump on each
face, and each face's Robin terms. Those for the further modes of varying coefficients are dense,
and a matrix product sums them.
"""

from functools import lru_cache
from math import comb
from typing import Any

import numpy as np

from pchdg.dg.reference import Reference, stiffness_terms
from pchdg.mesh.simplex import basis, quadrature
from pchdg.runtime.arrays import Array, chunks, starts
from pchdg.runtime.blas import product
from pchdg.runtime.lanes import SINGLE_LANES

Terms = tuple[Array, ...]
"""`constant_terms`, then `varying_sums`."""


@lru_cache(8)
def constant_terms(reference: Reference, forms: int) -> tuple[Array, Array, Array]:
    """As compressed rows."""
    lower, pressure = np.tril_indices(reference.unknowns), reference.pressure
    hat = np.eye(reference.unknowns)[reference.inner :].reshape(reference.jump.shape)
    terms = [*stiffness_terms(reference.gradient), pressure.T @ pressure]
    for maps, count in (reference.jump, 1 if reference.enriched else forms), (hat, forms):
        terms += [face.T @ form @ face for face in maps for form in reference.face_forms[:count]]
    packed = np.stack([term[lower] for term in terms], axis=1)
    kept = np.abs(packed) > 1e-14 * np.abs(packed).max(axis=0)
    return starts(kept.sum(axis=1)), np.nonzero(kept)[1].astype(np.int32), packed[kept]


def varying_sums(
    reference: Reference, degrees: tuple[int, int], stiffness: Array, mass: Array
) -> tuple[Array, Array]:
    """For weights (cells, terms): each cell's real and imaginary row, and the rows.

    Most weights are zero in one part or beyond some degree, and cost nothing: row 0 is zero.
    """
    families = [
        (_by_part(weights), terms)
        for weights, terms in zip(
            (stiffness, mass), _varying_terms(reference, degrees, mass.real.dtype), strict=True
        )
        if weights.any()
    ]
    present = [weights.any(axis=1) for weights, _ in families]
    used = np.any([np.arange(1 + 2 * len(mass)) == 0, *present], axis=0)
    rows, sums = np.where(used, np.cumsum(used) - 1, 0), None
    for (weights, terms), some in zip(families[::-1], present[::-1], strict=True):
        count = np.flatnonzero(weights.any(axis=0)).max() + 1
        if sums is None:
            sums = product(weights[used, :count], terms[:count])
        else:
            sums[rows[some]] += product(weights[some, :count], terms[:count])
    return rows[1:].reshape(-1, 2), np.empty((0, 0), mass.real.dtype) if sums is None else sums


def _by_part(weights: Array) -> Array:
    """A row of zeros, then each cell's real and imaginary part."""
    parts = np.zeros((1 + 2 * len(weights), weights.shape[1]), weights.real.dtype)
    parts[1::2], parts[2::2] = weights.real, weights.imag
    return parts


@lru_cache(2)
def _varying_terms(
    reference: Reference, degrees: tuple[int, int], dtype: Any
) -> tuple[Array, Array]:
    """(terms, entries) for the stiffness, by mode and then by pair of edges, and for the mass."""
    if dtype != np.float64:
        double = _varying_terms(reference, degrees, np.dtype(float))
        return double[0].astype(dtype), double[1].astype(dtype)
    dimension, pressure, gradient = reference.dimension, reference.pressure, reference.gradient
    weighed = _products(dimension, reference.gradient_degree, degrees[0])
    stiffness = [term for each in weighed for term in stiffness_terms(gradient, each @ gradient)]
    weighed = _products(dimension, reference.degree, degrees[1])
    mass = [product(pressure.T, product(each, pressure)) for each in weighed]
    return _packed(stiffness, reference.unknowns), _packed(mass, reference.unknowns)


def _packed(matrices: list[Array], size: int) -> Array:
    """Their lower triangles, padded to whole registers."""
    lower = np.flatnonzero(np.tri(size))
    packed = np.zeros((len(matrices), len(lower) + -len(lower) % SINGLE_LANES))
    for row, matrix in zip(packed, matrices, strict=True):
        row[: len(lower)] = matrix.take(lower)
    return packed


def _products(dimension: int, degree: int, coefficient: int) -> Array:
    """The mass matrices of one degree, weighed by each mode of a coefficient but the first."""
    size = comb(degree + dimension, degree)
    if not coefficient:
        return np.empty((0, size, size))
    points, weights = quadrature(dimension, 2 * degree + coefficient)
    modes, (rows, columns) = basis(max(degree, coefficient), points).T.copy(), np.tril_indices(size)
    further = modes[1 : comb(coefficient + dimension, dimension)] * weights
    matrices = np.empty((len(further), size, size))
    for part in chunks(len(rows), 8 * len(weights)):
        i, j = rows[part], columns[part]
        matrices[:, i, j] = matrices[:, j, i] = product(modes[i] * modes[j], further.T).T
    return matrices
