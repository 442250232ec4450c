"""SPECFEM's STATIONS: a station, its network, and four numbers.

In 2D those are x, z and two that go unused. In 3D they are y (the latitude), x (the longitude),
the elevation and the burial.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.numerals import is_number
from pchdg.readers.points.listing import SETTLE, Coordinate, Listing, Wanted, vertical
from pchdg.readers.table import read_table


def recognises(path: Path, head: list[str]) -> bool:
    rows = [line.split() for line in head if not line.lstrip().startswith(("#", "`"))][:20]
    if not rows or len(rows[0]) != 6 or not all(map(is_number, rows[0][2:])):
        return False
    if _is_named(path):
        return True
    # Under another name: with a network's code, and no header or row numbers to say otherwise.
    coded = all(len(row) == 6 and re.fullmatch("[A-Z][A-Z0-9]", row[1]) for row in rows)
    return coded and not head[0].lstrip().startswith("#") and not rows[0][2].isdigit()


def _is_named(path: Path) -> bool:
    return "STATIONS" in path.name or path.name.lower() == "stations"


def read(path: Path, text: str, wanted: Wanted) -> Listing:
    table = replace(read_table(path, lambda name: False, text), settle=SETTLE)
    if len(table.columns) != 6:
        raise InputError(
            f"{path}, line {table.lines[0]}: a STATIONS file has a station, a network and four "
            f"numbers, not {len(table.columns)} columns. Correct it, or set format."
        )
    decimal = wanted.decimal or (None if "," in text else "point")
    first, second, elevation, burial = table.numbers(range(2, 6), decimal).T
    warnings = table.warnings
    if wanted.dimension == 2:
        if elevation.any() or burial.any():
            warnings.append(
                f"{path} is read as STATIONS in 2D, whose elevation and burial are not used."
            )
        return Listing([Coordinate("x", first), Coordinate("z", second)], table.lines, warnings)
    if not _is_named(path):
        warnings.append(f"{path} is read as STATIONS in 3D, which has y before x.")
    if np.abs(first).max() <= 90 and np.abs(second).max() <= 360:
        warnings.append(
            f"{path}: latitude and longitude are taken as y and x, in the mesh's unit. If they are "
            "degrees, project them."
        )
    coordinates = [Coordinate("east", second), Coordinate("north", first)]
    return Listing([*coordinates, vertical(elevation, burial)], table.lines, warnings)
