"""Kernels that assemble and factorise cells' complex symmetric matrices, a batch at a time.

A matrix is a packed lower triangle. After `_factorise` it holds L below the diagonal and 1/D on it.
There is no pivoting: the real part is positive on every function with a trace, and the modes of no
leading block can vanish on all the faces and still solve that block's equations.
"""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import DOUBLE_LANES as LANES
from pchdg.runtime.lanes import add, load, multiply_add, reciprocal, splat, store, subtract

_TEMPLATES = "Tuple((i8[::1], i4[::1], f8[::1]))"


@device
def _row(i: int) -> int:
    return i * (i + 1) >> 1


@device
def _workspace(entries: int) -> Array:
    raw = np.empty((2 * entries + 1) * LANES)
    return raw[(-np.int64(raw.ctypes.data) >> 3) & (LANES - 1) :]


@device
def _dot(a: Array, i: int, b: Array, j: int, count: int) -> Array:
    even = odd = splat(a, 0.0, 0.0)
    for k in range(0, count - 1, 2):
        even = multiply_add(load(a, i + k), load(b, j + k), even)
        odd = multiply_add(load(a, i + k + 1), load(b, j + k + 1), odd)
    if count & 1:
        even = multiply_add(load(a, i + count - 1), load(b, j + count - 1), even)
    return add(even, odd)


@device
def _gather(values: Array, first: int, offset: int, stride: int, count: int, out: Array) -> None:
    """Spread rows of `values` over the lanes; the last row fills any that are left."""
    for lane in range(LANES):
        cell = min(first + lane, len(values) - 1)
        for i in range(count):
            value = values[cell, offset + i * stride]
            out[2 * i * LANES + lane], out[(2 * i + 1) * LANES + lane] = value.real, value.imag


@device
def _lane(lanes: Array, entry: int, lane: int) -> complex:
    return complex(lanes[2 * entry * LANES + lane], lanes[(2 * entry + 1) * LANES + lane])


@device
def _factorise(
    weights: Array, first: int, terms: tuple[Array, ...], size: int, a: Array, work: Array
) -> None:
    start, term, value = terms
    zero = splat(a, 0.0, 0.0)
    _gather(weights, first, np.int64(0), np.int64(1), weights.shape[1], work)
    for entry in range(_row(size)):
        total = zero
        for k in range(start[entry], start[entry + 1]):
            total = multiply_add(load(work, term[k]), splat(a, value[k], 0.0), total)
        store(a, entry, total)
    origin = np.int64(0)
    for i in range(size):
        row = _row(i)
        for j in range(i):
            scaled = subtract(load(a, row + j), _dot(work, origin, a, _row(j), j))
            store(work, j, scaled)
            store(a, row + j, multiply_add(scaled, load(a, _row(j) + j), zero))
        store(a, row + i, reciprocal(subtract(load(a, row + i), _dot(work, origin, a, row, i))))


@kernel(f"(c16[:, ::1], {_TEMPLATES}, i8, c16[:, :, ::1])")
def trailing_inverse(weights: Array, terms: tuple[Array, ...], size: int, out: Array) -> None:
    """Write the last rows and columns of each cell's inverse to `out` (cells, m, m)."""
    m = out.shape[1]
    skip = size - m
    a, work = _workspace(_row(size)), _workspace(max(size, weights.shape[1]))
    columns, result, zero = _workspace(m * m), _workspace(m), splat(a, 0.0, 0.0)
    for first in range(0, len(weights), LANES):
        _factorise(weights, first, terms, size, a, work)
        for c in range(m):  # column c of the inverse of L
            store(columns, c * m + c, splat(a, 1.0, 0.0))
            for i in range(c + 1, m):
                total = _dot(a, _row(skip + i) + skip + c, columns, c * m + c, i - c)
                store(columns, c * m + i, subtract(zero, total))
        for r in range(m):
            for k in range(r, m):
                pivot = load(a, _row(skip + k) + skip + k)
                store(work, k, multiply_add(load(columns, r * m + k), pivot, zero))
            for c in range(r + 1):
                store(result, c, _dot(work, r, columns, c * m + r, m - r))
            for lane in range(min(LANES, len(weights) - first)):
                for c in range(r + 1):
                    out[first + lane, r, c] = out[first + lane, c, r] = _lane(result, c, lane)


@kernel(f"(c16[:, ::1], {_TEMPLATES}, i8, c16[:, ::1])")
def solve_in_place(weights: Array, terms: tuple[Array, ...], size: int, loads: Array) -> None:
    """Solve each cell's system. A row of `loads` is a flattened (size, columns) matrix."""
    columns = loads.shape[1] // size
    a, x = _workspace(_row(size)), _workspace(max(size, weights.shape[1]))
    zero = splat(a, 0.0, 0.0)
    for first in range(0, len(weights), LANES):
        _factorise(weights, first, terms, size, a, x)
        for column in range(columns):
            _gather(loads, first, column, columns, size, x)
            for i in range(size):
                store(x, i, subtract(load(x, i), _dot(a, _row(i), x, np.int64(0), i)))
            for i in range(size):
                store(x, i, multiply_add(load(x, i), load(a, _row(i) + i), zero))
            for i in range(size - 1, 0, -1):
                known = subtract(zero, load(x, i))
                for j in range(i):
                    store(x, j, multiply_add(load(a, _row(i) + j), known, load(x, j)))
            for lane in range(min(LANES, len(weights) - first)):
                for i in range(size):
                    loads[first + lane, i * columns + column] = _lane(x, i, lane)
