"""The grid of `medium.speed`, whole on every rank: interpolating on it, and the transpose."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from pchdg.case.data import Grid
from pchdg.case.gaps import spread
from pchdg.case.grids import GridModel, open_grids
from pchdg.case.nodes import Nodes, between
from pchdg.errors import InputError
from pchdg.mesh.geometry import bounding_box
from pchdg.problem.continuum import Continuum
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import kernel
from pchdg.runtime.parallel import reduced, together

KEY = "medium.speed"


@dataclass(frozen=True)
class SpeedGrid:
    """The file's own nodes, evenly spaced or not, in x, y, z order."""

    source: GridModel

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.source.counts.tolist())

    @property
    def axes(self) -> list[Array]:
        """The nodes' coordinates along each axis."""
        return [ruler.positions for ruler in self.source.rulers]

    def points(self) -> Array:
        """(*shape, dimension)."""
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1)

    def read(self) -> Array:
        """The values in the case's units. Missing ones are filled in, as for a solve."""
        values = spread(self.source.gather([np.arange(count) for count in self.shape]))
        return np.where(np.isnan(values), np.nanmax(values), values) * self.source.scale

    def places(self, points: Array) -> Array:
        """Points (..., dimension) as fractional numbers of nodes: (count, dimension)."""
        places = (points.reshape(-1, len(self.shape)) - self.source.origin) / self.source.spacing
        for axis, ruler in enumerate(self.source.rulers):
            if not ruler.is_even:
                numbers = np.arange(len(ruler.marks))
                places[:, axis] = np.interp(places[:, axis], ruler.marks, numbers)
        return places

    def as_entry(self, values: Array) -> Grid:
        """Other values in the same place, for a case."""
        origin, spacing, shape = self.source.origin, self.source.spacing, self.source.shape
        points = np.moveaxis(np.indices(tuple(shape)), 0, -1) * spacing + origin
        even = interpolate(values, self.places(points)).reshape(shape)
        return Grid(values=even, origin=tuple(origin), spacing=tuple(spacing))


def continuum_of(model: Model) -> Continuum:
    """The medium around this rank's cells, with its grids placed as the model's. Collective."""
    mesh = model.mesh
    with together(model.comm):
        grids = open_grids(model.case, model.inputs)
    continuum = Continuum(model.case, mesh.frame, grids, mesh.geometry.anchored.bounds())
    groups = list(continuum.groups(mesh.labels.regions[mesh.visible]))
    for key in grids:
        used = [cells for cells, entries in groups if key in dict(entries)]
        low, high = bounding_box(mesh.geometry.corners[np.concatenate([np.empty(0, int), *used])])
        box = reduced(model.comm, [-low, high], MPI.MAX) * [[-1], [1]]
        if np.isfinite(box).all():
            grids[key] = grids[key].placed(box)
        elif key == KEY:
            raise InputError("no cell takes its speed from this grid. Remove the regions'.", KEY)
    return continuum


def interpolate(values: Array, places: Array) -> Array:
    """Multilinear, and constant beyond the edges."""
    if np.iscomplexobj(values):
        return interpolate(values.real, places) + 1j * interpolate(values.imag, places)
    return Nodes(values, np.zeros(values.ndim), np.ones(values.ndim)).at(places)


def deposit(amounts: Array, places: Array, totals: Array) -> None:
    """The transpose of `interpolate`, added to `totals`. Real ones take the real part."""
    if np.iscomplexobj(totals):
        deposit(amounts.imag, places, totals.imag)
    box = totals.real[(..., *[None] * (3 - totals.ndim))]
    _deposit(np.ascontiguousarray(amounts.real).ravel(), places, box)


@kernel("(f8[::1], f8[:, ::1], f8[:, :, :])")
def _deposit(amounts: Array, places: Array, totals: Array) -> None:
    for n in range(len(amounts)):
        i0, i1, u = between(places[n, 0], totals.shape[0])
        j0, j1, v = between(places[n, 1], totals.shape[1])
        k0, k1, w = between(places[n, places.shape[1] - 1], totals.shape[2])
        for k in range(k0, k1 + 1):
            amount = amounts[n] * (1 - w if k == k0 else w)
            totals[i0, j0, k] += amount * (1 - u) * (1 - v)
            totals[i0, j1, k] += amount * (1 - u) * v
            totals[i1, j0, k] += amount * u * (1 - v)
            totals[i1, j1, k] += amount * u * v
