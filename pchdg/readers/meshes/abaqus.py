"""Abaqus and CalculiX decks. Element sets, surfaces and node sets are the groups.

meshio knows neither acoustic elements, nor surfaces, nor parts and their instances.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pchdg.readers.meshes.abaqus_cards import INCLUDE, Card, cards, element_type
from pchdg.readers.meshes.deck import pieces
from pchdg.readers.meshes.listing import Block, Listing, Selection, rows_of
from pchdg.runtime.arrays import Array

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_OPPOSITE = {2: (2, 0, 1), 3: (3, 2, 0, 1)}
"""The corner opposite each of the faces S1, S2, ..."""
_INSTANCE = 1 << 40
"""Each instance numbers its nodes and elements anew, so its labels are offset by a multiple."""


@dataclass
class _Model:
    """Nodes, elements and sets, by their labels."""

    labels: list[Array] = field(default_factory=list)
    nodes: list[Array] = field(default_factory=list)
    elements: list[Array] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    sets: dict[tuple[str, str], list[Array]] = field(default_factory=dict)
    """By kind and name in capitals. A surface has rows of a label and a face, 0 for none."""
    spelling: dict[str, str] = field(default_factory=dict)
    instances: dict[str, int] = field(default_factory=dict)

    def add(self, kind: str, name: str | None, members: Array, instance: str) -> None:
        for spelt in [name, f"{instance}.{name}"][: 1 + bool(instance)] if name else []:
            self.sets.setdefault((kind, spelt.upper()), []).append(members)
            self.spelling.setdefault(spelt.upper(), spelt)

    def offset(self, instance: str) -> int:
        if instance and instance.upper() not in self.instances:
            raise ValueError(f"the instance {instance} is not defined")
        return self.instances.get(instance.upper(), 0)

    def members(self, kind: str, word: str, instance: str) -> Array:
        """Of a label or a set's name; either may follow the name of an instance and a dot."""
        owner, _, label = word.rpartition(".")
        if label.isdecimal() and (kind, word.upper()) not in self.sets:
            return np.array([int(label) + self.offset(owner or instance)])
        for name in (f"{instance}.{word}", word):
            if (kind, name.upper()) in self.sets:
                return np.concatenate(self.sets[kind, name.upper()])
        raise ValueError(f"the set '{word}' is not defined")


def includes(path: Path) -> list[Path]:
    return [piece.path for piece in pieces(path, INCLUDE)]


def read(path: Path) -> Listing:
    deck, model = list(cards(path)), _Model()
    _read_cards(model, deck, {}, "")
    none = [np.empty(0, np.int64)]
    labels, elements = np.concatenate(none + model.labels), np.concatenate(none + model.elements)
    nodes = np.concatenate([np.empty((0, 3)), *model.nodes])
    blocks = [_block(block, labels, nodes) for block in model.blocks]
    dimension = max((block.dimension for block in blocks), default=0)
    selections = []
    for (kind, name), parts in model.sets.items():
        members, name = np.concatenate(parts), model.spelling[name]
        if kind == "NSET":
            selections.append(Selection(name, nodes=rows_of(labels, members, "node")))
        elif kind == "ELSET":
            unnamed = re.fullmatch(r"Physical[A-Za-z]+(\d+)", name)  # as gmsh writes it
            rows = rows_of(elements, members, "element")
            selections.append(Selection(name, int(unnamed[1]) if unnamed else None, rows))
        else:
            corners = np.array([-1, *_OPPOSITE.get(dimension, ()), *[-1] * 9])[members[:, 1]]
            sides = np.c_[rows_of(elements, members[:, 0], "element"), corners]
            selections.append(Selection(name, sides=sides))
    return Listing(nodes, blocks, selections, _doubts(path, deck, blocks, len(nodes)))


def _read_cards(model: _Model, deck: list[Card], parts: dict[str, list[Card]], owner: str) -> None:
    remaining = iter(deck)
    for card in remaining:
        inner: list[Card] = []
        try:
            if card.keyword not in ("PART", "INSTANCE"):
                _read_card(model, card, card.options.get("INSTANCE", owner))
                continue
            while (following := next(remaining, card)).keyword != f"END{card.keyword}":
                if following is card:
                    raise ValueError("it never ends")
                inner.append(following)
            name = card.option("NAME")
            if card.keyword == "PART":
                parts[name.upper()] = inner
                continue
            if card.option("PART").upper() not in parts:
                raise ValueError("its part is not defined")
            model.instances[name.upper()] = _INSTANCE * (len(model.instances) + 1)
            first = len(model.nodes)
            _read_cards(model, parts[card.option("PART").upper()] + inner, {}, name)
            model.nodes[first:] = [_placed(nodes, card.rows()) for nodes in model.nodes[first:]]
        except (ValueError, IndexError) as error:
            raise ValueError(f"*{card.keyword} in {card.place}: {error}") from None
    if parts and not model.instances:
        raise ValueError("it has parts, but no *INSTANCE of them")


