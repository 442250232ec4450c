"""A mesh as a file lists it."""

from dataclasses import dataclass, field
from itertools import count
from math import comb

import numpy as np

from pchdg.errors import InputError
from pchdg.runtime.arrays import Array

SIMPLICES = ("point", "line", "triangle", "tetrahedron")
_EDGES = ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3))
_FACES = ((0, 1, 3), (2, 3, 1), (0, 3, 2), (0, 2, 1))


@dataclass(frozen=True)
class Block:
    """Elements of one kind."""

    shape: str
    """One of `SIMPLICES`, or the name of another shape."""
    dimension: int
    nodes: Array
    """(elements, nodes per element): rows of the listing's nodes, the corners first."""
    lattice: Array | None = None
    """(nodes per element, dimension + 1), if the nodes are not in VTK's order."""


@dataclass(frozen=True)
class Selection:
    """A named or numbered part of a mesh. Elements are counted through all blocks, from 0."""

    name: str
    number: int | None = None
    elements: Array | None = None
    sides: Array | None = None
    """(sides, 2): a cell, and the corner opposite its face; −1 for all its faces on the outside."""
    nodes: Array | None = None
    """They select the boundary faces between them."""
    dimension: int | None = None
    """If the file gives one."""


@dataclass(frozen=True)
class Listing:
    nodes: Array
    """(nodes, 3)."""
    blocks: list[Block]
    selections: list[Selection]
    warnings: list[str] = field(default_factory=list)


def rows_of(labels: Array, wanted: Array, what: str) -> Array:
    """Where each wanted label is, among a file's labels of nodes or elements."""
    order = np.argsort(labels, kind="stable")
    ranked = labels[order]
    if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
        raise ValueError(f"{what} {twice[0]} is defined twice")
    places = np.searchsorted(ranked, wanted)
    missing = wanted[
        (places == len(ranked)) | (np.append(ranked, ranked[:1].sum())[places] != wanted)
    ]
    if len(missing):
        raise ValueError(f"{what} {missing[0]} is used but not defined")
    return order[places]


def by_value(values: Array) -> dict[int, Array]:
    """The places of each distinct value."""
    order = np.argsort(values, kind="stable")
    distinct, first = np.unique(values[order], return_index=True)
    return dict(zip(map(int, distinct), np.split(order, first[1:]), strict=False))


def vtk_lattice(dimension: int, nodes: int) -> Array:
    """(nodes, dimension + 1): the barycentric coordinates of a simplex's nodes, in VTK's order.

    Up to order 2, that is also the order of Abaqus, Nastran and MED.
    """
    order = next(order for order in count(1) if comb(order + dimension, dimension) >= nodes)
    if comb(order + dimension, dimension) != nodes:
        raise InputError(
            f"a {SIMPLICES[dimension]} of {nodes} nodes is not read. Mesh again at order 1 or 2.",
            "mesh.file",
        )
    return _layers(dimension, order) / order


def _layers(dimension: int, order: int) -> Array:
    """Corners, edges and faces, and then the same for the simplex inside."""
    corners = np.eye(dimension + 1, dtype=int)
    if order <= 0:
        return 0 * corners[: order == 0]
    steps = np.arange(1, order)[:, None]
    edges = _EDGES[: comb(dimension + 1, 2)]
    parts = [
        order * corners,
        *((order - steps) * corners[a] + steps * corners[b] for a, b in edges),
    ]
    if dimension == 3:
        parts += [(_layers(2, order - 3) + 1) @ corners[list(face)] for face in _FACES]
    return np.concatenate([*parts, _layers(dimension, order - dimension - 1) + 1])
