"""Values as text: a list, a table of rows and columns, or one node to a row."""

import re
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Axis, Hints, Stored, in_memory
from pchdg.readers.grids.text_esri import ESRI_KEY, esri_grid, esri_header
from pchdg.readers.grids.text_labels import Matrix, without_labels
from pchdg.readers.grids.text_nodes import node_table
from pchdg.readers.numerals import NumberError, stands_for_number, to_values
from pchdg.readers.preamble import are_units
from pchdg.readers.sheet import Sheet, read_sheet, uncommented
from pchdg.readers.text import read_text
from pchdg.runtime.arrays import Array

_SPEED_UNIT = re.compile(r"(?i)\b(k?m|k?ft)/s(ec)?\b")
_PLAIN = "Write decimal points and no thousands marks."


def open_file(path: Path, hints: Hints) -> Stored:
    text = read_text(path)
    sheet = read_sheet(path, text)
    if nodes := node_table(sheet, text, hints):
        return nodes
    start = next((row for row in range(len(sheet.rows)) if not _is_title(sheet, row)), None)
    if start is None:
        raise InputError(f"{path} has no rows of numbers. Check the file, or set format.")
    titles, first = sheet.rows[:start], sheet.lines[start]
    remarks = [uncommented(text) for line, text in sheet.comments.items() if line < first]
    worded = (sheet.cells(row) for row in reversed(range(start)))
    header = next((cells for cells in worded if not are_units(cells)), [])
    sheet = replace(sheet, rows=sheet.rows[start:], lines=sheet.lines[start:])
    warnings: list[str] = []
    if keys := esri_header(titles):
        values, axes = esri_grid(path, keys, _values(sheet, *_cells(sheet), warnings))
    else:
        values, axes = _array(sheet, header, hints, warnings)
    if hints.shape is None:
        _check_empty_rows(sheet, text, bool(titles), warnings)
    units = {found[0] for title in (*titles, *remarks) for found in _SPEED_UNIT.finditer(title)}
    unit = units.pop() if len(units) == 1 else ""
    return replace(in_memory(values, axes), unit=unit, warnings=tuple(warnings))


def _is_title(sheet: Sheet, row: int) -> bool:
    """A title or a header of words. A row of spoilt numbers is neither."""
    cells = sheet.cells(row)
    if not cells or (are_units(cells) and not all(map(stands_for_number, filter(None, cells)))):
        return True
    below = sheet.cells(min(row + 1, len(sheet.rows) - 1))
    if stands_for_number(cells[0]) or ESRI_KEY.fullmatch(cells[0]):
        return not stands_for_number(cells[0])
    numeric = sum(map(stands_for_number, cells))
    if len(cells) != len(below) or len(cells) == 1:
        return bool(cells[0]) or not numeric
    repeated = len(set(cells)) == 1 and len(cells) > 2 and not _SPEED_UNIT.search(cells[0])
    few = 2 * numeric <= len(cells) and (not numeric or any(map(str.isalpha, cells[1:])))
    return few and not (repeated and all(map(stands_for_number, below)))


def _array(
    sheet: Sheet, header: list[str], hints: Hints, warnings: list[str]
) -> tuple[Array, tuple[Axis, ...]]:
    shape, size = hints.shape, prod(hints.shape or (0,))
    cells, widths = _cells(sheet)
    if shape and len(cells) == size + widths[0] and _states(cells[: widths[0]], shape):
        sheet = replace(sheet, rows=sheet.rows[1:], lines=sheet.lines[1:])
        cells, widths = _cells(sheet)
    if shape and len(sheet.rows) == size < len(cells) and all(map(stands_for_number, sheet.rows)):
        sheet = replace(sheet, separator=";")  # one number to a row, split at its own marks
        cells, widths = _cells(sheet)
    even = widths.min() == widths.max()
    if even and min(len(widths), widths[0]) > 1 and hints.dimension in (None, 2):
        matrix, axes = without_labels(Matrix(sheet, cells, int(widths[0])), header, shape)
        table = len(matrix.sheet.rows), matrix.width
        values = _values(matrix.sheet, matrix.cells, np.full(table[0], table[1]), warnings)
        if shape is None or table in (shape, shape[::-1]):
            return values.reshape(table), axes
    else:
        values = _values(sheet, cells, widths, warnings)
    ragged, usual = "", np.bincount(widths).argmax()
    if not even:
        odd = np.argmax(widths != usual)
        ragged = f"line {sheet.lines[odd]} has {widths[odd]} values, and others have {usual}"
    if shape is None and ragged:
        raise InputError(
            f"{sheet.path}: {ragged}. Fill its empty cells and remove any thousands marks, or add "
            "shape if the rows are meant to differ."
        )
    if shape is None and hints.dimension == 1:
        return values, ()
    if len(values) != prod(shape := hints.needed_shape(sheet.path)):
        raise InputError(
            f"{sheet.path} has {len(values)} values, but shape {list(hints.typed_shape or shape)} "
            f"needs {size}{'; ' * bool(ragged)}{ragged}. Correct shape, or the file."
        )
    return values.reshape(shape), ()


def _cells(sheet: Sheet) -> tuple[list[str], Array]:
    """Without the empty cells that end a row, or that begin every row."""
    blanks = " \t" if sheet.separator != "\t" else " "
    rows = [row.rstrip(blanks + sheet.separator) for row in sheet.rows]
    while all(row.endswith(sheet.separator + '""') for row in rows):
        rows = [row[:-3] for row in rows]
    while sheet.separator != " " and all(row[:1] == sheet.separator for row in rows):
        rows = [row[1:] for row in rows]
    return sheet.block(rows)


def _states(cells: list[str], shape: tuple[int, ...]) -> bool:
    """Whether a first row gives the numbers of nodes."""
    return sorted(cells) == sorted(map(str, shape))


def _values(sheet: Sheet, cells: list[str], widths: Array, warnings: list[str]) -> Array:
    def line(index: int) -> str:
        row = np.searchsorted(np.cumsum(widths), index, side="right")
        return f"{sheet.path}, line {sheet.lines[row]}: a cell"

    try:
        values, doubt = to_values(cells, sheet.separator)
    except NumberError as error:
        remedy = "Write a number, or nan for a node outside the mesh."
        raise InputError(
            f"{line(error.doubt.index)} {error}. {_PLAIN if 'thousands' in str(error) else remedy}"
        ) from None
    if doubt:
        taken = f"It is read as {values[doubt.index]:g}"
        warnings.append(f"{line(doubt.index)} {doubt.problem}. {taken}. {_PLAIN}")
    return values


def _check_empty_rows(sheet: Sheet, text: str, titled: bool, warnings: list[str]) -> None:
    """With no shape to count the rows by, one of empty cells may be a row of missing values."""
    empty = re.search(r'(?m)^[ "]*[,;\t][,;\t "]*$', text)
    line = text.count("\n", 0, empty.start()) + 1 if empty else sheet.lines[-1]
    problem = f"{sheet.path}, line {line}: every cell is empty"
    if line < sheet.lines[0] and not titled and not sheet.comments:
        raise InputError(f"{problem}. Fill the row or remove it, or add shape.")
    if sheet.lines[0] < line < sheet.lines[-1]:
        warnings.append(f"{problem}, so the row is left out. Add shape to check the count of rows.")
