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
"""Added to the number of a cell that misses the point, for each step by which it misses."""
ROUNDING = 1e-6
"""Relative to the mesh's extent: what coordinates with seven digits can be off by."""
_FIT = 0.01
"""Relative to a cell's bend: how far its polynomial may be from the surface that it follows."""


@dataclass(frozen=True)
class Located:
    """The points of a list that lie in this rank's cells."""

    points: Array
    """Their numbers in the list."""
    cells: Array
    barycentric: Array
    outside: Array
    """The numbers of the points that no rank holds."""


def locate(
    comm: Comm,
    geometry: Geometry,
    ids: Array,
    points: Array,
    extent: float,
    bulges: Array | None = None,
) -> Located:
    """Share out points that all ranks know. `ids` are the cells' global numbers.

    `bulges` (cells, faces) is how far the true boundary may lie beyond a straight face.
    """
    cells, claims, barycentric = claim_points(geometry, ids, points, ROUNDING * extent, bulges)
    best = reduced(comm, claims, MPI.MIN)
    mine = np.flatnonzero((claims == best) & (best != _NOWHERE))
    return Located(mine, cells[mine], barycentric[mine], np.flatnonzero(best == _NOWHERE))


def claim_points(
    geometry: Geometry, ids: Array, points: Array, slack: float, bulges: Array | None = None
) -> tuple[Array, Array, Array]:
    """For each point, the best cell here or −1, its claim (the lowest wins), and the place."""
    pair_cells, pair_points, places, allowed = touching(geometry, points, slack, bulges)
    beyond = -places * geometry.heights[pair_cells]
    missed = beyond.max(axis=1, initial=0)
    steps = np.where((places >= -1e-10).all(axis=1), 0, 1)
    if slack and len(far := np.flatnonzero(missed > slack)):
        steps[far] += np.ceil(4 * np.log2(missed[far] / slack)).astype(int)
    pair_claims = np.where(
        (beyond <= allowed).all(axis=1), steps * _NEARLY + ids[pair_cells], _NOWHERE
    )
    cells, claims = np.full(len(points), -1), np.full(len(points), _NOWHERE)
    barycentric = np.zeros((len(points), geometry.dimension + 1))
    np.minimum.at(claims, pair_points, pair_claims)
    won = np.flatnonzero((pair_claims == claims[pair_points]) & (pair_claims != _NOWHERE))
    cells[pair_points[won]], barycentric[pair_points[won]] = pair_cells[won], places[won]
    return cells, claims, barycentric


