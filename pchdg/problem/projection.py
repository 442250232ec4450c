"""The medium as polynomials: 1/ρ and 1/(ρc²), with its losses, projected in each cell."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import lru_cache
from math import comb

import numpy as np

from pchdg.case.data import Grid
from pchdg.dg.medium import Coefficients, Medium
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.simplex import basis, mode_degrees, quadrature, subdivision
from pchdg.problem.continuum import Continuum, Entry
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.blas import product

_MOST_POINTS = {2: 48, 3: 14}
"""Along an edge of the quadrature rule."""
_LOWEST = 0.3
"""A polynomial is kept above this share of the least true value in its cell."""


def project(
    continuum: Continuum,
    geometry: Geometry,
    regions: Array,
    constants: Medium,
    degrees: tuple[int, int],
    negligible: float,
) -> tuple[Medium, Coefficients]:
    """Fill in the properties that are NaN in `constants`. Relatively negligible modes are zero."""
    means, dimension = np.array(astuple(constants)), geometry.dimension
    missing = np.isnan(means)
    lightness, compliance = (
        np.zeros((len(geometry), comb(degree + dimension, dimension) if wanted else 1))
        for degree, wanted in zip(degrees, (missing[1].any(), missing.any()), strict=True)
    )
    if not np.isinf(means[2]).all():
        compliance = compliance.astype(complex)
    for part, rule, medium in _samples(continuum, geometry, regions, constants, max(degrees), True):
        for row, values in enumerate((medium.speed, medium.density, medium.quality)):
            if values.shape[1] > 1:
                means[row, part] = rule.mean(values, harmonic=row == 2)
        for modes, true in (lightness, 1 / medium.density), (compliance, medium.compliance):
            if true.shape[1] == 1:
                modes[part, 0] = true[:, 0]
            else:
                modes[part] = rule.fit(true, modes.shape[1], negligible)
    return Medium(*means), Coefficients(lightness, compliance)


def roughness(
    continuum: Continuum, geometry: Geometry, regions: Array, constants: Medium, degree: int
) -> Array:
    """(cells, 2): what lies beyond a degree in the two, as a root mean square over the mean."""
    left = np.zeros((len(geometry), 2))
    for part, rule, medium in _samples(continuum, geometry, regions, constants, degree, False):
        for column, true in enumerate((1 / medium.density, np.abs(medium.compliance))):
            if true.shape[1] > 1:
                modes = product(true, rule.project)
                squares = true**2 @ rule.weights - (modes**2).sum(axis=1)
                left[part, column] = np.sqrt(squares.clip(0)) / modes[:, 0]
    return left


def _samples(
    continuum: Continuum,
    geometry: Geometry,
    regions: Array,
    constants: Medium,
    degree: int,
    fine: bool,
) -> Iterator[tuple[Array, "_Rule", Medium]]:
    """Some cells at a time, and their medium: (cells, points), or (cells, 1) where constant."""
    given, anchored = np.array(astuple(constants)), geometry.anchored
    for cells, entries in continuum.groups(regions):
        needed, sizes = np.isnan(given[:, cells[0]]), np.full(len(cells), degree + 3)
        if not needed.any():
            sizes[:] = degree + 1
        elif fine:
            sizes = _points_along(continuum, entries, anchored[cells], degree)
        for size in np.unique(sizes):
            rule, alike = _Rule.of(geometry.dimension, int(size), degree), cells[sizes == size]
            for each in chunks(len(alike), 64 * (len(rule.weights) if needed.any() else 1), 32):
                part = alike[each]
                values = [
                    continuum.values_in(entry, anchored[part], rule.points)
                    if wanted
                    else own[part, None]
                    for entry, wanted, own in zip(entries, needed, given, strict=True)
                ]
                yield part, rule, Medium(*values)


def _points_along(
    continuum: Continuum, entries: list[Entry], geometry: Geometry, degree: int
) -> Array:
    """Enough to see every node of a grid, and where in the cell an expression jumps."""
    points = np.full(len(geometry), degree + 3)
    for key, given in entries:
        if isinstance(given, Grid):
            spacings = geometry.diameters / np.abs(continuum.nodes(key).spacing).min()
            points = np.maximum(
                points, np.minimum(0.7 * spacings + 3, _MOST_POINTS[geometry.dimension])
            )
        elif given is not None and given.variables:
            points = np.maximum(points, degree + (8 if geometry.dimension == 2 else 3))
    return 2 * np.ceil(points / 2).astype(int)


@dataclass(frozen=True)
class _Rule:
    points: Array
    weights: Array
    project: Array
    """(points, modes)."""
    probes: Array
    """(modes, points): the modes on a lattice, where their sums must be positive."""
    degrees: Array

    @classmethod
    @lru_cache(32)
    def of(cls, dimension: int, size: int, degree: int) -> "_Rule":
        points, weights = quadrature(dimension, 2 * size - dimension)
        probes = basis(degree, 0.9 * subdivision(dimension, degree + 2)[0] + 0.1 / (dimension + 1))
        project = basis(degree, points) * weights[:, None]
        return cls(points, weights, project, probes.T.copy(), mode_degrees(dimension, degree))

    def mean(self, values: Array, harmonic: bool) -> Array:
        with np.errstate(divide="ignore"):
            return 1 / ((1 / values) @ self.weights) if harmonic else values @ self.weights

    def fit(self, values: Array, count: int, negligible: float) -> Array:
        """Each row's first modes. They shrink towards the mean until their sum stays positive."""
        project = np.ascontiguousarray(self.project[:, :count])
        modes = product(values.real, project)
        if np.iscomplexobj(values):
            modes = modes + 1j * product(values.imag, project)
        shares = np.abs(modes / modes[:, :1]) ** 2
        beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
        modes[beyond[:, np.searchsorted(self.degrees, self.degrees[:count])] < negligible**2] = 0
        lowest = product(modes.real, self.probes[:count]).min(axis=1)
        floor, mean = _LOWEST * values.real.min(axis=1), modes[:, 0].real
        flat = np.flatnonzero((lowest < floor) & (floor > 0))
        modes[flat, 1:] *= ((mean - floor)[flat] / (mean - lowest)[flat])[:, None]
        return modes
