"""A text table with one node to a row, in any order: its coordinates, and its value."""

from dataclasses import replace
from math import prod

import numpy as np

from pchdg.errors import InputError, point_text
from pchdg.readers.grids.stored import Axis, Hints, Stored, in_memory
from pchdg.readers.headings import axis_name, is_label, role, unit_in, words
from pchdg.readers.numerals import is_number
from pchdg.readers.preamble import find_preamble
from pchdg.readers.sheet import Sheet
from pchdg.readers.table import Table, read_table
from pchdg.runtime.arrays import Array

_LETTERS = {"x": "x", "east": "x", "longitude": "x", "along": "x", "y": "y", "north": "y"}
_LETTERS |= {"latitude": "y", "z": "z", "depth": "z", "height": "z"}
_COUNTS = {"i": "x", "ix": "x", "j": "y", "iy": "y", "k": "z", "iz": "z"}
_WIDEST = 30
_SPARSEST = 20
"""Nodes of the grid for each row, past which the rows are scattered points."""


def node_table(sheet: Sheet, text: str, hints: Hints) -> Stored | None:
    """The grid, if the sheet is such a table. Nodes that have no row are NaN."""
    if not sheet.rows or not 2 <= len(sheet.cells(-1)) <= _WIDEST:
        return None
    preamble = find_preamble(sheet, _letter)
    if preamble is None:
        return None
    letters = [letter for name in preamble.names if (letter := _letter(name))]
    distinct = len(set(letters)) == len(letters) or len(letters) <= len(preamble.names) - 1 <= 6
    profile = hints.dimension == 1 or (hints.dimension is None and len(preamble.names) == 2)
    if distinct and len(set(letters)) >= (1 if profile else 2):
        table = read_table(sheet.path, _letter, text)
        return _gridded(table, *_named(table, hints), hints)
    width, count = len(sheet.cells(-1)), len(sheet.rows) - preamble.start
    if width not in (3, 4) or hints.dimension not in (None, width - 1):
        return None
    if hints.shape and prod(hints.shape) == count * width:
        return None
    if not (hints.shape and prod(hints.shape) == count) and not _repeats(sheet, preamble.start):
        return None
    return _gridded(read_table(sheet.path, _letter, text), list(range(width - 1)), width - 1, hints)


def _letter(name: str) -> str:
    if any(word.isdigit() for word in words(name)):  # x=40 labels a column of values
        return ""
    return _COUNTS.get(name.lower()) or _LETTERS.get((role(name) or ("",))[0], "")


def _repeats(sheet: Sheet, start: int) -> bool:
    """Whether all columns but the last go through the combinations of a few numbers."""
    cells, widths = sheet.block(sheet.rows[start:])
    if widths.min() != widths.max():
        return False
    columns = [cells[column :: widths[0]] for column in range(len(sheet.cells(-1)) - 1)]
    counts, rows = [len(set(column)) for column in columns], len(widths)
    distinct = len(set(zip(*columns, strict=True)))
    few = min(counts) > 1 and max(counts) <= 0.7 * rows and prod(counts) <= 2 * rows
    labels = set().union(*columns)
    unphysical = any(label.startswith("-") or not label.strip("0.,") for label in labels)
    sure = rows >= 8 or unphysical  # a few rows of values may repeat so by chance
    return few and sure and distinct > 0.8 * rows and all(map(is_number, labels))