def touching(
    geometry: Geometry, points: Array, slack: float, bulges: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """Pairs of a cell and a point that may be in it: cells, points, places, and slacks by face."""
    allowed = np.maximum(1e-10 * geometry.heights, slack) + (0 if bulges is None else bulges)
    bend = geometry.sags[:, None]
    cells, near = near_pairs(geometry, points, allowed + 1.3 * bend)
    offsets = points[near] - geometry.corners[cells, 0]
    places = np.einsum("pvx,px->pv", geometry.gradients[cells], offsets)
    places[:, 0] += 1
    if len(curved := np.flatnonzero(bend[cells, 0])):
        places[curved] = _unbent(geometry, cells[curved], points[near[curved]], places[curved])
    return cells, near, places, allowed[cells] + _FIT * bend[cells]


def _unbent(geometry: Geometry, cells: Array, points: Array, places: Array) -> Array:
    """Newton's method for the places in curved cells. A point far outside gets a place far out."""
    places, active = (
        places.clip(0) / places.clip(0).sum(axis=1, keepdims=True),
        np.arange(len(cells)),
    )
    for _ in range(20):
        reached, tangents = geometry.at(cells[active], places[active])
        miss = (points[active] - reached)[..., None]
        step = np.linalg.solve(tangents.swapaxes(1, 2), miss)[..., 0]
        size = np.abs(step).max(axis=1)
        step *= 0.3 / np.maximum(size, 0.3)[:, None]
        places[active] += np.column_stack([-step.sum(axis=1), step])
        active = active[(size > 1e-7) & (places[active].min(axis=1) > -0.4)]
        if not len(active):
            break
    places[active] = -1
    return places


def near_pairs(geometry: Geometry, points: Array, margins: Array) -> tuple[Array, Array]:
    """The pairs of a straight cell and a point that is within `margins` (cells, faces) of it."""
    low, high = bounding_box(geometry.corners)
    reach = margins.max(initial=0)
    near = np.flatnonzero(((points >= low - reach) & (points <= high + reach)).all(axis=1))
    pairs = np.empty((0, 2), np.int64)
    if len(near):  # sort the points into about one bin for each cell
        width = (np.prod(high - low) / len(geometry)) ** (1 / len(low))
        counts = np.ones(3, np.int64)
        counts[: len(low)] = np.clip((high - low) / width, 1, len(geometry))
        width = (high - low) / counts[: len(low)]
        index = np.clip((points[near] - low) / width, 0, counts[: len(low)] - 1).astype(np.int64)
        bins = np.ravel_multi_index(tuple(index.T), tuple(counts[: len(low)]))
        first = starts(np.bincount(bins, minlength=counts.prod()))
        binned = (low, width, counts, first, near[np.argsort(bins, kind="stable")])
        cells = (geometry.corners, geometry.gradients, geometry.heights, margins)
        arguments = (*map(np.ascontiguousarray, (*cells, points)), binned)
        pairs = np.empty((2 * len(near) + 64, 2), np.int64)
        if (found := _pairs(*arguments, pairs)) > len(pairs):
            _pairs(*arguments, pairs := np.empty((found, 2), np.int64))
        pairs = pairs[:found]
    return pairs[:, 0], pairs[:, 1]


def holders(geometry: Geometry, points: Array, near: float = 0.01) -> Array:
    """The cells, taken as straight, with any of the points within `near` times their span."""
    if not (len(geometry) and len(points)):
        return np.empty(0, np.int64)
    margins = np.repeat(near * geometry.spans[:, None], geometry.dimension + 1, axis=1)
    return np.unique(near_pairs(geometry, points, margins)[0])


def clearances(geometry: Geometry, points: Array) -> Array:
    """For a point to each straight cell, the least margin with which `near_pairs` finds them."""
    offsets = geometry.corners - points[:, None]
    opposite = np.roll(offsets, 1, axis=1)  # a vertex of each face
    beyond_faces = -np.einsum("cfx,cfx->cf", geometry.normals, opposite)
    beyond_box = np.maximum(offsets.min(axis=1), -offsets.max(axis=1))
    return np.asarray(np.hstack([beyond_faces, beyond_box]).max(axis=1))


@device
def _within(corner: Array, gradients: Array, heights: Array, margins: Array, point: Array) -> bool:
    for vertex in range(len(gradients)):
        weight = 1.0 if vertex == 0 else 0.0
        for axis in range(len(point)):
            weight += gradients[vertex, axis] * (point[axis] - corner[axis])
        if -weight * heights[vertex] > margins[vertex]:
            return False
    return True


@kernel(
    "(f8[:, :, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], "
    "Tuple((f8[::1], f8[::1], i8[::1], i8[::1], i8[::1])), i8[:, ::1])"
)
def _pairs(
    corners: Array,
    gradients: Array,
    heights: Array,
    margins: Array,
    points: Array,
    binned: tuple[Array, ...],
    pairs: Array,
) -> int:
    """Count all the pairs, and store those that there is room for."""
    origin, width, counts, first, by_bin = binned
    span, box, found = np.empty((3, 2), np.int64), np.empty((3, 2)), 0
    span[2, 0], span[2, 1] = 0, 1
    for cell in range(len(corners)):
        slack = 0.0
        for vertex in range(corners.shape[1]):
            slack = max(slack, margins[cell, vertex])
        for axis in range(points.shape[1]):
            low, high = np.inf, -np.inf
            for vertex in range(corners.shape[1]):
                value = corners[cell, vertex, axis]
                low, high = min(low, value - slack), max(high, value + slack)
            box[axis, 0], box[axis, 1] = low, high
            span[axis, 0] = min(max(int((low - origin[axis]) / width[axis]), 0), counts[axis] - 1)
            span[axis, 1] = min(int((high - origin[axis]) / width[axis]) + 1, counts[axis])
        for i in range(span[0, 0], span[0, 1]):
            for j in range(span[1, 0], span[1, 1]):
                row = (i * counts[1] + j) * counts[2]
                for at in range(first[row + span[2, 0]], first[row + span[2, 1]]):
                    point, boxed = points[by_bin[at]], True
                    for axis in range(len(point)):
                        boxed &= box[axis, 0] <= point[axis] <= box[axis, 1]
                    if boxed and _within(
                        corners[cell, 0], gradients[cell], heights[cell], margins[cell], point
                    ):
                        if found < len(pairs):
                            pairs[found, 0], pairs[found, 1] = cell, by_bin[at]
                        found += 1
    return found
