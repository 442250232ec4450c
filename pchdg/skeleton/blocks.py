"""S: a block-diagonal matrix with one dense block for each cell or patch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pchdg.dg.hybrid import Hybridization
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.blas import gemm
from pchdg.runtime.jit import kernel


@dataclass(frozen=True)
class BlockDiagonal:
    """Square blocks, stored by rows one after the other."""

    entries: Array
    sizes: Array

    @classmethod
    def of_cells(cls, hybrid: Hybridization) -> "BlockDiagonal":
        cells = hybrid.cells
        size = cells.reference.faces * cells.reference.face_modes
        entries = np.empty((len(cells), size, size), complex)
        for part in cells.parts(size):
            entries[part] = hybrid.scattering(part)
        return cls(entries.reshape(-1), np.full(len(cells), size))

    @cached_property
    def row_starts(self) -> Array:
        return starts(self.sizes)

    @cached_property
    def entry_starts(self) -> Array:
        return starts(self.sizes**2)

    def apply(
        self, x: Array, y: Array, which: Array | None = None, transpose: bool = False
    ) -> None:
        """`y = S x` on some or all blocks, for arrays (sides, face modes, columns)."""
        which = np.arange(len(self.sizes)) if which is None else which
        x, y = x.reshape(-1, x.shape[-1]), y.reshape(-1, y.shape[-1])
        _apply(self.entries, self.entry_starts, self.row_starts, which, transpose, x, y)


@kernel("(c16[::1], i8[::1], i8[::1], i8[::1], b1, c16[:, ::1], c16[:, ::1])")
def _apply(
    entries: Array,
    entry_starts: Array,
    row_starts: Array,
    which: Array,
    transpose: bool,
    x: Array,
    y: Array,
) -> None:
    for block in which:
        first, last = row_starts[block], row_starts[block + 1]
        matrix = entries[entry_starts[block] : entry_starts[block + 1]]
        gemm(
            matrix.reshape(last - first, last - first), transpose, x[first:last], 0.0, y[first:last]
        )
