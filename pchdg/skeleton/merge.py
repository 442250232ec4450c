"""Kernels that merge symmetric scattering matrices, and carry vectors up and down the tree.

Let x be what enters A and B through their shared faces (i), and g what enters through the kept
ones:

    K x = C g + s,   K = [−A_ii  I; I  −B_ii],   C = diag(A_ik, B_ik),
    S = diag(A_kk, B_kk) + Cᵀ K⁻¹ C,
    K⁻¹ = [Q B_ii  Q; Qᵀ  A_ii Q],   Q = (I − B_ii A_ii)⁻¹.

Q exists because A and B are contractions. Each merge keeps Q, A_ii, B_ii and [A_ik B_ik]. Merged
matrices fill only their lower triangles.
"""

import numpy as np

from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.tiles import borrowed
from pchdg.skeleton.bisection import END_PATCH
from pchdg.skeleton.dense import PIVOTS, invert, lower_product, matrix, multiply

_KEPT = ("c8[::1]", "c16[::1]")
"""The kernels work in the precision of what they keep."""


def rows_of(merges: Array, modes: int) -> tuple[Array, Array]:
    """Each merge's shared rows, on one side, and its kept rows."""
    return modes * merges[:, 3], modes * (merges[:, 1] + merges[:, 2])


def needs(merges: Array, modes: int) -> tuple[Array, int]:
    """Where each merge's matrices start among those kept, and the room for its work."""
    m, n = rows_of(merges, modes)
    return starts(m * (3 * m + n)), int((2 * m * np.maximum(n, PIVOTS)).max(initial=0))


@device
def _stored(kept: Array, start: int, m: int, n: int) -> tuple[Array, Array, Array, Array]:
    squares = matrix(kept, start, 3 * m, m)
    return squares[:m], squares[m : 2 * m], squares[2 * m :], matrix(kept, start + 3 * m * m, m, n)


@device
def _pick(block: Array, rows: Array, columns: Array, out: Array) -> None:
    """Copy some rows and columns out of a lower triangle."""
    for i in range(np.uint64(len(rows))):
        row = rows[i]
        for j in range(np.uint64(len(columns))):
            out[i, j] = block[max(row, columns[j]), min(row, columns[j])]


@device
def _add_lower(block: Array, rows: Array, out: Array) -> None:
    """Add the lower triangle of some rows, which are in rising order."""
    for i in range(np.uint64(len(rows))):
        row = rows[i]
        for j in range(i + np.uint64(1)):
            out[i, j] += block[row, rows[j]]


@device
def _merge(
    a: Array, b: Array, rows: Array, m: int, kept: Array, room: Array, merged: Array
) -> None:
    """`rows` are A's and B's kept ones, then their shared ones."""
    rows, kept, room, merged = borrowed(rows), borrowed(kept), borrowed(room), borrowed(merged)
    n, na, zero, yes, no = len(merged), len(a) - m, np.int64(0), np.bool_(True), np.bool_(False)
    q, inner_a, inner_b, coupling = _stored(kept, zero, m, n)
    shared_a, shared_b, of_a, of_b = (
        rows[n : n + m],
        rows[n + m :],
        coupling[:, :na],
        coupling[:, na:],
    )
    _pick(a, shared_a, shared_a, inner_a)
    _pick(b, shared_b, shared_b, inner_b)
    _pick(a, shared_a, rows[:na], of_a)
    _pick(b, shared_b, rows[na:n], of_b)
    multiply(inner_b, no, inner_a, no, q)
    for i in range(np.uint64(m)):
        for j in range(np.uint64(m)):
            q[i, j] = -q[i, j]
        q[i, i] += 1
    invert(q, room)
    to_a, to_b = matrix(room, zero, m, max(na, n - na)), matrix(room, m * n, m, n)  # of K⁻¹ C
    multiply(q, yes, of_a, no, to_b[:, :na])
    multiply(inner_b, no, to_b[:, :na], no, to_a[:, :na])
    lower_product(coupling, to_a, zero, na, merged)
    multiply(q, no, of_b, no, to_a[:, : n - na])
    multiply(inner_a, no, to_a[:, : n - na], no, to_b[:, na:])
    lower_product(coupling, to_b, na, n, merged)
    _add_lower(a, rows[:na], merged[:na, :na])
    _add_lower(b, rows[na:n], merged[na:, na:])


