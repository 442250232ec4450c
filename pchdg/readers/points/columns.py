"""Points in the columns of a text table."""

import re
from pathlib import Path
from statistics import multimode

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.points.listing import Space
from pchdg.readers.table import Row, doubtful_number, is_number, split_rows, to_number
from pchdg.runtime.arrays import Array

_AXIS = re.compile(
    r"(?:(?:coord|pos|rec|src|receiver|source|shot)\w*?[ _]?)?([xyz])(?:[ _/(\[-].*)?"
)
_UNIT = re.compile(r"(?i)[(\[]?([kcm]?m|ft|feet|\w*met(er|re)s?|[-=_: ]*)[)\]]?")
_TOTAL = re.compile(r"(?i)(grand )?total:?|sum:?")
_PLAIN = "Write plain numbers, such as -1200.5"


def read(path: Path, text: str, frame: Space, decimal: str | None) -> tuple[Array, Array]:
    """A file's points and their lines. No row is dropped unless it is plainly not a point."""
    rows, separator = split_rows(text)
    header, data = _header_and_data(rows, separator, path, frame)
    columns = _named_columns(header, frame) if header else _plain_columns(data, path, frame)
    if len(columns) < frame.dimension:
        raise _no_points(path, frame)
    if any(_TOTAL.fullmatch(cell) for cell in data[-1].cells):
        raise InputError(f"{path}, line {data[-1].line}: a total is not a point. Remove the row.")
    for row in data:
        bad = [c for c in columns if c >= len(row.cells) or not is_number(row.cells[c])]
        extra = [cell for cell in row.cells[len((header or data[0]).cells) :] if is_number(cell)]
        if bad or extra:
            raise InputError(
                f"{path}, line {row.line}: expected {len(columns)} coordinates in the same columns "
                f"as the other rows, but found {row.cells[:8]}. {_PLAIN}, or start the row with #."
            )
    cells = [row.cells[column] for row in data for column in columns]
    if doubtful := doubtful_number(cells, separator, decimal):
        line = data[cells.index(doubtful) // len(columns)].line
        raise InputError(
            f"{path}, line {line}: the mark in '{doubtful}' may separate decimals or thousands. "
            "Remove any thousands separators, and set decimal: point or decimal: comma."
        )
    points = np.array([to_number(cell) for cell in cells]).reshape(len(data), -1)
    lines = np.array([row.line for row in data])
    if len(huge := lines[~np.isfinite(points).all(axis=1)]):
        raise InputError(f"{path}, line {huge[0]}: a coordinate is not finite. Correct it.")
    return points, lines


def _no_points(path: Path, frame: Space) -> InputError:
    return InputError(
        f"{path} has no rows of {frame.dimension} coordinates, as the mesh needs. {_PLAIN}."
    )


def _axis_names(row: Row) -> list[str | None]:
    matches = (_AXIS.fullmatch(cell.lower()) for cell in row.cells)
    return [match[1] if match else None for match in matches]


def _header_and_data(
    rows: list[Row], separator: str, path: Path, frame: Space
) -> tuple[Row | None, list[Row]]:
    counts = [0 if row.comment else sum(map(is_number, row.cells)) for row in rows]
    usual = min(multimode(count for count in counts if count >= 2), default=0)
    if usual < frame.dimension:
        raise _no_points(path, frame)
    words = min(
        len(row.cells) - count for row, count in zip(rows, counts, strict=True) if count >= 2
    )
    first = next(
        i
        for i, count in enumerate(counts)
        if count >= 2 and _like_data(rows[i], count, words, separator)
    )
    start, header = 0, None
    for index, row in enumerate(rows[:first]):
        names = [name for name in _axis_names(row) if name]
        fits = len(row.cells) == len(rows[first].cells) or not (row.comment or separator == " ")
        if len(set(names)) == len(names) >= frame.dimension and fits:
            start, header = index + 1, row
    width = len(rows[first].cells)
    # Above the first good row, a broken point must not pass for a title or a row of units.
    broken = (i for i in range(start, first) if not _is_preamble(rows[i], separator, header, width))
    data = [row for row in rows[next(broken, first) :] if not row.comment]
    return header, [row for row in data if not header or row.cells != header.cells]


def _like_data(row: Row, numbers: int, words: int, separator: str) -> bool:
    """False for a sentence with numbers in it."""
    return separator != " " or len(row.cells) - numbers <= words


def _is_preamble(row: Row, separator: str, header: Row | None, width: int) -> bool:
    words = [cell for cell in row.cells if not is_number(cell)]
    if row.comment or (header and all(map(_UNIT.fullmatch, row.cells))):
        return True
    if header or not words or is_number(row.cells[0]) or words[0].lower() in ("nan", "inf", "na"):
        return False
    if len(words) == len(row.cells):
        return True
    if separator == " ":
        titled = len(words) > 1 or len(row.cells) == 2
    else:
        titled = " " in words[0] and len(row.cells) != width
    return titled and re.match(r"[^\W\d_]{3}", words[0]) is not None


def _named_columns(header: Row, frame: Space) -> list[int]:
    names = _axis_names(header)
    return [names.index(name) for name in "xyz" if name in names]


def _plain_columns(data: list[Row], path: Path, frame: Space) -> list[int]:
    """Without a header: the columns that mostly hold numbers, less one that numbers the rows."""
    width = max(len(row.cells) for row in data)
    table = [[row.cells[c] if c < len(row.cells) else "" for row in data] for c in range(width)]
    columns = [c for c, cells in enumerate(table) if 2 * sum(map(is_number, cells)) >= len(cells)]
    if len(columns) <= frame.dimension or not all(
        is_number(cell) for c in columns for cell in table[c]
    ):
        return columns
    values = np.array([[to_number(cell) for cell in table[c]] for c in columns]).T
    numbered = (
        len(data) > 1
        and all(map(str.isdigit, table[columns[0]]))
        and (np.diff(values[:, 0]) == 1).all()
    )
    embedded = len(columns) == 3 and frame.dimension == 2 and frame.in_plane(values).all()
    if len(columns) == frame.dimension + 1 and numbered != embedded:
        return columns[1:] if numbered else columns
    raise InputError(
        f"{path}, line {data[0].line}: {len(columns)} columns hold numbers, but the mesh is "
        f"{frame.dimension}D. Add a header that names the columns {', '.join(frame.names)}; with "
        "decimal commas, separate the columns by semicolons."
    )
