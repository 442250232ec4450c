"""A user's table of numeric columns, with their names and units.

    table = read_table(path)
    frequency, real, imaginary = table.numbers(table.choose("freq", "re", "im")).T

No row is dropped unless it is plainly a title, a header or a comment.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.numerals import (
    Doubt,
    NumberError,
    complaint,
    is_number,
    stands_for_number,
    to_numbers,
    to_values,
)
from pchdg.readers.preamble import find_preamble
from pchdg.readers.sheet import Sheet, read_sheet, split
from pchdg.readers.text import read_text
from pchdg.runtime.arrays import Array

_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|average|mean|合計):?")
_SAMPLE = 200


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    """Without their units; none if the table has no header."""
    units: list[str]
    """For each column, as the header or a row of units spells it, or empty."""
    remarks: list[str]
    """The titles and comments above the rows."""
    columns: list[list[str]]
    lines: Array
    separator: str
    settle: str = "write decimal points and no thousands marks"
    """The remedy for a mark that could be either."""
    warnings: list[str] = field(default_factory=list)
    """`numbers` adds to them. The caller must show them."""

    def numeric(self) -> list[int]:
        """The columns that mostly hold numbers, sound or spoilt."""
        step = max(1, len(self.lines) // _SAMPLE)
        found = []
        for index, column in enumerate(self.columns):
            cells = column[::step]
            test = is_number if index == 0 else stands_for_number  # a first "(1)" is a name
            if 2 * sum(map(test, cells)) >= len(cells) and set(cells) != {"-"}:
                found.append(index)
        return found

    def choose(self, *names: str) -> list[int]:
        """The columns whose names begin with these patterns; with no header, all in order."""
        wanted = ", ".join(name.split("|")[0] for name in names)
        if not self.names:
            if len(numeric := self.numeric()) == len(names):
                return numeric
            raise InputError(
                f"{self.path} has {len(numeric)} columns of numbers. Add a header that names "
                f"{wanted}."
            )
        found = [
            [index for index, own in enumerate(self.names) if re.match(name, own, re.IGNORECASE)]
            for name in names
        ]
        if any(len(matches) != 1 for matches in found):
            raise InputError(
                f"{self.path} has the columns {', '.join(self.names)}. Name one each of {wanted}."
            )
        return [matches[0] for matches in found]

    def numbers(
        self, columns: Sequence[int], decimal: str | None = None, special: int | None = None
    ) -> Array:
        """(rows, columns), all finite, but that column `special` may hold `inf` and `nan`.

        `decimal` is `point` or `comma`, if the user says.
        """
        cells = [cell for column in columns for cell in self.columns[column]]
        try:
            values, doubt = (to_numbers if special is None else to_values)(
                cells, self.separator, decimal
            )
        except NumberError as error:
            remedy = "Write a plain number, such as -1200.5, or start the row with #."
            if "or thousands" in str(error):
                remedy = f"To settle it, {self.settle}."
            raise InputError(f"{self._place(error.doubt, columns)}. {remedy}") from None
        if doubt:
            taken = f"It is read as {values[doubt.index]:g}"
            self.warnings.append(f"{self._place(doubt, columns)}. {taken}; {self.settle}.")
        strict = np.repeat([column != special for column in columns], len(self.lines))
        if len(huge := np.flatnonzero(strict & ~np.isfinite(values))):
            doubt = Doubt(huge[0], f"holds '{cells[huge[0]][:30]}', which is not finite")
            raise InputError(f"{self._place(doubt, columns)}. Correct it.")
        return values.reshape(len(columns), -1).T

    def _place(self, doubt: Doubt, columns: Sequence[int]) -> str:
        index, row = divmod(doubt.index, len(self.lines))
        name = self.names[columns[index]] if self.names else ""
        column = f"'{name}'" if name else columns[index] + 1
        return f"{self.path}, line {self.lines[row]}: column {column} {doubt.problem}"


def read_table(path: Path, known: Callable[[str], object] = bool, text: str | None = None) -> Table:
    """A table with two or more numbers to a row.

    `known` says whether a column's name means something to the caller. It tells a header from a
    title where blanks separate the cells, and from a remark in a comment.
    """
    text = read_text(path) if text is None else text
    sheet = read_sheet(path, text)
    if not (preamble := find_preamble(sheet, known)) and sheet.comments:
        named = read_sheet(path, text, hashed_names=True)
        if preamble := find_preamble(named, known):
            sheet = named
    if not preamble:
        raise _no_rows(sheet)
    rows, lines = sheet.rows[preamble.start :], sheet.lines[preamble.start :]
    if preamble.repeated and not preamble.repeated.isdisjoint(rows):  # files joined end to end
        kept = [index for index, row in enumerate(rows) if row not in preamble.repeated]
        rows, lines = [rows[index] for index in kept], [lines[index] for index in kept]
    sheet = replace(sheet, rows=rows, lines=lines)
    if len(rows) > 1 and any(_TOTAL.fullmatch(cell) for cell in sheet.cells(-1)):
        raise InputError(f"{path}, line {lines[-1]}: a total is not data. Remove the row.")
    names, units = preamble.names, preamble.units
    columns = _columns(sheet, len(units), bool(names) and not known(names[-1]))
    return Table(path, names, units, preamble.remarks, columns, np.array(lines), sheet.separator)


def _columns(sheet: Sheet, width: int, noted: bool) -> list[list[str]]:
    """The first `width` columns. Refuses rows whose cells may have slid into other columns.

    If the last is `noted`, it is of no known use, so a number that slides there would go unseen.
    """
    cells, widths = sheet.block(sheet.rows)
    starts, even = np.cumsum(widths) - widths, widths.min() == widths.max()
    for row in np.flatnonzero(widths > width):
        own = cells[starts[row] : starts[row] + widths[row]]
        longer = noted and sheet.separator == "," and (any(own[width:]) or not even)
        slid = longer and is_number(own[width - 1]) and _split_number(own)
        if slid or any(map(is_number, own[width:])):
            raise _ragged(sheet, row, own, width)
    if even and widths[0] >= width:
        return [cells[column :: widths[0]] for column in range(width)]
    if sheet.separator == " " and len(full := np.flatnonzero(widths >= width)):
        for row in np.flatnonzero(widths < width):
            if is_number(cells[starts[full[0]] + widths[row]]):
                raise _ragged(sheet, row, cells[starts[row] : starts[row] + widths[row]], width)
    cells.append("")
    return [
        [cells[index] for index in np.where(column < widths, starts + column, -1).tolist()]
        for column in range(width)
    ]


def _split_number(cells: list[str]) -> bool:
    return re.search(r"(^|,)[-+]?\d{1,3},\d{3}(\.\d+)?(,|$)", ",".join(cells)) is not None


def _ragged(sheet: Sheet, row: int, cells: list[str], width: int) -> InputError:
    remedy = "Give every row the same columns."
    if len(cells) > width and sheet.separator == ",":
        remedy = (
            "A comma splits a number with thousands marks or a decimal comma: remove the marks, "
            "or separate the columns by semicolons."
        )
    elif len(cells) > width and sheet.separator == " ":
        remedy = "A space splits a name, or a number with thousands marks: remove it."
    return InputError(
        f"{sheet.path}, line {sheet.lines[row]}: expected {width} columns, as above, but found "
        f"{len(cells)}: {cells[:8]}. {remedy}"
    )


def _no_rows(sheet: Sheet) -> InputError:
    """Name the first spoilt number, if there is one."""
    for row, line in zip(sheet.rows[:_SAMPLE], sheet.lines, strict=False):
        cells = split(row, sheet.separator)
        spoilt = [cell for cell in cells if stands_for_number(cell) and not is_number(cell)]
        if spoilt and len(cells) > 1:
            return InputError(
                f"{sheet.path}, line {line}: a cell {complaint(spoilt[0])}. Write plain numbers, "
                "such as -1200.5."
            )
    found = f"Line {sheet.lines[-1]} is '{sheet.rows[-1][:60]}'" if sheet.rows else "It is empty"
    if sheet.comments and not sheet.rows:
        found = "It holds only comments"
    return InputError(f"{sheet.path} has no rows of two or more numbers. {found}. Check the file.")
