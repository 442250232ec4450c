"""The keywords of an Abaqus or CalculiX deck, and its types of element."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.readers.meshes.deck import pieces
from pchdg.runtime.arrays import Array

INCLUDE = re.compile(
    r"(?im)^[ \t]*(?:\*INCLUDE\s*|(?P<keep>\*(?:NODE|ELEMENT)[ \t]*(?:,[^\n]*?)?))"
    r",\s*INPUT[ \t]*=(?P<file>[^,\n]+)(?P<more>[^\n]*)"
)
_FAMILIES = {
    r"(?:C|AC|DC|DCC|EMC|FC|Q)3D(\d+)": 3,
    r"(?:CPS|CPEG?|[AD]C2D|EMC2D|[AD]?CG?AX|S|STRI|DS|(?:M|R|F|SFM|ASI|ACIN)3D)(\d)": 2,
    r"(?:T[23]D|RB?2D|RB3D|[AD]C1D|ASI2D|ACIN2D|F2D)(\d)": 1,
}
_SHAPES = {(3, 4): "tetrahedron", (3, 10): "tetrahedron", (3, 5): "pyramid", (3, 6): "prism"}
_SHAPES |= {(3, 15): "prism", (2, 3): "triangle", (2, 6): "triangle"}
_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|SPRING|DASHPOT|CONN|DCOUP|HEATCAP|GAP|JOINT")


@dataclass(frozen=True)
class Card:
    place: str
    keyword: str
    options: dict[str, str]
    data: list[str]
    """Stretches of text."""

    def rows(self) -> list[list[str]]:
        lines = (line.strip(" \t,") for line in "\n".join(self.data).split("\n"))
        return [[cell.strip(' \t"') for cell in line.split(",")] for line in lines if line]

    def whole_numbers(self) -> Array:
        return np.array(" ".join(self.data).replace(",", " ").split(), np.int64)

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise ValueError(f"it lacks {name}=")
        return self.options[name]


def cards(path: Path) -> Iterator[Card]:
    """A card's data are whole only once the next one has been read."""
    data: list[str] = []
    for piece in pieces(path, INCLUDE):
        text, line = re.sub(r"(?m)^[ \t]*\*\*.*", "", piece.text), piece.line
        first, *rest = re.split(r"(?m)^[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)", text)
        data.append(first)
        line += first.count("\n")
        for head, body in zip(rest[::2], rest[1::2], strict=True):
            keyword, *words = re.findall(r'(?:"[^"]*"|[^,])+', head) or [""]
            pairs = (word.partition("=") for word in words)
            options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
            place, data = f"line {line} of {piece.path.name}", [body]
            yield Card(place, "".join(keyword.upper().split()), options, data)
            line += head.count("\n") + body.count("\n")


def element_type(name: str) -> tuple[str, int, int]:
    """The shape, its dimension and its nodes. Springs, masses and the like count as points."""
    if beam := re.match(r"(?:B|PIPE)[23]([123])", name):
        return "line", 1, 3 if beam[1] == "2" else 2
    if _WITHOUT_EXTENT.match(name):
        return "point", 0, 1
    for pattern, dimension in _FAMILIES.items():
        if found := re.match(pattern, name):
            other = ("line", "quadrilateral", "hexahedron")[dimension - 1]
            return _SHAPES.get((dimension, int(found[1])), other), dimension, int(found[1])
    raise ValueError(f"the element type {name} is not known")
