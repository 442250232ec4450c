"""SEG's SPS files, revisions 0 and 2.1: source and receiver records in fixed columns."""

import re
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.headings import metres
from pchdg.readers.numerals import NumberError, to_numbers
from pchdg.readers.points.listing import Coordinate, Listing, Wanted, vertical
from pchdg.runtime.arrays import Array

_EASTING, _NORTHING, _ELEVATION = slice(46, 55), slice(55, 65), slice(65, 71)
_DEPTH = {"0": slice(32, 36), "2.1": slice(30, 34)}
_HEADER = re.compile(r"H\d\d[\d ]")
_RECORD = re.compile(r"[RS][^,;\t|]{45}(?=.{8}\d.{9}\d) *-?\d*[.,]\d *-?\d*[.,]\d")
_SUFFIX = re.compile(r"(?i)\.([srx]ps|[srx]\d\d|[sr])")
_KINDS = {"S": "source", "R": "receiver"}


def recognises(path: Path, head: list[str]) -> bool:
    if any(_HEADER.match(line) and "SPS" in line.upper() for line in head):
        return True
    body = [line for line in head if line[0] not in "HC#`"]
    if any(map(_HEADER.match, head)) and any(map(_RECORD.match, body)):
        return True
    if _SUFFIX.fullmatch(path.suffix) and body:
        return re.match(r"[RSX][^,;\t|]{45}", body[0]) is not None
    # A line of a name and two or three coordinates may be as long, but has fewer fields.
    return bool(body) and all(_RECORD.match(line) and len(line.split()) > 5 for line in body[:5])


def read(path: Path, text: str, wanted: Wanted) -> Listing:
    records: dict[str, dict[int, str]] = {kind: {} for kind in "HSRXC#`"}
    for number, line in enumerate(text.split("\n"), 1):
        if line[:1] in records:
            records[line[0]][number] = line.rstrip()
        elif line.strip() not in ("", "EOF"):
            raise InputError(
                f"{path}, line {number}: an SPS record starts with H, S, R, X or C in its first "
                f"column, not '{line[:20]}'. Correct it, or set format."
            )
    kind, other = "SR" if wanted.sources else "RS"
    warnings = []
    if not records[kind] and records[other]:
        warnings.append(f"{path} has no {_KINDS[kind]} records, so its {_KINDS[other]}s are used.")
        kind = other
    if not (rows := records[kind]):
        held = "only relations (X records)" if records["X"] else "no points"
        raise InputError(f"{path} holds {held}. Give the SPS file of the {kind} records.")
    for number, row in rows.items():
        if "\t" in row or len(row) < _NORTHING.stop or _NORTHING.stop < len(row) < _ELEVATION.stop:
            raise InputError(
                f"{path}, line {number}: the record is cut short, or has left its columns. SPS has "
                "the easting in columns 47 to 55, the northing to 65 and the elevation to 71."
            )
    headers = list(records["H"].values())
    unit = _unit(path, headers)
    levelled = any(row[_ELEVATION].strip() for row in rows.values())
    elevation = _field(path, rows, "elevation", _ELEVATION, "" if levelled else "0")
    depth = _field(path, rows, "point depth", _DEPTH[_revision(headers, rows)], "0")
    coordinates = [
        Coordinate("east", _field(path, rows, "easting", _EASTING), unit),
        Coordinate("north", _field(path, rows, "northing", _NORTHING), unit),
        vertical(elevation, depth, unit),
    ]
    if not levelled:
        warnings.append(f"{path} has no elevations, so they are taken as zero.")
    return Listing(coordinates, np.array(list(rows)), warnings)


def _field(path: Path, rows: dict[int, str], name: str, columns: slice, blank: str = "") -> Array:
    """Numbers end in their field's last column, which shows a record that has slid."""
    cells = [row[columns].lstrip() or blank for row in rows.values()]
    cells = [
        (cell.rstrip() if blank else cell).replace(",", ".").replace(" ", "_") for cell in cells
    ]
    try:
        values = to_numbers(cells, " ", "point")[0]
    except NumberError as error:
        index = error.doubt.index
    else:
        if np.isfinite(values).all():
            return values
        index = int(np.argmin(np.isfinite(values)))
    raise InputError(
        f"{path}, line {list(rows)[index]}: the {name}, in columns {columns.start + 1} to "
        f"{columns.stop}, is '{list(rows.values())[index][columns]}'. Write one number that ends "
        f"in column {columns.stop}."
    )


def _revision(headers: list[str], rows: dict[int, str]) -> str:
    """From where the point's number ends, as headers are often copied from other files."""
    row = next(iter(rows.values()))
    if row[20].isdigit() and row[21:23] == "  " and not row[24].isdigit():
        return "2.1"
    if row[23:25].strip().isdigit() and row[24].isdigit() and row[26].isalpha():
        return "0"
    version = next((line for line in headers if line.startswith("H00")), "")
    return "2.1" if re.search(r"SPS ?V?2\.1|\s2\.1", version) else "0" if version else "2.1"


def _unit(path: Path, headers: list[str]) -> str:
    """From the description of the grid's unit in H20, or else its factor to metres in H201."""

    def value(code: str, label: str) -> str:
        line = next((line for line in headers if re.match(code, line)), "")
        labelled = re.search(f"(?i){label}(.*)", line)
        return (labelled[1] if labelled else line[32:]).strip(" ;,:.")

    name, factor = value("H20[ 0]", "units?"), value("H201", "met(?:re|er)s?")
    if metres(name):
        return name
    size = re.match(r"\d*\.?\d+", factor)
    for unit in ("m", "ft", "US ft", "yd", "km"):
        if size and np.isclose(float(size[0]), metres(unit) or 0, rtol=1e-6, atol=0):
            return unit
    if name.upper() in ("", "N/A") and not size:
        return ""
    if word := re.search(r"(?i)met(re|er)s?|f(ee|oo)t", name):
        return word[0]
    raise InputError(f"{path}: H20 gives the unit as '{name or factor}'. Convert it to metres.")
