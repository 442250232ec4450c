"""Products and inverses for the merges' kernels, at any size. Rows must be contiguous."""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.blas import gemm
from pchdg.runtime.jit import device
from pchdg.runtime.tiles import TILE_BYTES, TILE_ROWS, tile

PIVOTS, _FEW_PIVOTS = 60, 5
"""How many rows `invert` eliminates at once, and how many of those by scalar arithmetic."""
_TILED_BYTES, _PANEL = 1 << 17, 128
"""BLAS packs its operands, which pays once they outgrow the cache."""


@device
def multiply(a: Array, transpose: bool, b: Array, add: bool, c: Array) -> None:
    """`c = a @ b`, or with `a.T`, or added to `c`."""
    if c.shape[1] == 1 or a.size * a.itemsize > _TILED_BYTES:
        gemm(a, transpose, b, 1.0 if add else 0.0, c)
        return
    steps = (a.itemsize, a.strides[0]) if transpose else (a.strides[0], a.itemsize)
    for column in range(0, c.shape[1], TILE_BYTES // c.itemsize):
        for row in range(0, len(c), TILE_ROWS):
            tile(a, steps, b, c, row, column, add)


@device
def lower_product(left: Array, right: Array, first: int, last: int, out: Array) -> None:
    """Rows `first` to `last` of `leftᵀ right`, in panels that stop at the diagonal."""
    rows = _PANEL if right.size * right.itemsize > 2 * _TILED_BYTES else 2 * TILE_ROWS
    for start in range(first, last, rows):
        stop, yes, no = min(start + rows, last), np.bool_(True), np.bool_(False)
        multiply(left[:, start:stop], yes, right[:, :stop], no, out[start:stop, :stop])


@device
def matrix(room: Array, start: int, rows: int, columns: int) -> Array:
    """A view of a flat array, of the type that slices of columns have."""
    return room[start : start + rows * columns].reshape(rows, columns)[:, :columns]


@device
def invert(a: Array, room: Array) -> None:
    """In place, by Gauss–Jordan elimination with `2 × PIVOTS × len(a)` numbers of room.

    There is no pivoting: the Schur complements of I less a contraction are of that kind too.
    """
    for start in range(0, len(a), PIVOTS):
        block = a[start : start + PIVOTS, start : start + PIVOTS]
        for few in range(0, len(block), _FEW_PIVOTS):
            _invert_few(block[few : few + _FEW_PIVOTS, few : few + _FEW_PIVOTS])
            _eliminate(block, few, min(few + _FEW_PIVOTS, len(block)), room)
        _eliminate(a, start, start + len(block), room)


@device
def _invert_few(a: Array) -> None:
    size = np.uint64(len(a))
    for k in range(size):
        a[k, k] = a[k, k].conjugate() * (1 / (a[k, k].real ** 2 + a[k, k].imag ** 2))
        pivot = a[k, k]
        for j in range(size):
            a[k, j] *= pivot
        a[k, k] = pivot
        for i in range(size):
            if i != k:
                factor, a[i, k] = a[i, k], 0
                for j in range(size):
                    a[i, j] -= factor * a[k, j]


@device
def _eliminate(a: Array, start: int, stop: int, room: Array) -> None:
    """One step of Gauss–Jordan, whose block of pivots is inverted already."""
    size, count, no = len(a), stop - start, np.bool_(False)
    if count == size:
        return
    rows, factors = matrix(room, np.int64(0), count, size), matrix(room, count * size, size, count)
    own, columns = a[start:stop], a[:, start:stop]
    multiply(own[:, start:stop], no, own, no, rows)
    for i in range(np.uint64(size)):
        for j in range(np.uint64(count)):
            factors[i, j], columns[i, j] = -columns[i, j], 0
    for i in range(count):
        for j in range(count):
            rows[i, start + j], factors[start + i, j] = -factors[start + i, j], 0
        for j in range(np.uint64(size)):
            own[np.uint64(i), j] = rows[np.uint64(i), j]
    multiply(factors, no, rows, np.bool_(True), a)
