"""From the speed on its grid to the medium in each cell: the map, its derivative and the transpose.

A solve drops negligible modes and flattens a polynomial that nears zero, and neither step has a
derivative. So what the model holds beyond the plain projection is frozen, as an offset. Its own
speed then gives the model back, and any other speed follows smoothly.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from math import comb

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.problem.continuum import Continuum
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.blas import product
from pchdg.runtime.parallel import reduced, together
from pchdg.studies.grid import KEY, SpeedGrid, continuum_of, deposit, interpolate
from pchdg.studies.samples import Samples, batches

_KEPT_POINTS = 4_000_000
"""On a rank. More are placed afresh for each use."""


@dataclass(frozen=True)
class Change:
    """A change of the cells' medium; or the derivative of a number with respect to one."""

    compliance: Array
    """(cells, modes)."""
    speed: Array
    """(cells,): relative, of the mean."""


class Media:
    """The models that differ from one in the speed on a grid. All is collective in a group."""

    def __init__(
        self,
        model: Model,
        grid: SpeedGrid | None = None,
        start: Array | None = None,
        continuum: Continuum | None = None,
    ) -> None:
        """`start` is the model's speed on `grid`. By default, both are its `medium.speed`."""
        self.model, self._continuum = model, continuum or continuum_of(model)
        self.grid = grid or SpeedGrid(self._continuum.grids[KEY])
        dimension, own = model.reference.dimension, model.coefficients.compliance
        degree, varying = model.choices.medium_degrees(dimension)[1], 0
        with together(model.comm):
            self.start = self.grid.read() if start is None else start
            self._batches = list(batches(model, self._continuum, self.grid, degree))
            varying = sum(batch.project is not None for batch in self._batches)
        count = comb(degree + dimension, degree) if model.comm.allreduce(varying) else 1
        self._compliance = np.pad(own, ((0, 0), (0, max(0, count - own.shape[1]))))
        self._kept: list[Samples] | None = None
        self._latest: tuple[Array | None, list[tuple[Samples, Array]]] = None, []
        with together(model.comm):
            if sum(len(b.cells) * len(b.weights) for b in self._batches) <= _KEPT_POINTS:
                self._kept = list(self._samples())
            self._modes, self._means = np.zeros_like(self._compliance), np.ones(len(own))
            for at, values in self._read(self.start):
                self._means[at.cells] = values @ at.weights
                if at.project is not None:
                    self._modes[at.cells] = real_product(at.compliance(values), at.project)

    def by_frequency(self, numbers: Iterator[int]) -> Iterator[tuple["Media", Iterable[int]]]:
        """Media for the other methods, each with those of the frequencies that it serves."""
        for number in numbers:
            if self.model.dispersion is None:
                yield self, chain([number], numbers)
                return
            omega = frequencies(self.model.case)[1][number]
            model = replace(self.model.at(omega), dispersion=None)
            yield Media(model, self.grid, self.start, self._continuum.at(omega)), [number]

    def at(self, speed: Array) -> Model:
        model, faces = self.model, self.model.reference.faces
        compliance, means = self._compliance.copy(), self._means.copy()
        for at, values in self._read(speed):
            means[at.cells] = values @ at.weights
            if at.project is None:
                compliance[at.cells] = self._unit(at) * at.compliance(means[at.cells, None])
            else:
                modes = real_product(at.compliance(values), at.project)
                compliance[at.cells] += modes - self._modes[at.cells]
        medium = replace(model.medium, speed=model.medium.speed * (means / self._means))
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
        for at, values in self._read(speed):
            cells, steps = at.cells, interpolate(step, at.places).reshape(values.shape)
            means, mean_steps = values @ at.weights, steps @ at.weights
            change.speed[cells] = mean_steps / means
            if at.project is None:
                change.compliance[cells] = self._unit(at) * (
                    at.slope(means[:, None]) * mean_steps[:, None]
                )
            else:
                change.compliance[cells] = real_product(at.slope(values) * steps, at.project)
        return change

    def pulled_back(self, speed: Array, derivative: Change, dtype: type) -> Array:
        """The transpose of `change`, on every rank. With `float`, its real part."""
        totals: Array = np.zeros(speed.shape, dtype)
        for at, values in self._read(speed):
            means = (values @ at.weights)[:, None]
            by_mode, by_mean = (
                derivative.compliance[at.cells],
                derivative.speed[at.cells, None] / means,
            )
            if dtype is float and not np.iscomplexobj(self._compliance):
                by_mode, by_mean = by_mode.real, by_mean.real
            if at.project is None:
                by_scale = (self._unit(at) * by_mode).sum(axis=1, keepdims=True)
                amounts = (by_mean + by_scale * at.slope(means)) * at.weights
            else:
                by_point = real_product(by_mode, at.project.T)
                amounts = by_mean * at.weights + by_point * at.slope(values)
            deposit(amounts, at.places, totals)
        return reduced(self.model.comm, totals)

    def _unit(self, at: Samples) -> Array:
        """What `at.compliance` multiplies, in cells that take one speed."""
        return self._compliance[at.cells] / at.compliance(self._means[at.cells, None])

    def _read(self, speed: Array) -> Iterable[tuple[Samples, Array]]:
        """With the speed (cells, points) there. A speed's array must never be changed."""
        if self._latest[0] is speed:
            return self._latest[1]
        found = (
            (at, interpolate(speed, at.places).reshape(len(at.cells), -1))
            for at in self._kept or self._samples()
        )
        if self._kept is None:
            return found
        self._latest = speed, list(found)
        return self._latest[1]

    def _samples(self) -> Iterator[Samples]:
        return (batch.samples(self.model, self._continuum, self.grid) for batch in self._batches)


def real_product(values: Array, matrix: Array) -> Array:
    """`values @ matrix`, for a real matrix that is not to be made complex."""
    if not np.iscomplexobj(values):
        return product(values, matrix)
    both = product(np.concatenate([values.real, values.imag]), matrix)
    result = np.empty((len(values), matrix.shape[1]), complex)
    result.real, result.imag = both[: len(values)], both[len(values) :]
    return result
