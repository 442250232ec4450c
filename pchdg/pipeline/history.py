"""Measuring iterates in physical terms: the DG system's residual, and the error."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.case.settings import Solver
from pchdg.dg.fields import Target, physical_residual
from pchdg.dg.sources import Sources
from pchdg.problem.harmonic import at_frequency
from pchdg.problem.loads import with_shots
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import reduced
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System
from pchdg.solvers.direct import factorised


def relative_error(system: System, target: Target, fields: Array) -> Array:
    """Of each column, in the energy norm."""
    squares = reduced(system.comm, target.squares(system.cells, fields))
    return np.sqrt(squares[0] / np.where(squares[1] > 0, squares[1], 1))


def history_target(
    model: Model, frequency: int, solver: Solver, shots: range, report: Report
) -> Target | None:
    """The exact or the direct solution, as `output.history` asks."""
    wanted = model.case.output.history
    if wanted is None or wanted.reference == "none":
        return None
    with report.phase("history"):
        # The flux alone fixes the solution, and HDG's matrix is the cheaper one to factorise.
        direct = Solver(flux=solver.flux, method="hdg", iteration="direct")
        harmonic = at_frequency(model, frequencies(model.case)[1][frequency], direct)
        if harmonic.exact and wanted.reference != "direct":
            return harmonic.exact
        system, sources = harmonic.system, with_shots(model, harmonic.sources, shots)
        with factorised(system, report) as inverse:
            b = system.right_hand_side(sources)
            g = inverse(b)
            g += inverse(system.residual(b, g))
        return Target(system.recover(g, sources, np.arange(system.cells.geometry.visible)))


@dataclass
class Samples:
    """`rows[iteration]` is (2, columns): the DG system's relative residual, and the error."""

    system: System
    sources: Sources
    target: Target | None
    report: Report
    rows: dict[int, Array] = field(default_factory=dict)
    _load: Array | None = None

    def take(self, iteration: int, current: Callable[[], Array]) -> None:
        with self.report.phase("history"), np.errstate(all="ignore"):
            fields = self.system.recover(
                current(), self.sources, np.arange(self.system.cells.geometry.visible)
            )
            if self._load is None:
                self._load = self._residual(np.zeros_like(fields))
            residual = self._residual(fields) / np.where(self._load > 0, self._load, 1)
            error = (
                relative_error(self.system, self.target, fields)
                if self.target
                else np.nan * residual
            )
            self.rows[iteration] = np.array([residual, error])

    def _residual(self, fields: Array) -> Array:
        system, swap = self.system, self.system.layout.exchange.swap
        if not system.cells.plain or system.hybrid.sheets:
            return np.full(fields.shape[1], np.nan)
        squares = physical_residual(system.cells, system.boundary, self.sources, fields, swap)
        return np.sqrt(reduced(system.comm, squares))
