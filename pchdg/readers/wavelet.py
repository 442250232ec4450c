"""A wavelet's samples: one column or row of values, or a table of times and values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.numerals import NumberError, complaint, is_number, stands_for_number, to_numbers
from pchdg.readers.sheet import Sheet, read_sheet
from pchdg.readers.table import Table, read_table
from pchdg.readers.text import read_text
from pchdg.runtime.arrays import Array

_LIMIT = 64 << 20
_TIME = re.compile(r"(?i)(t|twt|time.*|zeit.*|temps.*|tiempo.*|sec(ond)?s?|m?s|t_\w+|時[間刻])$")
_VALUE = re.compile(r"(?i)(amp|val|wavelet|signal|source|pressure|wert).*|[afpwy](\(t\))?$")
_SECONDS = {
    r"s|secs?|seconds?|": 1.0,
    r"ms|msecs?|milliseconds?": 1e-3,
    r"[uµμ]s|[uµμ]secs?|microseconds?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
}
_PAIR = re.compile(r"[-+.\deE]+[\s,;|]+[-+.\deE]+")
_PADDING = ' \t,;|"\xa0\u3000'


@dataclass(frozen=True)
class Samples:
    values: Array
    first: float
    """The time of the first."""
    step: float
    warnings: list[str] = field(default_factory=list)


def read_wavelet(path: Path, step: float | None) -> Samples:
    """`step` is the case's. A file with times needs none, and must agree with it."""
    text = read_text(path, _LIMIT)
    sheet = read_sheet(path, text)
    cells = [_without_note(row.strip(_PADDING)) for row in sheet.rows]
    begin = next((n for n, cell in enumerate(cells) if _is_sample(cell)), len(cells))
    alone = 2 * sum(map(is_number, cells)) > len(cells) - begin and begin < len(cells) - 1
    alone &= not (begin and _PAIR.fullmatch(cells[begin - 1]))
    if alone and not _counts_up(cells[begin:]):
        named = [n for n in range(begin) if _VALUE.match(cells[n])][-1:]
        if named and re.search(r"\d", cells[begin - 1]) and named[0] < begin - 1:
            begin -= 1
        header = sheet.lines[begin - 1 : begin] if named == [begin - 1] else []
        return _listed(sheet, cells[begin:], sheet.lines[begin:], step, header)
    if sheet.rows and len(row := sheet.cells(-1)) > 4 and len(sheet.rows) < 3:
        if any(sum(map(is_number, sheet.cells(n))) > 4 for n in range(len(sheet.rows) - 1)):
            raise InputError(f"{path} has several long rows. Write one sample to a line.")
        return _listed(sheet, row, sheet.lines[-1:] * len(row), step)
    return _timed(
        read_table(path, lambda name: _TIME.match(name) or _VALUE.match(name), text), step
    )


def _without_note(row: str) -> str:
    found = re.fullmatch(r'(.*?\d)"?[,;\t]\s*"?([^\W\d][^,;\t]*)', row)
    return found[1] if found and is_number(found[1]) and not stands_for_number(found[2]) else row


def _is_sample(cell: str) -> bool:
    """A spoilt first sample must not pass for a title."""
    return stands_for_number(cell) or bool(re.fullmatch(r"[-+]?[\d.]+[^\s,;]{0,2}[\d.]*", cell))


def _counts_up(cells: list[str]) -> bool:
    """`0,5`, `1,7` and `2,4` are two columns, not one with decimal commas."""
    heads = [re.fullmatch(r"(-?\d+),\d+", cell) for cell in cells]
    return all(heads) and bool((np.diff([int(head[1]) for head in heads if head]) > 0).all())


