"""The geometry of simplices of either orientation: straight, curved, or stretched into a layer."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from math import factorial

import numpy as np

from pchdg.mesh import simplex
from pchdg.mesh.simplex import basis, basis_derivatives, degree_of
from pchdg.runtime.arrays import Array, Part


def face_vertices(dimension: int) -> Array:
    """(faces, dimension): the cell's vertices on each face. Face f is opposite vertex f."""
    return np.array([np.delete(np.arange(dimension + 1), f) for f in range(dimension + 1)])


def bounding_box(points: Array) -> Array:
    """(2, dimension): the lowest and the highest corner; inside out if there are no points."""
    axes = [points[..., axis] for axis in range(points.shape[-1])]
    return np.array([[a.min(initial=np.inf) for a in axes], [a.max(initial=-np.inf) for a in axes]])


def cofactors(edges: Array) -> tuple[Array, Array]:
    """The cofactors and the determinant of matrices (..., dimension, dimension), complex too."""
    if edges.shape[-1] == 2:
        rows = edges[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    else:
        rows = np.empty_like(edges)
        for a, x in np.ndindex(3, 3):
            (b, y), (c, z) = (((a + n) % 3, (x + n) % 3) for n in (1, 2))
            rows[..., a, x] = (
                edges[..., b, y] * edges[..., c, z] - edges[..., b, z] * edges[..., c, y]
            )
    return rows, np.einsum("...x,...x", edges[..., 0, :], rows[..., 0, :])


@dataclass(frozen=True)
class Bends:
    """How far the curved cells are from straight: polynomials that vanish at the vertices."""

    rows: Array
    """(cells,): each cell's row of `modes`, or −1 if it is straight."""
    modes: Array
    """(rows, modes, dimension)."""

    def __getitem__(self, part: Part) -> "Bends":
        rows = self.rows[part]
        bent = rows >= 0
        return Bends(np.where(bent, np.cumsum(bent) - 1, -1), self.modes[rows[bent]])

    @property
    def cells(self) -> Array:
        return np.flatnonzero(self.rows >= 0)

    @property
    def degree(self) -> int:
        return degree_of(self.modes.shape[2], self.modes.shape[1])

    def of_all(self) -> Array:
        """(cells, modes, dimension), with zeros for the straight ones."""
        modes = np.zeros((len(self.rows), *self.modes.shape[1:]))
        modes[self.cells] = self.modes[self.rows[self.cells]]
        return modes

    @classmethod
    def of(cls, modes: Array, least: Array | float = 0.0) -> "Bends":
        """From every cell's modes. A cell that bends by no more than `least` is straight."""
        bent = np.abs(modes).max(axis=(1, 2), initial=0) > least
        return cls(np.where(bent, np.cumsum(bent) - 1, -1), modes[bent])


@dataclass(frozen=True)
class Stretch:
    """What an absorbing layer adds, for all cells. The layer's come last."""

    anchors: Array
    """As corners: the point of the user's domain whose medium each vertex continues."""
    imaginary: Array
    """As corners: the imaginary part of each vertex."""

    def __getitem__(self, part: Part) -> "Stretch":
        return Stretch(self.anchors[part], self.imaginary[part])


@dataclass(frozen=True)
class Geometry:
    """Cells given by their corners: (cells, dimension + 1, dimension).

    The methods follow the bends. The properties are those of the straight, real cells.
    """

    corners: Array
    bends: Bends | None = None
    stretch: Stretch | None = None
    revolved: bool = False
    """Whether the cells are turned about the second axis. Integrals then carry `girths`."""

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, part: Part) -> "Geometry":
        bends, stretch = self.bends and self.bends[part], self.stretch and self.stretch[part]
        return Geometry(self.corners[part], bends, stretch, self.revolved)

    @property
    def dimension(self) -> int:
        return int(self.corners.shape[2])

    @cached_property
    def visible(self) -> int:
        """How many cells are the user's, and not the layer's."""
        if self.stretch is None:
            return len(self)
        return len(self) - int(self.stretch.imaginary.any(axis=(1, 2)).sum())

    @property
    def stretched(self) -> "Geometry":
        """In complex coordinates, where the equation holds."""
        if self.stretch is None:
            return self
        return Geometry(self.corners + 1j * self.stretch.imaginary, self.bends, None, self.revolved)

    @property
    def anchored(self) -> "Geometry":
        """Where the medium is taken from: the layer's cells lie flat on the open boundary."""
        return self if self.stretch is None else Geometry(self.stretch.anchors, self.bends)

    @cached_property
    def centres(self) -> Array:
        return np.einsum("cvx->cx", self.corners) / (self.dimension + 1)

    @property
    def edges(self) -> Array:
        """(cells, dimension, dimension): those from vertex 0."""
        return self.corners[:, 1:] - self.corners[:, :1]

    @cached_property
    def diameters(self) -> Array:
        """Each cell's longest edge."""
        return np.sqrt(self._squared_edges().max(axis=0))

    @cached_property
    def spans(self) -> Array:
        """The root mean square of each cell's edges."""
        return np.sqrt(self._squared_edges().mean(axis=0))

    def _squared_edges(self) -> Array:
        """(edges, cells)."""
        pairs = combinations(np.ascontiguousarray(self.corners.transpose(1, 2, 0)), 2)
        return np.array([np.square(first - second).sum(axis=0) for first, second in pairs])

    @cached_property
    def _jacobian(self) -> tuple[Array, Array]:
        return cofactors(self.edges)

    @cached_property
    def volumes(self) -> Array:
        return np.abs(self._jacobian[1]) / factorial(self.dimension)

    @cached_property
    def inverted(self) -> Array:
        """This one follows the bends: a thin cell along a curved edge may be inside out without."""
        inverted = self._jacobian[1] < 0
        if self.bends is not None and len(bent := self.bends.cells):
            bending = _central_slopes(self.dimension, self.bends.degree)
            tangents = self.edges[bent] + bending @ self.bends.modes[self.bends.rows[bent]]
            inverted[bent] = cofactors(tangents)[1] < 0
        return inverted

    @cached_property
    def gradients(self) -> Array:
        """(cells, vertices, dimension): ∇λ of each barycentric coordinate."""
        rest = self._jacobian[0] / self._jacobian[1][:, None, None]
        return np.concatenate([-np.einsum("cvx->cx", rest)[:, None], rest], axis=1)

    @cached_property
    def heights(self) -> Array:
        """(cells, faces): the distance from each face to the opposite vertex."""
        return np.einsum("cvx,cvx->cv", self.gradients, self.gradients) ** -0.5

    @cached_property
    def areas(self) -> Array:
        """(cells, faces)."""
        return self.dimension * self.volumes[:, None] / self.heights

    @property
    def normals(self) -> Array:
        """(cells, faces, dimension): outward unit normals."""
        return -self.gradients * self.heights[..., None]

    @property
    def sizes(self) -> Array:
        """The edge of the regular simplex with each cell's volume."""
        return (self.volumes / regular_volume(self.dimension)) ** (1 / self.dimension)

    @property
    def face_gradients(self) -> Array:
        """(cells, faces, dimension − 1, dimension): ∇λ within each face, less its first vertex."""
        gradients = self.gradients[:, face_vertices(self.dimension)[:, 1:]]
        normals = self.normals[:, :, None]
        return gradients - normals * (gradients * normals).sum(axis=-1, keepdims=True)

    def points(self, part: Part, barycentric: Array) -> Array:
        """(cells, points, dimension): the same barycentric points in each of some cells."""
        points = barycentric @ self.corners[part]
        if self.bends is not None and len((bends := self.bends[part]).modes):
            points[bends.cells] += basis(bends.degree, barycentric) @ bends.modes
        return points

    def girths(self, part: Part, barycentric: Array) -> Array:
        """(cells, points): 2π times the radius if revolved, complex in a layer; or else ones."""
        if not self.revolved:
            return np.ones((len(self.corners[part]), len(barycentric)))
        return 2 * np.pi * self[part].stretched.points(slice(None), barycentric)[..., 0]

    @property
    def measures(self) -> Array:
        """`volumes`, or if revolved those of the rings that the cells sweep."""
        return self.volumes * (2 * np.pi * self.centres[:, 0] if self.revolved else 1)

    def bounds(self) -> Array:
        """The box around the cells, with their bends."""
        box = bounding_box(self.corners)
        if self.bends is not None and len(bent := self.bends.cells):
            curved = self.points(bent, simplex.lattice(self.dimension, 2 * self.bends.degree))
            box = bounding_box(np.vstack([box, bounding_box(curved)]))
        return box

    @property
    def sags(self) -> Array:
        """How far each cell strays from the straight one."""
        sags = np.zeros(len(self))
        if self.bends is not None and len(bent := self.bends.cells):
            lattice = simplex.lattice(self.dimension, self.bends.degree + 2)
            offsets = self.points(bent, lattice) - lattice @ self.corners[bent]
            sags[bent] = np.linalg.norm(offsets, axis=2).max(axis=1)
        return sags

    def tangents(self, part: Part, barycentric: Array) -> Array:
        """(cells, points, dimension, dimension): the derivatives of `points`, as `edges`."""
        edges = Geometry(self.corners[part]).edges
        tangents = np.repeat(edges[:, None], len(barycentric), axis=1)
        if self.bends is not None and len((bends := self.bends[part]).modes):
            slopes = basis_derivatives(bends.degree, barycentric).swapaxes(0, 1)
            bent = slopes.reshape(-1, slopes.shape[2]) @ bends.modes
            tangents[bends.cells] += bent.reshape(-1, *tangents.shape[1:])
        return tangents

    def at(self, cells: Array, barycentric: Array) -> tuple[Array, Array]:
        """`points` and `tangents` for one point of its own in each of some cells."""
        some = self[cells]
        points, tangents = np.einsum("cv,cvx->cx", barycentric, some.corners), some.edges
        if some.bends is not None and len(bent := some.bends.cells):
            degree, modes = some.bends.degree, some.bends.modes
            points[bent] += np.einsum("cm,cmx->cx", basis(degree, barycentric[bent]), modes)
            slopes = basis_derivatives(degree, barycentric[bent])
            tangents[bent] += np.einsum("acm,cmx->cax", slopes, modes)
        return points, tangents

    def on_sides(self, sides: Array, barycentric: Array) -> tuple[Array, Array]:
        """(sides, points, dimension) each: the anchored points, and the outward normals times area.

        The area is the true one: if revolved it includes the girth, and vanishes on the axis. The
        normals are complex in a layer. `barycentric` is within the face.
        """
        cell, face = np.divmod(sides, self.dimension + 1)
        points = np.empty((len(sides), len(barycentric), self.dimension))
        normals = np.empty(points.shape, float if self.stretch is None else complex)
        for f in np.unique(face):
            some, inside = self[cell[face == f]], simplex.on_face(barycentric, f)
            flat = some.bends is None or not len(some.bends.modes)
            rows = cofactors(some.stretched.tangents(slice(None), inside[: 1 if flat else None]))[0]
            signs = np.where(some.inverted, -1, 1)[:, None, None] / factorial(self.dimension - 1)
            normals[face == f] = signs * (-rows[:, :, f - 1] if f else rows.sum(axis=2))
            if self.revolved:
                normals[face == f] *= some.girths(slice(None), inside)[..., None]
            points[face == f] = some.anchored.points(slice(None), inside)
        return points, normals

    def side_corners(self, sides: Array) -> Array:
        """(sides, dimension, dimension): the vertices of faces, numbered `cell × faces + face`."""
        cell, face = np.divmod(sides, self.dimension + 1)
        return self.corners[cell[:, None], face_vertices(self.dimension)[face]]


@cache
def _central_slopes(dimension: int, degree: int) -> Array:
    return basis_derivatives(degree, np.full((1, dimension + 1), 1 / (dimension + 1)))[:, 0]


def lengths(vectors: Array) -> Array:
    """Along the last axis. For a layer's complex vectors, the root that continues the real one."""
    squares = np.einsum("...x,...x", vectors, vectors)
    return np.sqrt(-1j * squares) * np.sqrt(1j) if np.iscomplexobj(squares) else np.sqrt(squares)


def regular_volume(dimension: int) -> float:
    """Of the regular simplex with unit edges."""
    return float(np.sqrt((dimension + 1) / 2**dimension) / factorial(dimension))
