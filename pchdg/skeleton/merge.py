"""Kernels that merge symmetric scattering matrices, and carry vectors up and down the tree.

Let x be what enters A and B through their shared faces (i), and g what enters through the kept
ones:

    K x = C g + s,   K = [−A_ii  I; I  −B_ii],   C = diag(A_ik, B_ik),
    S = diag(A_kk, B_kk) + Cᵀ K⁻¹ C.

K is regular because A and B are contractions. Each merge keeps K⁻¹, then [A_ik B_ik]. Merged
matrices fill only their lower triangles.
"""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.blas import gemm, invert
from pchdg.runtime.jit import device, kernel
from pchdg.skeleton.bisection import END_PATCH

_PANEL = 64
_KEPT = ("c8[::1]", "c16[::1]")
"""The kernels work in the precision of what they keep."""


@device
def _stored(kept: Array, start: int, shared: int, outer: int) -> tuple[Array, Array]:
    middle = start + 4 * shared * shared
    inverse = kept[start:middle].reshape(2 * shared, 2 * shared)
    return inverse, kept[middle : middle + shared * outer].reshape(shared, outer)


@device
def _pick(block: Array, rows: Array, columns: Array, modes: int, out: Array) -> None:
    """Copy the given faces' rows and columns out of a lower triangle."""
    for f in range(len(rows)):
        for g in range(len(columns)):
            for i in range(modes):
                for j in range(modes):
                    r, c = rows[f] * modes + i, columns[g] * modes + j
                    out[np.uint64(f * modes + i), np.uint64(g * modes + j)] = block[
                        np.uint64(max(r, c)), np.uint64(min(r, c))
                    ]


@device
def _add_lower(block: Array, faces: Array, modes: int, out: Array) -> None:
    """Add the lower triangle of the given faces, which are in rising order."""
    for f in range(len(faces)):
        for i in range(modes):
            source, target = np.uint64(faces[f] * modes + i), np.uint64(f * modes + i)
            for g in range(f + 1):
                for j in range(modes if g < f else i + 1):
                    out[target, np.uint64(g * modes + j)] += block[
                        source, np.uint64(faces[g] * modes + j)
                    ]


@device
def _invert_coupling(a: Array, b: Array, inverse: Array) -> None:
    """K⁻¹ = [Q b, Q; Qᵀ, a Q], with Q = (I − b a)⁻¹."""
    m, plain = len(a), np.bool_(False)
    loop, q = np.empty((m, m), a.dtype), inverse[:m, m:]
    gemm(b[:, :m], plain, a[:, :m], 0.0, loop[:, :m])
    for i in range(m):
        for j in range(m):
            loop[i, j] = (i == j) - loop[i, j]
    invert(loop, q)
    gemm(q, plain, b[:, :m], 0.0, inverse[:m, :m])
    gemm(a[:, :m], plain, q, 0.0, inverse[m:, m:])
    for i in range(m):
        for j in range(m):
            inverse[m + i, j] = q[j, i]


@device
def _lower_product(left: Array, right: Array, first: int, last: int, out: Array) -> None:
    """Rows `first` to `last` of `leftᵀ right`, in panels that stop at the diagonal."""
    for start in range(first, last, _PANEL):
        stop = min(start + _PANEL, last)
        gemm(left[:, start:stop], np.bool_(True), right[:, :stop], 0.0, out[start:stop, :stop])


@device
def _merge(
    a: Array, b: Array, merge: Array, places: Array, modes: int, kept: Array, start: int
) -> Array:
    first_b, plain = merge[0] + merge[1], np.bool_(False)
    pairs = first_b + merge[2]
    kept_a, kept_b = places[merge[0] : first_b], places[first_b:pairs]
    shared_a = places[pairs : pairs + merge[3]]
    shared_b = places[pairs + merge[3] : pairs + 2 * merge[3]]
    m, na, n = merge[3] * modes, merge[1] * modes, (merge[1] + merge[2]) * modes
    inverse, coupling = _stored(kept, start, m, n)
    inner_a, inner_b = np.empty((m, m), a.dtype), np.empty((m, m), a.dtype)
    work, merged = np.empty((m, n), a.dtype), np.empty((n, n), a.dtype)
    _pick(a, shared_a, shared_a, modes, inner_a[:, :m])
    _pick(b, shared_b, shared_b, modes, inner_b[:, :m])
    _pick(a, shared_a, kept_a, modes, coupling[:, :na])
    _pick(b, shared_b, kept_b, modes, coupling[:, na:])
    _invert_coupling(inner_a, inner_b, inverse)
    gemm(inverse[:m, :m], plain, coupling[:, :na], 0.0, work[:, :na])
    _lower_product(coupling, work, np.int64(0), na, merged)
    gemm(inverse[m:, :m], plain, coupling[:, :na], 0.0, work[:, :na])
    gemm(inverse[m:, m:], plain, coupling[:, na:], 0.0, work[:, na:])
    _lower_product(coupling, work, na, n, merged)
    _add_lower(a, kept_a, modes, merged[:na, :na])
    _add_lower(b, kept_b, modes, merged[na:, na:])
    return merged


@kernel(
    *(
        f"(i8[::1], i8[:, ::1], i8[::1], {leaf}, {leaf}, i8[::1], {kept}, c16[::1])"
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
    patches: Array,
) -> None:
    """Run a tree's program on the cells' and walls' matrices, filling `kept` and `patches`."""
    stack, merge, written = [np.empty((0, 0), kept.dtype)], 0, 0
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
            for i in range(len(patch)):
                for j in range(len(patch)):
                    patches[written], written = patch[max(i, j), min(i, j)], written + 1
        else:
            b, a = stack.pop(), stack.pop()
            stack.append(
                _merge(a, b, merges[merge], places, walls.shape[1], kept, kept_starts[merge])
            )
            merge += 1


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
    columns, most = values.shape[1] // modes, 0
    for merge in merges:
        most = max(most, merge[1] + merge[2], 2 * merge[3])
    buffers = np.empty((3, most * values.shape[1]), kept.dtype)
    outer, inner, solved = buffers[0], buffers[1], buffers[2]
    g, s = outer.reshape(-1, columns)[:, :columns], inner.reshape(-1, columns)[:, :columns]
    x, plain = solved.reshape(-1, columns)[:, :columns], np.bool_(False)
    for index in range(len(which)):
        at = which[index if up else len(which) - 1 - index]
        m, na = merges[at, 3] * modes, merges[at, 1] * modes
        pairs = merges[at, 0] + merges[at, 1] + merges[at, 2]
        kept_sides, shared = sides[merges[at, 0] : pairs], sides[pairs : pairs + 2 * merges[at, 3]]
        n = len(kept_sides) * modes
        inverse, coupling = _stored(kept, kept_starts[at], m, n)
        _read(values, kept_sides, outer)
        _read(values, shared, inner)
        if up:
            gemm(inverse[:, : 2 * m], plain, s[: 2 * m], 0.0, x[: 2 * m])
            gemm(coupling[:, :na], up, x[:m], 1.0, g[:na])
            gemm(coupling[:, na:], up, x[m : 2 * m], 1.0, g[na:n])
            _write(outer, kept_sides, values)
        else:
            gemm(coupling[:, :na], plain, g[:na], 1.0, s[:m])
            gemm(coupling[:, na:], plain, g[na:n], 1.0, s[m : 2 * m])
            gemm(inverse[:, : 2 * m], plain, s[: 2 * m], 0.0, x[: 2 * m])
            _write(solved, shared, values)
