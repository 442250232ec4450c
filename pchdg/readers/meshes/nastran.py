"""Nastran's bulk data, in small, large and free fields. Property numbers are the groups.

meshio passes over includes and coordinate systems, so it would misplace nodes.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pchdg.readers.meshes.deck import pieces
from pchdg.readers.meshes.listing import Block, Listing, Selection, by_value, rows_of
from pchdg.runtime.arrays import Array

_INCLUDE = re.compile(r"""(?im)^[ \t]*INCLUDE[ \t]*(?P<file>'[^']*'|"[^"]*"|\S+)""")
_ELEMENTS = {
    "CBAR|CBEAM|CROD|CTUBE": ("line", 1, 2),
    "CTRIA3|CTRIAR|CPLST[NS]3": ("triangle", 2, 3),
    "CTRIA6|CPLST[NS]6": ("triangle", 2, 6),
    "CTETRA": ("tetrahedron", 3, 10),
    r"CQUAD\w*|CPLST[NS][48]|CSHEAR": ("quadrilateral", 2, 4),
    r"CTRIAX6?|CTRAX\d": ("axisymmetric", 2, 1),
    "CHEXA": ("hexahedron", 3, 4),
    "CPENTA": ("prism", 3, 4),
    "CPYRAM?": ("pyramid", 3, 4),
}
"""Cards, with their shape, their dimension and the most nodes to read."""
_NAMES = re.compile(
    r'(?m)^\$(?:HMNAME PROP\s+(\d+)\s*"([^"\n]+)"|ANSA_NAME_COMMENT;(\d+);P\w+;([^;\n]+)'
    r"| ?Femap.* Property (\d+) : (.+))"
)
"""The comments in which HyperMesh, ANSA and Femap name properties."""
Card = tuple[str, list[str]]
"""Where it is, and its fields after the name."""


def includes(path: Path) -> list[Path]:
    return [piece.path for piece in pieces(path, _INCLUDE)]


def read(path: Path) -> Listing:
    cards: dict[str, list[Card]] = {}
    for name, card in _cards(path):
        cards.setdefault(name, []).append(card)
    labels, nodes = _nodes(cards)
    blocks, properties = [], [np.empty(0, int)]
    for pattern, (shape, dimension, most) in _ELEMENTS.items():
        for name in filter(re.compile(pattern).fullmatch, cards):
            table = _numbers(cards[name], 0, 2 + most).astype(np.int64)
            whole = table[:, 2:].all(axis=1)  # the nodes on edges are optional
            for rows in filter(len, (table[whole], table[~whole, : 3 + dimension])):
                blocks.append(Block(shape, dimension, rows_of(labels, rows[:, 2:], "GRID")))
                properties.append(np.where(rows[:, 1], rows[:, 1], rows[:, 0]))
    found = (m for piece in pieces(path, _INCLUDE) for m in _NAMES.findall(piece.text))
    names = {int("".join(match[::2])): "".join(match[1::2]).strip() for match in found}
    groups = by_value(np.concatenate(properties))
    return Listing(nodes, blocks, [Selection(names.get(n, ""), n, groups[n]) for n in groups])


def _cards(path: Path) -> Iterator[tuple[str, Card]]:
    """A card's fields are whole only once the next one has been read."""
    fields: list[str] = []
    for piece in pieces(path, _INCLUDE):
        for number, line in enumerate(piece.text.upper().split("\n"), piece.line):
            if not (line := line.partition("$")[0].rstrip()):
                continue
            if line.lstrip().startswith("ENDDATA"):
                return
            free = "," in line
            line = line.expandtabs(8)
            name = (line.partition(",")[0] if free else line[:8]).strip()
            width = 16 if "*" in name else 8
            own = (
                line.split(",")[1:] if free else [line[i : i + width] for i in range(8, 72, width)]
            )
            if len(own) == 64 // width + 1 and not re.fullmatch(r"\s*\d+\s*", own[-1]):
                own.pop()  # the mark that the next line continues from
            own += [""] * (64 // width - len(own))
            if name.startswith("="):
                raise ValueError(f"line {number} of {piece.path.name} repeats a card with '='")
            if name[:1] in ("", "+", "*"):
                fields += own
            else:
                fields = own
                yield name.rstrip("* "), (f"line {number} of {piece.path.name}", fields)
    raise ValueError("it does not end with ENDDATA")


def _numbers(cards: list[Card], first: int, count: int) -> Array:
    """(cards, count). A blank is 0, and an exponent may go without its letter: 1.5-3."""
    table = np.zeros((len(cards), count))
    for row, (place, fields) in zip(table, cards, strict=True):
        texts = [text.strip() or "0" for text in fields[first : first + count]]
        try:
            row[: len(texts)] = list(map(float, texts))
        except ValueError:
            try:
                row[: len(texts)] = [float(re.sub(r"D|(?<=[\d.])(?=[-+])", "E", t)) for t in texts]
            except ValueError:
                raise ValueError(f"{place} has a field that is not a number") from None
    if not np.isfinite(table).all():
        raise ValueError(f"{cards[np.isfinite(table).all(axis=1).argmin()][0]} is not finite")
    return table


def _nodes(cards: dict[str, list[Card]]) -> tuple[Array, Array]:
    grids = cards.get("GRID", [])
    table = _numbers(grids, 0, 5)
    if "GRDSET" in cards:
        blank = [not fields[1].strip() for _, fields in grids]
        table[blank, 1] = _numbers(cards["GRDSET"], 1, 1)[0, 0]
    systems = {
        int(row[0]): (kind, int(row[1]), row[2:].reshape(3, 3))
        for kind in "RCS"
        for row in _numbers(cards.get(f"CORD2{kind}", []), 0, 11)
    }
    for system, rows in by_value(table[:, 1]).items():
        table[rows, 2:] = _basic(table[rows, 2:], system, systems)
    return table[:, 0].astype(np.int64), table[:, 2:]


def _basic(points: Array, system: int, systems: dict[int, tuple[str, int, Array]]) -> Array:
    """From a system given by its origin, a point on its z axis, and one in its xz plane."""
    if system == 0:
        return points
    if system not in systems:
        raise ValueError(f"coordinate system {system} is not defined by a CORD2R, CORD2C or CORD2S")
    kind, parent, given = systems[system]
    origin, up, side = _basic(given, parent, {n: s for n, s in systems.items() if n != system})
    z, y = up - origin, np.cross(up - origin, side - origin)
    axes = np.array([np.cross(y, z), y, z])
    radius, (first, second) = points[:, 0], np.radians(points[:, 1:]).T
    if kind == "C":
        points = np.c_[radius * np.cos(first), radius * np.sin(first), points[:, 2]]
    elif kind == "S":
        across = radius * np.sin(first)
        points = np.c_[across * np.cos(second), across * np.sin(second), radius * np.cos(first)]
    return origin + points @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
