"""Splitting text into rows and cells, whatever its separator, quotes and comments."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.headings import metres
from pchdg.readers.numerals import THIN_SPACES, is_missing, is_number, stands_for_number
from pchdg.runtime.arrays import Array

_COMMENT = re.compile(r"\s*\"?(#|%|//|!|```)")
_AFTER = re.compile(r"\s#\s")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"([^"]*)$')
_DATA = re.compile(r"[,;\t|] *[-+]?[\d.]+[,;\t|] *[-+]?[\d.]+\s*$")
_TUPLE = re.compile(r"\s*[(\[]([^()\[\]]*[,; ][^()\[\]]*)[)\]],?\s*")
_NOTE = re.compile(r"(?<=(\w)) +([(\[]([^\W\d][^)\]\s]*)[)\]])")
_THIN = re.compile(rf"(?<=\d)[{THIN_SPACES}](?=\d{{3}}(?!\d))")
_SEPARATORS = ";\t| ,"
_QUOTED_LINES = 30


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, and the comments apart, each with its line."""

    path: Path
    rows: list[str]
    lines: list[int]
    comments: dict[int, str]
    """With their marks."""
    separator: str

    def cells(self, row: int) -> list[str]:
        """A row's cells, without the empty ones at its end."""
        return trimmed(split(self.rows[row], self.separator))

    def block(self, rows: list[str]) -> tuple[list[str], Array]:
        """The cells of many rows in one list, and how many each row has."""
        separator, joined = self.separator, self.separator.join(rows)
        if separator == " " and not re.search(f"[\"'(\\[{THIN_SPACES}]", joined):
            return joined.split(), np.fromiter(map(len, map(str.split, rows)), int, len(rows))
        if separator != " " and rows and '"' not in joined and "'" not in joined:
            cells = joined.split(separator)
            padded = not joined.isascii() or " " in joined or (separator != "\t" and "\t" in joined)
            widths = np.fromiter(map(str.count, rows, repeat(separator)), int, len(rows)) + 1
            return list(map(str.strip, cells)) if padded else cells, widths
        cells, counts = [], []
        for own in _split_all(rows, separator):
            cells += own
            counts.append(len(own))
        return [cell.strip().strip("'") for cell in cells], np.array(counts)


def read_sheet(path: Path, text: str, hashed_names: bool = False) -> Sheet:
    """With `hashed_names`, a line such as `#1,2,3` is a row and not a comment."""
    raw = text.split("\n")
    if '"' in text:
        _join_quoted(path, raw)
    rows, lines, comments = [], [], {}
    for number, line in enumerate(raw, 1):
        if not line[:1].isalnum() or "#" in line:
            if _is_comment(line, hashed_names):
                comments[number] = line
                continue
            line = _bare(line)
            if not line.strip(f' \t\f\v,;|"\u3000{THIN_SPACES}'):
                continue
        rows.append(line)
        lines.append(number)
    if not text.isascii():
        rows = [row if row.isascii() else _narrow_separators(row) for row in rows]
    return Sheet(path, rows, lines, comments, _separator(rows[-50:]))


def uncommented(line: str) -> str:
    mark = _COMMENT.match(line)
    return line[mark.end() :].lstrip("#%/!") if mark else line


def split(row: str, separator: str) -> list[str]:
    if separator == " ":
        if " " in row.strip():  # beside plain spaces, thin ones mark thousands
            row = _THIN.sub("'", row)
        row = _NOTE.sub(_attach, " ".join(row.split()))
    if '"' in row and len(row) < csv.field_size_limit():
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
    else:
        cells = row.split(separator)
    return [cell.strip().strip("'") for cell in cells]


def _split_all(rows: list[str], separator: str) -> Iterator[list[str]]:
    """One reader serves all rows, unless a quote could run on from one to the next."""
    paired = re.compile(rf'(?:(?: *"(?:[^"]|"")*"|[^"{separator}]*)(?:[{separator}]|$))*+')
    short = max(map(len, rows), default=0) < csv.field_size_limit()
    if separator != " " and short and all(map(paired.fullmatch, rows)):
        return csv.reader(rows, delimiter=separator, skipinitialspace=True)
    return (split(row, separator) for row in rows)


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _attach(note: re.Match[str]) -> str:
    """`x (m)` is one cell. A remark after a number is none, unless it is a unit."""
    return "" if note[1].isdigit() and not metres(note[3]) else note[2]


def _is_comment(line: str, hashed_names: bool) -> bool:
    if not _COMMENT.match(line):
        return False
    first, *others = re.split(r'"?[,;\t| ]+"?', line.strip(' \t"'))
    if hashed_names and re.match(r'\s*"?#(\w| \d)', line):
        return sum(map(stands_for_number, others)) < 2
    if not first.strip("#"):  # a column too narrow for its number, or a rule
        return len(first) < 2 or not re.match(r"\s*#+[,;\t]\s*[^\s,;]", line)
    shouted = first.endswith("!") and not any(map(stands_for_number, others))
    return shouted or not (first.isupper() and is_missing(first))


def _bare(line: str) -> str:
    """Without a comment at its end, or brackets around it. `Mic # 1` is a name."""
    for mark in _AFTER.finditer(line):
        before, after = line[: mark.start()], line[mark.end() :]
        named = after[:1].isdigit() and not re.search(r"\d", before)
        if not named and before.count('"') % 2 == 0:
            line = before
            break
    listed = _TUPLE.fullmatch(line) if len(line) < 200 else None
    return listed[1] if listed and not re.search(r"[^\W\deE]", listed[1]) else line


def _narrow_separators(row: str) -> str:
    return row if re.search("[,;\t]", row) else row.replace("，", ",").replace("；", ";")


def _join_quoted(path: Path, lines: list[str]) -> None:
    """Bring each cell that runs over several lines onto its first, and blank the others."""
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(odd, [*odd[1:], len(lines)], strict=False):
        opened = _OPEN_QUOTE.search(lines[first])
        if not opened or re.match(r"\s*(#|%|//|!)", lines[first]):
            continue
        if _DATA.search(opened[1]):
            raise InputError(f"{path}, line {first + 1}: a quote is not closed. Close it.")
        if last < min(len(lines), first + _QUOTED_LINES):
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]


def _separator(rows: list[str]) -> str:
    """The separator that gives the most rows with several numbers; a comma is the last resort."""
    rows = [row[:600] for row in rows]

    def score(separator: str) -> tuple[int, int]:
        table = [cells for row in rows if len(cells := split(row, separator)) > 1]
        if separator == " ":
            table = [cells for cells in table if not _has_other_separator(cells)]
        good = sum(sum(map(is_number, cells)) >= 2 for cells in table)
        spoilt = sum(sum(map(stands_for_number, cells)) >= 2 for cells in table)
        if separator == ",":  # the pieces of "1,5;n/a" are no row of numbers
            good -= sum(bool(re.search(r"\d[;\t]", row)) for row in rows)
        return max(good, spoilt * (separator != ",")), 0 if good else len(table)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    return max(scores, key=scores.__getitem__) if max(scores.values()) > (0, 0) else "\t"


def _has_other_separator(cells: list[str]) -> bool:
    """In `a, 1, 2 3` and `well 7 2,100,200` the blanks are not the separator."""
    if any(cell.endswith((",", ";")) for cell in cells):
        return True
    return any(cell.count(",") > 1 for cell in cells) and not all(map(is_number, cells))
