"""One correction: an approximate solution of `A δ = residual`, in the way that a plan names."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from pchdg.case.settings import Solver
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.patches import Patches
from pchdg.skeleton.reduction import Expand, Reduction, Unreduced
from pchdg.skeleton.sweeps import Sweeps
from pchdg.skeleton.system import System
from pchdg.solvers.direct import factorised
from pchdg.solvers.ksp import Krylov, Shell, iterate
from pchdg.solvers.monitor import Monitor, Stop
from pchdg.solvers.plan import Plan

Observer = Callable[[int, Callable[[], Array]], None]
"""Called on every rank at each iteration, with a collective way to the cell-level iterate."""
_LONG_RESTART = 60
_MARGIN = 0.9
"""KSP aims a little below the tolerance, so that rounding seldom costs another correction."""


@dataclass(frozen=True)
class Task:
    """A block to solve, and those who follow its progress."""

    b: Array
    scale: Array
    """Each column's ‖b‖, or 1 where that is zero."""
    monitor: Monitor
    observe: Observer


@dataclass(frozen=True)
class Step:
    x: Array
    """The solution of the reduced system."""
    verdict: Stop | None
    """Why the iteration gave up, if it did."""
    left: float
    """The relative residual that it left unsolved, without the rounding of the true one."""


class Corrector(Protocol):
    """A plan's matrices."""

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        """The right-hand side for `A δ = residual`, and the map from its solution to δ."""

    def solve(self, rhs: Array, plan: Plan, task: Task, to_cells: Expand) -> Step:
        """Solve the reduced system. `to_cells` turns an iterate into g, for the observer."""

    def residual(self, b: Array, g: Array) -> Array:
        """The true one, on the cells."""


@contextmanager
def corrector(system: System, plan: Plan, settings: Solver, report: Report) -> Iterator[Corrector]:
    """Make a plan's matrices, and free them afterwards."""
    if plan.kind == "direct":
        with factorised(system, report) as inverse:
            yield Direct(inverse, system.residual)
    else:
        yield Iterative(system, _reduction(system, plan), settings.iteration, report)


def _reduction(system: System, plan: Plan) -> Reduction:
    if plan.kind == "none":
        return Unreduced(system.operator)
    assert isinstance(system.layout, SideLayout)
    if plan.kind == "patches":
        return Patches(system, system.layout, plan.size, plan.single)
    return Sweeps(system, system.layout, plan.size, rough=plan.single)


@dataclass(frozen=True)
class Direct:
    """Factors of the whole system. Applying them counts as one iteration."""

    inverse: Callable[[Array], Array]
    on_cells: Callable[[Array, Array], Array]

    def residual(self, b: Array, g: Array) -> Array:
        return self.on_cells(b, g)

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        return residual, lambda x: x

    def solve(self, rhs: Array, plan: Plan, task: Task, to_cells: Expand) -> Step:
        task.monitor.residuals.append(0.0)
        return Step(self.inverse(rhs), None, 0.0)


@dataclass(frozen=True)
class Iterative:
    """KSP on a reduction, with each column weighed by its own ‖b‖."""

    system: System
    reduction: Reduction
    iteration: str
    report: Report

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        return self.reduction.reduce(residual)

    def residual(self, b: Array, g: Array) -> Array:
        if self.system.cells.single and isinstance(self.reduction, Sweeps):  # they hold S itself
            return self.system.residual(b, g, self.reduction.scatter)
        return self.system.residual(b, g)

    def solve(self, rhs: Array, plan: Plan, task: Task, to_cells: Expand) -> Step:
        monitor, verdict, share, before = task.monitor, None, 1.0, 1.0
        # Expanding a solution takes an iteration's sweeps, which may as well be one more step.
        onward = plan.kind == "sweeps" and plan.krylov == "gcr"
        total, target = monitor.residuals[-1], self._target(plan, task)
        effort, weights = plan.size if plan.kind == "sweeps" else 1, task.scale * total
        self.report.iteration(monitor.iterations, total, monitor.tolerance)

        def watch(count: int, norm: float, current: Callable[[], Array]) -> bool:
            nonlocal verdict, share, before
            share, before = norm * (min(1, norm / before) if onward and count > 1 else 1), norm
            if count:
                monitor.residuals.append(total * norm)
                self.report.iteration(monitor.iterations, total * norm, monitor.tolerance)
                task.observe(monitor.iterations, lambda: to_cells(current() * weights))
                verdict = None if share <= target else monitor.verdict(plan.patience, effort)
            return share <= target or verdict is not None

        careful = not 0 < plan.restart <= _LONG_RESTART and target < 1e-7
        method = Krylov(plan.krylov or self.iteration, plan.restart, careful, onward)
        shell, most = Shell(self.reduction.operator, rhs.shape), monitor.most - monitor.iterations
        x = iterate(self.system.comm, shell, rhs * (1 / weights), method, most, watch)
        monitor.applications += shell.applications
        x *= weights
        return Step(x, verdict, total * max(share, self.reduction.accuracy))

    def _target(self, plan: Plan, task: Task) -> float:
        """The share of the present residual to leave."""
        # A block's norm is the root of its columns' squares. Sweeps bring the columns down together
        # and are cheap to resume, so they may aim at the mean; the true residual checks each.
        slack = max(1.0, 0.7 * len(task.scale) ** 0.5) if plan.kind == "sweeps" else 1.0
        share = _MARGIN * slack * task.monitor.tolerance / task.monitor.residuals[-1]
        return max(min(share, 0.5), self.reduction.accuracy)