def _named(table: Table, hints: Hints) -> tuple[list[int], int]:
    """The columns of the coordinates, in x, y, z order, and that of the values."""
    names = table.names
    chosen = [c for c, name in enumerate(names) if name.lower() == (hints.dataset or "?").lower()]
    placed = [c for c, name in enumerate(names) if _letter(name) and c not in chosen]
    others = [c for c in range(len(names)) if c not in placed]
    if not hints.dataset:
        numeric = [c for c in others if c in table.numeric()] or others
        valued = [c for c in numeric if not is_label(names[c]) or "value" in words(names[c])]
        chosen = valued or numeric[-1:]
        if len(placed) > 2 and not valued and hints.dimension != len(placed):  # z is the value
            placed.sort(key=lambda column: _letter(names[column]))
            chosen = [placed.pop()]
    if len(chosen) != 1:
        choices = ", ".join(names[c] for c in others) or "it has none"
        raise InputError(f"{table.path}: set dataset to the column of the values: {choices}.")
    lengths = [column for column in placed if names[column].lower() not in _COUNTS]
    placed = sorted(lengths if len(lengths) > 1 else placed, key=lambda c: _letter(names[c]))
    if len({_letter(names[column]) for column in placed}) < len(placed):
        listed = ", ".join(names[column] for column in placed)
        raise InputError(f"{table.path}: two of {listed} give the same axis. Keep one.")
    return placed, chosen[0]


def _gridded(table: Table, placed: list[int], column: int, hints: Hints) -> Stored:
    both = table.numbers([*placed, column], special=column)
    points, own = both[:, :-1], both[:, -1]
    found = [(c, *_levels(each)) for c, each in zip(placed, points.T, strict=True)]
    while len(found) > (hints.dimension or 2) and min(len(f[1]) for f in found) == 1:
        found.pop(min(range(len(found)), key=lambda axis: len(found[axis][1])))
    if hints.axes and len(hints.axes) == len(found):  # the rows' order is of no account
        found = [found[sorted(hints.axes).index(letter)] for letter in hints.axes]
    shape = tuple(len(levels) for _, levels, _ in found)
    if prod(shape) > _SPARSEST * len(points) or 1 < len(points) == min(shape) < prod(shape):
        raise InputError(
            f"{table.path}: its {len(points)} points are scattered, not the nodes of a grid along "
            "the axes. Interpolate them onto one."
        )
    nodes = np.ravel_multi_index([index for _, _, index in found], shape)
    values = np.full(prod(shape), np.nan)
    values[nodes] = own
    if len(twice := np.flatnonzero((values[nodes] != own) & ~np.isnan(own))):
        lines = table.lines[nodes == nodes[twice[0]]]
        raise InputError(
            f"{table.path}, lines {lines[0]} and {lines[-1]}: the node "
            f"{point_text(points[twice[0]])} has two values. Keep one."
        )
    axes = [_axis(table, c, placed.index(c), levels) for c, levels, _ in found]
    falling = [n for n, axis in enumerate(axes) if axis.name != "depth" and _falls(*found[n][1:])]
    for n in falling:
        axes[n] = replace(axes[n], coordinates=found[n][1][::-1])
    stored = in_memory(np.flip(values.reshape(shape), falling), tuple(axes))
    return replace(stored, unit=table.units[column], warnings=tuple(table.warnings))


def _levels(coordinates: Array) -> tuple[Array, Array]:
    """The distinct coordinates, less the noise of rounding, and each row's index among them."""
    distinct, index = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(distinct)
    new = np.concatenate([[True], gaps > 1e-3 * gaps.max(initial=0)])
    return distinct[new] + 0.0, (np.cumsum(new) - 1)[index]


def _falls(levels: Array, index: Array) -> bool:
    """An axis runs as the rows do if they are in order, and else away from zero."""
    steps = np.diff(np.unique(index, return_index=True)[1])
    changes = np.diff(index)[np.diff(index) != 0]
    ordered = np.isin(changes * np.sign(steps[:1]).sum(), (1, 1 - len(levels))).all()
    return bool(steps.sum() < 0 if ordered else levels[0] + levels[-1] < 0)


def _axis(table: Table, column: int, place: int, levels: Array) -> Axis:
    name = table.names[column] if table.names else ""
    if name.lower() in _COUNTS:
        return Axis(_letter(name), levels, "index")
    kind = role(name) if _letter(name) else None
    unit = table.units[column] or unit_in(" . ".join(table.remarks[-5:]))
    if kind and kind[0].endswith("itude") and np.abs(levels).max() <= 360:
        unit = unit or "degrees"
    return Axis(axis_name(kind[0]) if kind else "xyz"[place], levels, unit)
