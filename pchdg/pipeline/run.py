"""The pipeline, from a case to its results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pchdg.case.files import Inputs, find_inputs
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError
from pchdg.output.block import Block
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.drawings import expect_pictures
from pchdg.output.folder import claim_folder
from pchdg.output.publish import publish, published_names
from pchdg.output.resume import resumable, stored_verdict
from pchdg.output.size import warn_of_disk
from pchdg.output.summary import Summary, describe_block, describe_model, read_summary
from pchdg.pipeline.check import checked
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.receivers import warn_of_weak
from pchdg.pipeline.stage import open_stage
from pchdg.problem.choices import Choices
from pchdg.problem.harmonic import check_impedances, warn_of_theory
from pchdg.problem.model import Model, Verdict, build_model
from pchdg.problem.outside import check_outside
from pchdg.runtime.blas import one_thread
from pchdg.runtime.isolation import start_server
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.parallel import Comm, on_root, private
from pchdg.runtime.report import Report
from pchdg.solvers.ksp import warn_of_ignored_options
from pchdg.solvers.petsc import start_petsc

Keep = Callable[[Block], None]
SolveAll = Callable[..., None]
"""`solve_blocks`, or another way to the same blocks."""


@contextmanager
def started(
    case: Case, comm: Comm, report: Report, timed: bool = False
) -> Iterator[tuple[Comm, Inputs]]:
    """What every job begins with. Inside, bad input is reported with the case file's line."""
    if comm.rank == 0:
        start_server()
    with private(comm) as comm, one_thread():
        try:
            if not (timed or frequencies(case)[0]):
                raise InputError(
                    "this job works at single frequencies; give frequency instead.", "time"
                )
            yield comm, on_root(comm, lambda: find_inputs(case, report))
        except InputError as error:
            raise case._origin.locate(error) from None


def prepare(
    case: Case,
    inputs: Inputs,
    comm: Comm,
    report: Report,
    binding: bool = True,
    choices: Choices | None = None,
) -> tuple[Model, Budget]:
    """Everything up to the first frequency."""
    with report.phase("compile"):
        start_petsc(comm)
        load_kernels(comm, report)
    warn_of_ignored_options(comm, report)
    budget = Budget.measure(case, comm, binding)
    model = build_model(case, inputs, comm, budget.admit, report, choices, lambda *_: 1)
    check_impedances(model)
    check_outside(model)
    return model, budget


def prepare_checked(
    case: Case,
    inputs: Inputs,
    comm: Comm,
    report: Report,
    solve: SolveAll,
    verdict: Verdict | None = None,
) -> tuple[Model, Budget]:
    """`prepare`, as finely as a check finds that it must, or as an earlier one has found."""

    def finer(choices: Choices, report: Report) -> tuple[Model, Budget]:
        return prepare(case, inputs, comm, report, choices=choices)

    model, budget = prepare(
        case, inputs, comm, report, choices=verdict.choices if verdict else None
    )
    verdict = verdict or checked(model, budget, finer, solve, report)
    if verdict.choices != model.choices:
        del model
        model, budget = finer(verdict.choices, report)
    return replace(model, verdict=verdict), budget


def frequency_solver(
    model: Model, budget: Budget, report: Report, checkpoint: Checkpoint | None
) -> Callable[[int, Keep], None]:
    """For a frequency's number, it solves the shots that the checkpoint does not hold."""
    solver = model.solver
    plans, memory = budget.plans(model, solver, in_memory=checkpoint is None)
    report.note(f"{describe_model(model)}; {plans[0]}; about {memory / 2**30:.2g} GiB")
    warn_of_theory(model, solver, report)
    if checkpoint and checkpoint.done:
        saved = (solve for block in checkpoint.blocks() for solve in block.solves)
        on_root(model.comm, lambda: warn_of_weak(saved, report))

    def solve(frequency: int, keep: Keep) -> None:
        left = checkpoint.pending(frequency) if checkpoint else range(model.solves_per_frequency)
        if not left:
            return
        with open_stage(model, frequency, solver, plans, report) as stage:
            while left:
                shots, start, observe = left[: stage.block], None, None
                if checkpoint:
                    shots, start, observe = checkpoint.iterate(
                        stage.harmonic.system, frequency, shots
                    )
                block, left = stage.solve(shots, start, observe), left[len(shots) :]
                report.note(describe_block(block))
                warn_of_weak(block.solves, report)
                with report.phase("output"):
                    keep(block)
                del block
            plans[:] = stage.refiner.plans  # the next frequency does not try again what has failed

    return solve


def solve_blocks(
    model: Model,
    budget: Budget,
    report: Report,
    keep: Keep,
    checkpoint: Checkpoint | None = None,
) -> None:
    """Solve every frequency and shot that the checkpoint does not hold."""
    solve = frequency_solver(model, budget, report, checkpoint)
    for frequency in range(len(frequencies(model.case)[0])):
        solve(frequency, keep)


def already_done(comm: Comm, directory: Path, check: bool, report: Report) -> Summary | None:
    """A finished run's summary, unless a check is wanted that it has not met."""
    summary = on_root(comm, lambda: read_summary(directory))
    if check and not summary.get("check", {}).get("met"):
        return None
    report.note("this run has already finished")
    return summary


def run(
    case: Case,
    comm: Comm,
    directory: Path,
    report: Report,
    resume: bool = False,
    check: bool = False,
    solve: SolveAll = solve_blocks,
) -> Summary:
    """Solve a case into a folder, and return its summary."""
    with (
        started(case, comm, report) as (comm, inputs),
        claim_folder(comm, directory, published_names(case), inputs, report) as folder,
    ):
        state = on_root(comm, lambda: resumable(folder, case, inputs)) if resume else "nothing"
        if state == "finished" and (summary := already_done(comm, directory, check, report)):
            return summary
        expect_pictures(case, comm)
        earlier = on_root(comm, lambda: stored_verdict(folder)) if state == "unfinished" else None
        if check or earlier:
            model, budget = prepare_checked(case, inputs, comm, report, solve, earlier)
        else:
            model, budget = prepare(case, inputs, comm, report)
        checkpoint = Checkpoint(
            folder, model, report, resume and bool(earlier or not model.choices.level)
        )
        warn_of_disk(model, directory, report)
        solve(model, budget, report, checkpoint.save, checkpoint)
        return publish(folder, model, checkpoint, report)
