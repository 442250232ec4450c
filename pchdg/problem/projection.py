"""The medium as polynomials: 1/ρ and 1/(ρc²), with its losses, projected in each cell."""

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

_MOST_POINTS = {2: 48, 3: 18}
"""Along an edge of the quadrature rule."""
_LOWEST = 0.3
"""A polynomial is kept above this share of the least true value in its cell."""


@dataclass(frozen=True)
class Projection:
    medium: Medium
    """The means."""
    coefficients: Coefficients
    roughness: Array
    """(cells, 2): what lies beyond the degrees `seen` in the two, as a root mean square over the mean."""
    flattened: Array
    """Which cells' polynomials had to be brought nearer their mean, to stay positive."""


def project(
    continuum: Continuum,
    geometry: Geometry,
    regions: Array,
    constants: Medium,
    degrees: tuple[int, int],
    negligible: float,
    seen: int = 0,
) -> Projection:
    """Fill in the properties that are NaN in `constants`. Relatively negligible modes are zero."""
    means, count, dimension = np.array(astuple(constants)), len(geometry), geometry.dimension
    missing = np.isnan(means)
    lightness, compliance = (
        np.zeros((count, comb(degree + dimension, dimension) if wanted else 1))
        for degree, wanted in zip(degrees, (missing[1].any(), missing.any()), strict=True)
    )
    if not np.isinf(means[2]).all():
        compliance = compliance.astype(complex)
    roughness, flattened = np.zeros((count, 2)), np.zeros(count, bool)
    for cells, entries in continuum.groups(regions):
        needed = missing[:, cells[0]]
        if not needed.any():
            some = constants[cells]
            lightness[cells, 0], compliance[cells, 0] = 1 / some.density, some.compliance
            continue
        sizes = _points_along(continuum, entries, geometry.anchored[cells], max(degrees))
        for size in np.unique(sizes):
            rule, alike = _Rule.of(dimension, int(size), max(degrees)), cells[sizes == size]
            for part in (alike[each] for each in chunks(len(alike), 64 * len(rule.weights), 1)):
                points = geometry.anchored.points(part, rule.points)
                values = [
                    continuum.values(entry, points) if wanted else mean[part, None]
                    for entry, wanted, mean in zip(entries, needed, means, strict=True)
                ]
                medium = Medium(*values)
                for row in np.flatnonzero(needed):
                    means[row, part] = rule.mean(values[row], harmonic=row == 2)
                targets = (lightness, 1 / medium.density), (compliance, medium.compliance)
                for column, (modes, true) in enumerate(targets):
                    if true.shape[1] == 1:
                        modes[part, 0] = true[:, 0]
                        continue
                    fitted, roughness[part, column], flat = rule.fit(
                        true, modes.shape[1], negligible, seen
                    )
                    modes[part], flattened[part] = fitted, flattened[part] | flat
    return Projection(Medium(*means), Coefficients(lightness, compliance), roughness, flattened)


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

    def fit(self, values: Array, count: int, negligible: float, seen: int) -> tuple[Array, Array, Array]:
        """Each row's first modes, what lies beyond degree `seen`, and whether they were flattened."""
        project = self.project[:, :count]
        modes = values.real @ project
        if np.iscomplexobj(values):
            modes = modes + 1j * (values.imag @ project)
        mean = np.abs(modes[:, :1])
        shares = np.abs(modes / mean) ** 2
        beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
        modes[beyond[:, np.searchsorted(self.degrees, self.degrees[:count])] < negligible**2] = 0
        lowest = (modes.real @ self.probes[:count]).min(axis=1)
        floor = _LOWEST * values.real.min(axis=1)
        flat = (lowest < floor) & (floor > 0)
        kept = np.ones(len(modes))
        kept[flat] = (modes[flat, 0].real - floor[flat]) / (modes[flat, 0].real - lowest[flat])
        modes[:, 1:] *= kept[:, None]
        variance = np.abs(values / mean) ** 2 @ self.weights - shares[:, 0]
        explained = shares[:, 1 : np.searchsorted(self.degrees, seen, "right")].sum(axis=1) * kept * (2 - kept)
        return modes, np.sqrt(np.maximum(variance - explained, 0)), flat
