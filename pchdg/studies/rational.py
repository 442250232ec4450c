"""Rational functions with shared poles through many outputs: a set-valued AAA."""

import numpy as np

from pchdg.runtime.arrays import Array


def interpolation(known: Array, values: Array, wanted: Array, tolerance: float) -> Array:
    """(wanted, known): the matrix that takes `values` (known, outputs) to their fit at `wanted`.

    The fit is `Σ w v/(x − s) / Σ w/(x − s)` over some support points s among the `known`. Each step
    adds the point that is fitted worst, and takes the weights w that fit the others best.
    """
    sizes = np.linalg.norm(values, axis=1)
    sizes = np.maximum(sizes, 1e-6 * sizes.max()) if sizes.any() else sizes + 1
    values = _compressed(values, sizes, tolerance)
    free = np.ones(len(known), bool)
    errors = np.linalg.norm(values - values.mean(axis=0), axis=1) / sizes
    while True:
        free[np.flatnonzero(free)[errors.argmax()]] = False
        cauchy = 1 / (known[free, None] - known[~free])
        loewner = (values[free, :, None] - values[~free].T) * (cauchy / sizes[free, None])[:, None]
        weights = _null_vector(loewner.reshape(-1, cauchy.shape[1]))
        errors = np.linalg.norm(loewner @ weights, axis=1) / _nonzero(np.abs(cauchy @ weights))
        if free.sum() <= 1 or errors.max() <= tolerance:
            break
    matrix = np.zeros((len(wanted), len(known)), complex)
    gaps = wanted[:, None] - known
    terms = weights / np.where(gaps == 0, 1, gaps)[:, ~free]
    matrix[:, ~free] = terms / _nonzero(terms.sum(axis=1, keepdims=True))
    return np.where((gaps == 0).any(axis=1, keepdims=True), gaps == 0, matrix)


def _compressed(values: Array, sizes: Array, tolerance: float) -> Array:
    """The few mixtures of the outputs that span them all."""
    scaled = values / sizes[:, None]
    if scaled.shape[1] > len(scaled):
        scaled = np.transpose(np.linalg.qr(scaled.T, "r"))
    left, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    return sizes[:, None] * (left * singular)[:, : max(1, (singular > 0.1 * tolerance).sum())]


def _null_vector(matrix: Array) -> Array:
    scales = np.linalg.norm(matrix, axis=0)
    scales[scales == 0] = 1
    return np.linalg.svd(np.linalg.qr(matrix / scales, "r"))[2][-1].conj() / scales


def _nonzero(values: Array) -> Array:
    return np.where(values == 0, 1e-100, values)
