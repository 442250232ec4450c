"""From the speed on its grid to the medium in each cell: the map, its derivative and the transpose.

A solve drops negligible modes and flattens a polynomial that nears zero, and neither step has a
derivative. So what the model holds beyond the plain projection is frozen, as an offset. Its own
speed then gives the model back, and any other speed follows smoothly.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from math import comb

import numpy as np

from pchdg.dg.medium import Medium
from pchdg.mesh.simplex import basis, quadrature
from pchdg.problem.continuum import Entry, varies
from pchdg.problem.model import Model
from pchdg.problem.sampling import mean_rules
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.blas import product
from pchdg.runtime.parallel import reduced, together
from pchdg.studies.grid import KEY, SpeedGrid, continuum_of, deposit, interpolate

_PER_SPACING = 1.35
"""Gauss points along an edge, to a spacing of the grid. With fewer, the gradient is speckled."""
_SIZES = {2: (6, 8, 12, 16, 24, 32, 44, 60, 80, 108, 144), 3: (6, 8, 10, 13, 16, 20, 25, 32)}
_KEPT_POINTS = 4_000_000
"""On a rank. More are placed afresh for each use."""


@dataclass(frozen=True)
class Change:
    """A change of the cells' medium; or the derivative of a number with respect to one."""

    compliance: Array
    """(cells, modes)."""
    speed: Array
    """(cells,): relative, of the mean."""


@dataclass(frozen=True)
class _Batch:
    """Cells that read the grid at the same barycentric points."""

    cells: Array
    entries: list[Entry]
    sampling: str
    points: Array
    weights: Array
    project: Array | None
    """(points, modes), unless the speed is constant in each cell."""


