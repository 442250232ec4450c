"""A table of pressures, with the columns of `receivers.csv` in any order and any of its rows."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.runtime.arrays import Array

_NEEDED = ("frequency", "shot", "receiver", "p_real", "p_imag")
_OPTIONAL = ("x", "y", "z", "unconverged")


@dataclass(frozen=True)
class Pressures:
    """By row."""

    lines: Array
    frequencies: Array
    shots: Array
    receivers: Array
    points: Array
    """(rows, the coordinates that the table has)."""
    values: Array
    """NaN where a cell is empty."""


def read_pressures(path: Path) -> Pressures:
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as stream:
        reader = csv.reader(stream)
        try:
            names = [name.strip().lower() for name in next(reader, [])]
            if absent := [name for name in _NEEDED if name not in names]:
                raise InputError(
                    f"{path} has no column {absent[0]}. Its first line must name "
                    f"{', '.join(_NEEDED)}, between commas."
                )
            used = {name: names.index(name) for name in (*_NEEDED, *_OPTIONAL) if name in names}
            rows = (
                (reader.line_num, *(float(row[at].strip() or "nan") for at in used.values()))
                for row in reader
                if row
            )
            table = np.fromiter(rows, (float, 1 + len(used)))
        except InputError:
            raise
        except (ValueError, IndexError, csv.Error):
            raise InputError(
                f"{path}, line {reader.line_num}: expected a number in each column. Correct it."
            ) from None
    lines, columns = table[:, 0].astype(int), dict(zip(used, table.T[1:], strict=True))
    numbers = np.array([columns["shot"], columns["receiver"]])
    whole = (numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers))
    faults = {
        "shots and receivers are numbered 0, 1, 2 and so on. Correct it": ~whole.all(axis=0),
        "the frequency must be above zero. Correct it": ~(columns["frequency"] > 0),
        "this solve did not converge. Solve it again": columns.get("unconverged", 0 * lines) > 0,
    }
    for text, bad in faults.items():
        if bad.any():
            raise InputError(f"{path}, line {lines[bad][0]}: {text}.")
    points = table[:, [1 + list(used).index(name) for name in "xyz" if name in used]]
    values = np.column_stack([columns["p_real"], columns["p_imag"]]).view(complex)[:, 0]
    shots, receivers = numbers.astype(np.int64)
    return Pressures(lines, columns["frequency"], shots, receivers, points, values)
