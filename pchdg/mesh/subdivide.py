"""Cutting every edge of some cells into equal parts. No cell needs to know of its neighbours.

A cell's children are numbered consecutively. They order their vertices by the weights of the
parent's vertices, which rise. So the two sides of a face cut it alike, and agree on each basis.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pchdg.mesh.bends import inherited
from pchdg.mesh.geometry import Geometry, Stretch, face_vertices
from pchdg.mesh.simplex import subdivision
from pchdg.mesh.topology import pair_faces
from pchdg.runtime.arrays import Array

_ORDERS = {2: [[0, 1, 2]], 3: [[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]]}
"""Of the vertices, for Freudenthal's split. Its inner diagonals run from 0 + 2 to 1 + 3."""


@dataclass(frozen=True)
class _Patterns:
    """The ways to cut the reference cell."""

    points: Array
    """(points, vertices): barycentric."""
    cells: Array
    """(ways, children, vertices): rows of `points`, rising."""
    partner: Array
    """(ways, the children's sides): within the parent."""
    on_faces: Array
    """(ways, faces, a face's children): the sides that lie in each of the parent's faces."""


@cache
def _patterns(dimension: int, parts: int) -> _Patterns:
    points, small = subdivision(dimension, parts)
    weights, ways = np.rint(parts * points).astype(int), []
    for order in _ORDERS[dimension]:
        falling, number = np.unique(-weights[:, np.argsort(order)], axis=0, return_inverse=True)
        cells = np.sort(number.ravel()[small], axis=1)
        faces = cells[:, face_vertices(dimension)].reshape(-1, dimension)
        sides = np.lexsort(faces.T)
        on_faces = [sides[~column[faces[sides]].any(axis=1)] for column in falling.T]
        ways.append((cells, pair_faces(cells), on_faces))
    return _Patterns(-falling / parts, *map(np.array, zip(*ways, strict=True)))


@dataclass(frozen=True)
class Subdivision:
    """Gives the children's share of whatever the `parents` have."""

    parents: Geometry
    parts: int

    @property
    def count(self) -> int:
        """Of each cell's children."""
        return int(self.parts**self.parents.dimension)

    @cached_property
    def parent(self) -> Array:
        return np.repeat(np.arange(len(self.parents)), self.count)

    @property
    def _patterns(self) -> _Patterns:
        return _patterns(self.parents.dimension, self.parts)

    @cached_property
    def _ways(self) -> Array:
        """For each parent, the one with the shortest diagonals. The others make slivers."""
        corners = self.parents.corners
        if self.parents.dimension == 2:
            return np.zeros(len(corners), int)
        diagonals = (
            corners[:, a] - corners[:, b] + corners[:, c] - corners[:, d]
            for a, b, c, d in _ORDERS[3]
        )
        return np.asarray(
            np.argmin([x * x + y * y + z * z for x, y, z in map(np.transpose, diagonals)], 0)
        )

    def geometry(self) -> Geometry:
        """Vertices lie on the parents' bends."""
        parents, points, cells = (
            self.parents,
            self._patterns.points,
            self._patterns.cells[self._ways],
        )
        cells = cells.reshape(-1, cells.shape[2])

        def corners(of: Geometry) -> Array:
            return of.points(slice(None), points)[self.parent[:, None], cells]

        stretch = parents.stretch and Stretch(
            corners(parents.anchored), corners(Geometry(parents.stretch.imaginary))
        )
        bends = parents.bends and inherited(parents, self.parent, points[cells])
        return Geometry(corners(parents), bends, stretch, parents.revolved)

    def sides(self, sides: Array) -> Array:
        """Those that lie in each of the parents' sides in turn, in the order of its partner's."""
        faces = self.parents.dimension + 1
        cell, face = np.divmod(sides, faces)
        own = self._patterns.on_faces[self._ways[cell], face]
        return np.ravel(own + (cell * self.count * faces)[:, None])

    def partner(self, partner: Array) -> Array:
        within = self._patterns.partner[self._ways]
        found = np.ravel(within + within.shape[1] * np.arange(len(within))[:, None])
        found[self.sides(np.arange(len(partner)))] = self.sides(partner)
        return found

    def by_face(self, values: Array, inner: int) -> Array:
        """From `values` (cells, faces). The faces within a parent get `inner`."""
        found = np.full((len(self.parent), values.shape[1]), inner, values.dtype)
        sides = np.flatnonzero(values != inner)
        found.flat[self.sides(sides)] = np.repeat(values.flat[sides], self.count // self.parts)
        return found
