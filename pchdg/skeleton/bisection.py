"""The order of merges: a recursive bisection of a rank's cells, with short cuts."""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel

MERGE = -1
"""In a program, a cell's number pushes that cell; MERGE joins the two blocks pushed last."""
END_PATCH = -2
"""The block pushed last is a finished patch."""
_SEARCH_FROM = 48


def merge_program(centres: Array, neighbours: Array, patch_cells: int) -> Array:
    """A program that builds patches of at most `patch_cells`.

    `neighbours` (cells, faces) holds a cell's own number where this rank has no neighbour.
    """
    return _bisect(heights_of(centres), neighbours, patch_cells)


def heights_of(centres: Array) -> Array:
    """(directions, points): along the axes and the diagonals, which are where cuts are tried."""
    axes = np.eye(centres.shape[1])
    diagonals = [
        (a + sign * b) / 2**0.5 for i, a in enumerate(axes) for b in axes[:i] for sign in (1, -1)
    ]
    return np.stack([centres @ direction for direction in [*axes, *diagonals]])


@device
def _halve(cells: Array, height: Array) -> None:
    """Reorder the cells so that the lower half comes first (quickselect)."""
    low, high, middle = 0, len(cells) - 1, len(cells) // 2
    while low < high:
        pivot, i, j = height[cells[(low + high) // 2]], low, high
        while i <= j:
            while height[cells[i]] < pivot:
                i += 1
            while height[cells[j]] > pivot:
                j -= 1
            if i <= j:
                cells[i], cells[j] = cells[j], cells[i]
                i, j = i + 1, j - 1
        low, high = (i if j < middle else low), (j if middle < i else high)


@device
def _cut(cells: Array, height: Array, neighbours: Array, side: Array) -> int:
    """Mark two halves in `side` as ±1, pull the teeth of the cut, and count its faces."""
    _halve(cells, height)
    half, cut, moved = len(cells) // 2, 0, 0
    for i in range(len(cells)):
        side[cells[i]] = -1 if i < half else 1
    for cell in cells:
        same, other = 0, 0
        for face in range(neighbours.shape[1]):
            agreement = side[neighbours[cell, face]] * side[cell]
            same += agreement > 0 and neighbours[cell, face] != cell
            other += agreement < 0
        cut += other
        if other > same and abs(moved + side[cell]) <= half // 4:
            moved += side[cell]
            side[cell] = -side[cell]
            cut -= other - same
    return cut


@device
def _split(cells: Array, heights: Array, neighbours: Array, side: Array) -> int:
    """Reorder the cells into two groups with few faces between; return the first one's size."""
    best, lowest = 0, np.inf
    for direction in range(len(heights)):
        if len(cells) >= _SEARCH_FROM:
            cost = float(_cut(cells, heights[direction], neighbours, side))
        else:  # across the greatest extent
            low, high = np.inf, -np.inf
            for cell in cells:
                low, high = min(low, heights[direction, cell]), max(high, heights[direction, cell])
            cost = low - high
        if cost < lowest:
            best, lowest = direction, cost
    _cut(cells, heights[best], neighbours, side)
    count = 0
    for i in range(len(cells)):
        cell = cells[i]
        if side[cell] < 0:
            cells[i], cells[count] = cells[count], cell
            count += 1
        side[cell] = 0
    return count


@kernel("(f8[:, ::1], i8[:, ::1], i8)")
def _bisect(heights: Array, neighbours: Array, patch_cells: int) -> Array:
    count = len(neighbours)
    cells, side = np.empty(count, np.int64), np.empty(count, np.int8)
    for cell in range(count):
        cells[cell], side[cell] = cell, 0
    program, written = np.empty(2 * count, np.int64), 2 * count  # written from its end
    pending, depth = np.empty((256, 3), np.int64), min(count, 1)
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, count, 0
    while depth:
        depth -= 1
        first, last, in_patch = pending[depth, 0], pending[depth, 1], pending[depth, 2]
        if not in_patch and last - first <= patch_cells:
            written, in_patch = written - 1, 1
            program[written] = END_PATCH
        if in_patch:
            written -= 1
            program[written] = cells[first] if last - first == 1 else MERGE
        if last - first > 1:
            middle = first + _split(cells[first:last], heights, neighbours, side)
            for start, stop in ((first, middle), (middle, last)):
                pending[depth, 0], pending[depth, 1], pending[depth, 2] = start, stop, in_patch
                depth += 1
    return program
