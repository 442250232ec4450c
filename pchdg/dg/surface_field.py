"""The solution on some faces, and the field that it radiates: `∫ p n·∇G − iωρ G n·u`."""

from dataclasses import dataclass
from math import factorial

import numpy as np

from pchdg.dg import green
from pchdg.dg.cells import Cells
from pchdg.dg.waves import Fluid
from pchdg.mesh.geometry import Geometry, cofactors, face_vertices
from pchdg.mesh.simplex import basis, on_face, quadrature, subdivision
from pchdg.runtime.arrays import Array, Part, chunks

_CLEAR = 1.2
"""A piece of a face is integrated once its centre is this many of its diameters from the target."""
_MOST_HALVINGS = 40


@dataclass(frozen=True)
class SurfaceField:
    """Modes (sides, modes, columns). The numerical traces give the lowest, and the cell the rest.

    Far away only the traces count, which converge twice as fast as the field in a cell.
    """

    geometry: Geometry
    sides: Array
    degree: int
    pressure: Array
    flow: Array
    """n·u times the area, as `Geometry.on_sides` gives it."""

    @classmethod
    def of(cls, cells: Cells, sides: Array, unknowns: Array, sources: Array) -> "SurfaceField":
        """The unknowns and the sources (sides, unknowns, columns) are those of each side's cell."""
        reference, geometry = cells.reference, cells.geometry
        cell, face = np.divmod(sides, reference.faces)
        points, weights = quadrature(reference.dimension - 1, 2 * reference.degree + 2)
        project = basis(reference.degree, points).T * weights
        fields, normals = cells.fields(cell, unknowns), geometry.on_sides(sides, points)[1].real
        values = np.empty((*fields.shape[:3], len(points)), complex)
        for f in np.unique(face):
            values[face == f] = fields[face == f] @ basis(reference.degree, on_face(points, f)).T
        pressure = project @ values[:, :, 0].swapaxes(1, 2)
        flow = project @ np.einsum("ckxq,cqx->cqk", values[:, :, 1:], normals)
        flux = sources - np.stack(
            [cells.multiply(cell, u) for u in unknowns.transpose(2, 0, 1)], axis=-1
        )
        for modes, traced in (pressure, unknowns), (flow, flux):
            modes[:, : reference.face_modes] = cells.traces(traced)[np.arange(len(cell)), face]
        return cls(geometry, sides, reference.degree, pressure, flow)

    def integral(self, rows: Array) -> Array:
        """(columns,): of the pressure over some of the sides."""
        points, weights = self._rule
        areas = np.linalg.norm(self.geometry.on_sides(self.sides[rows], points)[1].real, axis=2)
        moments = (areas * weights) @ basis(self.degree, points)
        return np.einsum("cm,cmk->k", moments, self.pressure[rows])

    def power(self, rows: Part) -> Array:
        """(columns,): the mean power that leaves through some of the sides."""
        return np.einsum("cmk,cmk->k", self.pressure[rows], self.flow[rows].conj()).real / 2

    def radiated(self, fluid: Fluid, targets: Array, far: bool) -> Array:
        """(targets, columns): the pressure at points outside, or the far field in directions."""
        geometry, (barycentric, weights) = self.geometry, self._rule
        result = np.zeros((len(targets), self.pressure.shape[2]), complex)
        if not len(self.sides):
            return result
        points, normals = geometry.on_sides(self.sides, barycentric)
        modes = basis(self.degree, barycentric) * weights[:, None]
        pressure, flow = ((modes @ m).reshape(-1, m.shape[2]) for m in (self.pressure, self.flow))
        flat = [each.real.reshape(-1, geometry.dimension) for each in (points, normals)]
        kernel, corners = green.far if far else green.near, geometry.side_corners(self.sides)
        for part in chunks(len(targets), 128 * len(flow), multiple=1):
            wave, slope = kernel(fluid.wavenumber, geometry.revolved, targets[part, None], *flat)
            if not far:
                gaps = np.linalg.norm(targets[part, None] - weights @ points, axis=2)
                target, row = np.nonzero(gaps < _CLEAR * _diameters(corners))
                for values in wave, slope:
                    values.reshape(len(gaps), len(points), -1)[target, row] = 0
                np.add.at(result[part], target, self._close(fluid, targets[part][target], row))
            result[part] += slope @ pressure - 1j * fluid.inertia * (wave @ flow)
        return result

    @property
    def _rule(self) -> tuple[Array, Array]:
        return quadrature(self.geometry.dimension - 1, 2 * self.degree + 2)

    def _close(self, fluid: Fluid, targets: Array, rows: Array) -> Array:
        """(pairs, columns): one side's share at one target, halving the side towards the target."""
        dimension, (barycentric, weights) = self.geometry.dimension, self._rule
        lattice, small = subdivision(dimension - 1, 2)
        result = np.zeros((len(rows), self.pressure.shape[2]), complex)
        pairs, pieces = np.arange(len(rows)), np.tile(np.eye(dimension), (len(rows), 1, 1))
        for level in range(1, _MOST_HALVINGS + 1):
            if not len(pairs):
                break
            pairs = np.repeat(pairs, len(small))
            pieces = (lattice[small] @ pieces[:, None]).reshape(-1, dimension, dimension)
            corners = self._at(rows[pairs], pieces)[0]
            centres = self._at(rows[pairs], pieces.mean(axis=1, keepdims=True))[0][:, 0]
            clear = np.linalg.norm(targets[pairs] - centres, axis=1) > _CLEAR * _diameters(corners)
            done = np.flatnonzero(clear)
            for part in chunks(len(done), 2048 * len(weights), multiple=1):
                some, within = pairs[done[part]], barycentric @ pieces[done[part]]
                points, normals = self._at(rows[some], within)
                wave, slope = green.near(
                    fluid.wavenumber, self.geometry.revolved, targets[some, None], points, normals
                )
                modes = basis(self.degree, within.reshape(-1, dimension)).reshape(*wave.shape, -1)
                shares = (slope * weights)[:, None] @ modes @ self.pressure[rows[some]]
                flows = (wave * weights)[:, None] @ modes @ self.flow[rows[some]]
                shares = (shares - 1j * fluid.inertia * flows)[:, 0] / len(small) ** level
                np.add.at(result, some, shares)
            pairs, pieces = pairs[~clear], pieces[~clear]
        return result

    def _at(self, rows: Array, within: Array) -> tuple[Array, Array]:
        """As `Geometry.on_sides`, for points (rows, points, dimension) of each side's own."""
        geometry, dimension = self.geometry, self.geometry.dimension
        cell, face = np.divmod(np.repeat(self.sides[rows], within.shape[1]), dimension + 1)
        inside, each = np.zeros((len(cell), dimension + 1)), np.arange(len(cell))
        inside[each[:, None], face_vertices(dimension)[face]] = within.reshape(-1, dimension)
        points, tangents = geometry.at(cell, inside)
        others = cofactors(tangents)[0]
        normals = np.concatenate([others.sum(axis=1, keepdims=True), -others], axis=1)[each, face]
        normals *= np.where(geometry.inverted[cell], -1, 1)[:, None] / factorial(dimension - 1)
        normals *= 2 * np.pi * points[:, :1] if geometry.revolved else 1
        return points.reshape(within.shape), normals.reshape(within.shape)


def _diameters(corners: Array) -> Array:
    return np.asarray(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1))
