"""A point source between rigid walls: a duct with open ends, and a closed room."""

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import RECEIVERS, Draw
from benchmarks.accuracy.exact.modes import rigid_box
from benchmarks.accuracy.problems import Posed
from pchdg.runtime.arrays import Array

CUT_ON = 0.2
"""No mode of a duct has an axial wavenumber, real or imaginary, under this share of κ."""


def duct(draw: Draw) -> Posed:
    while True:
        widest = min(0.4 * draw.wavelengths, 6)
        widths = np.array([draw.log_uniform(widest / 4, widest) for _ in draw.axes[1:]])
        orders = np.array(list(np.ndindex(*(2 * widths + 2).astype(int))))
        if abs(1 - ((orders / (2 * widths)) ** 2).sum(axis=1)).min() > CUT_ON**2:
            break
    low = draw.position()
    high = low + np.r_[draw.size, widths * draw.wavelength]
    return _posed(draw, low, high, closed=False)


def room(draw: Draw) -> Posed:
    """Its losses keep the resonances broad."""
    return _posed(draw, *draw.box(thinnest=0.4), closed=True)


def _posed(draw: Draw, low: Array, high: Array, closed: bool) -> Posed:
    medium, wavenumber = draw.fluid(lossy=not closed and draw.chance(0.2))
    if closed:
        medium["quality"] = draw.log_uniform(max(10, draw.wavelengths), 100)
        wavenumber *= 1 + 0.5j / medium["quality"]
    source = draw.in_box(low, high, 1, margin=0.08)[0]
    points = draw.in_box(low, high, RECEIVERS)
    apart = abs(points - source)
    points = points[(apart.max(axis=1) if closed else apart[:, 0]) > draw.size / 30]
    ends = {} if closed else {"xmin": "open", "xmax": "open"}
    keys = {
        "mesh": shapes.box(low, high),
        "medium": medium,
        "boundaries": ends | {"default": "rigid"},
        "sources": [{"point": source.tolist()}],
    }
    pressure = rigid_box(
        draw.omega, wavenumber, draw.density, high - low, source - low, points - low, closed
    )
    return Posed(keys, points, pressure)