@kernel(
    *(
        f"(i8[::1], i8[:, ::1], i8[::1], {leaf}, {leaf}, i8[::1], {kept}, {kept}, {kept})"
        for leaf, kept in (("c8[:, :, ::1]", _KEPT[0]), *(("c16[:, :, ::1]", k) for k in _KEPT))
    )
)
def merge_all(
    program: Array,
    merges: Array,
    places: Array,
    cells: Array,
    walls: Array,
    kept_starts: Array,
    kept: Array,
    room: Array,
    patches: Array,
) -> None:
    """Run a tree's program on the cells' and walls' matrices, filling `kept` and `patches`."""
    stack, at, written, modes = [np.empty((0, 0), kept.dtype)], 0, 0, walls.shape[1]
    for step in program:
        if step >= 0:
            leaf = cells[step] if step < len(cells) else walls[step - len(cells)]
            copy = np.empty(leaf.shape, kept.dtype)
            for i in range(len(leaf)):
                for j in range(i + 1):
                    copy[i, j] = leaf[i, j]
            stack.append(copy)
        elif step == END_PATCH:
            patch = stack.pop()
            rows, whole = np.empty(len(patch), np.uint64), len(patch)
            for i in range(whole):
                rows[i] = i
            _pick(patch, rows, rows, matrix(patches, written, whole, whole))
            written += patch.size
        else:
            b, a, m = stack.pop(), stack.pop(), merges[at, 3] * modes
            rows, n = np.empty(len(a) + len(b), np.uint64), len(a) + len(b) - 2 * m
            for face in range(len(rows) // modes):
                for i in range(modes):
                    rows[face * modes + i] = places[merges[at, 0] + face] * modes + i
            stack.append(np.empty((n, n), kept.dtype))
            _merge(a, b, rows, m, kept[kept_starts[at] :], room, stack[-1])
            at += 1


@device
def _read(values: Array, sides: Array, out: Array) -> None:
    width = values.shape[1]
    for f in range(len(sides)):
        for i in range(width):
            out[np.uint64(f * width + i)] = values[np.uint64(sides[f]), np.uint64(i)]


@device
def _write(rows: Array, sides: Array, values: Array) -> None:
    width = values.shape[1]
    for f in range(len(sides)):
        for i in range(width):
            values[np.uint64(sides[f]), np.uint64(i)] = rows[np.uint64(f * width + i)]


@device
def _carry(
    sides: Array, counts: Array, kept: Array, modes: int, up: bool, room: Array, values: Array
) -> None:
    sides, kept, room, values = borrowed(sides), borrowed(kept), borrowed(room), borrowed(values)
    columns, outer, zero = values.shape[1] // modes, counts[1] + counts[2], np.int64(0)
    m, na, n = counts[3] * modes, counts[1] * modes, outer * modes
    yes, no = np.bool_(True), np.bool_(False)
    q, inner_a, inner_b, coupling = _stored(kept, zero, m, n)
    kept_sides, shared = sides[:outer], sides[outer : outer + 2 * counts[3]]
    rows = matrix(room, zero, n + 3 * m, columns)
    g, to_a, from_a, from_b = rows[:n], rows[n : n + m], rows[n + m : n + 2 * m], rows[n + 2 * m :]
    _read(values, kept_sides, room)
    _read(values, shared, room[(n + m) * columns :])
    if not up:
        multiply(coupling[:, :na], no, g[:na], yes, from_a)
        multiply(coupling[:, na:], no, g[na:], yes, from_b)
    multiply(inner_b, no, from_a, yes, from_b)
    multiply(q, no, from_b, no, to_a)
    multiply(inner_a, no, to_a, yes, from_a)  # which is now all that enters B
    if up:
        multiply(coupling[:, :na], yes, to_a, yes, g[:na])
        multiply(coupling[:, na:], yes, from_a, yes, g[na:])
        _write(room, kept_sides, values)
    else:
        _write(room[n * columns :], shared, values)


@kernel(
    *(f"(i8[:, ::1], i8[::1], i8[::1], {kept}, i8, i8[::1], b1, c16[:, ::1])" for kept in _KEPT)
)
def traverse(
    merges: Array,
    sides: Array,
    kept_starts: Array,
    kept: Array,
    modes: int,
    which: Array,
    up: bool,
    values: Array,
) -> None:
    """Carry `values` (sides, face modes × columns) through some merges, in place.

    Up, each adds `Cᵀ K⁻¹ s` to its kept sides. Down, it replaces s on its shared sides by
    `K⁻¹ (C g + s)`.
    """
    most = 0
    for at in which:
        most = max(most, merges[at, 1] + merges[at, 2] + 3 * merges[at, 3])
    room = np.empty(most * values.shape[1], kept.dtype)
    for index in range(len(which)):
        at = which[index if up else len(which) - 1 - index]
        _carry(sides[merges[at, 0] :], merges[at], kept[kept_starts[at] :], modes, up, room, values)
