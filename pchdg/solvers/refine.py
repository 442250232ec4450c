"""Solving to the tolerance: corrections from KSP, each checked by the true residual."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from pchdg.case.settings import Solver
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.patches import Patches
from pchdg.skeleton.reduction import Reduction, Unreduced
from pchdg.skeleton.sweeps import Sweeps
from pchdg.skeleton.system import System
from pchdg.solvers.direct import factorised
from pchdg.solvers.ksp import Shell, iterate
from pchdg.solvers.monitor import Monitor, Stop
from pchdg.solvers.petsc import petsc
from pchdg.solvers.plan import Plan

Observer = Callable[[int, Callable[[], Array]], None]
"""Called on every rank at each iteration, with a collective way to the cell-level iterate."""
_MARGIN = 0.9
"""KSP aims a little below the tolerance, so that rounding seldom costs another correction."""


@dataclass(frozen=True)
class Outcome:
    g: Array
    residuals: Array
    """Each column's true relative residual."""
    history: list[float]
    """By iteration. For a block it is the root of the summed squares, so it bounds each column's."""
    applications: int
    stop: Stop
    plan: Plan


class Refiner(ExitStack):
    """Solves one system for block after block. It moves on to its next plan when one stalls."""

    def __init__(self, system: System, settings: Solver, plans: list[Plan], report: Report) -> None:
        super().__init__()
        self.system, self.settings, self.plans, self.report = system, settings, list(plans), report
        self._reduction: Reduction | None = None
        self._inverse: Callable[[Array], Array] | None = None
        self._applications = 0

    def prepare(self) -> None:
        """Make the matrices of the current plan."""
        system, plan = self.system, self.plans[0]
        self._reduction = None
        with self.report.phase("setup"):
            if plan.kind == "direct":
                self._inverse = self.enter_context(factorised(system, self.report))
            elif plan.kind == "none":
                self._reduction = Unreduced(system.operator)
            else:
                assert isinstance(system.layout, SideLayout)
                accelerate = Patches if plan.kind == "patches" else Sweeps
                self._reduction = accelerate(system, system.layout, plan.size)

    def solve(self, b: Array, observe: Observer, start: Array | None = None) -> Outcome:
        """Solve until each column meets the tolerance, or nothing more can be gained."""
        system, tolerance = self.system, self.settings.tolerance
        most = petsc(system.comm).Options().getInt("ksp_max_it", self.settings.max_iterations)
        monitor, scale, self._applications = Monitor(tolerance, most), system.norms(b), 0
        if not scale.all():
            self.report.warn("all sources and boundary values are zero, so the field is zero.")
            scale[scale == 0] = 1
        g = np.zeros(b.shape, complex) if start is None else start
        residual = b.copy() if start is None else system.residual(b, g)
        stop, before = None, np.inf
        while True:
            relative = system.norms(residual) / scale
            total = monitor.residuals[-1] = float(np.linalg.norm(relative))
            if (relative <= tolerance).all():
                stop = Stop.CONVERGED
            elif not np.isfinite(total):
                stop = Stop.BROKEN
            elif stop is None and monitor.iterations >= most:
                stop = Stop.LIMIT
            elif stop is None and total > 0.7 * before:
                stop = Stop.STALLED
            if stop in (Stop.STALLED, Stop.DIVERGED) and len(self.plans) > 1:
                self._escalate(monitor)
            elif stop:
                return Outcome(
                    g, relative, monitor.residuals, self._applications, stop, self.plans[0]
                )
            residual *= 1 / (scale * total)
            stop, before = self._correct(g, residual, scale * total, monitor, observe), total
            del residual
            residual = system.residual(b, g)

    def _escalate(self, monitor: Monitor) -> None:
        old, new = self.plans.pop(0), self.plans[0]
        self.report.note(
            f"slow after {monitor.iterations} iterations; going on with {new}, restart {new.restart}"
        )
        monitor.plan_began = monitor.iterations
        if new.kind != old.kind:
            self.prepare()

    def _correct(
        self, g: Array, residual: Array, scale: Array, monitor: Monitor, observe: Observer
    ) -> Stop | None:
        """Add `scale × A⁻¹ residual` to g, for a residual of norm one."""
        if self._inverse:
            g += scale * self._inverse(residual)
            monitor.residuals.append(0.0)
            return None
        assert self._reduction
        plan, total, stop = self.plans[0], monitor.residuals[-1], None
        target = max(_MARGIN * monitor.tolerance / total, self._reduction.accuracy)
        rhs, expand = self._reduction.reduce(residual)
        self.report.iteration(monitor.iterations, total, monitor.tolerance)

        def watch(count: int, norm: float, current: Callable[[], Array]) -> bool:
            nonlocal stop
            if count:
                monitor.residuals.append(total * norm)
                self.report.iteration(monitor.iterations, total * norm, monitor.tolerance)
                observe(monitor.iterations, lambda: g + scale * expand(current()))
                stop = None if norm <= target else monitor.verdict(plan.patience)
            return norm <= target or stop is not None

        shell, left = Shell(self._reduction.operator, rhs.shape), monitor.most - monitor.iterations
        x = iterate(
            self.system.comm, shell, rhs, self.settings.iteration, plan.restart, left, watch
        )
        self._applications += shell.applications
        correction = expand(x)
        correction *= scale
        g += correction
        return stop


def remedy(stop: Stop, settings: Solver) -> str:
    """What to try after a solve has failed."""
    if stop is Stop.BROKEN:
        return "Look for values near the limits of floating point, and for extreme units."
    if settings.iteration == "richardson":
        return "Use iteration: gmres; the fixed point needs method: chdg, flux: sym0 and an open domain."
    if stop is Stop.STALLED:
        return "The tolerance may be below rounding, or the frequency on a lossless resonance."
    if not settings.accelerated:
        return "Raise solver.max_iterations or solver.restart, or use CHDG with acceleration: auto."
    return "Raise solver.max_iterations; near a resonance, give more memory or a quality factor."
