"""The medium as polynomials: 1/ρ and 1/(ρc²), with its losses, projected in each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.laws import Entry, Law, varies
from pchdg.dg.medium import Coefficients, Medium
from pchdg.mesh import simplex
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.layered import Layered, layered
from pchdg.mesh.simplex import basis, mode_degrees, quadrature
from pchdg.problem.continuum import Continuum
from pchdg.problem.sampling import harmonic_mean
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.blas import product
from pchdg.runtime.jit import kernel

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
    means = np.array(constants.arrays)
    lightness, compliance = _no_modes(constants, geometry.dimension, degrees)
    if not all(law.plain for _, law in continuum.laws(regions)):
        means, lightness, compliance = (a.astype(complex) for a in (means, lightness, compliance))
    elif not np.isinf(means[2]).all():
        compliance = compliance.astype(complex)
    for part, rule, law, given in _samples(continuum, geometry, regions, constants, max(degrees)):
        medium = continuum.medium(law, given)
        means[:, part] = rule.means(medium)
        for modes, true in (lightness, 1 / medium.density), (compliance, medium.compliance):
            if true.shape[1] == 1:
                modes[part, 0] = true[:, 0]
            elif law.plain:
                modes[part] = rule.fit(true, modes.shape[1], negligible, modes is lightness)
            else:  # it is the part along the mean that must stay positive
                turn = np.exp(1j * np.angle(true @ rule.weights))[:, None]
                modes[part] = turn * rule.fit(
                    true / turn, modes.shape[1], negligible, modes is lightness
                )
    return Medium.of_rows(means), Coefficients(lightness, compliance)


def project_terms(
    continuum: Continuum,
    geometry: Geometry,
    regions: Array,
    constants: Medium,
    degrees: tuple[int, int],
    negligible: float,
) -> tuple[Medium, list[Array]]:
    """The means as given; and the modes of 1/ρ and of `qⁿ/(ρc²)` up to n = 2, for a law's q."""
    means = np.array(constants.arrays)
    lightness, compliance = _no_modes(constants, geometry.dimension, degrees)
    terms = [m.astype(means.dtype) for m in (lightness, compliance, compliance, compliance)]
    for part, rule, law, given in _samples(continuum, geometry, regions, constants, max(degrees)):
        means[:, part] = rule.means(given)
        bare, strength = 1 / (given.density * given.speed**2), law.strength(*given.arrays[::2])
        trues = 1 / given.density, bare, bare * strength, bare * strength**2
        for modes, true in zip(terms, trues, strict=True):
            if true.shape[1] == 1:
                modes[part, 0] = true[:, 0]
            else:
                with np.errstate(invalid="ignore"):  # q may be zero
                    modes[part] = rule.fit(true, modes.shape[1], negligible, modes is terms[0])
    return Medium(*means), terms


def _no_modes(constants: Medium, dimension: int, degrees: tuple[int, int]) -> list[Array]:
    missing = np.isnan(constants.arrays)
    return [
        np.zeros((missing.shape[1], comb(degree + dimension, dimension) if wanted else 1))
        for degree, wanted in zip(degrees, (missing[1].any(), missing.any()), strict=True)
    ]


def roughness(
    continuum: Continuum,
    geometry: Geometry,
    regions: Array,
    constants: Medium,
    degrees: Sequence[int],
) -> Array:
    """(cells, 2): what lies beyond their degrees in the two, in root mean square over the mean."""
    left, degree, dimension = np.zeros((len(geometry), 2)), max(degrees), geometry.dimension
    for part, rule, law, given in _samples(continuum, geometry, regions, constants, degree, False):
        medium = continuum.medium(law, given)
        compliance = np.abs(medium.compliance) if law.plain else medium.compliance
        for column, true in enumerate((1 / medium.density, compliance)):
            if true.shape[1] > 1:
                modes = np.abs(rule.modes(true, comb(degrees[column] + dimension, dimension)))
                squares = np.abs(true) ** 2 @ rule.weights - (modes**2).sum(axis=1)
                left[part, column] = np.sqrt(squares.clip(0)) / modes[:, 0]
    return left


