"""Solving to the tolerance: corrections, each checked by the true residual.

A block first converges: it is corrected until `Monitor.judge` gives a reason to stop. It then
settles: it is corrected further if some receivers are too weak for that residual.

There are two fallbacks. A plan that stalls or diverges gives way to the next one, and a shortcut on
the patches that falls short is done again on the cells.
"""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from mpi4py import MPI

from pchdg.case.settings import Solver
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import reduced
from pchdg.runtime.report import Report
from pchdg.skeleton.patches import Patches
from pchdg.skeleton.system import System
from pchdg.solvers.correct import Corrector, Iterative, Observer, Task, corrector
from pchdg.solvers.listening import Listeners
from pchdg.solvers.monitor import PROGRESS, Monitor, Stop
from pchdg.solvers.petsc import petsc
from pchdg.solvers.plan import Plan

_SETTLING, _SETTLING_SLACK = 4, 25
"""With settling, a solve may take this many times the iterations that it took, plus the slack."""
_SETTLING_MARGIN = 0.1
_ROUNDING = {False: 1e-12, True: 5e-6}
"""By whether S is in single precision."""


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
    unresolved: Array | None
    """(listeners' cells, columns): where the field is too weak to be trusted."""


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
    corrections: int = 0
    left: float = np.inf
    """What the last correction left unsolved."""

    def unsolved(self, single: bool) -> Array:
        """The residual that can spoil a weak field.

        Rounding does not: it arises where the field is strong, and decays as the field does.
        """
        rounding = self.relative < _ROUNDING[single]
        return np.where(rounding, np.minimum(self.relative, self.left), self.relative)


