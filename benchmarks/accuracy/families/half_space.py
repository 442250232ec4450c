"""A point source under a free or a rigid plane. Half of them are shallow, with grazing waves."""

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import RECEIVERS, Draw
from benchmarks.accuracy.exact.images import half_space
from benchmarks.accuracy.problems import Keys, Posed
from pchdg.runtime.arrays import Array


def box(draw: Draw) -> Posed:
    low, high = draw.box(thinnest=0.25)
    if draw.chance(0.5):
        source, points = _grazing(draw, low, high)
    else:
        source = draw.in_box(low, high, 1, margin=0.08)[0]
        points = draw.box_receivers(source, low, high)
    return _posed(draw, shapes.box(low, high), f"{draw.axes[-1]}max", high[-1], source, points)


def bowl(draw: Draw) -> Posed:
    """A half-disc or a hemisphere."""
    centre, radius = draw.position(), draw.size / 2
    if draw.chance(0.5):
        reach = radius * np.array([0.85, 0.3][: draw.dimension - 1])
        low, high = centre - np.r_[reach, 0.4 * radius], centre + np.r_[reach, 0]
        source, points = _grazing(draw, low, high)
    else:
        unit = np.vstack([0.8 * draw.in_ball(1), draw.directions(6), draw.in_ball(RECEIVERS)])
        unit[:, -1] = -abs(unit[:, -1]) - 0.02
        spread = centre + 0.96 * radius * unit
        source = spread[0]
        points = draw.receivers(
            source,
            spread[1:],
            lambda x: (
                (np.linalg.norm(x - centre, axis=1) < 0.98 * radius) & (x[:, -1] < centre[-1])
            ),
        )
    return _posed(draw, shapes.bowl(draw, centre, radius), "wall", centre[-1], source, points)


def _grazing(draw: Draw, low: Array, high: Array) -> tuple[Array, Array]:
    """A source at one end of a box and a line of receivers to the other, just under its top."""
    deepest = min(0.5 * draw.wavelength, 0.8 * (high - low)[-1])
    source, first, last = draw.in_box(low, high, 3, margin=0.1)
    source[0], first[0], last[0] = low[0] + (high - low)[0] * np.array([0.1, 0.3, 0.99])
    source[-1] = high[-1] - draw.log_uniform(0.05 * draw.wavelength, deepest)
    first[-1] = last[-1] = high[-1] - draw.log_uniform(0.05 * draw.wavelength, deepest)
    return source, np.linspace(first, last, RECEIVERS)


def _posed(draw: Draw, mesh: Keys, plane: str, level: float, source: Array, points: Array) -> Posed:
    (medium, wavenumber), rigid = draw.fluid(lossy=draw.chance(0.2)), draw.chance(0.4)
    keys = {
        "mesh": mesh,
        "medium": medium,
        "boundaries": {plane: "rigid" if rigid else "free", "default": "open"},
        "sources": [{"point": source.tolist()}],
    }
    pressure = half_space(draw.omega, wavenumber, draw.density, source, points, level, rigid)
    return Posed(keys, points, pressure)
