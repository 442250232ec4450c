"""Turning the finished blocks into the output folder's files."""

from collections.abc import Callable

import numpy as np

from pchdg.case.schema import Case, frequencies
from pchdg.output.block import Solve
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.curves import MOST_CURVES, draw_convergence, draw_response, draw_survey
from pchdg.output.field import Sampler
from pchdg.output.folder import LAST_CONVERGED, SUMMARY, Folder, read_json, write_json
from pchdg.output.solution import Slab, write_solution
from pchdg.output.summary import Summary, summarise
from pchdg.output.tables import write_convergence, write_receivers
from pchdg.output.wavefield import draw_wavefield, sample_slices
from pchdg.output.xdmf import write_xdmf
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import is_parallel
from pchdg.runtime.parallel import on_root, together
from pchdg.runtime.report import Report

SOLUTION, RECEIVERS = "solution.h5", "receivers.csv"
_MOST_PIXELS = 1000


def _files(case: Case) -> dict[str, bool]:
    """Every file that a run may write, and whether this case's does."""
    return {
        **dict.fromkeys([SUMMARY, RECEIVERS, "convergence.csv", "convergence.png"], True),
        **dict.fromkeys([SOLUTION, "solution.xdmf", "pressure.png"], case.output.fields),
        "response.png": bool(case.receivers and len(frequencies(case)[0]) > 1),
        "survey.png": bool(case.receivers and case.shots),
    }


def published_names(case: Case) -> list[str]:
    return [name for name, written in _files(case).items() if written]


def publish(folder: Folder, model: Model, checkpoint: Checkpoint, report: Report) -> Summary:
    """Write everything aside, and only then move it into the folder. Collective."""
    comm = model.comm
    with report.phase("output"):
        solves = on_root(
            comm, lambda: [solve for block in checkpoint.blocks() for solve in block.solves]
        )
        converged = all(solve["converged"] for solve in solves)
        draw = (
            _write_fields(folder, model, checkpoint, solves, report)
            if model.case.output.fields
            else None
        )
        with together(comm):
            if comm.rank == 0 and draw:
                draw()
            if comm.rank == comm.size - 1:
                _write_tables(folder, model, checkpoint, converged)
                _draw_curves(folder, model, checkpoint, converged)
    summary = summarise(model, solves, report) | {"files": published_names(model.case)}

    def commit() -> None:
        write_json(folder.staged / SUMMARY, summary)
        keep = not converged and bool((read_json(folder.path / SUMMARY) or {}).get("converged"))
        folder.commit(_files(model.case), keep)
        if keep:
            report.warn(
                f"the earlier, converged results are now in {folder.path / LAST_CONVERGED}."
            )

    on_root(comm, commit)
    return summary


def _write_fields(
    folder: Folder, model: Model, checkpoint: Checkpoint, solves: list[Solve], report: Report
) -> Callable[[], None]:
    """Write the fields, and return what rank 0 has left to do for them."""
    comm, mesh, slab = model.comm, model.mesh, Slab.of(model, checkpoint)
    if comm.size > 1 and not is_parallel():
        report.note(
            "h5py is a serial build, so each rank writes its rows straight into the HDF5 file"
        )
    layout = write_solution(folder.staged / SOLUTION, model, checkpoint, slab, solves)
    sampler = Sampler(
        comm, slab.geometry, np.arange(slab.rows.start, slab.rows.stop), model.case.order
    )
    with together(comm):
        pressure = checkpoint.fields(0, 0, slab.rows, 0)
    through = next(
        (points.coordinates[0] for points in (model.shots, model.sources) if len(points)), None
    )
    pixels = int(np.clip(8 * mesh.total_cells ** (1 / mesh.frame.dimension), 200, _MOST_PIXELS))
    slices = sample_slices(sampler, pressure, slab.values["speed"], through, pixels)

    def finish() -> None:
        write_xdmf(folder.staged / "solution.xdmf", SOLUTION, layout, solves)
        draw_wavefield(
            folder.staged / "pressure.png", slices, mesh.bounds, mesh.frame.names, solves[0]
        )

    return finish


def _write_tables(folder: Folder, model: Model, checkpoint: Checkpoint, converged: bool) -> None:
    case, points = model.case, model.receivers.coordinates
    write_receivers(
        folder.staged / RECEIVERS, points, checkpoint.blocks(), bool(case.incident), converged
    )
    write_convergence(
        folder.staged / "convergence.csv", checkpoint.blocks(), bool(case.output.history)
    )


def _spread(count: int, most: int) -> Array:
    """At most `most` evenly spread numbers below `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _draw_curves(folder: Folder, model: Model, checkpoint: Checkpoint, converged: bool) -> None:
    hertz = frequencies(model.case)[0]
    shots = model.solves_per_frequency
    count = len(model.receivers)
    shown, mapped = _spread(len(hertz) * shots, MOST_CURVES), _spread(shots, _MOST_PIXELS)
    histories, response, survey = [], [], []
    for block in checkpoint.blocks():
        for solve, history, pressures in zip(
            block.solves, block.history, block.receivers, strict=True
        ):
            if block.frequency * shots + solve["shot"] in shown:
                histories.append((solve, history.copy()))
            if solve["shot"] == 0:
                response.append(pressures[_spread(count, MOST_CURVES)])
            if block.frequency == 0 and solve["shot"] in mapped:
                survey.append(pressures[_spread(count, _MOST_PIXELS)])
    draw_convergence(
        folder.staged / "convergence.png", histories, model.case.solver.tolerance, converged
    )
    names = published_names(model.case)
    if "response.png" in names:
        draw_response(
            folder.staged / "response.png",
            np.array(hertz),
            np.array(response),
            _spread(count, MOST_CURVES),
            converged,
        )
    if "survey.png" in names:
        draw_survey(
            folder.staged / "survey.png", hertz[0], np.array(survey), (shots, count), converged
        )
