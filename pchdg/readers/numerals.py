"""Numbers as people write them: with either decimal mark, thousands marks, and any digits."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pchdg.readers.text import is_garbled
from pchdg.runtime.arrays import Array

THIN_SPACES = "\xa0\u2007\u2009\u200a\u202f"
_ASCII = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\N{MINUS SIGN}\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys(THIN_SPACES + "\u3000", " ")
    | dict.fromkeys("\u2019\u02bc\u066c", "'")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
    | {"\N{ARABIC DECIMAL SEPARATOR}": "."}
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    lakhs = r"|\d\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    grouped = rf"(?!0)\d{{1,3}}(?:[{group}' ]\d{{3}})+{lakhs}"
    digits = rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eEdD][-+]?\d+)?|{digits}-")


_STYLES = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_REMOVED = {
    "point": str.maketrans("dD", "ee", ",' "),
    "comma": str.maketrans(",dD", ".ee", ".' "),
}
_EITHER = re.compile(r"[-+]?(?!0)\d{1,3}[.,]\d{3}-?")
_NOT_PLAIN = re.compile(r"[^-+0-9.eE\n]")
_CAUSES = {
    r"": "is empty",
    r"(?i)#(n/?[av]|#+|[\w/ ]+[!?])|err:\d+": "a spreadsheet's error",
    r"(?i)[-+]?nan|n/?a|n\.a\.|null|none|missing|-+|\?+|\*+": "a missing value",
    r"(?i)[-+]?(\.?inf(inity)?|∞)": "which is not finite",
    r"\([\d.,' ]+\)": "a number in brackets; write a negative one with a minus sign",
    r"[-+]?\d[\d.,' ]*°.*": "an angle in degrees",
    r"(?i)[-+]?\d[\d.,' ]*[(\[]?(%|[kcm]?m|ft|k?m/s)[)\]]?": "with a unit; move it to the header",
    r"[-+]?\d[\d.,' ]*\d": "whose marks separate neither decimals nor thousands",
}


@dataclass(frozen=True)
class Doubt:
    """A cell that has no value, or more than one."""

    index: int
    problem: str
    """A sentence without its subject: `holds ...`."""


class NumberError(ValueError):
    def __init__(self, doubt: Doubt) -> None:
        super().__init__(doubt.problem)
        self.doubt = doubt


def plain(cell: str) -> str:
    """With ASCII in place of full-width forms, typographic signs and thin spaces."""
    return cell if cell.isascii() else cell.translate(_ASCII).strip()


def is_number(cell: str) -> bool:
    cell = plain(cell)
    return bool(_STYLES["point"].fullmatch(cell) or _STYLES["comma"].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell says in so many words that it has no value."""
    return _cause(cell) in ("a spreadsheet's error", "a missing value")


def stands_for_number(cell: str) -> bool:
    """Whether a cell is a number, or a spoilt one, and so not a name."""
    return bool(cell) and (is_number(cell) or _cause(cell) is not None)


def _cause(cell: str) -> str | None:
    return next((cause for form, cause in _CAUSES.items() if re.fullmatch(form, plain(cell))), None)


def complaint(cell: str) -> str:
    """Why a cell is not a number: `holds ...`."""
    if not cell:
        return "is empty"
    if is_garbled(cell):
        return f"holds '{cell[:30]}', in an unknown encoding; save the file as UTF-8"
    if cell.count('"') % 2:
        return f"holds '{cell[:30]}', with a quote that is not closed"
    return f"holds '{cell[:30]}', {_cause(cell) or 'which is not a number'}"


