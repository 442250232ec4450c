"""Blocks of shots or of other loads, solved in all cells, and their values at the receivers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pchdg.dg.sources import Sources
from pchdg.errors import ConvergenceError
from pchdg.pipeline.stage import Stage
from pchdg.problem.loads import with_shots
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import reduced
from pchdg.skeleton.system import System
from pchdg.solvers.monitor import Stop


@dataclass(frozen=True)
class Field:
    system: System
    incoming: Array
    """(cells, faces, face modes, columns)."""
    sources: Sources

    def unknowns(self, cells: Array) -> Array:
        """(cells, unknowns, columns)."""
        loads = self.sources.in_cells(cells)
        return self.system.hybrid.respond(cells, self.incoming[cells], loads)[1]


def of_shots(stage: Stage, shots: range) -> Field:
    sources = with_shots(stage.model, stage.harmonic.sources, shots)
    return _solved(stage, stage.harmonic.system, shots, sources)


def of_loads(stage: Stage, shots: range, loads: Sources) -> Field:
    """Without the case's own sources and boundary values."""
    system = stage.harmonic.system
    quiet = replace(system, boundary=replace(system.boundary, data=0 * system.boundary.data))
    return _solved(stage, quiet, shots, loads)


def _solved(stage: Stage, system: System, shots: range, sources: Sources) -> Field:
    with stage.report.phase("solve"), np.errstate(all="ignore"):
        b = system.right_hand_side(sources)
        outcome = stage.refiner.solve(b, lambda *_: None, few_wanted=True, whole=True)
    if outcome.stop is not Stop.CONVERGED:
        raise failure(stage, shots[outcome.residuals.argmax()], stage.reason(outcome.stop))
    return Field(system, system.by_cell(outcome.g), sources)


def failure(stage: Stage, shot: int, reason: str) -> ConvergenceError:
    return ConvergenceError(
        f"shot {shot} at {stage.hertz:.6g} Hz missed the tolerance of "
        f"{stage.refiner.settings.tolerance:.2g}: {reason}"
    )


@dataclass(frozen=True)
class Receivers:
    """R, on the unknowns of this rank's cells that hold receivers."""

    cells: Array
    size: int
    matrix: csr_array

    @classmethod
    def of(cls, model: Model) -> "Receivers":
        located, size = model.receivers.located, model.reference.unknowns
        cells, place = np.unique(located.cells, return_inverse=True)
        where = np.repeat(located.points, size), (size * place[:, None] + np.arange(size)).ravel()
        values = model.reference.moments(located.barycentric).ravel()
        shape = len(model.receivers), size * len(cells)
        return cls(cells, size, csr_array((values, where), shape))

    def read(self, field: Field) -> Array:
        """(columns, receivers)."""
        unknowns = field.unknowns(self.cells).reshape(-1, field.sources.columns)
        return reduced(field.system.comm, (self.matrix @ unknowns).T)

    def loads(self, values: Array) -> Sources:
        """The transpose."""
        return Sources(self.cells, (self.matrix.T @ values.T).reshape(-1, self.size, len(values)))
