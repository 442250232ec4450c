"""The order of merges: a recursive bisection of a rank's cells, with short cuts."""

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel

MERGE = -1
"""In a program, a cell's number pushes that cell; MERGE joins the two blocks pushed last."""
END_PATCH = -2
"""The block pushed last is a finished patch."""
_SHORTEN_FROM, _SEARCH_FROM = 8, 96
"""Cells."""
_MOST_GAIN = 4
"""A tetrahedron's faces."""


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
def _gain(cell: int, neighbours: Array, side: Array) -> tuple[int, int]:
    """By how many faces the cut shrinks if the cell changes sides, and how many it has in it."""
    same, other = 0, 0
    for face in range(neighbours.shape[1]):
        agreement = side[neighbours[cell, face]] * side[cell]
        same += agreement > 0 and neighbours[cell, face] != cell
        other += agreement < 0
    return other - same, other


@device
def _queue(cell: int, gain: int, used: int, room: Array) -> int:
    """Stacks of cells by gain, as linked lists. The first rows of `room` hold their heads."""
    room[used, 0], room[used, 1] = cell, room[gain + _MOST_GAIN, 1]
    room[gain + _MOST_GAIN, 1] = used
    return used + 1


@device
def _shorten(cells: Array, neighbours: Array, side: Array, patience: int, room: Array) -> int:
    """Move cells across the cut, by Fiduccia and Mattheyses's method. Returns its faces.

    A pass moves each cell once at most, which it marks as ±2. It goes on for `patience` moves that
    gain nothing, and takes those back. The last column of `room` lists the moves.
    """
    surplus, slack = 0, len(cells) // 8
    while True:
        used, cut, moves, kept, level = np.int64(2 * _MOST_GAIN + 1), 0, 0, 0, 2 * _MOST_GAIN
        for head in range(used):
            room[head, 1] = -1
        for cell in cells:
            gain, other = _gain(cell, neighbours, side)
            if other:
                used, cut = _queue(cell, gain, used, room), cut + other * (side[cell] > 0)
        best = cut
        while level >= 0 and moves - kept <= patience:
            if room[level, 1] < 0:
                level -= 1
                continue
            cell, room[level, 1] = room[room[level, 1], 0], room[room[level, 1], 1]
            gain = _gain(cell, neighbours, side)[0]
            if (
                abs(side[cell]) > 1
                or gain != level - _MOST_GAIN
                or abs(surplus + side[cell]) > slack
            ):
                continue
            surplus, side[cell], cut = surplus + side[cell], -2 * side[cell], cut - gain
            room[moves, 2], moves, level = cell, moves + 1, 2 * _MOST_GAIN
            for face in range(neighbours.shape[1]):
                beside = neighbours[cell, face]
                if abs(side[beside]) == 1:
                    used = _queue(beside, _gain(beside, neighbours, side)[0], used, room)
            if cut < best:
                best, kept = cut, moves
        for move in range(moves):
            cell = room[move, 2]
            side[cell] //= 2
            if move >= kept:
                surplus, side[cell] = surplus + side[cell], -side[cell]
        if not (kept and patience):
            return best


@device
def _cut(
    cells: Array, height: Array, neighbours: Array, side: Array, hard: bool, room: Array
) -> int:
    """Mark two halves in `side` as ±1, with few faces between, and count those."""
    _halve(cells, height)
    for i in range(len(cells)):
        side[cells[i]] = -1 if i < len(cells) // 2 else 1
    patience = int(2 * len(cells) ** (1 - 1 / (neighbours.shape[1] - 1))) if hard else 0
    return _shorten(cells, neighbours, side, patience, room) if len(cells) >= _SHORTEN_FROM else 0


@device
def _split(cells: Array, heights: Array, neighbours: Array, side: Array, room: Array) -> int:
    """Reorder the cells into two groups with few faces between; return the first one's size."""
    best, lowest = 0, np.inf
    for direction in range(len(heights)):
        if len(cells) >= _SEARCH_FROM:
            cost = float(_cut(cells, heights[direction], neighbours, side, np.bool_(False), room))
        else:  # across the greatest extent
            low, high = np.inf, -np.inf
            for cell in cells:
                low, high = min(low, heights[direction, cell]), max(high, heights[direction, cell])
            cost = low - high
        if cost < lowest:
            best, lowest = direction, cost
    _cut(cells, heights[best], neighbours, side, np.bool_(True), room)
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
    room = np.empty(((neighbours.shape[1] + 1) * count + 2 * _MOST_GAIN + 1, 3), np.int64)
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
            middle = first + _split(cells[first:last], heights, neighbours, side, room)
            for start, stop in ((first, middle), (middle, last)):
                pending[depth, 0], pending[depth, 1], pending[depth, 2] = start, stop, in_patch
                depth += 1
    return program
