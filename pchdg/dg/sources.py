"""Sources in the equation for div u, as the moments (f, q) in the cells that have any."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Sources:
    """One column for each solve of a block."""

    cells: Array
    """Distinct, in rising order."""
    values: Array
    """(cells, unknowns, columns)."""

    @classmethod
    def summed(cls, terms: Iterable[tuple[Array, Array]], size: int, columns: int) -> "Sources":
        """Add up (cells, values) pairs. Values with a single column act in all of them."""
        terms = list(terms)
        cells = np.unique(np.concatenate([np.empty(0, np.int64), *(cells for cells, _ in terms)]))
        total = np.zeros((len(cells), size, columns), complex)
        for some, values in terms:
            np.add.at(total, np.searchsorted(cells, some), values)
        return cls(cells, total)

    @property
    def columns(self) -> int:
        return int(self.values.shape[2])

    def in_cells(self, cells: Array) -> Array:
        """The moments in any cells: (cells, unknowns, columns)."""
        values = np.zeros((len(cells), *self.values.shape[1:]), complex)
        place = np.searchsorted(self.cells, cells)
        found = np.flatnonzero(place < len(self.cells))
        found = found[self.cells[place[found]] == cells[found]]
        values[found] = self.values[place[found]]
        return values
