"""One frequency's solver: from a block of shots to its receivers, fields and history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import isfinite

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.case.settings import Solver
from pchdg.dg.fields import Target
from pchdg.dg.sources import Sources
from pchdg.output.block import Block, Solve
from pchdg.pipeline.history import Samples, history_target, relative_error
from pchdg.pipeline.radiation import heard_cells, is_heard, port_waves, radiated
from pchdg.pipeline.receivers import count_by_shot, pressures
from pchdg.pipeline.slant import warn_of_slant
from pchdg.problem.harmonic import Harmonic, at_frequency
from pchdg.problem.loads import with_shots
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.solvers.correct import Observer
from pchdg.solvers.listening import Listeners
from pchdg.solvers.monitor import Stop
from pchdg.solvers.plan import Plan
from pchdg.solvers.refine import Outcome, Refiner, remedy


@dataclass(frozen=True)
class Stage:
    model: Model
    frequency: int
    hertz: float
    harmonic: Harmonic
    refiner: Refiner
    report: Report

    def solve(
        self,
        shots: range,
        start: Array | None = None,
        observe: Observer | None = None,
        target: Target | None = None,
    ) -> Block:
        """Solve a block of shots, from zero or from a saved iterate. `target` is the history's."""
        system, wanted, report = self.harmonic.system, self.model.case.output.history, self.report
        target = target or history_target(
            self.model, self.frequency, self.refiner.settings, shots, report
        )
        with report.phase("solve"), np.errstate(all="ignore"):
            sources = with_shots(self.model, self.harmonic.sources, shots)
            b, samples = system.right_hand_side(sources), Samples(system, sources, target, report)

            def observer(iteration: int, current: Callable[[], Array]) -> None:
                if wanted and iteration % wanted.every == 0:
                    samples.take(iteration, current)
                if observe and iteration:
                    observe(iteration, current)

            observer(0, lambda: np.zeros(b.shape, complex) if start is None else start)
            outcome = self.refiner.solve(b, observer, start, self._few_wanted)
            if wanted:
                samples.take(len(outcome.history) - 1, lambda: outcome.g)
        with report.phase("recover"), np.errstate(all="ignore"):
            return self._block(shots, sources, outcome, samples.rows)

    @property
    def block(self) -> int:
        """How many shots to solve next."""
        return self.refiner.next_block(self._few_wanted)

    def reason(self, stop: Stop) -> str:
        """Why a solve did not converge, and what to do about it."""
        return f"{stop.value}. {remedy(stop, self.refiner.settings)}"

    @property
    def _few_wanted(self) -> bool:
        """Whether only the cells that outputs are taken from are needed."""
        output = self.model.case.output
        return not (output.fields or output.history or self.harmonic.exact)

    def _block(
        self, shots: range, sources: Sources, outcome: Outcome, samples: dict[int, Array]
    ) -> Block:
        model, system, exact = self.model, self.harmonic.system, self.harmonic.exact
        located, keep = model.receivers.located, model.case.output.fields
        cells = (
            np.arange(model.mesh.geometry.visible) if keep or exact else np.unique(located.cells)
        )
        fields = system.recover(outcome.g, sources, cells)
        receivers, scattered = pressures(model, cells, fields), None
        receivers[:, model.receivers.beyond], outputs = radiated(
            model, self.harmonic, outcome.g, sources, self.report
        )
        outputs |= port_waves(model, self.harmonic, outcome.g, sources)
        if background := self.harmonic.background:
            receivers += background.waves.pressure(model.receivers.coordinates)
            if keep:
                background.add_to(fields, cells)
        if incident := self.harmonic.incident:
            scattered = receivers - incident.pressure(model.receivers.coordinates)
        if shots.start == 0 and outcome.stop is Stop.CONVERGED:
            warn_of_slant(model, self.harmonic, outcome.g, sources, self.report)

        history = np.full((len(shots), len(outcome.history), 3), np.nan)
        history[:, :, 0], history[:, -1, 0] = outcome.history, outcome.residuals
        for iteration, row in samples.items():
            history[:, iteration, 1:] = row.T
        solves = [
            self._record(shot, outcome, float(r))
            for shot, r in zip(shots, outcome.residuals, strict=True)
        ]
        for solve, error in zip(
            solves, relative_error(system, exact, fields) if exact else (), strict=False
        ):
            solve["error"] = float(error) if isfinite(error) else None
        if outcome.unresolved is not None:
            for solve, count in zip(solves, count_by_shot(model, outcome.unresolved), strict=True):
                solve |= {"unresolved_receivers": count} if count else {}
        return Block(
            self.frequency,
            shots,
            solves,
            receivers,
            scattered,
            history,
            fields if keep else None,
            outputs,
        )

    def _record(self, shot: int, outcome: Outcome, residual: float) -> Solve:
        solve = {
            "frequency": self.hertz,
            "shot": shot,
            "converged": residual <= self.refiner.settings.tolerance,
            "iterations": len(outcome.history) - 1,
            "residual": residual if isfinite(residual) else None,
            "applications": outcome.applications,
            "acceleration": outcome.plan.kind,
        }
        if not solve["converged"]:
            solve["reason"] = self.reason(outcome.stop)
        return solve


@contextmanager
def open_stage(
    model: Model, frequency: int, settings: Solver, plans: list[Plan], report: Report
) -> Iterator[Stage]:
    """Set up the solver for one of the case's frequencies, and free it afterwards."""
    hertz, omega = (values[frequency] for values in frequencies(model.case))
    damping = model.case._damping
    with report.phase("setup"):
        harmonic = at_frequency(model, complex(omega, damping) if damping else omega, settings)
    cells = heard_cells(model)
    tolerance = settings.tolerance / model.choices.ease
    listeners = Listeners(harmonic.system, cells, tolerance) if is_heard(model) else None
    with Refiner(harmonic.system, settings, plans, report, listeners) as refiner:
        refiner.prepare()
        yield Stage(model, frequency, hertz, harmonic, refiner, report)