def _samples(
    continuum: Continuum,
    geometry: Geometry,
    regions: Array,
    constants: Medium,
    degree: int,
    fine: bool = True,
) -> Iterator[tuple[Array, "_Rule", Law, Medium]]:
    """Some cells at a time, and their values: (cells, points), or (cells, 1) where constant."""
    given, anchored = np.array(constants.arrays), geometry.anchored
    for cells, law in continuum.laws(regions):
        entries = law.entries
        needed, sizes = np.isnan(given[:, cells[0]]), np.full(len(cells), degree + 3)
        if not needed.any():
            sizes[:] = degree + 1
        elif fine:
            sizes = _points_along(continuum, entries, anchored[cells], degree)
        for size in np.unique(sizes):
            rule, alike = _Rule.of(geometry.dimension, int(size), degree), cells[sizes == size]
            for each in chunks(len(alike), 32 * (len(rule.weights) if needed.any() else 1), 32):
                part = alike[each]
                values = [
                    continuum.values_in(entry, anchored[part], rule.points)
                    if wanted
                    else own[part, None]
                    for entry, wanted, own in zip(entries, needed, given, strict=True)
                ]
                yield part, rule, law, Medium(*values)


def _points_along(
    continuum: Continuum, entries: tuple[Entry, ...], geometry: Geometry, degree: int
) -> Array:
    """Enough to see every node of a grid, and where in the cell an expression jumps."""
    points = np.full(len(geometry), degree + 3)
    most = 48 if geometry.dimension == 2 else max(12, degree + 5)  # along an edge
    for key, given in entries:
        if isinstance(given, Grid):
            spacings = geometry.diameters / np.abs(continuum.nodes(key).spacing).min()
            points = np.maximum(points, np.minimum(0.7 * spacings + 3, most))
        elif varies((key, given)):
            points = np.maximum(points, degree + (8 if geometry.dimension == 2 else 3))
    return 2 * np.ceil(points / 2).astype(int)


@dataclass(frozen=True)
class _Rule:
    points: Array
    weights: Array
    degree: int
    layered: Layered

    @classmethod
    def of(cls, dimension: int, size: int, degree: int) -> "_Rule":
        exact = 2 * size - dimension
        return cls(*quadrature(dimension, exact), degree, layered(dimension, exact, degree))

    def means(self, medium: Medium) -> list[Array]:
        return [
            values[:, 0]
            if values.shape[1] == 1
            else (harmonic_mean(values, self.weights) if row == 2 else values @ self.weights)
            for row, values in enumerate(medium.arrays)
        ]

    def modes(self, values: Array, count: int) -> Array:
        if np.iscomplexobj(values):
            return self.modes(values.real, count) + 1j * self.modes(values.imag, count)
        rule = self.layered
        across, factors = (
            rule.across * rule.across_weights[:, None],
            rule.along * rule.along_weights[:, None],
        )
        layers = product(values.reshape(-1, len(across)), across)
        modes = np.zeros((len(values), count))
        _sum_layers(layers.reshape(len(values), len(factors), -1), rule.of_face, factors, modes)
        return modes

    def fit(self, values: Array, count: int, negligible: float, strict: bool) -> Array:
        """Each row's first modes. They shrink towards the mean until their sum stays positive.

        1/ρ must be so everywhere, or the cell is unstable: that is `strict`. A dip of 1/(ρc²) in
        the very corner does less harm than shrinking would.
        """
        modes = self.modes(values, count)
        dimension = self.points.shape[1] - 1
        degrees = mode_degrees(dimension, self.degree)[:count]
        beyond = product(np.abs(modes) ** 2, 1.0 * (degrees[:, None] >= np.unique(degrees)))
        modes *= (beyond >= np.abs(negligible * modes[:, :1]) ** 2)[:, degrees]
        lowest = product(modes.real, _probes(dimension, self.degree, strict)[:count]).min(axis=1)
        lowest -= 0.1 * strict * (modes[:, 0].real - lowest)  # for what lies between the probes
        floor, mean = _LOWEST * values.real.min(axis=1), modes[:, 0].real
        flat = np.flatnonzero((lowest < floor) & (floor > 0))
        modes[flat, 1:] *= ((mean - floor)[flat] / (mean - lowest)[flat])[:, None]
        return modes


@kernel("(f8[:, :, :], i8[::1], f8[:, ::1], f8[:, ::1])")
def _sum_layers(layers: Array, of_face: Array, factors: Array, modes: Array) -> None:
    for cell in range(len(modes)):
        for layer in range(len(factors)):
            for mode in range(modes.shape[1]):
                modes[cell, mode] += (
                    factors[layer, mode] * layers[cell, layer, np.uint64(of_face[mode])]
                )


@lru_cache(8)
def _probes(dimension: int, degree: int, strict: bool) -> Array:
    """(modes, points): the modes on a lattice over all of the cell, or on one just inside it."""
    inside = 0.9 * simplex.lattice(dimension, degree + 2) + 0.1 / (dimension + 1)
    return basis(degree, simplex.lattice(dimension, 12) if strict else inside).T.copy()
