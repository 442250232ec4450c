"""Finding the cell that holds a point.

A point on a face or a vertex goes to the lowest-numbered cell that touches it, on any rank count.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from pchdg.mesh.geometry import Geometry, bounding_box
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.parallel import Comm, reduced

_NOWHERE = np.iinfo(np.int64).max
_NEARLY = 1 << 48
"""Added to the number of a cell that misses the point by no more than rounding."""
ROUNDING = 1e-6
"""Relative to the mesh's extent: what coordinates with seven digits can be off by."""


@dataclass(frozen=True)
class Located:
    """The points of a list that lie in this rank's cells."""

    points: Array
    """Their numbers in the list."""
    cells: Array
    barycentric: Array
    outside: Array
    """The numbers of the points that no rank holds."""


def locate(comm: Comm, geometry: Geometry, ids: Array, points: Array, extent: float) -> Located:
    """Share out points that all ranks know. `ids` are the cells' global numbers."""
    cells, claims = claim_points(geometry, ids, points, ROUNDING * extent)
    best = reduced(comm, claims, MPI.MIN)
    mine = np.flatnonzero((claims == best) & (best != _NOWHERE))
    offsets = points[mine] - geometry.corners[cells[mine], 0]
    barycentric = np.einsum("pvx,px->pv", geometry.gradients[cells[mine]], offsets)
    barycentric[:, 0] += 1
    return Located(mine, cells[mine], barycentric, np.flatnonzero(best == _NOWHERE))


def claim_points(
    geometry: Geometry, ids: Array, points: Array, slack: float
) -> tuple[Array, Array]:
    """For each point, the best cell here (or −1), and its claim: the lowest claim wins."""
    cells, claims = np.full(len(points), -1), np.full(len(points), _NOWHERE)
    low, high = bounding_box(geometry.corners)
    near = np.flatnonzero(((points >= low - slack) & (points <= high + slack)).all(axis=1))
    if len(near):  # sort the points into about one bin for each cell
        width = (np.prod(high - low) / len(ids)) ** (1 / len(low))
        counts = np.ones(3, np.int64)
        counts[: len(low)] = np.clip((high - low) / width, 1, len(ids))
        width = (high - low) / counts[: len(low)]
        index = np.clip((points[near] - low) / width, 0, counts[: len(low)] - 1).astype(np.int64)
        bins = np.ravel_multi_index(tuple(index.T), tuple(counts[: len(low)]))
        first = starts(np.bincount(bins, minlength=counts.prod()))
        binned = (low, width, counts, first, near[np.argsort(bins)])
        _claim(
            geometry.corners,
            geometry.gradients,
            geometry.heights,
            ids,
            points,
            slack,
            binned,
            cells,
            claims,
        )
    return cells, claims


@device
def _fit(corner: Array, gradients: Array, heights: Array, point: Array, slack: float) -> int:
    """0 if the cell holds the point, 1 if it nearly does, and 2 if not."""
    fit = 0
    for vertex in range(len(gradients)):
        weight = 1.0 if vertex == 0 else 0.0
        for axis in range(len(point)):
            weight += gradients[vertex, axis] * (point[axis] - corner[axis])
        if weight < -1e-10:
            fit = max(fit, 1 if -weight * heights[vertex] <= slack else 2)
    return fit


@kernel(
    "(f8[:, :, ::1], f8[:, :, ::1], f8[:, ::1], i8[::1], f8[:, ::1], f8, "
    "Tuple((f8[::1], f8[::1], i8[::1], i8[::1], i8[::1])), i8[::1], i8[::1])"
)
def _claim(
    corners: Array,
    gradients: Array,
    heights: Array,
    ids: Array,
    points: Array,
    slack: float,
    binned: tuple[Array, ...],
    cells: Array,
    claims: Array,
) -> None:
    origin, width, counts, first, by_bin = binned
    span = np.empty((3, 2), np.int64)
    span[2, 0], span[2, 1] = 0, 1
    for cell in range(len(ids)):
        for axis in range(points.shape[1]):
            low, high = np.inf, -np.inf
            for vertex in range(corners.shape[1]):
                value = corners[cell, vertex, axis] - origin[axis]
                low, high = min(low, value - slack), max(high, value + slack)
            span[axis, 0] = min(max(int(low / width[axis]), 0), counts[axis] - 1)
            span[axis, 1] = min(int(high / width[axis]) + 1, counts[axis])
        for i in range(span[0, 0], span[0, 1]):
            for j in range(span[1, 0], span[1, 1]):
                row = (i * counts[1] + j) * counts[2]
                for at in range(first[row + span[2, 0]], first[row + span[2, 1]]):
                    point = by_bin[at]
                    fit = _fit(
                        corners[cell, 0], gradients[cell], heights[cell], points[point], slack
                    )
                    if fit < 2 and fit * _NEARLY + ids[cell] < claims[point]:
                        cells[point], claims[point] = cell, fit * _NEARLY + ids[cell]
