"""`solver.groups`: into how many groups to split the ranks."""

from pchdg.case.schema import frequencies
from pchdg.pipeline.costs import Costs
from pchdg.pipeline.dealing import Task, deal
from pchdg.pipeline.planning import Budget
from pchdg.problem.meshing import Findings
from pchdg.runtime.groups import group_sizes
from pchdg.runtime.report import Report

_AS_FAST = 1.15
"""Estimates within this factor of the best are a tie, which the smaller groups win."""


def count_groups(
    budget: Budget, cells: int, dimension: int, found: Findings, report: Report
) -> int:
    """`auto` takes the smallest that have room, all have work, and are no slower than one group."""
    shots, receivers = (len(found.points[key].coordinates) for key in ("shots", "receivers"))
    choices = budget.demand.applied(found.choices)
    job = budget.job(cells, dimension, choices, max(shots, 1), receivers, found.slowdown)
    wanted, ranks, hertz = budget.case.solver.groups, budget.ranks, frequencies(budget.case)[0]
    numbers = range(len(hertz))[:: -(-len(hertz) // (budget.demand.at_once or len(hertz)))]
    tasks = [Task(number, range(job.shots)) for number in numbers]
    solves = len(tasks) * job.shots
    if wanted != "auto":
        if wanted > ranks:
            report.note(f"solver.groups is {wanted}, but {ranks} rank(s) make at most {ranks}")
        if min(wanted, ranks) > solves:
            report.note(
                f"only {solves} of the groups have work; solver.groups: auto leaves none idle"
            )
        return min(wanted, ranks)
    solver, seconds = choices.solver(budget.case), {}
    counts = {ranks // size for size in range(1, ranks + 1)} | {len(tasks), solves}
    for count in (count for count in counts if count <= min(ranks, solves)):
        sizes = group_sizes(ranks, count)
        if count == 1 or budget.fits(job, sizes[-1], solver):
            costs = budget.costs(job, sizes, solver)
            seconds[count] = _seconds(tasks, hertz, costs)
    limit = min(_AS_FAST * min(seconds.values()), seconds[1])
    return max(count for count, each in seconds.items() if each <= limit)


def _seconds(tasks: list[Task], hertz: tuple[float, ...], costs: list[Costs]) -> float:
    """Endless if a group would idle."""
    found = deal(tasks, hertz, costs)
    return costs[-1].once + found.seconds if all(found.hands) else float("inf")
