"""Evening out triangles. gmsh's own smoothing takes as long as making them."""

import numpy as np

from pchdg.runtime.arrays import Array

_PASSES = 3
_FAIR = 0.8
"""A shape above this may get worse."""


def smoothed(nodes: Array, cells: Array, fixed: Array) -> Array:
    """Move each node but the `fixed` to the mean of its triangles' centres, unless that spoils one.

    `nodes` (count, 3) lie in the plane of x and y.
    """
    places, corners = nodes[:, 0] + 1j * nodes[:, 1], cells.ravel()
    counts = np.bincount(corners, minlength=len(nodes))
    free, turn = counts > 0, np.sign(_shapes(places[cells]))
    free[fixed] = False
    least = np.minimum(turn * _shapes(places[cells]), _FAIR)
    for _ in range(_PASSES):
        centres = np.repeat(places[cells].mean(axis=1), 3)
        x, y = (np.bincount(corners, part, len(nodes)) for part in (centres.real, centres.imag))
        moved = np.where(free, (x + 1j * y) / counts.clip(1), places)
        while (moved != places)[spoilt := cells[turn * _shapes(moved[cells]) < least]].any():
            moved[spoilt] = places[spoilt]
        places = moved
    return np.column_stack([places.real, places.imag, nodes[:, 2]])


def _shapes(corners: Array) -> Array:
    """Area over squared edges: ±1 for a regular triangle, by its orientation."""
    edges = corners - np.roll(corners, 1, axis=1)
    squares = (edges.real**2 + edges.imag**2).sum(axis=1)
    return np.asarray(np.sqrt(12) * (edges[:, 0].conj() * edges[:, 1]).imag / squares)
