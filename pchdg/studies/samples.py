"""Where the cells read the speed's grid, and what the rest of the medium makes of it there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from pchdg.case.laws import Law
from pchdg.dg.medium import Medium
from pchdg.errors import InputError
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.simplex import basis, quadrature
from pchdg.problem.continuum import Continuum
from pchdg.problem.model import Model
from pchdg.problem.sampling import mean_rules, sample_medium
from pchdg.runtime.arrays import Array, chunks
from pchdg.studies.grid import KEY, SpeedGrid

_PER_SPACING = 1.35
"""Gauss points along an edge, to a spacing of the grid. With fewer, the gradient is speckled."""
_SIZES = {2: (6, 8, 12, 16, 24, 32, 44, 60, 80, 108, 144), 3: (6, 8, 10, 13, 16, 20, 25, 32)}


@dataclass(frozen=True)
class Samples:
    """Some cells' points. There the compliance is `scale (1/c + shift)²`, with a shift for losses
    by length. If each cell takes one speed, c is its mean and the scale is left to the model."""

    cells: Array
    places: Array
    weights: Array
    project: Array | None
    """(points, modes), unless each cell takes one speed."""
    scale: Array | float
    shift: Array | float

    def compliance(self, speed: Array) -> Array:
        slowness = 1 / speed + self.shift
        return self.scale * slowness * slowness

    def slope(self, speed: Array) -> Array:
        slowness = 1 / speed
        return -2 * self.scale * (slowness + self.shift) * slowness * slowness


@dataclass(frozen=True)
class Batch:
    """Cells that read the grid at the same barycentric points."""

    cells: Array
    law: Law
    sampling: str
    points: Array
    weights: Array
    project: Array | None

    def samples(self, model: Model, continuum: Continuum, grid: SpeedGrid) -> Samples:
        cells, law, geometry = self.cells, self.law, model.mesh.geometry[self.cells]
        if self.project is None:
            places = grid.places(self.points @ geometry.anchored.corners)
            places = np.rint(places) if self.sampling == "centroid" else places
            shift = 1j * model.medium[cells].wavenumber(1).imag[:, None] if law.per_length else 0
            return Samples(cells, places, self.weights, None, 1, shift)
        points, samplings = (
            geometry.anchored.points(slice(None), self.points),
            model.choices.samplings(model.case),
        )
        constants = sample_medium(continuum, geometry, model.mesh.labels.regions[cells], samplings)
        others = (
            continuum.values(entry, points) if np.isnan(mean).any() else mean[:, None]
            for entry, mean in zip(law.entries[1:], constants.arrays[1:], strict=True)
        )
        unit = Medium(np.ones((1, 1)), *others)
        if law.plain:
            terms: Any = continuum.medium(law, unit).compliance, 0
        else:
            slowness, density = law.fluid(continuum.omega or 0, *unit.arrays)
            terms = (1 / density, slowness - 1) if law.per_length else (slowness**2 / density, 0)
        return Samples(cells, grid.places(points), self.weights, self.project, *terms)


def batches(model: Model, continuum: Continuum, grid: SpeedGrid, degree: int) -> Iterator[Batch]:
    """Of the cells that take their speed from the grid. `degree` is the compliance's."""
    regions = model.mesh.labels.regions
    for cells, law in continuum.laws(regions):
        if law.entries[0][0] != KEY:
            continue
        if law.porous:
            raise InputError(
                "a porous material cannot follow the speed's grid. Give its region a speed.",
                law.entries[2][0],
            )
        sampling = model.choices.samplings(model.case)[regions[cells[0], 0]]
        rules = _rules(model.mesh.geometry[cells], grid.source.spacing, sampling, degree)
        for chosen, points, weights, project in rules:
            alike = cells[chosen]
            for part in chunks(len(alike), 64 * len(points), multiple=1):
                yield Batch(alike[part], law, sampling, points, weights, project)


def _rules(
    geometry: Geometry, spacing: Array, sampling: str, degree: int
) -> Iterator[tuple[Array, Array, Array, Array | None]]:
    dimension = geometry.dimension
    if sampling == "centroid":
        centre = np.full((1, dimension + 1), 1 / (dimension + 1))
        yield np.ones(len(geometry), bool), centre, np.ones(1), None
    elif sampling == "average":
        for chosen, points in mean_rules(geometry, spacing):
            yield chosen, points, np.full(len(points), 1 / len(points)), None
    else:
        wanted = _PER_SPACING * geometry.anchored.diameters / np.abs(spacing).min()
        ladder = _SIZES[dimension]
        rungs = np.searchsorted(ladder[:-1], np.maximum(wanted, degree + 3))
        for rung in np.unique(rungs):
            yield rungs == rung, *_gauss(dimension, ladder[rung], degree)


@lru_cache(16)
def _gauss(dimension: int, size: int, degree: int) -> tuple[Array, Array, Array]:
    points, weights = quadrature(dimension, 2 * size - dimension)
    return points, weights, basis(degree, points) * weights[:, None]
