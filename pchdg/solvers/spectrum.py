"""The spectral radius of a matrix whose eigenvalues crowd the unit circle, with ARPACK.

If few eigenvalues come near the largest modulus, a high power of the matrix sets them apart. In a
cavity, thousands lie within 1e-6 of the circle and no power can. Shift-and-invert then samples the
circle, and searches completely a bounded number of arcs, where eigenvalues come closest to it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from pchdg.runtime.arrays import Array
from pchdg.solvers.sparse import shifted_lu

MOST_UNKNOWNS = 100_000
_DENSE_UP_TO = 600
_FILTER_STEPS, _CROWD = 4000, 30
_SAMPLES, _SAMPLED, _SEARCHED, _MOST_ARCS = 32, 6, 32, 64
_RIVAL = 1.6
"""An arc is searched if, beside it, 1 − |λ| is within this factor of the least so far."""


@dataclass(frozen=True)
class Radius:
    eigenvalue: complex
    """The one of largest modulus."""
    accuracy: float
    """Its residual times its condition number: a first-order bound on its error."""
    searched: float
    """The share of the circle that was searched completely. Below 1, ρ is a lower bound."""

    @property
    def gap(self) -> float:
        """1 − ρ."""
        return 1 - abs(self.eigenvalue)


@dataclass(frozen=True)
class _Arc:
    """All eigenvalues within `reach` of the circle's point at `angle` are known."""

    angle: float
    reach: float
    largest: complex


def spectral_radius(matrix: Any) -> Radius:
    if matrix.shape[0] <= _DENSE_UP_TO:
        return _polish(matrix, max(np.linalg.eigvals(matrix.toarray()), key=abs), 1.0)
    if (eigenvalue := _by_powers(matrix)) is not None:
        return _polish(matrix, eigenvalue, 1.0)
    return _polish(matrix, *_by_shifts(matrix))


def _start(size: int) -> Array:
    return np.exp(2j * np.pi * np.random.default_rng(0).random(size))


def _by_powers(matrix: Any) -> complex | None:
    """None if a crowd of eigenvalues outlives thousands of products."""
    vector, logs = _start(matrix.shape[0]), [0.0]
    for _ in range(_FILTER_STEPS):
        vector = matrix @ vector
        if not (norm := np.linalg.norm(vector)):
            return 0j
        vector *= 1 / norm
        logs.append(np.log(norm))
    rate, survivors = np.mean(logs[_FILTER_STEPS // 2 :]), 2 * np.sum(logs)
    if rate < 0 and survivors > np.log(_CROWD):
        return None
    exponent = int(np.clip(0.2 / abs(rate), 1, 1000)) | 1  # an even one would confuse ±λ

    def power(x: Array) -> Array:
        for _ in range(exponent):
            x = matrix @ x
        return x

    try:
        operator = LinearOperator(matrix.shape, power, dtype=complex)
        vectors = eigs(operator, 2, v0=vector, ncv=30, tol=1e-7, maxiter=30)[1]
    except ArpackNoConvergence:
        return None
    return complex(max((np.vdot(v, matrix @ v) for v in vectors.T), key=abs))


def _arc(matrix: Any, angle: float, count: int) -> _Arc:
    shift = np.exp(1j * angle)
    inverse = LinearOperator(matrix.shape, shifted_lu(matrix, shift).solve, dtype=complex)
    try:
        found = eigs(
            inverse,
            count,
            v0=_start(matrix.shape[0]),
            tol=1e-9,
            maxiter=8,
            return_eigenvectors=False,
        )
    except ArpackNoConvergence as partial:  # a dense cluster, far from the circle for its spacing
        found = partial.eigenvalues
    reach = float(np.abs(1 / found).max(initial=0))  # the nearest ones converge first
    return _Arc(angle, reach, complex(max(shift + 1 / found, key=abs, default=0)))


def _by_shifts(matrix: Any) -> tuple[complex, float]:
    arcs = [_arc(matrix, 2 * np.pi * n / _SAMPLES, _SAMPLED) for n in range(_SAMPLES)]
    while True:
        arcs.sort(key=lambda arc: arc.angle)
        angles, reaches = np.array([(arc.angle, arc.reach) for arc in arcs]).T
        gaps = np.array([1 - abs(arc.largest) for arc in arcs])
        between = np.diff(angles, append=2 * np.pi)
        unsearched = between - reaches - np.roll(reaches, -1)
        promise = np.where(
            (unsearched > 0) & (between > 1e-4), np.minimum(gaps, np.roll(gaps, -1)), np.inf
        )
        best = int(promise.argmin())
        rivals = promise[best] <= gaps.min() + (_RIVAL - 1) * abs(gaps.min())
        if not rivals or len(arcs) == _MOST_ARCS:
            return arcs[gaps.argmin()].largest, 1 - np.maximum(unsearched, 0).sum() / (2 * np.pi)
        arcs.append(_arc(matrix, angles[best] + reaches[best] + unsearched[best] / 2, _SEARCHED))


def _polish(matrix: Any, eigenvalue: complex, searched: float) -> Radius:
    """Inverse iteration from both sides gives the eigenvalue to rounding, and its condition."""
    factors = shifted_lu(matrix, eigenvalue + 1e-11)
    right = left = _start(matrix.shape[0])
    for _ in range(4):
        right, left = factors.solve(right), factors.solve(left, "H")
        right, left = right / np.linalg.norm(right), left / np.linalg.norm(left)
    image, overlap = matrix @ right, np.vdot(left, right)
    eigenvalue = complex(np.vdot(left, image) / overlap)
    residual = max(float(np.linalg.norm(image - eigenvalue * right)), float(np.finfo(float).eps))
    return Radius(eigenvalue, float(residual / abs(overlap)), float(searched))
