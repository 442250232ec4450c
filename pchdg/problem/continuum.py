"""The medium as the user wrote it down, at any points."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.domain import PROPERTIES
from pchdg.case.expression import Expression
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel
from pchdg.case.laws import Entry, Law, as_given, disperses, in_decibels, laws, varies
from pchdg.case.nodes import Nodes
from pchdg.case.schema import Case, frequencies
from pchdg.dg.medium import Medium
from pchdg.errors import InputError, point_text
from pchdg.mesh.geometry import Geometry
from pchdg.problem.passivity import check_passive, warn_of_range
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.report import Report

_PROBES = 8
_CHECKED = 20_000
"""The points at which a medium is tried at every frequency."""


@dataclass(frozen=True)
class Continuum:
    """It reads only the part of each grid within `bounds`, thinned to `most` nodes if given."""

    case: Case
    frame: Frame
    grids: dict[str, GridModel]
    bounds: Array
    most: int | None = None
    _nodes: dict[str, Nodes] = field(default_factory=dict)
    omega: complex | None = 0
    """By default, the case's highest. With None, an entry that depends on it is one."""

    def __post_init__(self) -> None:
        if self.omega == 0:
            object.__setattr__(self, "omega", max(frequencies(self.case)[1]))

    def at(self, omega: complex | None) -> "Continuum":
        return replace(self, omega=omega)

    def laws(self, regions: Array) -> Iterator[tuple[Array, Law]]:
        """Cells that take their properties from the same entries, by their `Labels.regions`."""
        names = [*self.case.regions, None]
        keys = (regions + 1) @ len(names) ** np.arange(len(PROPERTIES))
        for key in np.unique(keys):
            cells = np.flatnonzero(keys == key)
            yield cells, Law.of(self.case, [names[index] for index in regions[cells[0]]])

    def groups(self, regions: Array) -> Iterator[tuple[Array, list[Entry]]]:
        return ((cells, list(law.entries)) for cells, law in self.laws(regions))

    def nodes(self, key: str) -> Nodes:
        if key not in self._nodes:
            self._nodes[key] = self.grids[key].nodes(self.bounds, self.most)
        return self._nodes[key]

    def values(self, entry: Entry, points: Array) -> Array:
        """One property at points (..., dimension)."""
        key, given = entry
        if given is None:
            return np.broadcast_to(np.inf, points.shape[:-1])
        if isinstance(given, Grid):
            return (
                self.nodes(key).at(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])
            )
        if self.omega is None and disperses(entry):
            return np.broadcast_to(1.0, points.shape[:-1])
        if not given.variables:
            value = given() if given.is_complex else given().real
            return np.broadcast_to(as_given(entry, value), points.shape[:-1])
        return as_given(entry, self._evaluated(key, given, points))

    def _evaluated(self, key: str, given: Expression, points: Array) -> Array:
        omega, entry = self.omega or 0, (key, given)
        values = self.frame.evaluate(given, points, key, omega, check=False)
        if omega.imag and disperses(entry):
            good, demand = ~np.isnan(values), "be a number"
        elif key.endswith("quality"):
            good, demand = (values.real > 0) & (values.imag == 0), "be real and greater than zero"
            values = values.real if good.all() else values
        elif in_decibels(entry):
            good, demand = np.isfinite(values) & (values.real >= 0), "be finite and not negative"
        else:
            good = (values.real > 0) | (key.endswith("density") & (values.imag != 0))
            good, demand = good & np.isfinite(values), "be finite and greater than zero"
            demand += " in its real part" * given.is_complex
        if not good.all():
            at = [point_text(points[~good][0])] * varies(entry)
            at += [f"{omega.real / (2 * np.pi):.6g} Hz"] * disperses(entry)
            raise InputError(
                f"'{given.text}' is {values[~good][0]:.6g} at {' and '.join(at)}. It must "
                f"{demand}.",
                key,
            )
        return values

    def values_in(self, entry: Entry, geometry: Geometry, barycentric: Array) -> Array:
        """(cells, points): `values` at the same barycentric points in each cell."""
        key, given = entry
        straight = geometry.bends is None or not len(geometry.bends.modes)
        if isinstance(given, Grid) and straight and not key.endswith("quality"):
            return self.nodes(key).in_simplices(geometry.corners, barycentric)
        if not varies(entry):
            value = self.values(entry, np.zeros((1, self.frame.dimension)))
            return np.broadcast_to(value, (len(geometry), len(barycentric)))
        return self.values(entry, geometry.points(slice(None), barycentric))

    def medium(self, law: Law, given: Medium) -> Medium:
        """What a law makes of its entries' values."""
        if law.plain:
            return Medium(*(values.real for values in given.arrays))
        assert self.omega
        slowness, density = law.fluid(self.omega, *given.arrays)
        if not self.omega.imag:
            check_passive(law, self.omega.real, slowness, density)
        return Medium.of(slowness, density)

    def in_cells(self, geometry: Geometry, regions: Array, barycentric: Array) -> Medium:
        """(cells, points): the same barycentric points in each cell, at their worst.

        It is real, with the greatest |ρ| and Q of all frequencies, and at the highest it has their
        greatest |κ|.
        """
        values = np.empty((len(PROPERTIES), len(geometry), len(barycentric)))
        for part, omegas, media in self._media(geometry, regions, barycentric):
            if not omegas:
                values[:, part] = media[0].arrays
                continue
            quality = np.max([np.abs(medium.quality) for medium in media], axis=0)
            sizes = [np.abs(m.wavenumber(omega)) for m, omega in zip(media, omegas, strict=True)]
            values[0, part] = omegas[-1] * np.hypot(1, 0.5 / quality) / np.max(sizes, axis=0)
            values[1:, part] = np.max([np.abs(medium.density) for medium in media], axis=0), quality
        return Medium(*values)

    def fastest(self, geometry: Geometry, regions: Array, otherwise: Array) -> Array:
        """By cell, the speed that gives the least Re κ of all frequencies at the lowest one."""
        speeds, count = otherwise.copy(), geometry.dimension + 1
        dispersive = [cells for cells, law in self.laws(regions) if law.dispersive]
        for cells in dispersive:
            centre = np.full((1, count), 1 / count)
            for part, omegas, media in self._media(geometry[cells], regions[cells], centre):
                each = [m.speed[:, 0] / omega for m, omega in zip(media, omegas, strict=True)]
                speeds[cells[part]] = omegas[0] * np.max(each, axis=0)
        return speeds

    def check(self, geometry: Geometry, regions: Array, report: Report) -> None:
        """Try the media at every frequency, so that a sweep does not fail halfway."""
        omegas = frequencies(self.case)[1]
        for cells, law in self.laws(regions):
            if not law.plain:
                count = _CHECKED if any(map(varies, law.entries)) else 1
                points = geometry.centres[cells[:: -(-len(cells) // count)]]
                self.try_out(law, points)
                speed, density = (self.values(entry, points) for entry in law.entries[:2])
                warn_of_range(law, omegas, speed, density, report)

    def try_out(self, law: Law, points: Array) -> None:
        omegas = frequencies(self.case)[1]
        for omega in omegas if any(map(disperses, law.entries)) else (min(omegas), max(omegas)):
            self.at(omega)._at_points(law, points)

    def _at_points(self, law: Law, points: Array) -> Medium:
        return self.medium(law, Medium(*(self.values(entry, points) for entry in law.entries)))

    def _media(
        self, geometry: Geometry, regions: Array, barycentric: Array
    ) -> Iterator[tuple[Array, list[float], list[Medium]]]:
        """Some cells at a time, and their medium at its telling frequencies: none, if plain."""
        for cells, law in self.laws(regions):
            omegas = [] if law.plain else self._telling(law, geometry.centres[cells])
            for part in chunks(len(cells), 64 * len(barycentric) * max(len(omegas), 1)):
                some, media = geometry[cells[part]], []
                for each in [self.at(omega) for omega in omegas] or [self]:
                    given = Medium(*(each.values_in(e, some, barycentric) for e in law.entries))
                    media.append(each.medium(law, given))
                yield cells[part], omegas, media

    def _telling(self, law: Law, points: Array) -> list[float]:
        probes = points[:: len(points) // _PROBES + 1]
        return law.telling(
            frequencies(self.case)[1], lambda at: self.at(at)._at_points(law, probes).wavenumber(1)
        )


def check_uniform_media(case: Case) -> None:
    """What `Continuum.check` can refuse before there is a mesh."""
    nowhere = Continuum(case, Frame(None), {}, np.zeros((2, 3)))
    for law in laws(case).values():
        if not law.plain and law.entries[0][1] and not any(map(varies, law.entries)):
            nowhere.try_out(law, np.zeros((1, 3)))
