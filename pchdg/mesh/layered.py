"""The basis at the points of a quadrature, as a product: each layer of points is a face's rule."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pchdg.mesh.simplex import axis_degrees, basis, quadrature
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Layered:
    across: Array
    """(points of a layer, face modes)."""
    across_weights: Array
    along: Array
    """(layers, modes)."""
    along_weights: Array
    of_face: Array
    """Each mode's face mode."""


@cache
def layered(dimension: int, exact: int, order: int) -> Layered:
    """The modes up to `order`, at the points of `quadrature(dimension, exact)`."""
    points, weights = quadrature(dimension, exact)
    across, shares = quadrature(dimension - 1, exact)
    faces, cells = (axis_degrees(d, order).tolist() for d in (dimension - 1, dimension))
    number = {tuple(row): n for n, row in enumerate(faces)}
    of_face = np.array([number[tuple(row[:-1])] for row in cells])
    heights, vertex = points[:: len(across), -1], np.eye(dimension)[[1]]  # no mode is 0 there
    on_face = basis(order, np.vstack([across, vertex]))
    along = basis(order, np.column_stack([np.outer(1 - heights, vertex), heights]))
    layers = weights.reshape(len(heights), -1).sum(axis=1)
    return Layered(on_face[:-1], shares, along / on_face[-1, of_face], layers, of_face)
