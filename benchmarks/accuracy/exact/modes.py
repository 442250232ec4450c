"""A unit point source between walls: sums of modes."""

import numpy as np
from scipy.special import hankel1, jv

from pchdg.runtime.arrays import Array

DECAY = 24
"""Series stop where their terms have fallen by this power of e."""


def rigid_box(
    omega: float,
    wavenumber: complex,
    density: float,
    sides: Array,
    source: Array,
    points: Array,
    closed: bool,
) -> Array:
    """A room with a corner at the origin or, unless `closed`, an endless duct along x.

    The sum runs over the modes across one axis, and converges with the distance along that axis.
    """
    pressure = []
    for point in points:
        axis = int(np.argmax(abs(point - source))) if closed else 0
        first, last = sorted((point[axis], source[axis]))
        highest = abs(wavenumber) + DECAY / (last - first)
        squares, shapes = np.zeros(1), np.ones(1)
        for across in np.delete(np.arange(len(sides)), axis):
            k = np.arange(0, highest, np.pi / sides[across])
            shape = np.where(k, 2, 1) * np.cos(k * point[across]) * np.cos(k * source[across])
            squares, shapes = np.add.outer(squares, k * k), np.multiply.outer(shapes, shape)
            shapes /= sides[across]
        rate = -1j * np.sqrt(wavenumber**2 - squares + 0j)
        along = np.exp(-rate * (last - first)) / (2 * rate)
        if closed:
            ways = first, sides[axis] - last, sides[axis]
            behind, ahead, round_trip = (np.exp(-2 * rate * way) for way in ways)
            along *= (1 + behind) * (1 + ahead) / (1 - round_trip)
        pressure.append(np.sum(shapes * along))
    return -1j * omega * density * np.array(pressure)


def wedge(
    omega: float,
    wavenumber: complex,
    density: float,
    angle: float,
    source: Array,
    points: Array,
    rigid: bool,
) -> Array:
    """The fluid fills 0 < θ < `angle`. Positions are (r, θ), and no r is near the source's."""
    pressure, shape = [], np.cos if rigid else np.sin
    for r, theta in points:
        inner, outer = sorted((r, source[0]))
        size = abs(wavenumber) * inner
        highest = size + 8 * size ** (1 / 3) + DECAY / np.log(outer / inner)
        orders = np.arange(0, highest + 1, np.pi / angle)
        angular = np.where(orders, 2, 1) * shape(orders * theta) * shape(orders * source[1])
        radial = jv(orders, wavenumber * inner) * hankel1(orders, wavenumber * outer)
        pressure.append(angular @ radial)
    return omega * density * np.pi / (2 * angle) * np.array(pressure)
