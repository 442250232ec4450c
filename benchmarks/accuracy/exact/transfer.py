"""The system p′ = a v, v′ = b p, for many wavenumbers or modes at once."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pchdg.runtime.arrays import Array

System = Callable[[float], tuple[Array | float, Array]]
"""a and b at a position."""


def march(system: System, nodes: Array, p: Array, v: Array, stops: Array) -> tuple[Array, Array]:
    """log p and v/p, (stops, modes), from p and v at the first node. Stops are later nodes.

    Magnus's method of order 4, which is exact where a and b are constant. Growth goes into the
    logarithm, so nothing overflows.
    """
    logarithm, wanted, found = np.zeros(len(p), complex), set(stops.tolist()), {}
    for start, end in pairwise(nodes.tolist()):
        h, middle = end - start, (start + end) / 2
        (a1, b1), (a2, b2) = system(middle - h / 12**0.5), system(middle + h / 12**0.5)
        a, b, d = h / 2 * (a1 + a2), h / 2 * (b1 + b2), h * h / 48**0.5 * (a2 * b1 - a1 * b2)
        s = np.sqrt(d * d + a * b + 0j)
        half = np.expm1(-2 * s) / 2
        cosh, sinh = 1 + half, -half / s  # exp(−s) cosh s, and exp(−s) sinh s / s
        grown = cosh * p + sinh * (d * p + a * v)
        p, v = np.ones(len(p)), (cosh * v + sinh * (b * p - d * v)) / grown
        logarithm = logarithm + s + np.log(grown)
        if end in wanted:
            found[end] = logarithm, v
            if len(found) == len(wanted):
                break
    logarithms, ratios = zip(*(found[stop] for stop in stops.tolist()), strict=True)
    return np.array(logarithms), np.array(ratios)
