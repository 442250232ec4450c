"""Kernels that assemble and factorise cells' complex symmetric matrices, a batch at a time.

A matrix is a packed lower triangle. After `_factorise` it holds L below the diagonal and 1/D on it.
There is no pivoting. In the paper's cell the real part is positive on every function with a trace,
and the modes of no leading block can vanish on all the faces and still solve that block's
equations. The enriched cell's inner unknowns take no energy, but resonate only in cells of over a
wavelength, and even there a pivot within 1e-8 of zero would leave eight digits.
"""

from typing import Any

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.lanes import (
    lanes_of,
    load,
    multiply_add,
    reciprocal,
    scale_add,
    splat,
    store,
    subtract,
)
from pchdg.runtime.transposes import add_transposed, gather, scatter

_GROUP, _PADDING = 4, 16
_DOUBLE, _SINGLE = (
    f"{number}[:, ::1], Tuple((i8[::1], i4[::1], f8[::1], i8[:, ::1], {reals}, {reals}))"
    for number, reals in (("c16", "f8[:, ::1]"), ("c8", "f4[:, ::1]"))
)
"""The weights, and `dg.templates.Terms`."""


@device
def _row(i: int) -> int:
    return i * (i + 1) >> 1


@device
def _workspace(entries: int, like: Array) -> Array:
    """With room for the padding that `gather` and `scatter` touch."""
    raw = np.empty((2 * (entries + _PADDING) + 1) * lanes_of(like), like.real.dtype)
    for i in range(len(raw)):  # unused places are read, and must not hold slow subnormal numbers
        raw[i] = 0
    return raw[-np.int64(raw.ctypes.data) // raw.itemsize % lanes_of(like) :]


@device
def _dot(a: Array, i: int, b: Array, j: int, count: int) -> Any:
    total = splat(a, 0.0, 0.0)
    for k in range(count):
        total = multiply_add(load(a, i + k), load(b, j + k), total)
    return total


@device
def _dots(group: Array, i: int, b: Array, j: int, count: int) -> tuple[Any, ...]:
    """`_dot` for a group of four interleaved vectors, which share each load of `b`."""
    t0 = t1 = t2 = t3 = splat(b, 0.0, 0.0)
    for k in range(count):
        shared, at = load(b, j + k), (i + k) * _GROUP
        t0 = multiply_add(load(group, at), shared, t0)
        t1 = multiply_add(load(group, at + 1), shared, t1)
        t2 = multiply_add(load(group, at + 2), shared, t2)
        t3 = multiply_add(load(group, at + 3), shared, t3)
    return t0, t1, t2, t3


@device
def _spread(values: Array, first: int, entries: Array, lanes: Array) -> None:
    """Put the rows from `first` on into the lanes; the last row fills any that are left."""
    width, starts = values.shape[1], np.empty(lanes_of(values), np.int64)
    for lane in range(lanes_of(values)):
        starts[lane] = min(first + lane, len(values) - 1) * width
    for at in range(0, width, lanes_of(values) // 2):
        gather(values, starts, at, width, lanes, entries)


@device
def _collect(lanes: Array, entries: Array, first: int, values: Array) -> None:
    """The reverse of `_spread`."""
    width, starts = values.shape[1], np.empty(lanes_of(values), np.int64)
    for lane in range(lanes_of(values)):
        starts[lane] = min(first + lane, len(values) - 1) * width
    for at in range(0, width, lanes_of(values) // 2):
        scatter(values, starts, at, width, lanes, entries)


@device
def _in_order(count: int) -> Array:
    entries = np.empty(count + _PADDING, np.int64)
    for i in range(len(entries)):
        entries[i] = i
    return entries


@device
def _add_varying(rows: Array, factors: Array, varying: Array, first: int, a: Array) -> None:
    lanes, count = lanes_of(a), varying.shape[1]
    for part in range(2):
        own, weights, given = np.empty(lanes, np.int64), np.empty(lanes, a.dtype), False
        for lane in range(lanes):
            cell = min(first + lane, len(rows) - 1)
            own[lane], weights[lane] = rows[cell, part], factors[cell, part]
            given |= own[lane] > 0
        for entry in range(0, count if given else 0, lanes):
            add_transposed(varying, own, weights, entry, a, part)


@device
def _assemble(weights: Array, first: int, terms: tuple[Array, ...], a: Array, work: Array) -> None:
    start, term, value, rows, factors, varying = terms
    _spread(weights, first, _in_order(weights.shape[1]), work)
    for entry in range(len(start) - 1):
        total = splat(a, 0.0, 0.0)
        for k in range(start[entry], start[entry + 1]):
            total = scale_add(load(work, term[k]), value[k], total)
        store(a, entry, total)
    _add_varying(rows, factors, varying, first, a)


@device
def _factorise(
    weights: Array, first: int, terms: tuple[Array, ...], size: int, a: Array, work: Array
) -> None:
    zero, origin = splat(a, 0.0, 0.0), np.int64(0)
    _assemble(weights, first, terms, a, work)
    for top in range(0, size, _GROUP):  # `work` holds these rows of L D
        bottom = min(top + _GROUP, size)
        for j in range(bottom):
            sums = _dots(work, origin, a, _row(j), j)
            for r in range(_GROUP):
                i = top + r
                if j <= i < bottom:
                    left = subtract(load(a, _row(i) + j), sums[r])
                    store(work, j * _GROUP + r, left)
                    entry = (
                        reciprocal(left)
                        if i == j
                        else multiply_add(left, load(a, _row(j) + j), zero)
                    )
                    store(a, _row(i) + j, entry)


@kernel(f"({_DOUBLE}, i8, c16[:, ::1])", f"({_SINGLE}, i8, c8[:, ::1])")
def trailing_inverse(weights: Array, terms: tuple[Array, ...], size: int, out: Array) -> None:
    """Write the last m rows and columns of each cell's inverse to `out` (cells, m × m)."""
    m = int(np.sqrt(out.shape[1]))
    skip, entries = size - m, _in_order(m * m)
    for i in range(m):
        for j in range(m):
            entries[i * m + j] = _row(max(i, j)) + min(i, j)
    a, work = _workspace(_row(size), weights), _workspace(_GROUP * size + weights.shape[1], weights)
    columns, result, zero = (
        _workspace(m * m, weights),
        _workspace(m * m, weights),
        splat(a, 0.0, 0.0),
    )
    for first in range(0, len(weights), lanes_of(weights)):
        _factorise(weights, first, terms, size, a, work)
        for top in range(0, m, _GROUP):  # these columns of L⁻¹, then these rows of L⁻ᵀ D⁻¹ L⁻¹
            bottom = min(top + _GROUP, m)
            for i in range(top, m):
                sums = _dots(work, top, a, _row(skip + i) + skip + top, i - top)
                for r in range(_GROUP):
                    entry = subtract(splat(a, 1.0 if i == top + r else 0.0, 0.0), sums[r])
                    store(work, i * _GROUP + r, entry)
                    if top + r < m:
                        store(columns, (top + r) * m + i, entry)
            for k in range(top * _GROUP, m * _GROUP):
                pivot = skip + k // _GROUP
                store(work, k, multiply_add(load(work, k), load(a, _row(pivot) + pivot), zero))
            for c in range(bottom):
                sums = _dots(work, top, columns, c * m + top, m - top)
                for r in range(max(0, c - top), bottom - top):
                    store(result, _row(top + r) + c, sums[r])
        _collect(result, entries, first, out)


@kernel(f"({_DOUBLE}, i8, c16[:, ::1])")
def solve_in_place(weights: Array, terms: tuple[Array, ...], size: int, loads: Array) -> None:
    """Solve each cell's system. A row of `loads` is a flattened (size, columns) matrix."""
    columns, entries = loads.shape[1] // size, _in_order(loads.shape[1])
    for i in range(loads.shape[1]):
        entries[i] = i % columns * size + i // columns
    a, work = _workspace(_row(size), weights), _workspace(_GROUP * size + weights.shape[1], weights)
    x, zero = _workspace(len(entries), weights), splat(a, 0.0, 0.0)
    for first in range(0, len(weights), lanes_of(weights)):
        _factorise(weights, first, terms, size, a, work)
        _spread(loads, first, entries, x)
        for at in range(0, size * columns, size):
            for i in range(size):
                store(x, at + i, subtract(load(x, at + i), _dot(a, _row(i), x, at, i)))
            for i in range(size):
                store(x, at + i, multiply_add(load(x, at + i), load(a, _row(i) + i), zero))
            for i in range(size - 1, 0, -1):
                known = subtract(zero, load(x, at + i))
                for j in range(i):
                    store(x, at + j, multiply_add(load(a, _row(i) + j), known, load(x, at + j)))
        _collect(x, entries, first, loads)


@kernel(f"({_DOUBLE}, c16[:, ::1])")
def multiply_in_place(weights: Array, terms: tuple[Array, ...], vectors: Array) -> None:
    """Multiply each cell's row of `vectors` by its matrix."""
    size, entries = vectors.shape[1], _in_order(vectors.shape[1])
    a, work = _workspace(_row(size), weights), _workspace(weights.shape[1], weights)
    x, y = _workspace(len(entries), weights), _workspace(len(entries), weights)
    for first in range(0, len(weights), lanes_of(weights)):
        _assemble(weights, first, terms, a, work)
        _spread(vectors, first, entries, x)
        for i in range(size):
            store(y, i, _dot(a, _row(i), x, np.int64(0), i + 1))
            for j in range(i):
                store(y, j, multiply_add(load(a, _row(i) + j), load(x, i), load(y, j)))
        _collect(y, entries, first, vectors)
