"""What stands above a table's numbers: titles, comments, a header and a row of units."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pchdg.errors import InputError
from pchdg.readers.headings import is_unit, metres, name_and_unit
from pchdg.readers.numerals import is_number, stands_for_number
from pchdg.readers.sheet import Sheet, split, trimmed, uncommented

_SAMPLE = 100
_BLANK = re.compile(r"(?i)[-–=_: ]*|units?:?|text|none|n/a|1|[(\[][^()\[\]]*[)\]]")


@dataclass(frozen=True)
class Preamble:
    start: int
    """The first row of data, which may be a spoilt one."""
    names: list[str]
    units: list[str]
    """One for each column."""
    remarks: list[str]
    repeated: frozenset[str]
    """The header's own rows."""


def find_preamble(sheet: Sheet, known: Callable[[str], object]) -> Preamble | None:
    """None if the sheet has no rows of numbers."""
    first = _first_row(sheet)
    if first is None:
        return None
    above = dict(zip(sheet.lines[:first], sheet.rows, strict=False))
    above |= {n: text for n, text in sheet.comments.items() if n < sheet.lines[first]}
    above = dict(sorted(above.items())[-_SAMPLE:])
    line, headings = _header(sheet, first, above, known)
    data = sheet.cells(first)
    names = [name_and_unit(heading)[0] for heading in headings]
    units = [name_and_unit(heading)[1] for heading in headings] or [""] * len(data)
    own = {line}
    for number, text in above.items():
        cells = trimmed(split(uncommented(text), sheet.separator))
        if are_units(cells) and (any(map(is_unit, _bare(cells))) or 0 < line < number):
            own.add(number)
            units = _with_units(sheet, number, units, _aligned(cells, data, sheet))
    # Above the first good row, a spoilt one must not pass for a title or a row of units.
    spoilt = (
        row
        for row, number in enumerate(sheet.lines[:first])
        if number > line and number not in own
        if (headings and line not in sheet.comments) or not _is_title(sheet, row, first)
    )
    return Preamble(
        next(spoilt, first),
        names,
        units,
        [uncommented(text) for number, text in above.items() if number not in own],
        frozenset(above[number] for number in own if number in above),
    )


def _first_row(sheet: Sheet) -> int | None:
    rows = range(len(sheet.rows))
    sample = [sheet.cells(row) for row in sorted({*rows[:_SAMPLE], *rows[-_SAMPLE:]})]
    counts = [(sum(map(is_number, cells)), len(cells)) for cells in sample]
    if all(count < 2 for count, _ in counts):
        return None
    words = min(width - count for count, width in counts if count >= 2)
    for row in rows:
        cells = sheet.cells(row)
        count = sum(map(is_number, cells))
        sentence = sheet.separator == " " and len(cells) - count > words
        if count >= 2 and not sentence and (row or len(rows) == 1 or not _numbers_columns(cells)):
            return row
    return None


def _numbers_columns(cells: list[str]) -> bool:
    """The header that pandas writes for columns without names."""
    return cells == ["", *map(str, range(len(cells) - 1))]


def _header(
    sheet: Sheet, first: int, above: dict[int, str], known: Callable[[str], object]
) -> tuple[int, list[str]]:
    """The line and the cells of the row with the most known names; of equals, the last."""
    data = sheet.cells(first)
    best: tuple[tuple[int, bool], int, list[str]] = ((-1, False), 0, [])
    for line, text in above.items():
        comment = line in sheet.comments
        for attempt, cells in enumerate(_readings(uncommented(text), sheet.separator)):
            headings = _aligned(cells, data, sheet)
            told = [bool(cell and known(name_and_unit(cell)[0])) for cell in headings]
            sure = sum(told) >= 2 and known is not bool
            if are_units(cells) and not attempt:
                break
            if not cells or (not sure and _like_data(cells, data)):
                continue
            if not (comment or attempt or sheet.separator == " "):
                fits = sure or len(headings) == len(data)
            elif len(headings) == len(data):  # prose has as many words, now and then
                fits = sum(told) >= (2 if comment or attempt else 1)
            else:  # with words after the names: "x y in metres"
                numbers = [is_number(cell) for cell in data]
                fits = sure and told == numbers + [False] * (len(told) - len(data))
            if fits and (sum(told), not comment) >= best[0]:
                best = (sum(told), not comment), line, headings
                break
    return best[1:]


