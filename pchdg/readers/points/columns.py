"""Points in the columns of a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.headings import is_unit, metres, role, unit_in
from pchdg.readers.numerals import is_number
from pchdg.readers.points.listing import SETTLE, Coordinate, Listing, Wanted
from pchdg.readers.points.naming import named_columns, remarked_order
from pchdg.readers.table import Table, read_table


def recognises(path: Path, head: list[str]) -> bool:
    return True


def read(path: Path, text: str, wanted: Wanted) -> Listing:
    table = replace(read_table(path, _is_coordinate, text), settle=SETTLE)
    chosen, spare = named_columns(table, wanted) if table.names else ({}, table.numeric())
    if not chosen:
        chosen = dict(zip(_by_position(table, spare, wanted), "xyz", strict=False))
        if table.names or remarked_order(table):
            said = remarked_order(table) or ", ".join(table.names[column] for column in chosen)
            table.warnings.append(
                f"{path} says '{said}', but its columns are taken in order, as "
                f"{', '.join(wanted.names)}. Name them in a header."
            )
    values = table.numbers(list(chosen), wanted.decimal).T
    coordinates = [
        Coordinate(name, own, _unit(table, column))
        for (column, name), own in zip(chosen.items(), values, strict=True)
    ]
    return Listing(coordinates, table.lines, table.warnings)


def _is_coordinate(name: str) -> bool:
    """Not a sentence that mentions one."""
    found = role(name) or role(name.rstrip("0123456789"))
    return found[1] < 2 if found else name in ("E", "N")


def _unit(table: Table, column: int) -> str:
    """From the header, or else from a column of units, a title or a comment."""
    unit = table.units[column]
    if metres(unit):
        return unit
    angular = table.names and (role(table.names[column]) or ("",))[0].endswith("itude")
    if is_unit(unit) and not angular:
        raise InputError(
            f"{table.path}: column {column + 1} is in {unit}, which is not a length. "
            "Give coordinates in the mesh's unit."
        )
    for name, cells in zip(table.names, table.columns, strict=False):
        if name.lower() in ("unit", "units") and any(map(metres, stated := set(cells))):
            if len(stated) > 1:
                listed = ", ".join(sorted(stated)[:5])
                raise InputError(f"{table.path} has rows in several units: {listed}. Use one.")
            return cells[0]
    return unit_in(" . ".join(table.remarks[-5:]))


def _counts(cells: list[str]) -> bool:
    """Whether a column numbers the rows."""
    whole = len(cells) > 1 and all(map(str.isdecimal, cells))
    return whole and bool((np.diff(list(map(float, cells))) == 1).all())


def _by_position(table: Table, columns: list[int], wanted: Wanted) -> list[int]:
    """The columns of numbers, less one that numbers the rows."""
    sound = [column for column in columns if any(map(is_number, table.columns[column]))]
    if len(sound) >= wanted.dimension and not _counts(table.columns[sound[0]]):
        columns = sound  # the others are notes, such as dates
    if len(columns) == wanted.dimension:
        return columns
    if len(columns) > wanted.dimension:
        values = table.numbers(columns, wanted.decimal)
        table.warnings.clear()
        numbered = _counts(table.columns[columns[0]])
        embedded = len(columns) == 3 and wanted.dimension == 2 and wanted.in_plane(values).all()
        if len(columns) == wanted.dimension + 1 and numbered != embedded:
            return columns[1:] if numbered else columns
        split = "with decimal commas or thousands marks, separate the columns by semicolons"
        raise InputError(
            f"{table.path}, line {table.lines[0]}: {len(columns)} columns hold numbers, but the "
            f"mesh is {wanted.dimension}D. Add a header that names the columns "
            f"{', '.join(wanted.names)}; {split}."
        )
    raise InputError(
        f"{table.path} has no rows of {wanted.dimension} coordinates, as the mesh needs: "
        f"{len(columns)} of its columns hold numbers. Give {', '.join(wanted.names)} in each row."
    )
