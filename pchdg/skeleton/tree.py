"""The bookkeeping of merges: which sides each one eliminates and which it keeps.

A boundary face is merged like any neighbour. It is a block with one extra side, numbered after the
cells' sides, whose scattering matrix is the reflection.
"""

from typing import NamedTuple

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import kernel
from pchdg.skeleton.bisection import END_PATCH, MERGE


class Tree(NamedTuple):
    """The merges of a rank, children before parents. Each joins a block A and a block B."""

    program: Array
    """As in `bisection`; leaves from the number of cells upwards are boundary faces."""
    merges: Array
    """(merges, 4): the start in `sides`, then the counts of A's kept, B's kept and shared faces."""
    sides: Array
    """For each merge: A's kept sides, B's kept sides, A's shared sides and their partners."""
    places: Array
    """The place of each of `sides` among its own block's sides."""
    patch_sides: Array
    patch_sizes: Array


def build_tree(program: Array, faces: int, partner: Array, boundary_sides: Array) -> Tree:
    """Work out every merge of a program, with the boundary faces joined to their cells first."""
    count, extra = len(partner) // faces, np.arange(len(boundary_sides))
    partner = np.concatenate([partner, boundary_sides])
    partner[boundary_sides] = count * faces + extra
    step_of_cell = np.empty(count, np.int64)
    step_of_cell[program[program >= 0]] = np.flatnonzero(program >= 0)
    steps = np.column_stack([count + extra, np.full(len(extra), MERGE)]).ravel()
    program = np.insert(program, np.repeat(step_of_cell[boundary_sides // faces] + 1, 2), steps)
    merges = np.empty((np.count_nonzero(program == MERGE), 4), np.int64)
    patch_sizes = np.empty(np.count_nonzero(program == END_PATCH), np.int64)
    stack, sides = np.empty(len(partner), np.int64), np.empty(0, np.int64)
    needed = _follow(program, count, faces, partner, merges, sides, sides, stack, patch_sizes)
    sides, places = np.empty(needed, np.int64), np.empty(needed, np.int64)
    _follow(program, count, faces, partner, merges, sides, places, stack, patch_sizes)
    return Tree(program, merges, sides, places, stack[: patch_sizes.sum()].copy(), patch_sizes)


@kernel("(i8[::1], i8, i8, i8[::1], i8[:, ::1], i8[::1], i8[::1], i8[::1], i8[::1])")
def _follow(
    program: Array,
    cells: int,
    faces: int,
    partner: Array,
    merges: Array,
    sides: Array,
    places: Array,
    stack: Array,
    patch_sizes: Array,
) -> int:
    """Run the program on lists of sides. Given empty `sides`, only measure their length."""
    place = np.empty(len(partner), np.int64)  # of a side on the stack, or −1
    for side in range(len(place)):
        place[side] = -1
    bottoms, depth, top, merge, patch, used = np.empty(512, np.int64), 0, 0, 0, 0, 0
    for step in program:
        if step >= 0:
            bottoms[depth], depth = top, depth + 1
            first = step * faces if step < cells else cells * faces + step - cells
            for side in range(first, first + (faces if step < cells else 1)):
                stack[top], place[side], top = side, top, top + 1
            continue
        depth -= 1
        if step == END_PATCH:
            patch_sizes[patch], patch = top - bottoms[depth], patch + 1
            continue
        a, b, shared = bottoms[depth - 1], bottoms[depth], 0
        for i in range(a, b):
            shared += place[partner[stack[i]]] >= b
        merges[merge, 0], merges[merge, 3] = used, shared
        merges[merge, 1], merges[merge, 2] = b - a - shared, top - b - shared
        kept, pair = 0, used + top - a - 2 * shared
        for i in range(a, top):
            side = stack[i]
            other = place[partner[side]]
            if i < b <= other:
                if len(sides):
                    sides[pair], sides[pair + shared] = side, partner[side]
                    places[pair], places[pair + shared] = i - a, other - b
                place[side], place[partner[side]], pair = -1, -1, pair + 1
            elif place[side] >= 0:
                if len(sides):
                    sides[used + kept], places[used + kept] = side, i - (a if i < b else b)
                stack[a + kept], place[side], kept = side, a + kept, kept + 1
        merge, used, top = merge + 1, used + top - a, a + kept
    return used


@kernel("(i8[:, ::1], i8[::1], b1[::1])")
def merges_above(merges: Array, sides: Array, marked: Array) -> Array:
    """The merges that eliminate a marked side, and those that eliminate what they keep."""
    found, count = np.empty(len(merges), np.int64), 0
    for at in range(len(merges)):
        pairs, reached = merges[at, 0] + merges[at, 1] + merges[at, 2], False
        for i in range(pairs, pairs + 2 * merges[at, 3]):
            reached |= marked[sides[i]]
        if reached:
            found[count], count = at, count + 1
            for i in range(merges[at, 0], pairs):
                marked[sides[i]] = True
    return found[:count]
