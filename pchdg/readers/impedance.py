"""A table of an impedance against frequency."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.headings import words
from pchdg.readers.table import Table, read_table
from pchdg.runtime.arrays import Array

_COLUMNS = {
    "frequency": r"f|fr[eé][qc]\w*|[km]?hz|omega|ω|w|частота|周波数|频率",
    "real": r"z?re|rez|real\w*|zreal|zr|r|r[eé]elle|r[eé]sist\w*|実部|实部",
    "imaginary": r"z?im|imz|z?imag\w*|zi|x|r[eé]a[ck]tan\w*|虚部",
}
_OTHER = re.compile(r"(?i)\b(mag(nitude)?|abs|modulus|betrag|phase|angle|admittance)\b")
"""Quantities that must not be taken for the impedance's two parts."""
_NORMALISED = re.compile(r"(?i)normali[sz]|normiert|rho|ρ|z_?0|dimensionless")
_ADMITTANCE = re.compile(r"(?i)admittan|\by\b")
_RAYL = r"(?P<prefix>[kM]?)(?i:(mks|si)?rayls?|pas/m|pasm-1|ns/m3|nsm-3|kg/m2/?s|kg/sm2|kgm-2s-1)"
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3}


@dataclass(frozen=True)
class ImpedanceCurve:
    path: Path
    hertz: Array
    """Rising."""
    values: Array
    lines: Array
    normalised: bool
    """Whether the headings say that the values are ratios to ρc."""
    warnings: list[str]


def read_impedance_curve(path: Path, decimal: str | None = None) -> ImpedanceCurve:
    """Columns of frequency, real and imaginary part, by name or else in that order."""
    table = read_table(path, _names_values)
    columns = _columns(table)
    hertz, real, imaginary = table.numbers(columns, decimal).T
    hertz = hertz * _hertz(table, columns[0])
    values = real * _rayls(table, columns[1]) + 1j * imaginary * _rayls(table, columns[2])

    def refuse(rows: Array, problem: str) -> None:
        if len(wrong := np.flatnonzero(rows)):
            row = wrong[0]
            text = problem.format(f=hertz[row], before=hertz[row - 1], z=values[row].real)
            raise InputError(f"{path}, line {table.lines[row]}: {text}")

    refuse(hertz < 0, "the frequency {f:.9g} Hz is negative. Remove the row.")
    refuse(
        np.diff(hertz, prepend=-1) <= 0,
        "the table is out of order: {f:.9g} Hz follows {before:.9g} Hz. Sort it by rising "
        "frequency, with each frequency once.",
    )
    refuse(
        real < 0,
        "the real part is {z:.6g} at {f:.9g} Hz. A negative real part would feed energy in, with "
        "either time convention. Correct or remove the row.",
    )
    headings = " ".join(_heading(table, column) for column in columns[1:])
    if _ADMITTANCE.search(headings):
        raise InputError(f"{path} holds an admittance, by its headings. Give its reciprocal.")
    normalised = _NORMALISED.search(headings) is not None
    return ImpedanceCurve(path, hertz, values, table.lines, normalised, table.warnings)


def _meanings(heading: str) -> list[str]:
    parts = words(heading)
    return [name for name, form in _COLUMNS.items() if any(re.fullmatch(form, p) for p in parts)]


def _names_values(heading: str) -> bool:
    """The frequency alone does not tell a header from a remark."""
    return bool(set(_meanings(heading)) - {"frequency"} or _OTHER.search(heading))


def _heading(table: Table, column: int) -> str:
    return f"{table.names[column] if table.names else ''} {table.units[column]}".strip()


def _columns(table: Table) -> list[int]:
    if not table.names:
        if other := _OTHER.search(" ".join(table.remarks)):
            raise InputError(
                f"{table.path} speaks of '{other[0]}', and does not name its columns. Add a header "
                f"that names {', '.join(_COLUMNS)}."
            )
        return table.choose(*_COLUMNS)
    meanings = [
        _meanings(name) or _meanings(unit)
        for name, unit in zip(table.names, table.units, strict=True)
    ]
    found = [[n for n, each in enumerate(meanings) if each[-1:] == [name]] for name in _COLUMNS]
    if any(len(columns) != 1 for columns in found):
        headings = ", ".join(_heading(table, n) for n in range(len(table.names)))
        raise InputError(
            f"{table.path} has the columns {headings}. Name one each of {', '.join(_COLUMNS)}."
        )
    return [columns[0] for columns in found]


def _hertz(table: Table, column: int) -> float:
    """The size of the frequency's unit, which the heading or else a remark gives."""
    heading, unit = _heading(table, column), table.units[column].replace(" ", "")
    for text in heading, *(remark for remark in table.remarks if not unit):
        if re.search(r"(?i)(?<![a-z])rad ?(/ ?s|[.·* ]s\^?-1)", text):
            return 1 / (2 * np.pi)
        # In a remark, a unit after a number belongs to that number.
        if stated := re.search(r"(?:^|[^\w ] ?|_|[^\W\d] )([kKmM]?)(?i:hz)\b", text):
            return _PREFIXES[stated[1]]
    if {"omega", "ω", "w"} & set(words(heading)) and unit in ("", "1/s"):
        return 1 / (2 * np.pi)
    if unit.lower() not in ("", "1/s", "s-1", "s^-1", "cps", "hertz", "f", "гц"):
        raise InputError(
            f"{table.path}: the frequency is in '{table.units[column]}'. Give it in Hz, kHz, MHz "
            "or rad/s."
        )
    return 1.0


def _rayls(table: Table, column: int) -> float:
    """The size of an impedance's unit."""
    heading, unit = _heading(table, column), table.units[column]
    for text in unit, *words(heading)[-1:]:
        if known := re.fullmatch(_RAYL, re.sub(r"[\s.·⋅*^()]", "", text.replace("−", "-"))):
            prefixed = re.search(r"\b([kM])(?:[Rr]ayl|Pa|N)", heading)
            return _PREFIXES[known["prefix"] or (prefixed[1] if prefixed else "")]
    if re.search(r"(?i)cgs|\bdb\b|deg|°|pa ?[.·*]? ?s ?/ ?m\^?3", heading):
        raise InputError(
            f"{table.path}: the column '{heading}' is not a specific impedance in Pa s/m. Convert "
            "it to that, as a real and an imaginary part."
        )
    if not (
        unit.lower() in ("", "z", "zs", "-", "1") or _meanings(unit) or _NORMALISED.search(unit)
    ):
        table.warnings.append(f"{table.path}: the unit '{unit}' is taken to be Pa s/m.")
    return 1.0
