"""Solving to the tolerance: corrections from KSP, each checked by the true residual."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np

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
from pchdg.solvers.petsc import petsc
from pchdg.solvers.plan import Plan

Observer = Callable[[int, Callable[[], Array]], None]
"""Called on every rank at each iteration, with a collective way to the cell-level iterate."""
_LONG_RESTART = 60
_MARGIN = 0.9
"""KSP aims a little below the tolerance, so that rounding seldom costs another correction."""


@dataclass(frozen=True)
class Outcome:
    g: Array
    residuals: Array
    """Each column's true relative residual."""
    history: list[float]
    """By iteration. For a block, the root of the summed squares, which bounds each column's."""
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
        self._exact: bool | None = None
        """Whether one correction has met the tolerance on the cells; None before any solve."""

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
                if plan.kind == "patches":
                    self._reduction = Patches(system, system.layout, plan.size, plan.single)
                else:
                    self._reduction = Sweeps(system, system.layout, plan.size)

    def next_block(self, few_wanted: bool) -> int:
        """One shot is enough to show that later blocks may skip the cells that nobody wants."""
        return 1 if few_wanted and self._merged and self._exact is None else self.plans[0].block

    @property
    def _merged(self) -> Patches | None:
        """The patches, if they are merged in double precision."""
        patches = self._reduction
        return patches if isinstance(patches, Patches) and not self.plans[0].single else None

    def solve(
        self, b: Array, observe: Observer, start: Array | None = None, wanted: Array | None = None
    ) -> Outcome:
        """Solve until each column meets the tolerance, or nothing more can be gained.

        If only some `wanted` sides matter, the rest of g may be left unfinished.
        """
        system, tolerance = self.system, self.settings.tolerance
        most = petsc(system.comm).Options().getInt("ksp_max_it", self.settings.max_iterations)
        monitor, sizes, self._applications = Monitor(tolerance, most), system.norms(b), 0
        if not sizes.all():
            self.report.warn("all sources and boundary values are zero, so the field is zero.")
        scale = np.where(sizes == 0, 1, sizes)
        if self._merged and self._exact and wanted is not None and start is None:
            return self._solve_patches(self._merged, b, scale, wanted, monitor, observe)
        g, self._exact = np.zeros(b.shape, complex) if start is None else start, False
        residual = b if start is None else system.residual(b, start)
        relative = (sizes if start is None else system.norms(residual)) / scale
        stop, before, corrections = None, np.inf, 0
        while True:
            total = monitor.residuals[-1] = float(np.linalg.norm(relative))
            if (relative <= tolerance).all():
                stop, self._exact = Stop.CONVERGED, corrections == 1 and start is None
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
            before, corrections = total, corrections + 1
            if self._inverse:
                g += self._inverse(residual)
                monitor.residuals.append(0.0)
            else:
                assert self._reduction
                rhs, expand = self._reduction.reduce(residual)
                del residual
                x, stop = self._iterate(
                    rhs, scale, monitor, observe, partial(_corrected, g, expand)
                )
                g += expand(x)
                del rhs, x, expand
            residual = system.residual(b, g)
            relative = system.norms(residual) / scale

    def _solve_patches(
        self,
        patches: Patches,
        b: Array,
        scale: Array,
        wanted: Array,
        monitor: Monitor,
        observe: Observer,
    ) -> Outcome:
        """Skip the cells that nobody wants.

        Merging is exact, so the patches' residual is the cells' up to rounding, and the block
        before this one has shown that rounding is below the tolerance.
        """
        rhs, expand = patches.reduce(b, wanted)
        monitor.residuals[0] = len(scale) ** 0.5
        x, _ = self._iterate(rhs, scale, monitor, observe, lambda x: patches.reduce(b)[1](x))
        product = np.empty_like(x)
        patches.operator.apply(x, product)
        relative = self.system.norms(rhs - product) / scale
        if not (relative <= monitor.tolerance).all():
            self._exact = False
            return self.solve(b, observe)
        return Outcome(
            expand(x),
            relative,
            monitor.residuals,
            self._applications,
            Stop.CONVERGED,
            self.plans[0],
        )

    def _escalate(self, monitor: Monitor) -> None:
        old, new = self.plans.pop(0), self.plans[0]
        self.report.note(
            f"slow after {monitor.iterations} iterations; going on with {new}, restart "
            f"{new.restart}"
        )
        monitor.plan_began = monitor.iterations
        if (new.kind, new.single) != (old.kind, old.single):
            self.prepare()

    def _iterate(
        self, rhs: Array, scale: Array, monitor: Monitor, observe: Observer, to_cells: Expand
    ) -> tuple[Array, Stop | None]:
        """Solve the reduced system, with each column weighed by its own ‖b‖."""
        assert self._reduction
        plan, total, stop = self.plans[0], monitor.residuals[-1], None
        # A block's norm is the root of its columns' squares. Sweeps bring the columns down together
        # and are cheap to resume, so they may aim at the mean; the true residual checks each.
        slack = max(1.0, 0.7 * len(scale) ** 0.5) if plan.kind == "sweeps" else 1.0
        target = max(
            min(_MARGIN * slack * monitor.tolerance / total, 0.5), self._reduction.accuracy
        )
        effort, weights = plan.size if plan.kind == "sweeps" else 1, scale * total
        self.report.iteration(monitor.iterations, total, monitor.tolerance)

        def watch(count: int, norm: float, current: Callable[[], Array]) -> bool:
            nonlocal stop
            if count:
                monitor.residuals.append(total * norm)
                self.report.iteration(monitor.iterations, total * norm, monitor.tolerance)
                observe(monitor.iterations, lambda: to_cells(current() * weights))
                stop = None if norm <= target else monitor.verdict(plan.patience, effort)
            return norm <= target or stop is not None

        careful = not 0 < plan.restart <= _LONG_RESTART and target < 1e-7
        method = Krylov(plan.krylov or self.settings.iteration, plan.restart, careful)
        shell = Shell(self._reduction.operator, rhs.shape)
        x = iterate(
            self.system.comm,
            shell,
            rhs * (1 / weights),
            method,
            monitor.most - monitor.iterations,
            watch,
        )
        self._applications += shell.applications
        x *= weights
        return x, stop


def _corrected(g: Array, expand: Expand, x: Array) -> Array:
    return g + expand(x)


def remedy(stop: Stop, settings: Solver) -> str:
    """What to try after a solve has failed."""
    if stop is Stop.BROKEN:
        return "Look for values near the limits of floating point, and for extreme units."
    if settings.iteration == "richardson":
        return "Use iteration: gmres; the fixed point needs CHDG, flux: sym0 and an open domain."
    if stop is Stop.STALLED:
        return "The tolerance may be below rounding, or the frequency on a lossless resonance."
    if not settings.accelerated:
        return "Raise solver.max_iterations or solver.restart, or use CHDG with acceleration: auto."
    return "Raise solver.max_iterations; near a resonance, give more memory or a quality factor."