class Media:
    """The models that differ from one in the speed on a grid. All methods are collective."""

    def __init__(
        self, model: Model, grid: SpeedGrid | None = None, start: Array | None = None
    ) -> None:
        """`start` is the model's speed on `grid`. By default, both are its `medium.speed`."""
        self.model, self._continuum = model, continuum_of(model)
        self.grid = grid or SpeedGrid(self._continuum.grids[KEY])
        dimension, own = model.reference.dimension, model.coefficients.compliance
        degree, varying = model.choices.medium_degrees(dimension)[1], 0
        with together(model.comm):
            self.start = self.grid.read() if start is None else start
            self._batches = list(self._divided(degree))
            varying = sum(batch.project is not None for batch in self._batches)
        count = comb(degree + dimension, degree) if model.comm.allreduce(varying) else 1
        self._compliance = np.pad(own, ((0, 0), (0, max(0, count - own.shape[1]))))
        self._kept = None
        self._latest: tuple[Array | None, list[tuple[_Batch, Array, Array, Array]]] = None, []
        with together(model.comm):
            if sum(len(b.cells) * len(b.weights) for b in self._batches) <= _KEPT_POINTS:
                self._kept = list(self._samples())
            self._plain = self._projected(self.start)

    def at(self, speed: Array) -> Model:
        model, faces = self.model, self.model.reference.faces
        (modes, means), (first_modes, first_means) = self._projected(speed), self._plain
        medium = replace(model.medium, speed=model.medium.speed * (means / first_means))
        compliance = self._compliance + (modes - first_modes)
        for batch in self._batches:
            if batch.project is None:
                compliance[batch.cells] *= (first_means / means)[batch.cells, None] ** 2
        beyond = model.exchange.swap(np.repeat(medium.speed, faces)).reshape(-1, faces)
        return replace(
            model,
            medium=medium,
            outside=replace(model.outside, speed=beyond),
            coefficients=replace(model.coefficients, compliance=compliance),
        )

    def nothing(self) -> Change:
        shape = self._compliance.shape
        return Change(np.zeros(shape, complex), np.zeros(shape[0], complex))

    def change(self, speed: Array, step: Array) -> Change:
        """The derivative of `at` along a step on the grid, which may be complex."""
        change = self.nothing()
        for batch, places, scale, values in self._read(speed):
            cells, steps = batch.cells, interpolate(step, places).reshape(values.shape)
            means = values @ batch.weights
            change.speed[cells] = steps @ batch.weights / means
            if batch.project is None:
                slopes = self._slopes(cells, means)
                change.compliance[cells] = slopes * change.speed[cells, None]
            else:
                slopes = -2 * scale / (values * values * values)
                change.compliance[cells] = real_product(slopes * steps, batch.project)
        return change

    def pulled_back(self, speed: Array, derivative: Change, dtype: type) -> Array:
        """The transpose of `change`, on every rank. With `float`, its real part."""
        totals: Array = np.zeros(speed.shape, dtype)
        for batch, places, scale, values in self._read(speed):
            cells, by_mode = batch.cells, derivative.compliance[batch.cells]
            means, by_mean = values @ batch.weights, derivative.speed[cells]
            if dtype is float and not np.iscomplexobj(self._compliance):
                by_mode, by_mean = by_mode.real, by_mean.real
            if batch.project is None:
                amounts, by_mean = (
                    np.zeros(1),
                    by_mean + (self._slopes(cells, means) * by_mode).sum(axis=1),
                )
            else:
                slopes = -2 * scale / (values * values * values)
                amounts = slopes * real_product(by_mode, batch.project.T)
            deposit(amounts + (by_mean / means)[:, None] * batch.weights, places, totals)
        return reduced(self.model.comm, totals)

    def _slopes(self, cells: Array, means: Array) -> Array:
        """Of the modes against the relative mean, where the speed is constant in each cell."""
        return -2 * self._compliance[cells] * (self._plain[1][cells] / means)[:, None] ** 2

    def _projected(self, speed: Array) -> tuple[Array, Array]:
        """The modes where the speed varies within cells, and the means where it is the grid's."""
        modes, means = np.zeros_like(self._compliance), np.ones(len(self._compliance))
        for batch, _, scale, values in self._read(speed):
            means[batch.cells] = values @ batch.weights
            if batch.project is not None:
                modes[batch.cells] = real_product(scale / (values * values), batch.project)
        return modes, means

    def _read(self, speed: Array) -> Iterable[tuple[_Batch, Array, Array, Array]]:
        """`_samples`, and the speed there. A speed's array must never be changed."""
        if self._latest[0] is speed:
            return self._latest[1]
        found = (
            (batch, places, scale, interpolate(speed, places).reshape(len(batch.cells), -1))
            for batch, places, scale in self._samples()
        )
        if self._kept is None:
            return found
        self._latest = speed, list(found)
        return self._latest[1]

    def _samples(self) -> Iterator[tuple[_Batch, Array, Array]]:
        """Each batch, its places on the grid, and the compliance there at a speed of one."""
        if self._kept is not None:
            yield from self._kept
            return
        for batch in self._batches:
            geometry, scale = self.model.mesh.geometry.anchored[batch.cells], np.ones((1, 1))
            if batch.project is None:
                points = batch.points @ geometry.corners
            else:
                points = geometry.points(slice(None), batch.points)
                others = (self._other(batch, column, points) for column in (1, 2))
                scale = Medium(scale, *others).compliance
            places = self.grid.places(points)
            yield batch, np.rint(places) if batch.sampling == "centroid" else places, scale

    def _other(self, batch: _Batch, column: int, points: Array) -> Array:
        """The density or the quality, as the model has it."""
        model, entry = self.model, batch.entries[column]
        region = model.mesh.labels.regions[batch.cells[0], column]
        if varies(entry) and model.choices.samplings(model.case)[region] == "varying":
            return self._continuum.values(entry, points)
        return (model.medium.density, model.medium.quality)[column - 1][batch.cells, None]

    def _divided(self, degree: int) -> Iterator[_Batch]:
        model, regions = self.model, self.model.mesh.labels.regions
        for cells, entries in self._continuum.groups(regions):
            if entries[0][0] != KEY:
                continue
            sampling = model.choices.samplings(model.case)[regions[cells[0], 0]]
            for chosen, points, weights, project in self._rules(cells, sampling, degree):
                alike = cells[chosen]
                for part in chunks(len(alike), 64 * len(points), multiple=1):
                    yield _Batch(alike[part], entries, sampling, points, weights, project)

    def _rules(
        self, cells: Array, sampling: str, degree: int
    ) -> Iterator[tuple[Array, Array, Array, Array | None]]:
        geometry, spacing = self.model.mesh.geometry[cells], self.grid.source.spacing
        dimension = geometry.dimension
        if sampling == "centroid":
            centre = np.full((1, dimension + 1), 1 / (dimension + 1))
            yield np.ones(len(cells), bool), centre, np.ones(1), None
        elif sampling == "average":
            for chosen, points in mean_rules(geometry, spacing):
                yield chosen, points, np.full(len(points), 1 / len(points)), None
        else:
            wanted = _PER_SPACING * geometry.anchored.diameters / np.abs(spacing).min()
            ladder = _SIZES[dimension]
            rungs = np.searchsorted(ladder[:-1], np.maximum(wanted, degree + 3))
            for rung in np.unique(rungs):
                yield rungs == rung, *_gauss(dimension, ladder[rung], degree)


def real_product(values: Array, matrix: Array) -> Array:
    """`values @ matrix`, for a real matrix that is not to be made complex."""
    if not np.iscomplexobj(values):
        return product(values, matrix)
    both = product(np.concatenate([values.real, values.imag]), matrix)
    result = np.empty((len(values), matrix.shape[1]), complex)
    result.real, result.imag = both[: len(values)], both[len(values) :]
    return result


@lru_cache(16)
def _gauss(dimension: int, size: int, degree: int) -> tuple[Array, Array, Array]:
    points, weights = quadrature(dimension, 2 * size - dimension)
    return points, weights, basis(degree, points) * weights[:, None]
