"""S: a block-diagonal matrix with one dense block for each cell or patch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pchdg.dg.hybrid import Hybridization
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.blas import gemm
from pchdg.runtime.jit import device, kernel


@dataclass(frozen=True)
class BlockDiagonal:
    """Square blocks, stored by rows one after the other."""

    entries: Array
    sizes: Array

    @classmethod
    def of_cells(cls, hybrid: Hybridization) -> "BlockDiagonal":
        cells = hybrid.cells
        size = cells.reference.faces * cells.reference.face_modes
        entries = np.empty((len(cells), size, size), np.complex64 if cells.single else complex)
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


@kernel(
    *(f"({c}[::1], i8[::1], i8[::1], i8[::1], b1, c16[:, ::1], c16[:, ::1])" for c in ("c8", "c16"))
)
def _apply(
    entries: Array,
    entry_starts: Array,
    row_starts: Array,
    which: Array,
    transpose: bool,
    x: Array,
    y: Array,
) -> None:
    most = 0
    for block in which:
        most = max(most, row_starts[block + 1] - row_starts[block])
    given, found = (
        np.empty((most, x.shape[1]), entries.dtype),
        np.empty((most, x.shape[1]), entries.dtype),
    )
    for block in which:
        first, size = row_starts[block], row_starts[block + 1] - row_starts[block]
        matrix = entries[entry_starts[block] : entry_starts[block + 1]].reshape(size, size)
        _copy(x[first : first + size], given)
        gemm(matrix, transpose, given[:size], 0.0, found[:size])
        _copy(found[:size], y[first : first + size])


@device
def _copy(source: Array, target: Array) -> None:
    """Between the vectors' precision and the blocks'."""
    old, new = source.reshape(-1), target.reshape(-1)
    for i in range(len(old)):
        new[i] = old[i]
