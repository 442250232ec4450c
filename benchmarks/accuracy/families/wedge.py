"""A point source beside a rigid or a soft wedge, whose tip is a re-entrant corner."""

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import RECEIVERS, Draw
from benchmarks.accuracy.exact import modes
from benchmarks.accuracy.problems import Posed


def wedge(draw: Draw) -> Posed:
    radius, rigid = draw.size / 2, draw.chance(0.5)
    start, angle = draw.uniform(0, 2 * np.pi), np.pi * draw.uniform(1.2, 1.9)
    medium, wavenumber = draw.fluid(lossy=draw.chance(0.2))
    source = np.array([radius * draw.uniform(0.3, 0.7), angle * draw.uniform(0.05, 0.95)])
    polar = draw.in_box(np.zeros(2), np.array([radius, angle]), 2 * RECEIVERS, margin=0.02)
    polar = polar[abs(np.log(polar[:, 0] / source[0])) > 0.3][:RECEIVERS]
    r, theta = np.vstack([source, polar]).T
    places = r[:, None] * np.c_[np.cos(start + theta), np.sin(start + theta)]
    keys = {
        "mesh": shapes.sector(draw, radius, start, angle),
        "medium": medium,
        "boundaries": {"wall": "rigid" if rigid else "soft", "outer": "open"},
        "sources": [{"point": places[0].tolist()}],
    }
    pressure = modes.wedge(draw.omega, wavenumber, draw.density, angle, source, polar, rigid)
    return Posed(keys, places[1:], pressure)