def _like_data(cells: list[str], data: list[str]) -> bool:
    return any(map(stands_for_number, cells)) or _named_alike(cells[0], data[0])


def _readings(text: str, separator: str) -> Iterator[list[str]]:
    """A header's cells, which need not be separated as the numbers are."""
    text = re.sub(r"(?i)^\s*(columns?|fields?|format|variables)\s*[:=]", "", text[:5000])
    yield trimmed(split(text, separator))
    if separator == " ":
        yield re.split(r"\s{2,}|\t", text.strip())
    for other in ",;\t ".replace(separator, ""):
        yield trimmed(split(text, other))


def _aligned(cells: list[str], data: list[str], sheet: Sheet) -> list[str]:
    """Headings over their columns, where those of names or of row numbers are left out."""
    if len(cells) >= len(data) or not all(cells):
        return cells
    if len(cells) == sum(map(is_number, data)):
        remaining = iter(cells)
        return [next(remaining) if is_number(cell) else "" for cell in data]
    last, quoted = sheet.cells(-1)[0], '"' in sheet.rows[-1]
    counted = data[0] in ("0", "1") and last.isdigit() and int(last[:9]) > (0 if quoted else 2)
    if len(cells) == len(data) - 1 and counted and (sheet.separator != "," or quoted):
        return ["", *cells]
    return cells


def are_units(cells: list[str]) -> bool:
    """Whether a row holds only units, perhaps after a name, or is a rule under a header."""
    if len(cells) == 3 and cells[1] == "in" != cells[2] and cells[0].isalpha():  # all in km
        return is_unit(cells[0]) and is_unit(cells[2])
    rest = cells[1:] if len(cells) > 2 and not stands_for_number(cells[0]) else cells
    if rest and is_unit(_bare(cells)[0]) and all(map(_BLANK.fullmatch, rest)):  # Hz, -, -
        return "1" not in rest
    if any(map(is_unit, _bare(rest))):
        return all(is_unit(cell) or "/" in cell or _BLANK.fullmatch(cell) for cell in rest)
    return all(re.fullmatch(r"[-=_: ]*|[(\[]\D*[)\]]", cell) for cell in cells)


def _bare(cells: list[str]) -> list[str]:
    return [cell.strip("()[] ") for cell in cells]


def _with_units(sheet: Sheet, line: int, units: list[str], cells: list[str]) -> list[str]:
    stated = [unit if is_unit(unit) or "/" in unit else "" for unit in _bare(cells)]
    stated += stated * len(units) if len(stated) == 1 else [""] * len(units)
    for old, new in zip(units, stated, strict=False):
        if metres(old) and metres(new) and metres(old) != metres(new):
            raise InputError(
                f"{sheet.path}, line {line}: the unit is {new}, but {old} in the header. Keep one."
            )
    return [old if is_unit(old) else new or old for old, new in zip(units, stated, strict=False)]


def _is_title(sheet: Sheet, row: int, first: int) -> bool:
    cells, data = sheet.cells(row), sheet.cells(first)
    words = [cell for cell in cells if not is_number(cell)]
    if _numbers_columns(cells) or not cells:
        return True
    if not words or stands_for_number(cells[0]) or _named_alike(cells[0], data[0]):
        return False
    if len(cells) == len(data) and any(map(stands_for_number, words)):
        return False
    if len(words) == len(cells):
        return True
    if sheet.separator == " ":
        titled = len(words) > 1 or len(cells) == 2
    else:
        titled = (" " in words[0] or words[0].endswith(":")) and len(cells) != len(data)
    return titled and re.match(r"[^\W\d_]{3}", words[0]) is not None


def _named_alike(name: str, other: str) -> bool:
    """Such as R1 and R2."""
    return bool(name) and re.sub(r"\d+", "0", name) == re.sub(r"\d+", "0", other)
