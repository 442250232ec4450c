"""Round bodies at the origin, in a uniform fluid: series of cylindrical or spherical waves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import eval_chebyt, eval_legendre, hankel1, jv

from benchmarks.accuracy.exact.transfer import march
from pchdg.runtime.arrays import Array

Interior = Callable[[Array, Array], tuple[Array, Array, Array]]
"""From orders and radii within a body: p and p′/ρ on its surface, and p (radii, orders) within."""


@dataclass(frozen=True)
class Surroundings:
    dimension: int
    wavenumber: complex
    density: float
    radius: float
    """The body's."""


def radial(
    bessel: Callable[..., Array], dimension: int, order: Array | int, x: Array | complex
) -> tuple[Array, Array]:
    """A cylindrical or a spherical Bessel function, and its derivative."""
    shift, factor = (0, 1) if dimension == 2 else (0.5, np.sqrt(np.pi / (2 * x)))
    value = factor * bessel(order + shift, x)
    return value, order / x * value - factor * bessel(order + shift + 1, x)


def impenetrable(rigid: bool) -> Interior:
    def interior(orders: Array, radii: Array) -> tuple[Array, Array, Array]:
        p = np.full(len(orders), float(rigid))
        return p, 1 - p, np.zeros((len(radii), len(orders)))

    return interior


def uniform(outside: Surroundings, wavenumber: complex, density: float) -> Interior:
    def interior(orders: Array, radii: Array) -> tuple[Array, Array, Array]:
        p, slope = radial(jv, outside.dimension, orders, wavenumber * outside.radius)
        within = radial(jv, outside.dimension, orders, wavenumber * radii[:, None])[0]
        return p, wavenumber * slope / density, within

    return interior


def graded(
    outside: Surroundings, medium: Callable[[float], tuple[complex, float]], fineness: float = 1
) -> Interior:
    """κ and ρ are smooth functions of the radius. Each order is an ODE in log r."""
    radius, power = outside.radius, outside.dimension - 2

    def interior(orders: Array, radii: Array) -> tuple[Array, Array, Array]:
        def system(position: float) -> tuple[float, Array]:
            r = radius * np.exp(position)
            wavenumber, density = medium(r)
            a = density / r**power
            return a, (orders * (orders + power) - (wavenumber * r) ** 2) / a

        steps = int(fineness * (200 + 16 * abs(outside.wavenumber) * radius))
        stops = np.log(np.r_[radius, radii] / radius)
        nodes = np.r_[np.linspace(-16, 0, int(500 * fineness)), stops]
        nodes = np.unique(np.r_[nodes, np.log(np.arange(1, steps) / steps)])
        one = np.ones(len(orders))
        logarithms, ratios = march(system, nodes, one, orders / system(nodes[0])[0], stops)
        return one, ratios[0] / radius ** (power + 1), np.exp(logarithms[1:] - logarithms[0])

    return interior


def plane_wave_on(
    outside: Surroundings, interior: Interior, direction: Array, points: Array
) -> Array:
    """The total pressure, for a wave that is 1 at the origin and has a unit `direction`."""
    dimension, k = outside.dimension, outside.wavenumber
    size = abs(k) * outside.radius
    orders = np.arange(int(size + 8 * size ** (1 / 3)) + 12)
    r = np.linalg.norm(points, axis=1)
    cosines, within = (points @ direction / r)[:, None], r < outside.radius
    if dimension == 2:
        angular = np.where(orders, 2, 1) * 1j**orders * eval_chebyt(orders, cosines)
    else:
        angular = (2 * orders + 1) * 1j**orders * eval_legendre(orders, cosines)
    (j, dj), (h, dh) = (radial(f, dimension, orders, k * outside.radius) for f in (jv, hankel1))
    p, v, inner = interior(orders, r[within])
    slope = v * outside.density / k
    mismatch: Array = dh * p - h * slope
    outer = radial(hankel1, dimension, orders, k * r[~within, None])[0]
    pressure = np.exp(1j * k * points @ direction)
    pressure[~within] += (angular[~within] * outer) @ ((j * slope - dj * p) / mismatch)
    pressure[within] = (angular[within] * inner) @ ((j * dh - dj * h) / mismatch)
    return pressure


def radiated(omega: float, outside: Surroundings, axis: Array | None, points: Array) -> Array:
    """The body pulsates with unit velocity, or oscillates with it along a unit `axis`."""
    k, r = outside.wavenumber, np.linalg.norm(points, axis=1)
    order, angular = (0, 1) if axis is None else (1, points @ axis / r)
    slope = k * radial(hankel1, outside.dimension, order, k * outside.radius)[1]
    wave = radial(hankel1, outside.dimension, order, k * r)[0]
    return 1j * omega * outside.density * wave / slope * angular
