"""`solver.groups`: into how many groups to split the ranks."""

from math import ceil, inf

from pchdg.case.schema import frequencies
from pchdg.case.settings import Solver
from pchdg.pipeline.dealing import Task, deal
from pchdg.pipeline.planning import Budget
from pchdg.problem.meshing import Findings
from pchdg.runtime.groups import group_sizes
from pchdg.runtime.report import Report
from pchdg.solvers.plan import Job

_AS_FAST = 1.15
"""Estimates within this factor of the best are a tie, which the smaller groups win."""
_MANY = 16
"""With more frequencies than this to a group, a deal is as good as even, and need not be made."""


def count_groups(
    budget: Budget, cells: int, dimension: int, found: Findings, report: Report
) -> int:
    """For the mesh that rank 0 has made."""
    shots, receivers = (len(found.points[key].coordinates) for key in ("shots", "receivers"))
    choices, wanted = budget.demand.applied(found.choices), budget.case.solver.groups
    job = budget.job(cells, dimension, choices, max(shots, 1), receivers, found.slowdown)
    if wanted == "auto":
        return best_count(budget, job, choices.solver(budget.case))
    if wanted > budget.ranks:
        report.note(f"solver.groups is {wanted}, but a group needs a rank; taking {budget.ranks}")
    solves = sum(len(task.shots) for task in _tasks(budget, job))
    if min(wanted, budget.ranks) > solves > 0:
        report.note(f"only {solves} of the groups have work; solver.groups: auto leaves none idle")
    return min(wanted, budget.ranks)


def best_count(budget: Budget, job: Job, solver: Solver) -> int:
    """The smallest groups that have room, that all have work, and that are no slower than one."""
    ranks, tasks = budget.ranks, _tasks(budget, job)
    solves = sum(len(task.shots) for task in tasks)
    if (most := min(ranks, solves)) <= 1:
        return 1
    alike = [1.0] * len(frequencies(budget.case)[0])  # as an even deal counts them

    def time(count: int) -> float:
        sizes = group_sizes(ranks, count)
        if count > 1 and not budget.fits(job, sizes[-1], solver):
            return inf
        costs = budget.costs(job, sizes, solver)
        if len(tasks) > _MANY * count:
            rates = (1 / (len(tasks) * each.setup + solves * each.shot) for each in costs)
            return costs[-1].once + 1 / sum(rates)
        found = deal(tasks, alike, costs)
        return costs[-1].once + found.time if all(found.hands) else inf

    counts = {ranks // size for size in range(1, ranks + 1)}
    counts |= {most, *(ceil(len(tasks) / turns) for turns in range(1, 5))}
    times = {count: time(count) for count in counts if count <= most}
    limit = min(_AS_FAST * min(times.values()), times[1])
    return max(count for count, each in times.items() if each <= limit)


def _tasks(budget: Budget, job: Job) -> list[Task]:
    """Like those that the groups will share at a time."""
    demand, numbers = budget.demand, range(len(frequencies(budget.case)[0]))
    if demand.at_once:
        return [Task(number, range(job.shots)) for number in numbers[-demand.at_once :]]
    tasks = (Task(number, range(demand.finished.get(number, 0), job.shots)) for number in numbers)
    return [task for task in tasks if task.shots]
