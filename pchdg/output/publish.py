"""Turning the finished blocks into the output folder's files."""

from collections.abc import Callable
from functools import partial

from pchdg.case.schema import Case, frequencies
from pchdg.output import drawings
from pchdg.output.answers import KINDS, answers
from pchdg.output.block import Solve
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.folder import LAST_CONVERGED, SUMMARY, Folder, read_json, write_json
from pchdg.output.gathers import GATHER, POINTS, SEGY, TRACES
from pchdg.output.levels import write_levels
from pchdg.output.solution import Slab, write_solution
from pchdg.output.summary import Summary, summarise
from pchdg.output.tables import write_convergence, write_receivers
from pchdg.output.xdmf import write_xdmf
from pchdg.pictures.figure import Drawing
from pchdg.pictures.painter import PAINTER
from pchdg.problem.model import Model
from pchdg.runtime.hdf5 import is_parallel
from pchdg.runtime.parallel import on_root, together
from pchdg.runtime.report import Report

SOLUTION, RECEIVERS = "solution.h5", "receivers.csv"
_FROM_BLOCKS = {
    "convergence.png": drawings.convergence,
    "response.png": drawings.response,
    "survey.png": drawings.survey,
    "loss.png": drawings.losses,
    "far_field.png": drawings.far_field,
}


def _files(case: Case) -> dict[str, bool]:
    """Every file that a run may write, and whether this case's does."""
    fields, pictures = case.output.fields, case.output.pictures
    return {
        **dict.fromkeys([SUMMARY, RECEIVERS, "convergence.csv"], True),
        "convergence.png": pictures,
        **dict.fromkeys([SOLUTION, "solution.xdmf"], fields),
        "pressure.png": pictures and fields,
        "response.png": bool(pictures and case.receivers and len(frequencies(case)[0]) > 1),
        "survey.png": bool(pictures and case.receivers and case.shots),
        **{f"{name}.csv": bool(getattr(case, name)) for name in KINDS},
        "levels.csv": bool(case.output.levels),
        "loss.png": pictures and drawings.has_losses(case),
        "far_field.png": pictures and drawings.has_far_field(case),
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
        names = published_names(model.case)
        pictures: dict[str, Callable[[], Drawing]] = {
            name: partial(make, model, checkpoint)
            for name, make in _FROM_BLOCKS.items()
            if name in names
        }
        if model.case.output.fields:
            solved = [solve for solve in solves if "fitted" not in solve]
            slab = _write_fields(folder, model, checkpoint, solved, report)
            if "pressure.png" in names:
                wavefield = partial(drawings.wavefield, model, checkpoint, slab)
                # Several ranks sample together, where the failure of one cannot be passed over.
                pictures["pressure.png"] = wavefield if comm.size == 1 else _ready(wavefield())
        with together(comm):
            if comm.rank == comm.size - 1:
                _write_tables(folder, model, checkpoint, solves)
            for name, make in pictures.items() if comm.rank == 0 else ():
                good = solves[0]["converged"] if name == "pressure.png" else converged
                with drawings.dispensable(folder.staged / name, report):
                    (folder.staged / name).write_bytes(PAINTER.paint(make(), good))
        lost = on_root(comm, lambda: [n for n in pictures if not (folder.staged / n).exists()])
    summary = summarise(model, solves, report) | {"files": [n for n in names if n not in lost]}
    on_root(comm, lambda: commit(folder, model.case, summary, report))
    return summary


def commit(folder: Folder, case: Case, summary: Summary, report: Report) -> None:
    """Let the staged files replace an earlier run's. For rank 0."""
    write_json(folder.staged / SUMMARY, summary)
    earlier = read_json(folder.path / SUMMARY) or {}
    keep = not summary["converged"] and bool(earlier.get("converged"))
    folder.commit([*_files(case), TRACES, SEGY, GATHER, POINTS], keep)
    if keep:
        report.warn(f"the earlier, converged results are now in {folder.path / LAST_CONVERGED}.")


def _ready(drawing: Drawing) -> Callable[[], Drawing]:
    return lambda: drawing


def _write_fields(
    folder: Folder, model: Model, checkpoint: Checkpoint, solves: list[Solve], report: Report
) -> Slab:
    comm, slab = model.comm, Slab.of(model, checkpoint)
    if comm.size > 1 and not is_parallel():
        report.note(
            "h5py is a serial build, so each rank writes its rows straight into the HDF5 file"
        )
    layout = write_solution(folder.staged / SOLUTION, model, checkpoint, slab, solves)
    on_root(comm, lambda: write_xdmf(folder.staged / "solution.xdmf", SOLUTION, layout, solves))
    return slab


def _write_tables(
    folder: Folder, model: Model, checkpoint: Checkpoint, solves: list[Solve]
) -> None:
    converged = all(solve["converged"] for solve in solves)
    case, points = model.case, model.receivers.coordinates
    write_receivers(
        folder.staged / RECEIVERS, points, checkpoint.blocks(), bool(case.incident), converged
    )
    write_convergence(
        folder.staged / "convergence.csv", checkpoint.blocks(), bool(case.output.history)
    )
    for name, answer in answers(model, checkpoint.blocks()).items():
        answer.write(folder.staged / f"{name}.csv", solves)
    if reference := case.output.levels:
        path = folder.staged / "levels.csv"
        write_levels(path, solves, checkpoint.blocks(), len(points), reference)