def to_numbers(
    cells: list[str], separator: str, decimal: str | None = None
) -> tuple[Array, Doubt | None]:
    """The cells' values, and any cell whose mark was taken for a decimal one by custom alone.

    All cells together settle which mark is which, unless `decimal` is `point` or `comma`.
    Raises NumberError at a cell that is not a number, or that stays open.
    """
    joined = "\n".join(cells)
    commas = "," in joined
    style = "comma" if commas else "point"
    if decimal in (None, style) and not (commas and "." in joined):
        dotted = joined.replace(",", ".")
        with suppress(ValueError):
            values = None if _NOT_PLAIN.search(dotted) else np.array(dotted.split("\n"), float)
            if values is not None and len(values) == len(cells):
                return values, None if decimal else _open_mark(cells, separator)
    cells = [plain(cell) for cell in cells]
    styles = [decimal] if decimal else _styles(cells)
    doubt = _open_mark(cells, separator) if len(styles) == 2 else None
    if len(styles) == 2:
        styles = ["comma" if any("," in cell for cell in cells) else "point"]
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        own = styles[0] if styles else "comma" if _STYLES["comma"].fullmatch(cell) else "point"
        if not _STYLES[own].fullmatch(cell):
            against = f"holds '{cell}', against decimal: {decimal}"
            raise NumberError(Doubt(index, against if is_number(cell) else complaint(cell)))
        cell = cell.translate(_REMOVED[own])
        values[index] = -float(cell[:-1]) if cell.endswith("-") else float(cell)
    return values, doubt


def to_values(
    cells: list[str], separator: str, decimal: str | None = None
) -> tuple[Array, Doubt | None]:
    """As `to_numbers`, but a cell may also be `inf` or `nan`."""
    words = {cell for cell in cells if not cell[-1:].isdigit()}
    special = {word: np.nan for word in words if re.fullmatch(r"(?i)[-+]?\.?nan", word)}
    special |= {word: np.inf for word in words if re.fullmatch(r"(?i)\+?(\.?inf(inity)?|∞)", word)}
    if not special:
        return to_numbers(cells, separator, decimal)
    values = np.array([special.get(cell, 0.0) for cell in cells])
    places = np.flatnonzero(values == 0)
    try:
        values[places], doubt = to_numbers([cells[place] for place in places], separator, decimal)
    except NumberError as error:
        raise NumberError(Doubt(places[error.doubt.index], error.doubt.problem)) from None
    return values, doubt and Doubt(places[doubt.index], doubt.problem)


def _first(cells: list[str], test: Callable[[str], object]) -> int | None:
    return next((index for index, cell in enumerate(cells) if test(cell)), None)


def _either(cells: list[str], index: int) -> Doubt:
    return Doubt(index, f"holds '{cells[index]}', whose mark may separate decimals or thousands")


def _styles(cells: list[str]) -> list[str]:
    """The styles that fit all cells. With none, each cell has its own."""
    styles = [name for name, form in _STYLES.items() if all(map(form.fullmatch, cells))]
    if not styles and (wrong := _first(cells, lambda cell: not is_number(cell))) is not None:
        raise NumberError(Doubt(wrong, complaint(cells[wrong])))
    either = _first(cells, _EITHER.fullmatch)
    # Programs write 1.500 for one and a half, so only the like of 1.500,5 proves it to be more.
    if styles == ["comma"] and _first(cells, re.compile(r"\..*[.,]").search) is None:
        either = _first(cells, lambda cell: "." in cell)
        styles = ["comma"] if either is None else []
    if not styles and either is not None:
        raise NumberError(_either(cells, either))
    return styles


def _open_mark(cells: list[str], separator: str) -> Doubt | None:
    """Where all marks are alike: refuse or doubt them if each could separate thousands."""
    if _first(cells, lambda c: ("." in c or "," in c) and not _EITHER.fullmatch(c)) is not None:
        return None
    index = _first(cells, _EITHER.fullmatch)
    if index is None:
        return None
    if "," in cells[index]:
        customary = separator == ";"
    elif separator == "," or all("." in cell for cell in cells):
        return _either(cells, index) if separator == ";" else None
    else:
        customary = separator != ";"
    if not customary:
        raise NumberError(_either(cells, index))
    return _either(cells, index)
