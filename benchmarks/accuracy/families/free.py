"""A point source in a uniform fluid, within an open boundary."""

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import RECEIVERS, Draw
from benchmarks.accuracy.exact.images import free_field
from benchmarks.accuracy.problems import Keys, Posed
from pchdg.runtime.arrays import Array


def box(draw: Draw) -> Posed:
    low, high = draw.box()
    source = draw.in_box(low, high, 1, margin=0.08)[0]
    return _posed(draw, shapes.box(low, high), source, draw.box_receivers(source, low, high))


def rounded(draw: Draw) -> Posed:
    """A disc, an ellipse or a ball."""
    centre, radii = draw.position(), np.full(draw.dimension, draw.size / 2)
    if draw.dimension == 2 and draw.chance(0.5):
        radii[1] *= draw.uniform(0.4, 0.9)
    source = centre + 0.8 * radii * draw.in_ball(1)[0]
    spread = centre + 0.98 * radii * np.vstack([draw.directions(6), draw.in_ball(RECEIVERS)])
    points = draw.receivers(
        source, spread, lambda x: np.linalg.norm((x - centre) / radii, axis=1) < 0.98
    )
    return _posed(draw, shapes.ellipse(draw, centre, radii), source, points)


def polygon(draw: Draw) -> Posed:
    """Its corners lie on a circle, so it is convex."""
    count = draw.choice(range(3, 9))
    turns = (np.arange(count) + draw.random.uniform(-0.25, 0.25, count)) / count
    rim = np.exp(2j * np.pi * (turns + draw.uniform(0, 1)))
    rim *= draw.size / abs(rim - rim[:, None]).max()
    corners = draw.position() + np.c_[rim.real, rim.imag]
    centre, edges = corners.mean(axis=0), np.roll(corners, -1, axis=0) - corners
    inward = edges[:, ::-1] * [-1, 1]
    mixed = draw.random.dirichlet(np.full(count, 0.5), RECEIVERS + 1) @ corners
    source = centre + 0.7 * (mixed[0] - centre)
    spread = centre + 0.98 * (np.vstack([corners, mixed[1:]]) - centre)
    points = draw.receivers(
        source, spread, lambda x: (((x[:, None] - corners) * inward).sum(axis=2) > 0).all(axis=1)
    )
    return _posed(draw, shapes.polygon(draw, corners), source, points)


def _posed(draw: Draw, mesh: Keys, source: Array, points: Array) -> Posed:
    medium, wavenumber = draw.fluid(lossy=draw.chance(0.3))
    keys = {
        "mesh": mesh,
        "medium": medium,
        "boundaries": {"default": "open"},
        "sources": [{"point": source.tolist()}],
    }
    return Posed(keys, points, free_field(draw.omega, wavenumber, draw.density, source, points))