def _listed(
    sheet: Sheet, cells: list[str], lines: list[int], step: float | None, header: Sequence[int] = ()
) -> Samples:
    """Samples without times, each with its line. `header` has the line of their name, if any."""
    for line, remark in sheet.comments.items():
        if stands_for_number(remark.strip(_PADDING)) and remark.strip(f"#{_PADDING}"):
            raise InputError(f"{sheet.path}, line {line} {complaint(remark)}. Correct it.")
    try:
        values, doubt = to_numbers(cells, "\t")
    except NumberError as error:
        raise InputError(
            f"{sheet.path}, line {lines[error.doubt.index]} {error.doubt.problem}. Write one plain "
            "number to a line, such as -0.25, or start the line with #."
        ) from None
    if not np.isfinite(values).all():
        line = lines[np.isfinite(values).argmin()]
        raise InputError(f"{sheet.path}, line {line} is not finite. Correct it.")
    if values[0] == len(values) - 1 > 10 * np.abs(values[1:]).max():
        raise InputError(f"{sheet.path}, line {lines[0]} seems to count the samples. Remove it.")
    if (
        len(values) > 3
        and values[-1] > values[0]
        and np.ptp(np.diff(values)) < 0.01 * np.ptp(values) / len(values)
    ):
        raise InputError(f"{sheet.path} seems to hold only times. Add the wavelet's values.")
    if step is None:
        raise InputError(f"{sheet.path} has no column of times. Give the wavelet's step.")
    warnings = [f"{sheet.path}, line {lines[doubt.index]} {doubt.problem}."] if doubt else []
    lines = [*header, *lines]
    gaps = np.diff(lines) - np.diff(np.searchsorted(sorted(sheet.comments), lines))
    if len(skips := np.flatnonzero(gaps > gaps.min())):
        warnings.append(
            f"{sheet.path} has an empty line after line {lines[skips[0]]}, which counts as no "
            "sample."
        )
    return Samples(values, 0.0, step, warnings)


def _timed(table: Table, step: float | None) -> Samples:
    path, (clock, column) = table.path, _columns(table)
    times, values = table.numbers([clock, column]).T
    if len(times) < 2:
        raise InputError(f"{path} has only one sample. Check the file.")
    name = table.names[clock] if table.names else ""
    if (np.diff(times) == 1).all() and times[0] in (0, 1) and not _TIME.match(name):
        if step is None:
            raise InputError(
                f"{path} numbers its samples, and has no times. Give the wavelet's step."
            )
        return Samples(values, 0.0, step, table.warnings)
    unit = table.units[clock] or re.sub(r"(?i)^(?!m?s$).*?([_/ ]([mnuµμ]?s(ec)?))?$", r"\2", name)
    seconds = next((s for form, s in _SECONDS.items() if re.fullmatch(form, unit.lower())), None)
    if seconds is None:
        raise InputError(f"{path} gives its times in '{unit}'. Use s, ms or us.")
    gaps, own = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    drift = np.abs(times - times[0] - own * np.arange(len(times)))
    if not (own > 0 and drift.max() < 0.2 * own):
        line = table.lines[np.abs(gaps - abs(np.median(gaps))).argmax() + 1]
        raise InputError(
            f"{path}, line {line}: the times do not rise in even steps. Sort or resample them."
        )
    if step and abs(own * seconds / step - 1) > 0.01:
        raise InputError(
            f"the times in {path} are {own * seconds:.6g} s apart, but the wavelet's step is "
            f"{step:g}. Remove step, or give the column's unit, as in 'time (ms)'."
        )
    return Samples(values, times[0] * seconds, step or own * seconds, table.warnings)


def _columns(table: Table) -> tuple[int, int]:
    """Of the times, and of the values."""
    numeric = table.numeric()
    clocks, values = (
        [n for n, name in enumerate(table.names) if form.match(name)] for form in (_TIME, _VALUE)
    )
    clocks = clocks or [n for n in numeric if n not in values][:1] * (len(numeric) == 2)
    values = values or [n for n in numeric if n not in clocks]
    if len(clocks) != 1 or len(values) != 1:
        raise InputError(
            f"{table.path} has {len(numeric)} columns of numbers. Keep two, or add a header that "
            "names one of them time and one amplitude."
        )
    return clocks[0], values[0]
