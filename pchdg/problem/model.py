"""Everything that all frequencies and shots share, from the case to the located points."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case import limits
from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.grid_checks import check_values
from pchdg.case.grids import open_grids
from pchdg.case.point_placing import Setting, vertical_of
from pchdg.case.points import list_points
from pchdg.case.schema import Case, frequencies
from pchdg.dg.medium import Medium
from pchdg.dg.reference import Reference, reference_cell
from pchdg.errors import InputError, point_text
from pchdg.mesh.distribute import LocalMesh, distribute
from pchdg.mesh.labels import Labels, label
from pchdg.mesh.locate import Located, locate
from pchdg.mesh.source import load_mesh
from pchdg.mesh.topology import WholeMesh, connect
from pchdg.problem.grid_cells import check_grids, grid_bounds
from pchdg.problem.sampling import sample_medium
from pchdg.runtime.arrays import Array
from pchdg.runtime.memory import release_freed_memory
from pchdg.runtime.parallel import Comm, on_root, together, value_range
from pchdg.runtime.report import Report
from pchdg.skeleton.exchange import Exchange

Admit = Callable[[float, int], None]
"""Given a number of cells and the dimension, refuses a job that is too large."""
_COARSE = (12, 8, 6, 5)
"""Points per wavelength below which orders 0, 1, 2 and the rest lose all accuracy."""


@dataclass(frozen=True)
class PointSet:
    coordinates: Array
    located: Located

    def __len__(self) -> int:
        return len(self.coordinates)


@dataclass(frozen=True)
class Model:
    """A rank's share of the problem."""

    case: Case
    inputs: Inputs
    mesh: LocalMesh
    exchange: Exchange
    reference: Reference
    medium: Medium
    outside: Medium
    """(cells, faces): the neighbour's medium; the cell's own on the boundary."""
    sources: PointSet
    shots: PointSet
    receivers: PointSet
    points_per_wavelength: float
    """(order + 1) λ/h at the highest frequency, in the coarsest cell."""

    @property
    def comm(self) -> Comm:
        return self.exchange.comm

    @property
    def solves_per_frequency(self) -> int:
        return max(1, len(self.shots))


def whole_mesh(
    case: Case, inputs: Inputs, admit: Admit, report: Report, save: Path | None = None
) -> tuple[WholeMesh, Labels]:
    """Rank 0's work: check the grids, make the mesh, and check the case against it."""
    grids = open_grids(case, inputs)
    missing = {key: check_values(grid, report) for key, grid in grids.items()}
    path = inputs["mesh"].path if case.mesh.file else None
    mesh = connect(load_mesh(case, path, grids, admit, report, save))
    labels = label(mesh, case)
    check_grids(case, grids, missing, mesh.geometry, labels, report)
    admit(len(mesh.cells), mesh.frame.dimension)
    return mesh, labels


def build_model(case: Case, inputs: Inputs, comm: Comm, admit: Admit, report: Report) -> Model:
    """Mesh, distribute, sample the medium and locate the points."""
    with report.phase("mesh"):
        with together(comm):
            whole = whole_mesh(case, inputs, admit, report) if comm.rank == 0 else None
        mesh = distribute(comm, whole)
        del whole
        release_freed_memory()
    with report.phase("setup"):
        bounds = grid_bounds(case, mesh, comm)
        with together(comm):
            medium = sample_medium(case, mesh, open_grids(case, inputs, bounds))
        exchange, faces = Exchange(comm, mesh.partner, mesh.halo), mesh.frame.dimension + 1
        by_side = np.repeat(
            np.column_stack([medium.speed, medium.density, medium.quality]), faces, axis=0
        )
        outside = Medium(*exchange.swap(by_side).T.reshape(3, -1, faces))
        setting = Setting(mesh.bounds, value_range(comm, medium.speed)[0], vertical_of(case))
        sources, shots, receivers = (
            _points(case, inputs, mesh, comm, key, setting, report)
            for key in ("sources", "shots", "receivers")
        )
        values = len(frequencies(case)[0]) * max(1, len(shots)) * max(1, len(receivers))
        if values > limits.RECEIVER_VALUES:
            limit = f"{limits.RECEIVER_VALUES:.0e}"
            raise InputError(
                f"frequencies × shots × receivers is past the limit of {limit}. Split the survey.",
                "shots",
            )
        resolution = _resolution(case, mesh, medium, comm, report)
        reference = reference_cell(mesh.frame.dimension, case.order)
    return Model(
        case,
        inputs,
        mesh,
        exchange,
        reference,
        medium,
        outside,
        sources,
        shots,
        receivers,
        resolution,
    )


def _listed(
    case: Case, inputs: Inputs, frame: Frame, key: str, setting: Setting, report: Report
) -> tuple[Array, Array | None]:
    """Points, and for a file their lines, or for sources their numbers."""
    if key == "sources":
        given = {n: source.point for n, source in enumerate(case.sources) if source.point}
        points = [
            frame.project(np.array([point]), f"sources.{n}.point") for n, point in given.items()
        ]
        return np.reshape(points, (-1, frame.dimension)), np.array(list(given))
    if section := getattr(case, key):
        path = inputs[key].path if section.file else None
        return list_points(section, path, frame, key, setting, report)
    return np.empty((0, frame.dimension)), None


def _points(
    case: Case,
    inputs: Inputs,
    mesh: LocalMesh,
    comm: Comm,
    key: str,
    setting: Setting,
    report: Report,
) -> PointSet:
    points, origins = on_root(comm, lambda: _listed(case, inputs, mesh.frame, key, setting, report))
    located = locate(comm, mesh.geometry, mesh.ids, points, mesh.extent)
    if len(located.outside):
        first = int(located.outside[0])
        name = f"{key[:-1]} {first}"
        where = f"{key}.points.{first}" if key != "sources" and getattr(case, key).points else key
        if origins is not None and key == "sources":
            name, where = f"source {origins[first]}", f"sources.{origins[first]}.point"
        elif origins is not None:
            name += f" ({inputs[key].path.name}, line {origins[first]})"
        others = f", as are {len(located.outside) - 1} more" if len(located.outside) > 1 else ""
        raise InputError(
            f"{name} at {point_text(points[first])} is outside the mesh{others}. The mesh spans "
            f"{' to '.join(map(point_text, mesh.bounds))}; check the units and the sign of depth.",
            where,
        )
    return PointSet(points, located)


def _resolution(case: Case, mesh: LocalMesh, medium: Medium, comm: Comm, report: Report) -> float:
    highest = max(frequencies(case)[0])
    points = (case.order + 1) * medium.speed / (highest * mesh.geometry.sizes)
    least, needed = value_range(comm, points)[0], _COARSE[min(case.order, len(_COARSE) - 1)]
    volumes = mesh.geometry.volumes
    share = comm.allreduce(volumes[points < needed].sum()) / comm.allreduce(volumes.sum())
    if share > 0.01:
        report.warn(
            f"the mesh is too coarse for {highest:.6g} Hz at order {case.order}: {share:.0%} of "
            f"it has fewer than {needed} points per wavelength (down to {least:.2g}), so the "
            "result will be inaccurate. Use smaller cells or a higher order; aim for 10."
        )
    return least
