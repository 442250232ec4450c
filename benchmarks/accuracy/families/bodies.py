"""A disc or a ball that scatters a plane wave or radiates, in a round or a box-shaped domain."""

from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import RECEIVERS, Draw
from benchmarks.accuracy.exact import partial_waves
from benchmarks.accuracy.exact.partial_waves import Interior, Surroundings
from benchmarks.accuracy.problems import Keys, Posed
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Layout:
    centre: Array
    radius: float
    reach: Array
    """From the centre to the domain's boundary, along each axis."""
    rounded: bool

    def mesh(self, draw: Draw, filled: bool) -> Keys:
        return shapes.around(draw, self.centre, self.radius, self.reach, self.rounded, filled)

    def offsets(self, draw: Draw, filled: bool) -> Array:
        """Of the receivers from the centre. Some lie just off the body."""
        count = 10 * RECEIVERS
        unit = draw.in_ball(count) if self.rounded else draw.random.uniform(-1, 1, (count, 3))
        spread = 0.98 * self.reach * unit[:, : draw.dimension]
        if not filled:
            spread = spread[np.linalg.norm(spread, axis=1) > 1.03 * self.radius]
        return np.vstack([1.03 * self.radius * draw.directions(4), spread[:RECEIVERS]])


def layout(draw: Draw, smallest: float = 0.15) -> Layout:
    rounded, reach = draw.chance(0.5), np.full(draw.dimension, draw.size / 2)
    if not rounded:
        reach[1:] *= draw.random.uniform(0.6, 1, draw.dimension - 1)
    radius = float(reach.min()) * draw.uniform(smallest, 0.75)
    return Layout(draw.position(), radius, reach, rounded)


def obstacle(draw: Draw, rigid: bool) -> Posed:
    body, (medium, wavenumber) = layout(draw), draw.fluid()
    keys = {
        "mesh": body.mesh(draw, filled=False),
        "medium": medium,
        "boundaries": {"wall": "rigid" if rigid else "soft", "outer": "open"},
    }
    outside = Surroundings(draw.dimension, wavenumber, draw.density, body.radius)
    interior = partial_waves.impenetrable(rigid)
    return scattering(draw, keys, body.centre, body.offsets(draw, False), outside, interior)


def inclusion(draw: Draw) -> Posed:
    """A body that is slower than the fluid has losses, or it would trap sharp resonances."""
    body, slower = layout(draw), draw.chance(0.4)
    faster = draw.speed * draw.log_uniform(1.05, 2)
    inner, outer = (draw.speed, faster) if slower else (faster, draw.speed)
    region = {"speed": inner, "density": draw.density * draw.log_uniform(0.3, 4)}
    if slower or draw.chance(0.2):
        region["quality"] = draw.log_uniform(20, 100)
    keys = {
        "mesh": body.mesh(draw, filled=True),
        "medium": {"speed": outer, "density": draw.density},
        "regions": {"body": region},
        "boundaries": {"outer": "open"},
    }
    outside = Surroundings(draw.dimension, draw.omega / outer, draw.density, body.radius)
    wavenumber = draw.omega / inner * (1 + 0.5j / region.get("quality", np.inf))
    interior = partial_waves.uniform(outside, wavenumber, region["density"])
    return scattering(draw, keys, body.centre, body.offsets(draw, True), outside, interior)


def radiator(draw: Draw) -> Posed:
    """It pulsates or oscillates."""
    body, (medium, wavenumber) = layout(draw, smallest=0.1), draw.fluid(lossy=draw.chance(0.2))
    axis = draw.directions(1)[0] if draw.chance(0.5) else None
    velocity = 1e-6 * draw.speed
    value = repr(-velocity)  # the normal points out of the fluid
    if axis is not None:
        terms = zip(axis.tolist(), draw.axes, body.centre.tolist(), strict=True)
        value += f"*({' + '.join(f'{a}*({x} - {c})' for a, x, c in terms)})/{body.radius}"
    keys = {
        "mesh": body.mesh(draw, filled=False),
        "medium": medium,
        "boundaries": {"wall": {"type": "neumann", "value": value}, "outer": "open"},
    }
    outside = Surroundings(draw.dimension, wavenumber, draw.density, body.radius)
    offsets = body.offsets(draw, filled=False)
    pressure = velocity * partial_waves.radiated(draw.omega, outside, axis, offsets)
    return Posed(keys, body.centre + offsets, pressure)


def scattering(
    draw: Draw, keys: Keys, centre: Array, offsets: Array, outside: Surroundings, interior: Interior
) -> Posed:
    """Send in a plane wave from any side."""
    direction, points = draw.directions(1)[0], centre + offsets
    travel = 1j * outside.wavenumber * direction
    pressure = partial_waves.plane_wave_on(outside, interior, direction, offsets)
    pressure *= np.exp(centre @ travel)
    keys = keys | {"incident": {"direction": direction.tolist()}}
    return Posed(keys, points, pressure, pressure - np.exp(points @ travel))
