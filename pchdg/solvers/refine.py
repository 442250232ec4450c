"""Solving to the tolerance: corrections, each checked by the true residual.

A block is corrected on the cells until `Monitor.judge` gives a reason to stop. There are two
fallbacks: a plan that stalls or diverges gives way to the next one, and a shortcut on the patches
that misses the tolerance is done again on the cells.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pchdg.case.settings import Solver
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.skeleton.patches import Patches
from pchdg.skeleton.system import System
from pchdg.solvers.correct import Corrector, Iterative, Observer, Task, corrector
from pchdg.solvers.monitor import Monitor, Stop
from pchdg.solvers.petsc import petsc
from pchdg.solvers.plan import Plan

__all__ = ["Observer", "Outcome", "Refiner", "remedy"]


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


class Shortcut(Enum):
    """Whether a block may be solved on the patches alone, skipping the cells that nobody wants.

    Merging is exact, so the patches' residual is the cells' up to rounding. Each block that is
    solved on the cells shows anew whether that rounding is below the tolerance.
    """

    UNTRIED = auto()
    OPEN = auto()
    CLOSED = auto()


@dataclass
class _Iterate:
    """g, and its true residual."""

    g: Array
    residual: Array
    relative: Array
    """Each column's norm, over its ‖b‖."""


class Refiner(ExitStack):
    """Solves one system for block after block, with the first of its plans that works."""

    _corrector: Corrector

    def __init__(self, system: System, settings: Solver, plans: list[Plan], report: Report) -> None:
        super().__init__()
        self.system, self.settings, self.report = system, settings, report
        self.plan, *self._reserves = plans
        self._shortcut = Shortcut.UNTRIED if self.plan.exact_merges else Shortcut.CLOSED

    def prepare(self) -> None:
        """Make the matrices of the current plan, once those of the last are freed."""
        self.close()
        with self.report.phase("setup"):
            made = corrector(self.system, self.plan, self.settings, self.report)
            self._corrector = self.enter_context(made)
            self.callback(delattr, self, "_corrector")

    def next_block(self, few_wanted: bool) -> int:
        """One shot is enough to try the shortcut."""
        return 1 if few_wanted and self._shortcut is Shortcut.UNTRIED else self.plan.block

    def solve(
        self, b: Array, observe: Observer, start: Array | None = None, wanted: Array | None = None
    ) -> Outcome:
        """Solve until each column meets the tolerance, or nothing more can be gained.

        If only some `wanted` sides matter, the rest of g may be left unfinished.
        """
        sizes = self.system.norms(b)
        if not sizes.all():
            self.report.warn("all sources and boundary values are zero, so the field is zero.")
        scale = np.where(sizes == 0, 1, sizes)
        may_skip = self._shortcut is Shortcut.OPEN and start is None
        if may_skip and wanted is not None:
            outcome = self._on_patches(self._task(b, scale, observe), wanted)
            if outcome:
                return outcome
        task = self._task(b, scale, observe)
        if start is None:
            now = _Iterate(np.zeros(b.shape, complex), b, sizes / scale)
        else:
            now = self._checked(task, start)
        stop, corrections = self._on_cells(task, now)
        at_once = stop is Stop.CONVERGED and corrections == 1 and start is None
        self._shortcut = Shortcut.OPEN if at_once and self.plan.exact_merges else Shortcut.CLOSED
        return self._outcome(task, now.g, now.relative, stop)

    def _on_cells(self, task: Task, now: _Iterate) -> tuple[Stop, int]:
        """Correct `now` until there is a reason to stop. Returns it, and the corrections made."""
        corrections, stop = 0, task.monitor.judge(now.relative)
        while stop is None or self._fall_back(stop, task.monitor):
            verdict = self._correct(task, now)
            corrections, stop = corrections + 1, task.monitor.judge(now.relative, verdict)
        return stop, corrections

    def _correct(self, task: Task, now: _Iterate) -> Stop | None:
        """Improve `now` in place. Returns why the iteration gave up, if it did."""
        rhs, expand = self._corrector.reduce(now.residual)
        del now.residual  # the iteration needs the room
        step = self._corrector.solve(rhs, self.plan, task, lambda x: now.g + expand(x))
        now.g += expand(step.x)
        verdict = step.verdict
        del rhs, step
        now.residual = self.system.residual(task.b, now.g)
        now.relative = self.system.norms(now.residual) / task.scale
        return verdict

    def _fall_back(self, stop: Stop, monitor: Monitor) -> bool:
        """Move on to the next plan, if there is one and it could help."""
        if stop not in (Stop.STALLED, Stop.DIVERGED) or not self._reserves:
            return False
        old, self.plan = self.plan, self._reserves.pop(0)
        self.report.note(
            f"slow after {monitor.iterations} iterations; going on with {self.plan}, restart "
            f"{self.plan.restart}"
        )
        monitor.plan_began = monitor.iterations
        if (self.plan.kind, self.plan.single) != (old.kind, old.single):
            self.prepare()
        return True

    def _on_patches(self, task: Task, wanted: Array) -> Outcome | None:
        """The shortcut; None if it misses the tolerance."""
        assert isinstance(self._corrector, Iterative)
        patches = self._corrector.reduction
        assert isinstance(patches, Patches)
        rhs, expand = patches.reduce(task.b, wanted)
        task.monitor.residuals[0] = len(task.scale) ** 0.5
        x = self._corrector.solve(rhs, self.plan, task, lambda x: patches.reduce(task.b)[1](x)).x
        product = np.empty_like(x)
        patches.operator.apply(x, product)
        relative = self.system.norms(rhs - product) / task.scale
        if not (relative <= self.settings.tolerance).all():
            return None
        return self._outcome(task, expand(x), relative, Stop.CONVERGED)

    def _task(self, b: Array, scale: Array, observe: Observer) -> Task:
        options, settings = petsc(self.system.comm).Options(), self.settings
        most = options.getInt("ksp_max_it", settings.max_iterations)
        return Task(b, scale, Monitor(settings.tolerance, most), observe)

    def _checked(self, task: Task, g: Array) -> _Iterate:
        residual = self.system.residual(task.b, g)
        return _Iterate(g, residual, self.system.norms(residual) / task.scale)

    def _outcome(self, task: Task, g: Array, relative: Array, stop: Stop) -> Outcome:
        monitor = task.monitor
        return Outcome(g, relative, monitor.residuals, monitor.applications, stop, self.plan)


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
