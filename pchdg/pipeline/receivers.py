"""The receivers' values in a block, and the warnings about those that mean nothing."""

from collections.abc import Iterable

import numpy as np
from mpi4py import MPI

from pchdg.dg.fields import values_at
from pchdg.output.block import Solve
from pchdg.pipeline.radiation import heard_cells
from pchdg.problem.model import Model
from pchdg.problem.points import on_sources
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import pieces, reduced
from pchdg.runtime.report import Report

_WEAK = "some receivers lie below what solver.tolerance resolves"


def pressures(model: Model, cells: Array, fields: Array) -> Array:
    """(shots, receivers) on every rank, from the fields of this rank's sorted `cells`."""
    located, order = model.receivers.located, model.reference.degree
    values = np.zeros((fields.shape[1], len(model.receivers)), complex)
    for part in chunks(len(located.cells), fields[:1].nbytes):
        modes = fields[np.searchsorted(cells, located.cells[part]), :, 0]
        values[:, located.points[part]] = values_at(order, modes, located.barycentric[part]).T
    for piece in pieces(values.reshape(-1)):
        model.comm.Allreduce(MPI.IN_PLACE, piece)
    return values


def count_by_shot(model: Model, marked: Array) -> list[int]:
    """The receivers in marked cells, and the ports that are all in them: (heard cells, shots)."""
    heard, faces = heard_cells(model), model.reference.faces
    counts = reduced(model.comm, marked[heard.searchsorted(model.receivers.located.cells)].sum(0))
    for port in model.exterior.ports:
        clear = ~marked[heard.searchsorted(port.sides // faces)]
        counts += reduced(model.comm, clear.sum(axis=0)) == 0
    return counts.tolist()


def warn_of_infinite(model: Model, report: Report) -> None:
    points = (each.coordinates for each in (model.sources, model.shots, model.receivers))
    found = [np.flatnonzero(marked) for marked in on_sources(*points)]
    if count := sum(map(len, found)):
        shot = next(shot for shot, numbers in enumerate(found) if len(numbers))
        report.warn(
            f"receiver {found[shot][0]} lies on a point source of shot {shot}, where the true "
            f"pressure is infinite. Its value depends on the mesh ({count} such in all)."
        )


def warn_of_weak(solves: Iterable[Solve], report: Report) -> None:
    """Once in a run, however many solves have such receivers."""
    if first := next((solve for solve in solves if "unresolved_receivers" in solve), None):
        report.warn(
            f"{_WEAK}, so their values may be noise or zero: the weakest "
            f"{first['unresolved_receivers']} at {first['frequency']:.6g} Hz, shot "
            f"{first['shot']}. Unless no sound can reach them, lower solver.tolerance or use "
            "solver.iteration: direct. The summary counts unresolved_receivers in each solve.",
            _WEAK,
        )
