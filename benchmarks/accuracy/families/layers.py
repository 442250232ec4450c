"""A point source among two to four uniform layers, with `horizons` between them."""

import numpy as np

from benchmarks.accuracy import shapes
from benchmarks.accuracy.draw import Draw
from benchmarks.accuracy.exact.stratified import Column, stratified
from benchmarks.accuracy.problems import Posed
from pchdg.runtime.arrays import Array


def layers(draw: Draw, free_surface: bool) -> Posed:
    low, high = draw.box(thinnest=0.2)
    count = draw.choice((2, 2, 3, 4))
    shares = np.cumsum(np.r_[0, draw.random.uniform(1, 3, count)])
    levels = np.interp(shares, shares[[0, -1]], [low[-1], high[-1]])
    speeds = draw.random.uniform(1, 2.5, count)
    if draw.chance(0.7):
        speeds = np.sort(speeds)[::-1]
    densities = 3 ** draw.random.random(count)
    if not free_surface and draw.chance(0.3):  # as air on water
        speeds[-1], densities[-1] = speeds.min() / 4.4, densities[-2] / 830
    speeds, densities = draw.speed * speeds / speeds.min(), draw.density * densities / densities[-1]
    qualities = np.array([draw.quality() if draw.chance(0.4) else np.inf for _ in range(count)])
    wavenumbers = draw.omega / speeds * (1 + 0.5j / qualities)

    def medium(height: float) -> tuple[complex, float]:
        layer = np.searchsorted(levels[1:-1], height)
        return wavenumbers[layer], densities[layer]

    source = draw.in_box(low, high, 1, margin=0.08)[0]
    points = draw.box_receivers(source, low, high)
    up, horizons = draw.axes[-1], levels[1:-1].tolist()
    values = {"speed": speeds, "density": densities}
    if np.isfinite(qualities).any():
        values["quality"] = qualities
    keys = {
        "mesh": shapes.box(low, high) | {"horizons": [repr(level) for level in horizons]},
        "medium": {name: _stepped(up, horizons, value) for name, value in values.items()},
        "boundaries": ({f"{up}max": "free"} if free_surface else {}) | {"default": "open"},
        "sources": [{"point": source.tolist()}],
    }
    column = Column(levels, medium, smooth=False, free_surface=free_surface)
    return Posed(keys, points, stratified(draw.omega, column, source, points))


def _stepped(axis: str, horizons: list[float], values: Array) -> str:
    text = repr(float(values[0]))
    for level, value in zip(horizons, values[1:].tolist(), strict=True):
        text = f"where({axis} > {level}, {value}, {text})"
    return text
