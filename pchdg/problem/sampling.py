"""Giving each cell one value of each property."""

from collections.abc import Iterator

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.domain import PROPERTIES
from pchdg.case.laws import Entry, in_decibels, reciprocal, varies
from pchdg.case.nodes import Nodes
from pchdg.case.schema import medium_entry
from pchdg.dg.medium import Medium
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.simplex import quadrature, subdivision
from pchdg.problem.continuum import Continuum
from pchdg.runtime.arrays import Array, chunks

_FINEST = {2: 5, 3: 3}
"""A cell's mean over a grid takes up to 2 to this power of samples along an edge."""


def sample_medium(
    continuum: Continuum, geometry: Geometry, regions: Array, samplings: list[str]
) -> Medium:
    """`samplings` is by entry of `regions`, then for `medium`. Those that are `varying` get NaN.

    These are the values as given, which `Continuum.medium` makes a medium of.
    """
    names = [*continuum.case.regions, None]
    values = np.full((len(PROPERTIES), len(geometry)), np.nan)
    for column, quantity in enumerate(PROPERTIES):
        for index in np.unique(regions[:, column]):
            entry = medium_entry(continuum.case, names[index], quantity)
            cells, sampling = np.flatnonzero(regions[:, column] == index), samplings[index]
            if sampling == "varying" and varies(entry):
                continue
            if isinstance(entry[1], Grid):
                nodes, some = continuum.nodes(entry[0]), geometry[cells]
                values[column, cells] = _from_grid(nodes, some, sampling)
            else:
                means = _from_expression(continuum, entry, geometry[cells], sampling)
                values = values.astype(np.result_type(values, means), copy=False)
                values[column, cells] = means
    return Medium(*values)


def _from_grid(nodes: Nodes, geometry: Geometry, sampling: str) -> Array:
    anchored = geometry.anchored
    if sampling == "centroid":
        return nodes.nearest(anchored.centres)
    means = np.empty(len(geometry))
    for cells, points in mean_rules(geometry, nodes.spacing):
        means[cells] = nodes.means(anchored.corners[cells], points)
    return means


def mean_rules(geometry: Geometry, spacing: Array) -> Iterator[tuple[Array, Array]]:
    """Which cells take their mean over a grid at the same barycentric points, and those points."""
    spacings = geometry.sizes / np.abs(spacing).min()
    levels = np.clip(np.ceil(np.log2(1.7 * spacings)), 1, _FINEST[geometry.dimension]).astype(int)
    for level in np.unique(levels):
        points, small = subdivision(geometry.dimension, 2 ** int(level))
        yield levels == level, points[small].mean(axis=1)


def _from_expression(
    continuum: Continuum, entry: Entry, geometry: Geometry, sampling: str
) -> Array:
    corners = geometry.dimension + 1
    barycentric, weights = np.full((1, corners), 1 / corners), np.ones(1)
    if sampling == "average" and varies(entry):
        barycentric, weights = quadrature(geometry.dimension, 3 if corners == 4 else 6)
    means = [np.empty(0)]
    for part in chunks(len(geometry), 64 * len(weights)):
        values = continuum.values(entry, geometry.anchored.points(part, barycentric))
        if len(weights) == 1:
            means.append(values[:, 0])
        else:
            means.append(harmonic_mean(values, weights) if in_decibels(entry) else values @ weights)
    return np.concatenate(means)


def harmonic_mean(values: Array, weights: Array) -> Array:
    """Of qualities, which may be infinite."""
    losses = reciprocal(values) @ weights
    return np.where(losses == 0, np.inf, 1 / np.where(losses == 0, 1, losses))
