"""A unit point source in a medium that varies with the last coordinate: wavenumber integration.

For each horizontal wavenumber k, `(p′/ρ)′ + (κ² − k²) p/ρ = iω δ`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import hankel1, hankel2, jv

from benchmarks.accuracy.exact.transfer import march
from pchdg.runtime.arrays import Array

STEPS_PER_WAVELENGTH, STEPS_AT_LEAST = 60, 400


@dataclass(frozen=True)
class Column:
    """Below the first level and above the last, the medium keeps its value there."""

    levels: Array
    """Rising: the bottom, each jump or kink, and the top."""
    medium: Callable[[float], tuple[complex, float]]
    """κ and ρ at a height."""
    smooth: bool
    """Whether the medium varies between levels."""
    free_surface: bool


def stratified(
    omega: float, column: Column, source: Array, points: Array, fineness: float = 1
) -> Array:
    """In 3D, no point may be right above or below the source."""
    bottom, top = column.levels[[0, -1]]
    nodes = np.unique(np.r_[column.levels, source[-1], points[:, -1]])
    samples = np.r_[(nodes[1:] + nodes[:-1]) / 2, np.linspace(bottom, top, 200)]
    sizes = np.abs([column.medium(height)[0] for height in samples])
    if column.smooth:
        steps = STEPS_PER_WAVELENGTH * (top - bottom) * sizes.max() / (2 * np.pi)
        even = np.linspace(bottom, top, int(fineness * max(steps, STEPS_AT_LEAST)))
        nodes = np.unique(np.r_[nodes, even])

    # The path passes under the poles and branch points, no deeper than the kernel's growth allows.
    # Beyond them, each travelling half of the kernel follows a ray along which it decays.
    offsets = np.linalg.norm((points - source)[:, :-1], axis=1)[:, None]
    dip = min(4 / max(offsets.max(), 2 * (top - bottom)), sizes.min() / 2)
    turn = 1.2 * sizes.max() + 2 * dip
    descent = np.r_[0, np.geomspace(1 / 256, 1, 9)] * dip * (1 - 1j)
    level = np.linspace(dip, turn, int(turn / (2 * dip)) + 2)[1:] - 1j * dip
    longest = 40 / np.linalg.norm(points - source, axis=1).min() + turn
    ray = np.r_[0, np.geomspace(dip / 2, longest, int(np.log2(longest / dip)) + 3)]
    paths = [np.r_[descent, level, turn], turn + ray * 1j**0.5, turn + ray * 1j**-0.5]
    rules = [_gauss(path, int(12 * fineness)) for path in paths]
    head, rising, falling = (k for k, _ in rules)
    k, weights = np.hstack(rules)
    if len(source) == 2:
        halves = np.exp(1j * rising * offsets) / 2, np.exp(-1j * falling * offsets) / 2
        kernel = np.hstack([np.cos(head * offsets), *halves]) / np.pi
    else:
        halves = hankel1(0, rising * offsets) / 2, hankel2(0, falling * offsets) / 2
        kernel = np.hstack([jv(0, head * offsets), *halves]) * k / (2 * np.pi)
    return 1j * omega * (kernel * _green(column, nodes, k, source[-1], points[:, -1])) @ weights


def _gauss(corners: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(corners)[:, None] / 2
    return (corners[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _green(column: Column, nodes: Array, k: Array, source: float, heights: Array) -> Array:
    """(heights, k): the solution whose p′/ρ rises by 1 at the source."""
    squares, one = k * k, np.ones(len(k))

    def system(height: float) -> tuple[float, Array]:
        wavenumber, density = column.medium(height)
        return density, (squares - wavenumber**2) / density

    def decay(height: float) -> Array:
        wavenumber, density = column.medium(height)
        return np.sqrt(squares - wavenumber**2) / density

    above = heights > source
    p, v = (0 * one, one) if column.free_surface else (one, -decay(nodes[-1]))
    upper, from_above = march(system, nodes[::-1], p, v, np.r_[source, heights[above]])
    lower, from_below = march(system, nodes, one, decay(nodes[0]), np.r_[source, heights[~above]])
    logarithms = np.empty((len(heights), len(k)), complex)
    logarithms[above], logarithms[~above] = upper[1:] - upper[0], lower[1:] - lower[0]
    return np.exp(logarithms) / (from_above[0] - from_below[0])
