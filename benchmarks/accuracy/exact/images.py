"""A unit point source in a uniform fluid, alone or beside a plane."""

import numpy as np
from scipy.special import hankel1

from pchdg.runtime.arrays import Array


def free_field(
    omega: float, wavenumber: complex, density: float, source: Array, points: Array
) -> Array:
    r = np.linalg.norm(points - source, axis=-1)
    if points.shape[-1] == 2:
        return omega * density / 4 * hankel1(0, wavenumber * r)
    return -1j * omega * density * np.exp(1j * wavenumber * r) / (4 * np.pi * r)


def half_space(
    omega: float,
    wavenumber: complex,
    density: float,
    source: Array,
    points: Array,
    level: float,
    rigid: bool,
) -> Array:
    """A rigid or a free plane lies at `level` on the last axis."""
    image = np.r_[source[:-1], 2 * level - source[-1]]
    direct, echo = (free_field(omega, wavenumber, density, x, points) for x in (source, image))
    return direct + echo if rigid else direct - echo
