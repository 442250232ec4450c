"""Which columns of a table its header makes the coordinates."""

import re

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.headings import is_label, role, words
from pchdg.readers.points.listing import Wanted
from pchdg.readers.table import Table

_AXES = (("x", "east", "longitude", "along"), ("y", "north", "latitude"), ("z", "height", "depth"))
"""The roles that may give each axis, best first."""
_SOURCE = re.compile(r"src\w*|source\w*|shot\w*|s|s[xyz]|[xyz](s|src)|s(depth|elev)|sou")
_RECEIVER = re.compile(r"rec\w*|rcv\w*|group\w*|[rg]|[rg][xyz]|[xyz](r|g|rec|rcv)|[rg](depth|elev)")


def named_columns(table: Table, wanted: Wanted) -> tuple[dict[int, str], list[int]]:
    """The role of each coordinate's column, in x, y, z order; and the other columns that may be.

    No column is chosen if the header names none.
    """
    numeric, roles = table.numeric(), _roles(table)
    spare = [c for c in numeric if c not in roles and not is_label(table.names[c])]
    axes = [_axis(table, wanted, roles, numeric, names) for names in _AXES]
    if wanted.dimension == 2 and all(axes):  # a third may be of no use, and hold anything
        axes = [a if a and (a[1] in "xyz" or a[0] in numeric) else None for a in axes]
        axes[0] = None if axes[0] and axes[0][1] == "along" else axes[0]
    chosen = dict(axis for axis in axes if axis)
    if len(chosen) < wanted.dimension and any(name == "angle" for name, _ in roles.values()):
        raise _missing(table, wanted, axes, "Angles are not read: convert them.")
    if not chosen and len(spare) >= wanted.dimension:
        return {}, spare
    if len(chosen) < wanted.dimension:
        chosen = _completed(table, wanted, axes, spare)
    return {column: _plain(table, wanted, column, name) for column, name in chosen.items()}, spare


def remarked_order(table: Table) -> str:
    """A title or a comment that names coordinates in another order than x, y, z, if any does."""
    for remark in table.remarks:
        found = [named[0] for word in words(remark[:200]) if (named := role(word))]
        order = [axis for name in found for axis, names in enumerate(_AXES) if name in names]
        if order != sorted(order) or {"longitude", "latitude"} & set(found):
            return remark.strip()[:80]
    return ""


def _roles(table: Table) -> dict[int, tuple[str, int]]:
    names = [re.sub(r"(?i)^([xyz])\d$", r"\1", name) for name in table.names]
    if len(set(names)) < len(set(table.names)):  # x1 and x2, not x1 and y1
        names = table.names
    lower = {name.lower() for name in names}
    short = {"e": "east", "n": "north", "h": "height"} if {"e", "n"} <= lower else {}
    short |= {"r": "range"} if lower & {"z", "depth"} else {}
    roles = {}
    for column, name in enumerate(names):
        if found := role(short.get(name.lower(), name)):
            also = [role(word) for word in words(f"{name} {table.units[column]}")]
            last = found[0] == "z" or (found[0] == "y" and "z" not in lower)
            roles[column] = ("depth", 0) if last and ("depth", 0) in also else found  # z (depth)
    return roles


def _axis(
    table: Table,
    wanted: Wanted,
    roles: dict[int, tuple[str, int]],
    numeric: list[int],
    names: tuple[str, ...],
) -> tuple[int, str] | None:
    """The column that gives one axis, and its role."""

    def rank(column: int) -> tuple[bool, int, bool, int]:
        name, unknown = roles[column]
        other = _RECEIVER if wanted.sources else _SOURCE
        theirs = any(map(other.fullmatch, words(table.names[column])))
        place = names.index("height" if name == "depth" else name)
        return place > 0 and column not in numeric, place, theirs, unknown

    columns = sorted((column for column in roles if roles[column][0] in names), key=rank)
    equal = [column for column in columns if rank(column)[:3] == rank(columns[0])[:3]]
    if len({roles[column][0] for column in equal}) == 1:
        equal = [column for column in equal if rank(column) == rank(columns[0])]
    elif equal and not rank(equal[0])[0]:  # an elevation and a depth, of which one may be unused
        equal = [c for c in equal if table.numbers([c], wanted.decimal).any()] or equal[:1]
    needed = wanted.dimension == 3 or not {"x", "y"} <= {name for name, _ in roles.values()}
    if len(equal) > 1 and (needed or names[0] != "z"):
        raise InputError(
            f"{table.path}: both '{table.names[equal[0]]}' and '{table.names[equal[1]]}' could "
            f"give {names[0]}. Keep one, or add a column named {names[0]}."
        )
    return (equal[0], roles[equal[0]][0]) if equal else None


def _completed(
    table: Table, wanted: Wanted, axes: list[tuple[int, str] | None], spare: list[int]
) -> dict[int, str]:
    """Take columns of unknown names by position, if the known ones stand where they would."""
    chosen = dict(axis for axis in axes if axis)
    order, last = sorted([*chosen, *spare]), wanted.dimension - 1
    if len(order) != wanted.dimension or any(
        axis and order.index(axis[0]) != min(place, last) for place, axis in enumerate(axes)
    ):
        raise _missing(table, wanted, axes, "Add it, or name it so in the header.")
    for column in spare:
        table.warnings.append(
            f"{table.path}: column '{table.names[column]}' is taken as "
            f"{wanted.names[order.index(column)]}. Name it so in the header."
        )
    return {column: chosen.get(column, "xyz"[place]) for place, column in enumerate(order)}


def _missing(
    table: Table, wanted: Wanted, axes: list[tuple[int, str] | None], remedy: str
) -> InputError:
    given = axes if wanted.dimension == 3 else [axes[0], axes[1] or axes[2]]
    absent = [name for name, axis in zip(wanted.names, given, strict=True) if not axis]
    return InputError(
        f"{table.path} has no {' or '.join(absent)} column, which a {wanted.dimension}D mesh "
        f"needs: its header names {', '.join(filter(None, table.names[:12]))}. {remedy}"
    )


def _plain(table: Table, wanted: Wanted, column: int, name: str) -> str:
    """One of the roles of a `Coordinate`."""
    heading = table.names[column]
    if name in ("longitude", "latitude"):
        pair = [c for c, own in enumerate(table.names) if (role(own) or ("",))[0].endswith("itude")]
        if np.abs(table.numbers(pair, wanted.decimal)).max() <= 360:
            raise InputError(
                f"{table.path}: '{heading}' is a {name} in degrees. Project the points to the "
                "mesh's coordinates, and name the columns x and y."
            )
        table.warnings.append(f"{table.path}: '{heading}' is past 360, so it is taken as a length.")
        return "east" if name == "longitude" else "north"
    if name == "along":
        table.warnings.append(
            f"{table.path}: '{heading}' is taken as {wanted.names[0]}, from the mesh's origin and "
            f"not from a source. Name it {wanted.names[0]} if that is right."
        )
        return "x"
    also = {found[0] for word in words(f"{heading} {table.units[column]}") if (found := role(word))}
    if also in ({"x", "north"}, {"y", "east"}):
        table.warnings.append(f"{table.path}: '{heading}' is taken as {name}, not by the compass.")
    return name
