"""The field of a point source in a uniform medium, for the Helmholtz–Kirchhoff integral.

Each function gives G and n·∇G, at `points` on a surface with the vectors `normals`, for `targets`.
The three arrays broadcast. In a body of revolution, both are means round the axis.
"""

from functools import cache

import numpy as np

from pchdg.runtime.arrays import Array

_LEAST_ANGLES = 16


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(sum(a[..., axis] * b[..., axis] for axis in range(a.shape[-1])))


def far(
    wavenumber: complex, revolved: bool, targets: Array, points: Array, normals: Array
) -> tuple[Array, Array]:
    """The factors of `exp(iκr)/r^((d−1)/2)`; the targets are directions."""
    if revolved:
        from scipy.special import j0, j1, jv

        across = np.real_if_close(wavenumber) * targets[..., 0] * points[..., 0]
        even, odd = (j0(across), j1(across)) if np.isrealobj(across) else jv([[[0]], [[1]]], across)
        wave = np.exp(-1j * wavenumber * targets[..., 1] * points[..., 1]) / (4 * np.pi)
        slope = targets[..., 0] * normals[..., 0] * odd
        slope = slope + 1j * targets[..., 1] * normals[..., 1] * even
        return wave * even, -wavenumber * wave * slope
    scale = np.sqrt(1j / (8 * np.pi * wavenumber)) if points.shape[-1] == 2 else 1 / (4 * np.pi)
    wave = scale * np.exp(-1j * wavenumber * _dot(targets, points))
    return wave, -1j * wavenumber * _dot(targets, normals) * wave


def near(
    wavenumber: complex, revolved: bool, targets: Array, points: Array, normals: Array
) -> tuple[Array, Array]:
    """At any distance but zero."""
    apart = points - targets
    distance, along = np.sqrt(_dot(apart, apart)), _dot(apart, normals)
    if revolved:
        return _ring(
            wavenumber, distance, along, targets[..., 0] * normals[..., 0], targets, points
        )
    if points.shape[-1] == 3:
        return _spherical(wavenumber, distance, along)
    from scipy.special import hankel1, j0, j1, y0, y1

    if wavenumber.imag:
        zeroth, first = (hankel1(n, wavenumber * distance) for n in (0, 1))
    else:
        phase = wavenumber.real * distance
        zeroth, first = j0(phase) + 1j * y0(phase), j1(phase) + 1j * y1(phase)
    return 0.25j * zeroth, -0.25j * wavenumber * first * along / distance


def _spherical(wavenumber: complex, distance: Array, along: Array) -> tuple[Array, Array]:
    wave = np.exp(1j * wavenumber * distance) / (4 * np.pi * distance)
    return wave, wave * (1j * wavenumber - 1 / distance) * (along / distance)


def _ring(
    wavenumber: complex, distance: Array, along: Array, tilt: Array, targets: Array, points: Array
) -> tuple[Array, Array]:
    """Gauss's rule in the angle. Over the first radian of phase, it crowds towards the peak."""
    radii = np.abs(targets[..., 0] * points[..., 0])
    if not radii.any():
        return _spherical(wavenumber, distance, along)
    phase = abs(wavenumber) * np.minimum(targets[..., 0], points[..., 0]).max()
    split = 1 / max(1, phase)
    width = np.minimum(distance / np.sqrt(np.maximum(radii, 1e-100)), 1e3)
    span = np.arcsinh(split / width)
    total = np.zeros((2, *distance.shape), complex)

    def add(angle: Array | float, weight: Array | float) -> None:
        fall = 2 * np.sin(angle / 2) ** 2
        parts = _spherical(wavenumber, np.sqrt(distance**2 + 2 * radii * fall), along + tilt * fall)
        total[0] += weight * parts[0]
        total[1] += weight * parts[1]

    for node, weight in _gauss(5 + int(2 * span.max())):
        add(width * np.sinh(span * node), weight * span * width * np.cosh(span * node))
    for node, weight in _gauss(_LEAST_ANGLES + int(1.2 * phase)):
        add(split + (np.pi - split) * node, weight * (np.pi - split))
    return total[0] / np.pi, total[1] / np.pi


@cache
def _gauss(count: int) -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip((nodes + 1) / 2, weights / 2, strict=True))
