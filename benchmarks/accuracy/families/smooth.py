"""A point source where the speed and the density vary continuously with depth."""

from collections.abc import Callable

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import Draw
from benchmarks.accuracy.exact.stratified import Column, stratified
from benchmarks.accuracy.problems import Keys, Posed
from pchdg.runtime.arrays import Array

Profile = Callable[[float], float]
FORMS: tuple[tuple[str, Profile], ...] = (
    # From about 0 to about 1, at the relative depth s: a gradient, a transition, a sound channel.
    ("{s}", lambda s: s),
    ("(1 + tanh(8*({s} - 0.5)))/2", lambda s: (1 + np.tanh(8 * (s - 0.5))) / 2),
    ("1 - exp(-12*({s} - 0.4)^2)", lambda s: 1 - np.exp(-12 * (s - 0.4) ** 2)),
    ("{s} + sin(4*pi*{s})/10", lambda s: s + np.sin(4 * np.pi * s) / 10),
)


def expressions(draw: Draw) -> Posed:
    low, high = draw.box(thinnest=0.25)
    top, depth = float(high[-1]), float((high - low)[-1])

    def profile(least: float) -> tuple[str, Profile]:
        (text, form), rise = draw.choice(FORMS), draw.uniform(0.1, 1.2)
        text = text.format(s=f"(({top} - {draw.axes[-1]})/{depth})")
        return (
            f"{least}*(1 + {rise}*({text}))",
            lambda height: least * (1 + rise * form((top - height) / depth)),
        )

    (speed_text, speed), (density_text, density) = profile(draw.speed), profile(draw.density)
    medium = {"speed": speed_text, "density": density_text}
    return _posed(draw, low, high, np.array([low[-1], top]), medium, speed, density)


def grids(draw: Draw) -> Posed:
    """A few nodes down the depth, so that the interpolant has marked kinks."""
    low, high = draw.box(thinnest=0.25)
    shape = np.array([*[draw.choice((2, 5, 9))] * (draw.dimension - 1), draw.choice(range(3, 13))])
    levels = np.linspace(low[-1], high[-1], shape[-1])
    spacing = (high - low) / (shape - 1)
    spacing[-1] *= -1

    def profile(name: str, least: float) -> tuple[Keys, Profile]:
        walk = np.cumsum(draw.random.uniform(-0.5, 1, shape[-1]))
        values = least * (1 + draw.uniform(0.2, 1.2) * (walk - walk.min()) / np.ptp(walk))
        path = draw.file(f"{name}.npy")
        np.save(path, np.tile(values, (*shape[:-1], 1)))
        origin = np.r_[low[:-1], high[-1]]
        return (
            {"file": str(path), "spacing": spacing.tolist(), "origin": origin.tolist()},
            lambda height: float(np.interp(height, levels, values[::-1])),
        )

    speed_grid, speed = profile("speed", draw.speed)
    density_grid, density = profile("density", draw.density)
    medium = {"speed": speed_grid, "density": density_grid}
    return _posed(draw, low, high, levels, medium, speed, density)


def _posed(
    draw: Draw,
    low: Array,
    high: Array,
    levels: Array,
    medium: Keys,
    speed: Profile,
    density: Profile,
) -> Posed:
    if draw.chance(0.3):
        medium = medium | {"quality": draw.quality()}
    omega = draw.omega * (1 + 0.5j / medium.get("quality", np.inf))
    free = draw.chance(0.5)
    source = draw.in_box(low, high, 1, margin=0.08)[0]
    points = draw.box_receivers(source, low, high)
    keys = {
        "mesh": shapes.box(low, high),
        "medium": medium,
        "boundaries": ({f"{draw.axes[-1]}max": "free"} if free else {}) | {"default": "open"},
        "sources": [{"point": source.tolist()}],
    }
    column = Column(
        levels, lambda y: (omega / speed(y), density(y)), smooth=True, free_surface=free
    )
    return Posed(keys, points, stratified(draw.omega, column, source, points))
