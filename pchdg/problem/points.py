"""Sources, shots and receivers: listed on rank 0, then located in each rank's cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from mpi4py import MPI

from pchdg.case import limits
from pchdg.case.files import Inputs
from pchdg.case.horizons import TOP, box_bounds, open_horizon
from pchdg.case.point_placing import Setting, vertical_of
from pchdg.case.points import list_points
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError, point_text
from pchdg.mesh.distribute import LocalMesh
from pchdg.mesh.labels import of_type
from pchdg.mesh.locate import ROUNDING, Located, locate, touching
from pchdg.mesh.strata.landing import landed
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, reduced
from pchdg.runtime.report import Report

_SAME_BITS = 36
"""Points are the same if they agree in so many bits of the largest coordinate."""


@dataclass(frozen=True)
class Listed:
    coordinates: Array
    origins: Array | None
    """For a file their lines, and for sources their numbers."""
    places: Array | None = None
    """Where to look for them, if some are on `mesh.top`."""

    @property
    def sought(self) -> Array:
        return self.coordinates if self.places is None else self.places


@dataclass(frozen=True)
class PointSet:
    coordinates: Array
    located: Located
    beyond: Array = field(default_factory=lambda: np.empty(0, int))
    """The numbers of the points outside the mesh that get a value all the same."""
    name: Callable[[int], tuple[str, str]] = lambda number: (f"point {number}", "points")
    """A point's name in a message, and its key."""

    def __len__(self) -> int:
        return len(self.coordinates)

    def refusal(self, outside: Array, reason: str) -> InputError:
        name, where = self.name(int(outside[0]))
        others = f", as are {len(outside) - 1} more" if len(outside) > 1 else ""
        return InputError(f"{name} is outside the mesh{others}. {reason}.", where)


def on_sources(sources: Array, shots: Array, receivers: Array) -> Iterator[Array]:
    """For each solve, which receivers lie on a point source, where the pressure is infinite."""
    points = np.vstack([receivers, sources, shots])
    step = 2.0 ** (np.frexp(np.abs(points).max(initial=0))[1] - _SAME_BITS)
    places = np.unique(np.rint(points / step) + 0.0, axis=0, return_inverse=True)[1].ravel()
    heard, common, own = np.split(places, np.cumsum([len(receivers), len(sources)]))
    always = np.isin(heard, common)
    for place in own if len(own) else [-1]:
        yield always | (heard == place)


def list_all(
    case: Case, inputs: Inputs, mesh: WholeMesh, slowest: float, report: Report
) -> dict[str, Listed]:
    frame, setting = mesh.frame, Setting(mesh.geometry.bounds(), slowest, vertical_of(case))
    given = {n: source.point for n, source in enumerate(case.sources) if source.point}
    points = [frame.project(np.array([point]), f"sources.{n}.point") for n, point in given.items()]
    found = {"sources": Listed(np.reshape(points, (-1, frame.dimension)), np.array(list(given)))}
    values = len(frequencies(case)[0])
    for key in ("shots", "receivers"):
        found[key] = Listed(np.empty((0, frame.dimension)), None)
        if section := getattr(case, key):
            path = inputs[key].path if section.file else None
            found[key] = Listed(*list_points(section, path, frame, key, setting, report))
            values *= len(found[key].coordinates)
    if values > limits.RECEIVER_VALUES:
        limit = f"{limits.RECEIVER_VALUES:.0e}"
        raise InputError(
            f"frequencies × shots × receivers is past the limit of {limit}. Split the survey.",
            "shots",
        )
    return found


def on_top(
    case: Case, inputs: Inputs, mesh: WholeMesh, found: dict[str, Listed]
) -> dict[str, Listed]:
    """With the places where this mesh has the points of `mesh.top`."""
    if case.mesh.top is None:
        return found
    top, plan = open_horizon(case.mesh, TOP, inputs, Report()), box_bounds(case.mesh)[:, :-1]
    return {
        key: replace(each, places=landed(mesh, top, plan, each.coordinates))
        for key, each in found.items()
    }


def located(
    case: Case,
    inputs: Inputs,
    mesh: LocalMesh,
    comm: Comm,
    key: str,
    listed: Listed,
    beyond: bool = False,
) -> PointSet:
    """Refuses a point outside the mesh, unless points may lie `beyond` it. Collective."""
    points, own = listed.coordinates, mesh.visible
    bulges = None if mesh.bulges is None else mesh.bulges[own]
    found = locate(comm, mesh.geometry[own], mesh.ids[own], listed.sought, mesh.extent, bulges)
    result = PointSet(points, found, found.outside, partial(_name, case, inputs, key, listed))
    if len(found.outside) and not beyond:
        raise result.refusal(found.outside, spans(mesh))
    return result


def spans(mesh: LocalMesh) -> str:
    ends = " to ".join(map(point_text, mesh.bounds))
    return f"The mesh spans {ends}; check the units and the sign of depth"


def audible(
    case: Case,
    inputs: Inputs,
    mesh: LocalMesh,
    comm: Comm,
    key: str,
    listed: Listed,
    report: Report,
) -> PointSet:
    """`located`, without the sources on a soft boundary, which radiate nothing. Collective."""
    points = located(case, inputs, mesh, comm, key, listed)
    conditions = mesh.labels.conditions[mesh.visible]
    conditions = np.where(of_type(case, conditions, "dirichlet"), conditions, -1)
    cells = np.flatnonzero((conditions >= 0).any(axis=1))
    geometry, bulges = mesh.geometry[cells], None if mesh.bulges is None else mesh.bulges[cells]
    cell, point, places, allowed = touching(geometry, listed.sought, ROUNDING * mesh.extent, bulges)
    inside = places * geometry.heights[cell]
    near = (
        allowed - 0.9 * ROUNDING * mesh.extent if bulges is None else 0.1 * ROUNDING * mesh.extent
    )
    on = (inside >= -allowed).all(axis=1, keepdims=True) & (inside <= near)
    walls = np.full(len(points), -1)
    np.maximum.at(walls, point, np.where(on, conditions[cells[cell]], -1).max(axis=1))
    walls = reduced(comm, walls, MPI.MAX)
    if not len(silent := np.flatnonzero(walls >= 0)):
        return points
    others = f" The same holds for {len(silent) - 1} more." if len(silent) > 1 else ""
    report.warn(
        f"{_name(case, inputs, key, listed, int(silent[0]))[0]} lies on the boundary "
        f"'{list(case.boundaries)[walls[silent[0]]]}', where the pressure is prescribed, so it "
        f"radiates nothing. Move it inside.{others}"
    )
    old = points.located
    kept = walls[old.points] < 0
    return replace(
        points,
        located=Located(old.points[kept], old.cells[kept], old.barycentric[kept], old.outside),
    )


def _name(case: Case, inputs: Inputs, key: str, listed: Listed, number: int) -> tuple[str, str]:
    """A point's name in a message, and its key."""
    name, origins = f"{key[:-1]} {number}", listed.origins
    where = f"{key}.points.{number}" if key != "sources" and getattr(case, key).points else key
    if origins is not None and key == "sources":
        name, where = f"source {origins[number]}", f"sources.{origins[number]}.point"
    elif origins is not None:
        name += f" ({inputs[key].path.name}, line {origins[number]})"
    return f"{name} at {point_text(listed.coordinates[number])}", where
