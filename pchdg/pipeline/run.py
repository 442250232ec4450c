"""The pipeline, from a case to its results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from pchdg.case.files import Inputs, find_inputs
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError
from pchdg.output.checkpoint import Checkpoint, finished_shots
from pchdg.output.folder import claim_folder
from pchdg.output.lines import describe_block, describe_model
from pchdg.output.painting import expect_pictures
from pchdg.output.publish import publish, published_names
from pchdg.output.resume import resumable, stored_verdict
from pchdg.output.size import warn_of_disk
from pchdg.output.store import Store
from pchdg.output.summary import Summary, read_summary
from pchdg.pipeline.check import SolveAll, checked
from pchdg.pipeline.dealing import Task
from pchdg.pipeline.grouping import count_groups
from pchdg.pipeline.planning import Budget, Demand
from pchdg.pipeline.receivers import warn_of_infinite, warn_of_weak
from pchdg.pipeline.stage import open_stage
from pchdg.pipeline.team import Share, Team
from pchdg.problem.choices import Choices
from pchdg.problem.harmonic import check_impedances, warn_of_theory
from pchdg.problem.meshing import Findings
from pchdg.problem.model import Model, Verdict, build_model
from pchdg.problem.outside import check_outside
from pchdg.runtime.blas import one_thread
from pchdg.runtime.isolation import start_server
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.memory import GIB
from pchdg.runtime.parallel import Comm, on_root, private
from pchdg.runtime.report import Report
from pchdg.solvers.ksp import warn_of_ignored_options
from pchdg.solvers.petsc import start_petsc


@dataclass(frozen=True)
class Sweep:
    """A way to the blocks of all frequencies."""

    solve: SolveAll
    demand: Demand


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
    demand: Demand | None = None,
    choices: Choices | None = None,
    binding: bool = True,
) -> tuple[Model, Budget]:
    """Everything up to the first frequency. Without a `demand`, the ranks stay one group."""
    with report.phase("compile"):
        start_petsc(comm)
        load_kernels(comm, report)
    warn_of_ignored_options(comm, report)
    budget = Budget.measure(case, comm, binding, demand)

    def count(cells: int, dimension: int, found: Findings) -> int:
        return count_groups(budget, cells, dimension, found, report) if demand else 1

    model = build_model(case, inputs, comm, budget.admit, report, choices, count)
    with model.groups.apart():
        check_impedances(model)
        check_outside(model)
    return replace(model, choices=budget.demand.applied(model.choices)), budget


def prepare_checked(
    case: Case,
    inputs: Inputs,
    comm: Comm,
    report: Report,
    sweep: Sweep,
    verdict: Verdict | None = None,
) -> tuple[Model, Budget]:
    """`prepare`, as finely as a check finds that it must, or as an earlier one has found."""

    def finer(choices: Choices | None, report: Report) -> tuple[Model, Budget]:
        return prepare(case, inputs, comm, report, sweep.demand, choices)

    model, budget = finer(verdict.choices if verdict else None, report)
    verdict = verdict or checked(model, budget, finer, sweep.solve, report)
    if sweep.demand.applied(verdict.choices) != model.choices:
        del model
        model, budget = finer(verdict.choices, report)
    return replace(model, verdict=verdict), budget


def frequency_solver(
    model: Model, budget: Budget, report: Report, store: Store
) -> Callable[[Iterable[int]], None]:
    """For some frequencies' numbers, it solves the shots that the store does not hold."""
    team = Team.of(model, budget)
    report.note(f"{describe_model(model)}; {team.plans[0]}; about {team.memory / GIB:.2g} GiB")
    warn_of_theory(model, model.solver, report)
    warn_of_infinite(model, report)
    if store.done:
        on_root(model.groups.world, lambda: warn_of_weak(store.solves(), report))

    def solve(numbers: Iterable[int]) -> None:
        keys = [(number, shots) for number in numbers for shots in store.pending(number)]
        with team.share([Task(*key, key in store.unfinished) for key in keys], report) as share:
            for frequency in share.frequencies():
                _solve_frequency(team, share, frequency, store)
        with report.phase("output"):
            store.join()

    return solve


def _solve_frequency(team: Team, share: Share, frequency: int, store: Store) -> None:
    model, report = team.model, share.report
    with open_stage(model, frequency, model.solver, team.plans, report) as stage:
        for shots in share.blocks(frequency, lambda _: stage.block):
            saved = store.iterate(stage.harmonic.system, frequency, shots, report)
            block = stage.solve(shots, *saved)
            report.note(describe_block(block))
            warn_of_weak(block.solves, report)
            with report.phase("output"):
                store.save(block)
            del block, saved
        team.plans[:] = stage.refiner.plans  # the next frequency does not try what has failed


def solve_blocks(model: Model, budget: Budget, report: Report, store: Store) -> None:
    """Solve every frequency and shot that the store does not hold."""
    frequency_solver(model, budget, report, store)(range(len(frequencies(model.case)[0])))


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
    sweep: Sweep,
    resume: bool,
    check: bool,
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
        if state == "unfinished" and (earlier or not check):  # a new check solves all again
            finished = on_root(comm, lambda: finished_shots(folder))
            sweep = replace(sweep, demand=replace(sweep.demand, finished=finished))
        if check or earlier:
            model, budget = prepare_checked(case, inputs, comm, report, sweep, earlier)
        else:
            model, budget = prepare(case, inputs, comm, report, sweep.demand)
        checkpoint = Checkpoint(
            folder, model, report, resume and bool(earlier or not model.choices.level)
        )
        warn_of_disk(model, directory, report)
        sweep.solve(model, budget, report, checkpoint)
        return publish(folder, model, checkpoint, report)
