"""Curving a 3D box's cells onto its surfaces.

gmsh takes milliseconds to place each face's nodes on a spline, and leaves thin cells folded. Here
the nodes of a straight mesh of higher order move up or down, and the cells around them follow.
"""

from collections.abc import Callable
from itertools import combinations, product
from typing import Any

import numpy as np

from pchdg.mesh.bends import distortion, from_nodes
from pchdg.mesh.geometry import Geometry
from pchdg.runtime.arrays import Array

_LEAST_JACOBIAN = 0.2
_HALVINGS = 4


def draped(gmsh: Any, heights: list[Callable[[Array], Array]], scale: float) -> Array:
    """Where gmsh's nodes belong. `heights` are the curved surfaces'."""
    model, mesh = gmsh.model, gmsh.model.mesh
    tags, flat, _ = mesh.getNodes(returnParametricCoord=False)
    straight, rows = flat.reshape(-1, 3), np.zeros(int(tags.max()) + 1, int)
    rows[tags] = np.arange(len(tags))
    kind = mesh.getElementTypes(3)[0]
    _, _, degree, count, local, _ = mesh.getElementProperties(kind)
    lattice = np.c_[1 - local.reshape(-1, 3).sum(axis=1), local.reshape(-1, 3)]
    cells = rows[mesh.getElementsByType(kind)[1]].reshape(-1, count)
    offsets, surface = np.zeros_like(straight), np.full(len(tags), -1)

    def gap(number: int, points: Array) -> Array:
        return heights[number](points[:, :2] * scale) / scale - points[:, 2]

    for _, face in model.getEntities(2):
        if model.getType(2, face) != "Plane":
            nodes = rows[mesh.getElements(2, face)[2][0]].reshape(
                -1, (degree + 1) * (degree + 2) // 2
            )
            corners = straight[np.unique(nodes[:, :3])]
            number = min(range(len(heights)), key=lambda n: np.abs(gap(n, corners)).sum())
            surface[some := np.unique(nodes)] = number
            offsets[some, 2] = gap(number, straight[some])
    for _, curve in model.getEntities(1):
        if len(some := rows[mesh.getNodes(1, curve, returnParametricCoord=False)[0]]):
            offsets[some] = 0
            if model.getType(1, curve) != "Line":
                closest = model.getClosestPoint(1, curve, straight[some].ravel())[0]
                offsets[some] = closest.reshape(-1, 3) - straight[some]
    offsets[cells[:, :4]] = 0
    cells = cells[offsets.any(axis=1)[cells].any(axis=1)]
    support = (lattice > 1e-9).sum(axis=1)
    offsets[cells] = _spread(lattice, degree, 2) @ offsets[cells]
    lifts, inner = np.zeros(len(tags)), np.unique(cells[:, support == 3])
    for number in range(len(heights)):
        some = inner[surface[inner] == number]
        lifts[some] = gap(number, straight[some] + offsets[some])
    offsets[cells, 2] += lifts[cells] @ _spread(lattice, degree, 3).T
    _unfold(straight, offsets, cells, lattice)
    return np.asarray(straight + offsets)


def _spread(lattice: Array, degree: int, size: int) -> Array:
    """(nodes, nodes): extends values inside each edge (`size` 2) or face (3) over the cell.

    A polynomial of low degree stays one, which the rate of convergence needs.
    """
    spread = np.zeros((len(lattice), len(lattice)))
    powers = [p for p in product(range(degree), repeat=size - 1) if sum(p) <= degree - size]
    for vertices in combinations(range(4), size) if powers else ():
        own = lattice[:, vertices]
        inside = (own > 1e-9).all(axis=1) & (own.sum(axis=1) > 1 - 1e-9)
        across = (own[:, 1:] - own[:, :1])[:, None] ** np.array(powers)
        modes = own.prod(axis=1, keepdims=True) * across.prod(axis=2)
        spread[:, inside] = modes @ np.linalg.inv(modes[inside])
    return spread


def _unfold(straight: Array, offsets: Array, cells: Array, lattice: Array) -> None:
    """Flatten the cells that are too thin to bend, as where two surfaces graze each other."""
    changed, turn = cells, 0
    while len(changed):
        corners, order = straight[changed[:, :4]], np.tile(np.arange(4), (len(changed), 1))
        bends = from_nodes(corners, (straight + offsets)[changed], lattice, order)
        thin = distortion(Geometry(corners, bends)) < _LEAST_JACOBIAN
        moved = np.zeros(len(offsets), bool)
        moved[changed[thin]] = True
        moved &= offsets.any(axis=1)
        turn += 1
        offsets[moved] *= 0.5 if turn <= _HALVINGS else 0
        changed = cells[moved[cells].any(axis=1)]
