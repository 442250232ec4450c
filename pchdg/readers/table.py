"""Splitting a text table into cells and numbers, whatever its separator and decimal mark."""

import csv
import re
from dataclasses import dataclass

_COMMENT = re.compile(r"\s*\"?(#(?!N/A|#{2,}[,;\t]|[A-Z/0]+[!?])|%|//|!)")
"""A spreadsheet's `#N/A` or `#DIV/0!` is a broken number, not a comment."""
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    comment: bool


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def to_number(cell: str) -> float:
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and their separator."""
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else re.sub(r"\s+#\s.*", "", line)
        if line.strip(' \t,;|"'):
            lines.append((number, line, comment is not None))
    separator = _separator([line for _, line, comment in lines if not comment][-50:])
    return [
        Row(number, _cells(line, separator), comment) for number, line, comment in lines
    ], separator


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(re.sub(r"\s[(\[][A-Za-z]+[)\]]", "", line).split())
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str]) -> str:
    """The separator that gives the most rows with several numbers; a comma is the last resort."""

    def score(separator: str) -> int:
        rows = [_cells(line, separator) for line in lines]
        if separator == " ":  # in "a, 1, 2 3" the blanks only follow the real separator
            rows = [row for row in rows if not any(cell.endswith((",", ";")) for cell in row)]
        return sum(sum(map(is_number, row)) >= 2 for row in rows)

    return max(";\t| ,", key=score)


def doubtful_number(cells: list[str], separator: str, decimal: str | None) -> str | None:
    """A cell whose mark could as well separate thousands, if the others do not settle it."""
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    if decimal:
        return next(iter(commas if decimal == "point" else points), None)
    if commas and points:
        return next((cell for cell in commas + points if _GROUPED.fullmatch(cell)), None)
    unusual = (
        points if separator == ";" and len(points) < len(cells) else commas * (separator != ";")
    )
    return unusual[0] if unusual and all(map(_GROUPED.fullmatch, unusual)) else None
