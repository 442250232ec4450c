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
from pchdg.mesh.layered import layered
from pchdg.runtime.arrays import Array, starts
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
) -> tuple[Array, Array, Array]:
    """For weights (cells, terms): each cell's real and imaginary row, their factors, and the rows.

    Most weights are zero in one part or beyond some degree, and cost nothing: row 0 is zero. In a
    layer or with a constant Q, one row serves both parts.
    """
    if not (stiffness.size or mass.size):
        factors = np.zeros((len(mass), 2), mass.real.dtype)
        return factors.astype(np.int64), factors, factors[:0]
    weights = np.hstack([stiffness, mass])
    parts, factors, shared = _by_part(weights)
    used = parts.any(axis=1)
    used[0] = True
    parts, rows = parts[used], np.where(used, np.cumsum(used) - 1, 0)[1:].reshape(-1, 2)
    rows[shared, 1] = rows[shared, 0]
    rows[factors == 0] = 0
    of_stiffness, of_mass = _varying_terms(reference, degrees, parts.dtype)
    sums = _weighed(parts[:, len(of_stiffness) :], of_mass)
    if len(some := np.flatnonzero(parts[:, : len(of_stiffness)].any(axis=1))):
        sums[some] += _weighed(parts[some, : len(of_stiffness)], of_stiffness)
    return rows, factors, sums


def _weighed(weights: Array, terms: Array) -> Array:
    count = np.flatnonzero(weights.any(axis=0)).max(initial=-1) + 1
    return product(weights[:, :count], terms[:count])


def _by_part(weights: Array) -> tuple[Array, Array, Array]:
    """A row of zeros, then two for each cell; their factors; and the cells whose first serves both.

    Those are the cells whose weights all have one phase. Their second row is zero.
    """
    parts = np.zeros((1 + 2 * len(weights), weights.shape[1]), weights.real.dtype)
    sizes = np.abs(weights.view(parts.dtype))
    largest = weights[np.arange(len(weights)), sizes.argmax(axis=1) // 2]
    size = np.abs(largest)
    phases = np.divide(largest.view(parts.dtype).reshape(-1, 2), np.where(size, size, 1)[:, None])
    turned = weights * phases.view(weights.dtype).conj()
    shared = np.abs(turned.imag).max(axis=1) <= 4 * np.finfo(parts.dtype).eps * size
    parts[1::2] = np.where(shared[:, None], turned.real, weights.real)
    parts[2::2][~shared] = weights.imag[~shared]
    phases[~shared] = 1
    return parts, phases, shared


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
    rule = layered(dimension, 2 * degree + coefficient, max(degree, coefficient))

    def triples(values: Array, weights: Array, count: int, further: slice) -> Array:
        pairs = (values[:, :count, None] * values[:, None, :count]).reshape(len(values), -1)
        return product(values[:, further].T * weights, pairs).reshape(-1, count, count)

    further, own = slice(1, comb(coefficient + dimension, dimension)), rule.of_face[:size]
    across = triples(rule.across, rule.across_weights, own.max() + 1, slice(None))
    matrices = triples(rule.along, rule.along_weights, size, further)
    for matrix, face_mode in zip(matrices, rule.of_face[further], strict=True):
        matrix *= across[face_mode].take(own, 0).take(own, 1)
    return matrices
