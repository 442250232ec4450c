"""The medium as the user wrote it down, at any points."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.domain import PROPERTIES
from pchdg.case.expression import Expression
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel, Nodes
from pchdg.case.schema import Case, medium_entry
from pchdg.dg.medium import Medium
from pchdg.errors import InputError, point_text
from pchdg.mesh.geometry import Geometry
from pchdg.runtime.arrays import Array, chunks

Entry = tuple[str, Expression | Grid | None]
"""The key and the value that give a property."""


@dataclass(frozen=True)
class Continuum:
    """It reads only the part of each grid within `bounds`, thinned to `most` nodes if given."""

    case: Case
    frame: Frame
    grids: dict[str, GridModel]
    bounds: Array
    most: int | None = None
    _nodes: dict[str, Nodes] = field(default_factory=dict)

    def groups(self, regions: Array) -> Iterator[tuple[Array, list[Entry]]]:
        """Cells that take their properties from the same entries, by their `Labels.regions`."""
        names = [*self.case.regions, None]
        keys = (regions + 1) @ len(names) ** np.arange(len(PROPERTIES))
        for key in np.unique(keys):
            cells = np.flatnonzero(keys == key)
            pairs = zip(regions[cells[0]], PROPERTIES, strict=True)
            yield cells, [medium_entry(self.case, names[index], name) for index, name in pairs]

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
        if not given.variables:
            return np.broadcast_to(given().real, points.shape[:-1])
        values = self.frame.evaluate(given, points, key, check=False)
        good = (values.real > 0) & (np.isfinite(values) | key.endswith("quality"))
        good &= values.imag == 0 if np.iscomplexobj(values) else True
        if not good.all():
            raise InputError(
                f"'{given.text}' is {values[~good][0]:.6g} at {point_text(points[~good][0])}. It "
                "must be real, finite and greater than zero.",
                key,
            )
        return values.real

    def values_in(self, entry: Entry, geometry: Geometry, barycentric: Array) -> Array:
        """(cells, points): `values` at the same barycentric points in each cell."""
        key, given = entry
        straight = geometry.bends is None or not len(geometry.bends.modes)
        if isinstance(given, Grid) and straight and not key.endswith("quality"):
            return self.nodes(key).in_simplices(geometry.corners, barycentric)
        if not varies(entry):
            return self.values(entry, np.empty((len(geometry), len(barycentric), 0)))
        return self.values(entry, geometry.points(slice(None), barycentric))

    def in_cells(self, geometry: Geometry, regions: Array, barycentric: Array) -> Medium:
        """(cells, points): the same barycentric points in each cell."""
        values = np.empty((len(PROPERTIES), len(geometry), len(barycentric)))
        for cells, entries in self.groups(regions):
            for part in chunks(len(cells), 64 * len(barycentric)):
                some = geometry[cells[part]]
                values[:, cells[part]] = [self.values_in(e, some, barycentric) for e in entries]
        return Medium(*values)


def varies(entry: Entry) -> bool:
    given = entry[1]
    return given is not None and (isinstance(given, Grid) or bool(given.variables))
