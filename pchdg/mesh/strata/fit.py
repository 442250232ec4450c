"""How closely cells must follow a surface, and how small that makes them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pchdg.mesh.sizing import Sizing
from pchdg.runtime.arrays import Array

_SAGGING = 0.02
"""Of its length: how far a straight face may be from its surface."""
_WAYS = {1: [[1.0]], 2: [[1.0, 0.0], [0.0, 1.0], [0.7, 0.7], [0.7, -0.7]]}
_FINEST = {1: (1 / 32, 1 / 1024), 2: (1 / 4, 1 / 8)}
"""Of the typical size: the least for a close fit, and for cells that do not fold."""


@dataclass(frozen=True)
class Fit:
    size: float
    """Of a typical cell."""
    sizing: Sizing

    @property
    def slack(self) -> float:
        """A surface that is moved by this much shifts a wave's phase by the error aimed at."""
        return 0.1 * self.size * self.sizing.error

    @property
    def for_data(self) -> "Fit":
        """Their rounding and their small kinks average out over a cell."""
        return replace(self, sizing=replace(self.sizing, error=4 * self.sizing.error))


def spots(
    fit: Fit, span: Array, place: Callable[[Array], Array], others: Callable[[Array], Array]
) -> Array:
    """(count, dimension + 1): points of a smooth surface, each with the cell size that it needs.

    `place` maps parameters within `span` (2, dimension − 1), which are about lengths, to points.
    `others` gives the heights of all the surfaces over points, the top first and the bottom last.
    """
    axes, degree = span.shape[1], fit.sizing.degree
    around, steps = max(fit.sizing.around, 8), np.linspace(-0.5, 0.5, 2 * degree + 1)
    between = np.vander(steps[1::2], degree + 1) @ np.linalg.inv(np.vander(steps[::2]))
    chord = np.column_stack([0.5 - steps, 0.5 + steps])
    extent, size = span[1] - span[0], 4 * fit.size
    width = extent / (counts := np.ceil(2 * extent / size).astype(int))
    centres = span[0] + (np.indices(counts).reshape(axes, -1).T + 0.5) * width
    found = [np.empty((0, axes + 2))]
    while len(centres):
        allowed, reach = np.full(len(centres), np.inf), np.minimum(size, extent)
        middles = centres.clip(span[0] + reach / 2, span[1] - reach / 2)
        for way in _WAYS[axes]:
            line = place(middles[:, None] + steps[:, None] * way * reach)
            along = line[:, -1] - line[:, 0]
            length = np.linalg.norm(along, axis=1)
            sag = _across(line - chord @ line[:, [0, -1]], along)
            miss = _across(line[:, 1::2] - between @ line[:, ::2], along)
            heights = others(line[..., :-1])
            inside = (line[..., -1] < heights[0] + size / 8) & (line[..., -1] > heights[-1])
            gaps = np.abs(heights - line[..., -1]).max(axis=2)
            gaps = np.where(gaps > 4 * fit.slack + 0.05 * sag, gaps, np.inf)
            upright = np.linalg.norm(along[:, :-1], axis=1) / length
            gap = gaps.min(axis=0) * np.maximum(upright, 0.1)
            tolerated = _SAGGING * length if degree == 1 else fit.slack * (1 if axes == 1 else 4)
            close = length * (tolerated / miss) ** (1 / max(degree, 1))
            sound = length * np.minimum(0.8 * length / sag, 0.7 * gap / sag) / around
            floors = np.multiply(_FINEST[axes], fit.size)
            needed = np.minimum(np.maximum(close, floors[0]), np.maximum(sound, floors[1]))
            needed = np.where(inside.any(axis=1) & (needed < length), needed, np.inf)
            allowed = np.minimum(allowed, needed)
        deeper = allowed < size / 2
        found.append(np.c_[place(centres), np.maximum(allowed, size / 2)][np.isfinite(allowed)])
        size, width = size / 2, width / 2
        quarters = np.array(list(product((-0.5, 0.5), repeat=axes))) * width
        centres = (centres[deeper, None] + quarters).reshape(-1, axes)
    return np.vstack(found)


def _across(offsets: Array, along: Array) -> Array:
    """The largest of each line's offsets, at a right angle to its chord; never zero."""
    unit = (along / np.linalg.norm(along, axis=1, keepdims=True))[:, None]
    offsets = offsets - (offsets * unit).sum(axis=2, keepdims=True) * unit
    return np.linalg.norm(offsets, axis=2).max(axis=1) + 1e-100