class Refiner(ExitStack):
    """Solves one system for block after block, with the first of its plans that works."""

    _corrector: Corrector

    def __init__(
        self,
        system: System,
        settings: Solver,
        plans: list[Plan],
        report: Report,
        listeners: Listeners | None = None,
    ) -> None:
        super().__init__()
        self.system, self.settings, self.report = system, settings, report
        self.listeners = listeners
        self._gain = 0.0
        """The mean level over ‖b‖ in the last block on the cells; the shortcut cannot see it."""
        self.plan, *self._reserves = plans
        self._shortcut = Shortcut.UNTRIED if self.plan.exact_merges else Shortcut.CLOSED

    @property
    def plans(self) -> list[Plan]:
        """Those that have not failed."""
        return [self.plan, *self._reserves]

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
        self,
        b: Array,
        observe: Observer,
        start: Array | None = None,
        few_wanted: bool = False,
        whole: bool = False,
    ) -> Outcome:
        """Solve until each column meets the tolerance, or nothing more can be gained.

        With `few_wanted`, g may be left unfinished outside the listeners' cells. With `whole` too,
        it is finished everywhere, and the shortcut only spares the residual on the cells.
        """
        sizes = self.system.norms(b)
        if not sizes.all():
            self.report.warn("all sources and boundary values are zero, so the field is zero.")
        scale = np.where(sizes == 0, 1, sizes)
        may_skip = few_wanted and self._shortcut is Shortcut.OPEN and start is None
        if may_skip and (outcome := self._on_patches(self._task(b, scale, observe), whole)):
            return outcome
        task = self._task(b, scale, observe)
        if start is None:
            now = _Iterate(np.zeros(b.shape, complex), b, sizes / scale)
        else:
            now = self._checked(task, start)
        stop = self._converge(task, now)
        unresolved = self._settle(task, now) if stop is Stop.CONVERGED else None
        at_once = stop is Stop.CONVERGED and now.corrections == 1 and start is None
        self._shortcut = Shortcut.OPEN if at_once and self.plan.exact_merges else Shortcut.CLOSED
        return self._outcome(task, now.g, now.relative, stop, unresolved)

    def _converge(self, task: Task, now: _Iterate) -> Stop:
        """Correct `now` until there is a reason to stop."""
        stop = task.monitor.judge(now.relative)
        while stop is None or self._fall_back(stop, task.monitor):
            verdict = self._correct(task, now, self.plan)
            stop = task.monitor.judge(now.relative, verdict)
        return stop

    def _settle(self, task: Task, now: _Iterate) -> Array | None:
        """Go on for weak receivers while that is cheap. Returns the cells that stay unresolved."""
        if self.listeners is None:
            return None
        monitor, mean_level = task.monitor, self.listeners.mean_level(now.g)
        self._gain = float((mean_level / task.scale).max())
        monitor.most = min(monitor.most, _SETTLING * (monitor.iterations + _SETTLING_SLACK))
        before = np.inf
        while True:
            needs, left = (
                self.listeners.needs(now.g, mean_level),
                now.unsolved(self.system.cells.single),
            )
            least = self._least(needs)
            spent = monitor.iterations >= monitor.most or left.max() > PROGRESS * before
            if (left <= least).all() or spent:
                return needs < left
            before, monitor.tolerance = left.max(), _SETTLING_MARGIN * least[left > least].min()
            if not self._try_correction(task, now):
                return needs < left

    def _try_correction(self, task: Task, now: _Iterate) -> bool:
        """Correct a converged iterate, unless that would lose the tolerance."""
        g, relative = now.g.copy(), now.relative
        self._correct(task, now, replace(self.plan, patience=np.inf))
        kept = bool((now.relative <= self.settings.tolerance).all())
        if not kept:
            now.g, now.relative = g, relative
        task.monitor.judge(now.relative)
        return kept

    def _correct(self, task: Task, now: _Iterate, plan: Plan) -> Stop | None:
        """Improve `now` in place. Returns why the iteration gave up, if it did."""
        rhs, expand = self._corrector.reduce(now.residual)
        del now.residual  # the iteration needs the room
        step = self._corrector.solve(rhs, plan, task, lambda x: now.g + expand(x))
        now.g += expand(step.x)
        verdict, now.left, now.corrections = step.verdict, step.left, now.corrections + 1
        del rhs, step
        now.residual = self._corrector.residual(task.b, now.g)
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

    def _on_patches(self, task: Task, whole: bool) -> Outcome | None:
        """The shortcut; None if it misses the tolerance, or finds weak receivers."""
        assert isinstance(self._corrector, Iterative)
        patches = self._corrector.reduction
        assert isinstance(patches, Patches)
        listeners = self.listeners
        wanted = self.system.sides_of(listeners.cells if listeners else np.empty(0, int))
        rhs, expand = patches.reduce(task.b, None if whole else wanted)
        task.monitor.residuals[0] = len(task.scale) ** 0.5
        x = self._corrector.solve(rhs, self.plan, task, lambda x: patches.reduce(task.b)[1](x)).x
        product = np.empty_like(x)
        patches.operator.apply(x, product)
        relative = self.system.norms(rhs - product) / task.scale
        if not (relative <= self.settings.tolerance).all():
            return None
        g = expand(x)
        if (
            listeners
            and (relative > self._least(listeners.needs(g, self._gain * task.scale))).any()
        ):
            return None
        return self._outcome(task, g, relative, Stop.CONVERGED, None)

    def _least(self, needs: Array) -> Array:
        return reduced(self.system.comm, needs.min(axis=0, initial=np.inf), MPI.MIN)

    def _task(self, b: Array, scale: Array, observe: Observer) -> Task:
        options, settings = petsc(self.system.comm).Options(), self.settings
        most = options.getInt("ksp_max_it", settings.max_iterations)
        return Task(b, scale, Monitor(settings.tolerance, most), observe)

    def _checked(self, task: Task, g: Array) -> _Iterate:
        residual = self._corrector.residual(task.b, g)
        return _Iterate(g, residual, self.system.norms(residual) / task.scale)

    def _outcome(
        self, task: Task, g: Array, relative: Array, stop: Stop, unresolved: Array | None
    ) -> Outcome:
        history, applications = task.monitor.residuals, task.monitor.applications
        return Outcome(g, relative, history, applications, stop, self.plan, unresolved)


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
