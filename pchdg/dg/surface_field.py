"""The solution on some faces, and the field that it radiates: `∫ p n·∇G − iωρ G n·u`."""

from dataclasses import dataclass

import numpy as np

from pchdg.dg import green
from pchdg.dg.hybrid import Hybridization
from pchdg.dg.sources import Sources
from pchdg.dg.waves import Fluid
from pchdg.mesh.faces import Faces
from pchdg.mesh.simplex import basis, subdivision
from pchdg.runtime.arrays import Array, Part, chunks

_CLEAR = 1.2
"""A piece of a face is integrated once its centre is this many of its diameters from the target."""
_MOST_HALVINGS = 40


@dataclass(frozen=True)
class SurfaceField:
    """Modes (sides, modes, columns). The numerical traces give the lowest, and the cell the rest.

    Far away only the traces count, which converge twice as fast as the field in a cell.
    """

    faces: Faces
    pressure: Array
    flow: Array
    """n·u times the area, as `Geometry.on_sides` gives it."""

    @classmethod
    def of(
        cls, hybrid: Hybridization, faces: Faces, incoming: Array, sources: Sources
    ) -> "SurfaceField":
        """`incoming` has the face values of all cells."""
        cells, reference, project = hybrid.cells, hybrid.cells.reference, faces.project.T
        shape = 2, len(faces.sides), len(project), sources.columns
        pressure, flow = np.empty(shape, complex)
        for part in chunks(len(faces.sides), 256 * reference.unknowns * sources.columns):
            cell, face = np.divmod(faces.sides[part], reference.faces)
            loads = sources.in_cells(cell)
            unknowns = hybrid.respond(cell, incoming[cell], loads)[1]
            values = cells.fields(cell, unknowns) @ faces.traces[face, None]
            normal = np.einsum("ckxq,cqx->cqk", values[:, :, 1:], faces.places[1][part])
            pressure[part], flow[part] = project @ values[:, :, 0].swapaxes(1, 2), project @ normal
            # What the cell's equations leave over on a face is the numerical flux.
            loads -= np.stack([cells.multiply(cell, u) for u in unknowns.transpose(2, 0, 1)], -1)
            for modes, traced in (pressure, unknowns), (flow, loads):
                modes[part, : reference.face_modes] = cells.traces(traced)[range(len(cell)), face]
        return cls(faces, pressure, flow)

    def integral(self, rows: Part) -> Array:
        """(columns,): of the pressure over some of the sides."""
        return np.einsum("cm,cmk->k", self.faces.moments[rows], self.pressure[rows])

    def power(self, rows: Part) -> Array:
        """(columns,): the mean power that leaves through some of the sides."""
        return np.einsum("cmk,cmk->k", self.pressure[rows], self.flow[rows].conj()).real / 2

    def radiated(self, fluid: Fluid, targets: Array, far: bool) -> Array:
        """(targets, columns): the pressure at points outside, or the far field in directions."""
        faces, geometry = self.faces, self.faces.geometry
        result = np.zeros((len(targets), self.pressure.shape[2]), complex)
        if not len(faces.sides):
            return result
        pressure, flow = (
            (faces.project @ modes).reshape(-1, modes.shape[2])
            for modes in (self.pressure, self.flow)
        )
        flat = [each.reshape(-1, geometry.dimension) for each in faces.places]
        centres = faces.rule[1] @ faces.places[0]
        kernel, corners = green.far if far else green.near, geometry.side_corners(faces.sides)
        for part in chunks(len(targets), 128 * len(flow), multiple=1):
            wave, slope = kernel(fluid.wavenumber, geometry.revolved, targets[part, None], *flat)
            if not far:
                gaps = np.linalg.norm(targets[part, None] - centres, axis=2)
                target, row = np.nonzero(gaps < _CLEAR * _diameters(corners))
                for values in wave, slope:
                    values.reshape(*gaps.shape, -1)[target, row] = 0
                np.add.at(result[part], target, self._close(fluid, targets[part][target], row))
            result[part] += slope @ pressure - 1j * fluid.inertia * (wave @ flow)
        return result

    def _close(self, fluid: Fluid, targets: Array, rows: Array) -> Array:
        """(pairs, columns): one side's share at one target, halving the side towards the target."""
        faces, (barycentric, weights) = self.faces, self.faces.rule
        dimension, revolved = faces.geometry.dimension, faces.geometry.revolved
        lattice, small = subdivision(dimension - 1, 2)
        result = np.zeros((len(rows), self.pressure.shape[2]), complex)
        pairs, pieces = np.arange(len(rows)), np.tile(np.eye(dimension), (len(rows), 1, 1))
        for level in range(1, _MOST_HALVINGS + 1):
            if not len(pairs):
                break
            pairs = np.repeat(pairs, len(small))
            pieces = (lattice[small] @ pieces[:, None]).reshape(-1, dimension, dimension)
            corners = faces.at(rows[pairs], pieces)[0]
            centres = corners.mean(axis=1)
            clear = np.linalg.norm(targets[pairs] - centres, axis=1) > _CLEAR * _diameters(corners)
            done = np.flatnonzero(clear)
            for part in chunks(len(done), 2048 * len(weights), multiple=1):
                some, within = pairs[done[part]], barycentric @ pieces[done[part]]
                points, normals = faces.at(rows[some], within)
                wave, slope = green.near(
                    fluid.wavenumber, revolved, targets[some, None], points, normals
                )
                modes = basis(faces.degree, within.reshape(-1, dimension)).reshape(*wave.shape, -1)
                shares = (slope * weights)[:, None] @ modes @ self.pressure[rows[some]]
                flows = (wave * weights)[:, None] @ modes @ self.flow[rows[some]]
                shares = (shares - 1j * fluid.inertia * flows)[:, 0] / len(small) ** level
                np.add.at(result, some, shares)
            pairs, pieces = pairs[~clear], pieces[~clear]
        return result


def _diameters(corners: Array) -> Array:
    return np.asarray(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1))
