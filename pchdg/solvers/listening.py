"""Whether a residual resolves the field at the receivers.

The tolerance bounds one norm over the whole domain. It leaves an error of about the residual times
the field's mean level in any cell, however weak the field is there. A receiver's level is that of g
on all sides of its cell, so one on a nodal line or on a soft wall is not weak.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import reduced
from pchdg.skeleton.system import System

_ACCURACY = 1e-3
"""What a receiver should have. A looser tolerance than its square asks only for half its digits."""


@dataclass(frozen=True)
class Listeners:
    """This rank's cells that hold receivers. Levels are root mean squares over the sides' area."""

    system: System
    cells: Array
    tolerance: float

    def mean_level(self, g: Array) -> Array:
        """Of each column, over the whole domain."""
        system = self.system
        return system.norms(g) / np.sqrt(reduced(system.comm, system.cells.geometry.areas.sum()))

    def needs(self, g: Array, mean_level: Array) -> Array:
        """(cells, columns): the relative residual that resolves each cell."""
        sides, areas = self.system.by_cell(g), self.system.cells.geometry.areas
        squares = np.empty((len(self.cells), g.shape[-1]))
        for part in chunks(len(self.cells), sides[:1].nbytes):
            some = self.cells[part]
            squares[part] = (np.abs(sides[some]) ** 2).sum(axis=(1, 2))
            squares[part] /= areas[some].sum(axis=1)[:, None]
        needs = max(_ACCURACY, self.tolerance**0.5) * np.sqrt(squares)
        return np.divide(needs, mean_level, np.full_like(needs, np.inf), where=mean_level > 0)