def _read_card(model: _Model, card: Card, instance: str) -> None:
    kind, options = card.keyword, card.options
    if kind in _GENERATORS or (kind == "SYSTEM" and card.rows()):
        raise ValueError("nodes and elements must be listed, in global coordinates")
    if kind == "NODE":
        if options.get("SYSTEM", "R").upper() != "R":
            raise ValueError("coordinates must be Cartesian")
        rows = [[cell or "0" for cell in [*row, "", ""][:4]] for row in card.rows()]
        if any(len(row) < 4 for row in rows):
            raise ValueError("a node has no coordinates")
        model.labels.append(np.array([row[0] for row in rows], np.int64) + model.offset(instance))
        model.nodes.append(_reals([cell for row in rows for cell in row[1:]]).reshape(-1, 3))
        model.add("NSET", options.get("NSET"), model.labels[-1], instance)
    elif kind == "ELEMENT":
        shape, dimension, count = element_type(card.option("TYPE").upper())
        if dimension:
            numbers = card.whole_numbers()
        else:
            numbers = np.array([[row[0], 0] for row in card.rows()], np.int64)
        if numbers.size % (count + 1):
            raise ValueError(f"not every element has {count} nodes")
        table = numbers.reshape(-1, count + 1) + model.offset(instance)
        model.elements.append(table[:, 0])
        model.blocks.append(Block(shape, dimension, table[:, 1:]))
        model.add("ELSET", options.get("ELSET"), table[:, 0], instance)
    elif kind in ("NSET", "ELSET"):
        model.add(kind, card.option(kind), _set(model, card, instance), instance)
    elif kind == "SURFACE" and options.get("TYPE", "").upper() == "NODE":
        for row in card.rows():
            model.add(
                "NSET", card.option("NAME"), model.members("NSET", row[0], instance), instance
            )
    elif kind == "SURFACE" and options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
        if options.get("COMBINE", "UNION").upper() != "UNION" or "CROP" in options:
            return  # then the case cannot name it
        for row in card.rows():
            if "COMBINE" in options:
                sides = np.concatenate([model.members(kind, word, instance) for word in row])
            else:
                face = re.fullmatch(r"[SE](\d)", row[-1].upper()) if len(row) > 1 else None
                members = model.members("ELSET", row[0], instance)
                sides = np.c_[members, np.full(len(members), int(face[1]) if face else 0)]
            model.add(kind, card.option("NAME"), sides, instance)


def _set(model: _Model, card: Card, instance: str) -> Array:
    parts, offset = [np.empty(0, np.int64)], model.offset(instance)
    if "GENERATE" in card.options:
        defined = np.concatenate(
            parts + (model.labels if card.keyword == "NSET" else model.elements)
        )
        for row in card.rows():
            first, last, step = map(int, [*row, "1"][:3])
            inside = defined[(defined >= first + offset) & (defined <= last + offset)]
            parts.append(inside[(inside - first - offset) % max(1, step) == 0])
    elif card.keyword == "NSET" and "ELSET" in card.options:
        wanted = model.members("ELSET", card.option("ELSET"), instance)
        for labels, block in zip(model.elements, model.blocks, strict=True):
            parts.append(block.nodes[np.isin(labels, wanted) & (block.dimension > 0)].ravel())
    elif not re.search(r"[^\d\s,]", "".join(card.data)):
        parts.append(card.whole_numbers() + offset)
    else:
        parts += [model.members(card.keyword, w, instance) for row in card.rows() for w in row if w]
    return np.concatenate(parts)


def _reals(cells: list[str]) -> Array:
    return np.array([cell.lower().replace("d", "e") for cell in cells], float)


def _placed(nodes: Array, rows: list[list[str]]) -> Array:
    """An instance is shifted, and then turned by some degrees about the line through two points."""
    if rows and len(rows[0]) <= 3:
        nodes = nodes + _reals([*rows.pop(0), "0", "0"][:3])
    if not rows:
        return nodes
    start, end, (degrees,) = np.split(_reals(rows[0]), [3, 6])
    axis, angle = (end - start) / np.linalg.norm(end - start), np.radians(degrees)
    along = np.outer((nodes - start) @ axis, axis)
    across = nodes - start - along
    return start + along + np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)


def _block(block: Block, labels: Array, nodes: Array) -> Block:
    if block.dimension == 0:
        return replace(block, nodes=0 * block.nodes)
    rows = rows_of(labels, block.nodes, "node")
    if block.dimension == 1 and rows.shape[1] == 3:  # writers differ on where the middle node goes
        chords = np.linalg.norm(nodes[rows[:, 1:]] - nodes[rows[:, :1]], axis=2)
        rows = np.c_[rows[:, 0], np.where(chords[:, 0] > chords[:, 1], rows[:, 1], rows[:, 2])]
    return replace(block, nodes=rows)


def _doubts(path: Path, deck: list[Card], blocks: list[Block], count: int) -> list[str]:
    """A deck has no mark at its end, so only its nodes can show that it was cut short."""
    doubts = []
    if any("AX" in c.options.get("TYPE", "").upper() for c in deck if c.keyword == "ELEMENT"):
        doubts.append(
            f"{path.name} has axisymmetric elements; they run as plane ones unless "
            "mesh.axisymmetric is true."
        )
    if blocks and deck[-1].keyword == "ELEMENT":
        unused = count - len(np.unique(np.concatenate([block.nodes.ravel() for block in blocks])))
        problem = f"ends among its elements, and {unused} of its {count} nodes are in none"
        if unused > max(4, 0.05 * count):
            raise ValueError(f"it {problem}")
        if unused:
            doubts.append(f"{path.name} {problem}. Check that it was not cut short.")
    return doubts
