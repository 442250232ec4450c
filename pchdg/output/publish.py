"""Turning the finished blocks into the output folder's files."""

from contextlib import ExitStack

from pchdg.case.schema import Case, frequencies
from pchdg.output import drawings
from pchdg.output.answers import KINDS, answers
from pchdg.output.block import Solve
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.folder import LAST_CONVERGED, SUMMARY, Folder, read_json, write_json
from pchdg.output.gathers import GATHER, POINTS, SEGY, TRACES
from pchdg.output.levels import write_levels
from pchdg.output.painting import drawn_meanwhile
from pchdg.output.solution import Slab, write_solution
from pchdg.output.summary import Summary, summarise
from pchdg.output.tables import write_convergence, write_receivers
from pchdg.output.xdmf import write_xdmf
from pchdg.problem.model import Model
from pchdg.runtime.hdf5 import is_parallel
from pchdg.runtime.parallel import on_root, together
from pchdg.runtime.report import Report

SOLUTION, RECEIVERS = "solution.h5", "receivers.csv"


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
    comm, names = model.groups.world, published_names(model.case)
    pictures = [folder.staged / name for name in names if name.endswith(".png")]
    with report.phase("output"):
        solves = on_root(comm, checkpoint.solves)
        with ExitStack() as drawing:
            with model.groups.apart():
                slab = Slab.of(model, checkpoint) if model.case.output.fields else None
                drawing.enter_context(
                    drawn_meanwhile(pictures, model, checkpoint, slab, solves, report)
                )
                with together(model.comm):
                    if comm.rank == comm.size - 1:
                        _write_tables(folder, model, checkpoint, solves)
            if slab:
                solved = [solve for solve in solves if "fitted" not in solve]
                _write_fields(folder, model, checkpoint, slab, solved, report)
        lost = on_root(comm, lambda: [path.name for path in pictures if not path.exists()])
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


def _write_fields(
    folder: Folder,
    model: Model,
    checkpoint: Checkpoint,
    slab: Slab,
    solves: list[Solve],
    report: Report,
) -> None:
    comm = model.groups.world
    if comm.size > 1 and not is_parallel():
        report.note(
            "h5py is a serial build, so each rank writes its rows straight into the HDF5 file"
        )
    layout = write_solution(folder.staged / SOLUTION, model, checkpoint, slab, solves)
    on_root(comm, lambda: write_xdmf(folder.staged / "solution.xdmf", SOLUTION, layout, solves))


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
