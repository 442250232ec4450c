"""Giving each cell one value of each property."""

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.domain import PROPERTIES
from pchdg.case.expression import Expression
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel
from pchdg.case.schema import Case, medium_entry
from pchdg.dg.medium import Medium
from pchdg.errors import InputError, point_text
from pchdg.mesh.distribute import LocalMesh
from pchdg.mesh.geometry import Geometry, bounding_box
from pchdg.mesh.simplex import quadrature, subdivision
from pchdg.runtime.arrays import Array, chunks

_FINEST = {2: 5, 3: 3}
"""A cell's mean over a grid takes up to 2 to this power of samples along an edge."""


def sample_medium(case: Case, mesh: LocalMesh, grids: dict[str, GridModel]) -> Medium:
    """The medium of this rank's cells. Reads only the part of each grid that they cover."""
    names, values = list(case.regions), np.full((len(PROPERTIES), len(mesh.ids)), np.inf)
    for column, quantity in enumerate(PROPERTIES):
        for index in np.unique(mesh.labels.regions[:, column]):
            region = names[index] if index >= 0 else None
            key, given = medium_entry(case, region, quantity)
            sampling = (region and case.regions[region].sampling) or case.medium.sampling
            cells = mesh.labels.regions[:, column] == index
            geometry = Geometry(mesh.geometry.corners[cells])
            if isinstance(given, Grid):
                values[column, cells] = _from_grid(grids[key], geometry, sampling)
            elif given is not None:
                values[column, cells] = _from_expression(given, key, mesh.frame, geometry, sampling)
    return Medium(*values)


def _from_grid(model: GridModel, geometry: Geometry, sampling: str) -> Array:
    nodes = model.nodes(bounding_box(geometry.corners))
    if sampling == "centroid":
        return nodes.nearest(geometry.centres)
    spacings = geometry.sizes / np.abs(model.spacing).min()
    levels = np.clip(np.ceil(np.log2(1.7 * spacings)), 1, _FINEST[geometry.dimension]).astype(int)
    means = np.empty(len(levels))
    for level in np.unique(levels):
        points, small = subdivision(geometry.dimension, 2 ** int(level))
        cells = levels == level
        means[cells] = nodes.means(geometry.corners[cells], points[small].mean(axis=1))
    return means


def _from_expression(
    expression: Expression, key: str, frame: Frame, geometry: Geometry, sampling: str
) -> Array:
    corners = frame.dimension + 1
    barycentric, weights = np.full((1, corners), 1 / corners), np.ones(1)
    if sampling == "average" and expression.variables:
        barycentric, weights = quadrature(frame.dimension, 3 if corners == 4 else 6)
    means = np.empty(len(geometry.corners))
    for part in chunks(len(means), 64 * len(weights)):
        points = geometry.points(part, barycentric)
        values = frame.evaluate(expression, points, key, check=False)
        good = (
            (values.real > 0) & (values.imag == 0) & (np.isfinite(values) | key.endswith("quality"))
        )
        if not good.all():
            raise InputError(
                f"'{expression.text}' is {values[~good][0]:.6g} at "
                f"{point_text(points[~good][0])}. It must be real, finite and greater than zero.",
                key,
            )
        means[part] = values.real @ weights
    return means
