"""One frequency's solver: from a block of shots to its receivers, fields and history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import isfinite

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.case.settings import History, Solver
from pchdg.dg.fields import Target, physical_residual, values_at
from pchdg.dg.sources import Sources
from pchdg.output.block import Block
from pchdg.problem.harmonic import Harmonic, at_frequency
from pchdg.problem.loads import with_shots
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import reduced
from pchdg.runtime.report import Report
from pchdg.solvers.direct import factorised
from pchdg.solvers.monitor import Stop
from pchdg.solvers.plan import Plan
from pchdg.solvers.refine import Observer, Outcome, Refiner, remedy


@dataclass(frozen=True)
class Stage:
    model: Model
    frequency: int
    harmonic: Harmonic
    refiner: Refiner
    report: Report

    def solve(
        self, shots: range, start: Array | None = None, observe: Observer | None = None
    ) -> Block:
        """Solve a block of shots, from zero or from a saved iterate."""
        system, wanted = self.harmonic.system, self.model.case.output.history
        sources = with_shots(self.model, self.harmonic.sources, shots)
        with self.report.phase("solve"):
            b = system.right_hand_side(sources)
            if not system.norms(b).all():
                self.report.warn("all sources and boundary values are zero, so the field is zero.")
        with self.report.phase("history"):
            samples = _Samples(self, sources, self._target(wanted, b, sources)) if wanted else None

        def observer(iteration: int, current: Callable[[], Array]) -> None:
            if samples and wanted and iteration % wanted.every == 0:
                samples.take(iteration, current)
            if observe:
                observe(iteration, current)

        if samples:
            samples.take(0, lambda: np.zeros_like(b) if start is None else start)
        with self.report.phase("solve"), np.errstate(all="ignore"):
            outcome = self.refiner.solve(b, observer, start)
        if samples:
            samples.take(len(outcome.history) - 1, lambda: outcome.g)
        with self.report.phase("recover"), np.errstate(all="ignore"):
            return self._block(shots, sources, outcome, samples.rows if samples else {})

    def error(self, target: Target, fields: Array) -> Array:
        """Each column's relative error in the energy norm."""
        squares = reduced(self.model.comm, target.squares(self.harmonic.system.cells, fields))
        return np.sqrt(squares[0] / np.where(squares[1] > 0, squares[1], 1))

    def _target(self, wanted: History, b: Array, sources: Sources) -> Target | None:
        system = self.harmonic.system
        if wanted.reference == "none":
            return None
        if self.harmonic.exact and wanted.reference != "direct":
            return self.harmonic.exact
        with factorised(system, self.report) as inverse:
            return Target(system.recover(inverse(b), sources, np.arange(len(system.cells))))

    def _block(
        self, shots: range, sources: Sources, outcome: Outcome, samples: dict[int, Array]
    ) -> Block:
        model, system, exact = self.model, self.harmonic.system, self.harmonic.exact
        located, keep = model.receivers.located, model.case.output.fields
        cells = np.arange(len(system.cells)) if keep or exact else np.unique(located.cells)
        fields = system.recover(outcome.g, sources, cells)
        receivers = np.zeros((len(model.receivers), len(shots)), complex)
        pressure = fields[np.searchsorted(cells, located.cells), :, 0]
        receivers[located.points] = values_at(model.reference.order, pressure, located.barycentric)
        receivers = reduced(model.comm, receivers).T
        history = np.full((len(shots), len(outcome.history), 3), np.nan)
        history[:, :, 0], history[:, -1, 0] = outcome.history, outcome.residuals
        for iteration, row in samples.items():
            history[:, iteration, 1:] = row.T
        errors = self.error(exact, fields) if exact else None
        solves = []
        for column, shot in enumerate(shots):
            residual = float(outcome.residuals[column])
            solve = {
                "frequency": frequencies(model.case)[0][self.frequency],
                "shot": shot,
                "converged": residual <= self.refiner.settings.tolerance,
                "iterations": len(outcome.history) - 1,
                "residual": residual if isfinite(residual) else None,
                "applications": outcome.applications,
                "acceleration": outcome.plan.kind,
            }
            if errors is not None:
                solve["error"] = float(errors[column]) if isfinite(errors[column]) else None
            if outcome.stop is not Stop.CONVERGED and not solve["converged"]:
                solve["reason"] = (
                    f"{outcome.stop.value}. {remedy(outcome.stop, self.refiner.settings)}"
                )
            solves.append(solve)
        incident = self.harmonic.incident
        scattered = receivers - incident(model.receivers.coordinates)[:, 0] if incident else None
        return Block(
            self.frequency, shots, solves, receivers, scattered, history, fields if keep else None
        )


@dataclass
class _Samples:
    """The DG system's residual and the error, at chosen iterations."""

    stage: Stage
    sources: Sources
    target: Target | None
    rows: dict[int, Array] = field(default_factory=dict)
    load: Array | None = None

    def take(self, iteration: int, current: Callable[[], Array]) -> None:
        system = self.stage.harmonic.system
        with self.stage.report.phase("history"):
            fields = system.recover(current(), self.sources, np.arange(len(system.cells)))
            if self.load is None:
                self.load = self._residual(np.zeros_like(fields))
            residual = self._residual(fields) / np.where(self.load > 0, self.load, 1)
            error = self.stage.error(self.target, fields) if self.target else np.nan * residual
            self.rows[iteration] = np.array([residual, error])

    def _residual(self, fields: Array) -> Array:
        system = self.stage.harmonic.system
        squares = physical_residual(
            system.cells, system.boundary, self.sources, fields, system.layout.exchange.swap
        )
        return np.sqrt(reduced(system.comm, squares))


@contextmanager
def open_stage(
    model: Model, frequency: int, settings: Solver, plans: list[Plan], report: Report
) -> Iterator[Stage]:
    """Set up the solver for one of the case's frequencies, and free it afterwards."""
    with report.phase("setup"):
        harmonic = at_frequency(model, frequencies(model.case)[1][frequency], settings)
    with Refiner(harmonic.system, settings, plans, report) as refiner:
        refiner.prepare()
        yield Stage(model, frequency, harmonic, refiner, report)
