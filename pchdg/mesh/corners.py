"""Corners and edges at which the field is singular, and grading the mesh towards them.

Around a ridge (a vertex in 2D, an edge in 3D) the pressure goes as r^ν. Unless ν is whole, no
polynomial follows it.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.mesh.axis import on_axis
from pchdg.mesh.geometry import cofactors
from pchdg.mesh.interior import interior_sides
from pchdg.mesh.labels import Labels
from pchdg.mesh.split import edge_ends, edge_keys, split
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array

RATIO = 0.25
"""Each ring of cells is this much narrower than the one around it."""
_FLAT = np.radians(20)
"""A smaller turn is a facet of a smooth surface."""
SOFT, HARD, OPEN = range(3)


@dataclass(frozen=True)
class Ridges:
    """The singular ones."""

    nodes: Array
    """(ridges, dimension − 1)."""
    cells: Array
    """The largest cell around each."""
    exponents: Array
    strengths: Array
    """Between 0 and 1: how far the singular part is from a polynomial."""


def ridge_middles(dimension: int) -> tuple[Array, Array]:
    """The vertices of a cell's ridges, and each one's middle, barycentric."""
    first, second = np.triu_indices(dimension + 1, 1)
    vertices = np.column_stack([first, second]) if dimension == 3 else np.arange(3)[:, None]
    return vertices, np.eye(dimension + 1)[vertices].mean(axis=1)


def singular_ridges(mesh: WholeMesh, labels: Labels, kinds: Array, lightness: Array) -> Ridges:
    """`kinds` is (conditions, 2): each one's kind, and a number that equal conditions share.

    `lightness` (cells, ridges) is 1/ρ just beside each ridge.
    """
    dimension = mesh.frame.dimension
    vertices, middles = ridge_middles(dimension)
    faces = np.array([np.setdiff1d(np.arange(dimension + 1), row) for row in vertices])
    if dimension == 3:
        edges, ridge = np.unique(edge_keys(mesh), return_inverse=True)
        ridge, nodes = ridge.reshape(len(mesh.cells), -1), edge_ends(mesh, edges)
    else:
        ridge, nodes = mesh.cells, np.arange(len(mesh.nodes))[:, None]
    if len(parted := interior_sides(mesh, labels)):
        ridge, nodes = _sectors(mesh, parted, faces, ridge, nodes)

    def total(values: Array) -> Array:
        return np.bincount(ridge.ravel(), values.ravel(), len(nodes))

    def most(values: Array) -> Array:
        found = np.full(len(nodes), -np.inf)
        np.maximum.at(
            found, ridge.ravel(), np.broadcast_to(values, ridge.shape).ravel().astype(float)
        )
        return found

    angles = _dihedral_angles(mesh, faces, middles)
    conditions, sides = labels.conditions.copy(), mesh.boundary_sides
    conditions.flat[sides[on_axis(mesh, sides)]] = len(kinds)  # a cone is much like a wedge's half
    whole, conditions = total(angles), conditions[:, faces]
    kinds = np.vstack([kinds.reshape(-1, 2), [HARD, len(kinds)]])
    kind, same = (np.append(column, -1)[conditions] for column in kinds.T)
    soft, hard, opened = (total((kind == each).sum(axis=2)) > 0 for each in (SOFT, HARD, OPEN))
    differ = most(same.max(axis=2)) != -most(-np.where(same < 0, np.inf, same).min(axis=2))
    flat, walled = np.abs(whole - np.pi) < _FLAT, soft | hard

    exponents = np.where(walled, np.pi / np.where(flat, np.pi, whole), 1) / np.where(
        soft & hard, 2, 1
    )
    high, low = most(lightness), -most(-lightness)
    light = total(angles * (lightness > np.sqrt(high * low)[ridge]))
    skew = np.abs(2 * light - whole)
    kinked = (high > 1.01 * low) & (skew > _FLAT)
    stepped = 1 - kinked * (high - low) / (high + low) * skew / (whole + skew)
    exponents = np.where(kinked & ((exponents > 1.9) | (stepped < exponents)), stepped, exponents)
    strengths = np.where(exponents > 0.5, np.sin(np.pi * exponents) ** 2, 1)
    # Where the data jump, as at a piston's rim, the field goes as r log r, or jumps itself.
    jumps = walled & differ & flat & (strengths < 0.5)
    exponents[jumps], strengths[jumps] = np.where(soft[jumps], 0.5, 1), 1
    found = np.flatnonzero((strengths > 1e-3) & (exponents < 2) & ~opened)
    size = mesh.geometry.diameters[:, None]
    largest = np.zeros(len(nodes), np.int64)
    cell, column = np.nonzero(size == most(size)[ridge])
    largest[ridge[cell, column]] = cell
    return Ridges(nodes[found], largest[found], exponents[found], strengths[found])


def _sectors(
    mesh: WholeMesh, parted: Array, faces: Array, ridge: Array, nodes: Array
) -> tuple[Array, Array]:
    """Number the ridges anew, once for each sector that interior surfaces leave around them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    partner, corners = mesh.partner.copy(), mesh.cells.shape[1]
    partner[parted] = parted
    beyond = partner.reshape(-1, corners)[:, faces] // corners
    there = beyond * ridge.shape[1] + (ridge[beyond] == ridge[..., None, None]).argmax(axis=-1)
    links = np.repeat(np.arange(ridge.size), 2), there.ravel()
    graph = coo_array((np.ones(there.size, bool), links), (ridge.size, ridge.size))
    count, sector = connected_components(graph, directed=False)
    old = np.empty(count, np.int64)
    old[sector] = ridge.ravel()
    return sector.reshape(ridge.shape), nodes[old]


def _dihedral_angles(mesh: WholeMesh, faces: Array, middles: Array) -> Array:
    geometry = mesh.geometry
    normals = geometry.normals[:, faces]
    if geometry.bends is not None and len(bent := geometry.bends.cells):
        rows = cofactors(geometry.tangents(bent, middles))[0]
        rows = np.concatenate([-rows.sum(axis=2, keepdims=True), rows], axis=2)
        rows = rows[:, np.arange(len(faces))[:, None], faces]
        normals[bent] = rows / np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.arccos(-np.einsum("crx,crx->cr", normals[:, :, 0], normals[:, :, 1]).clip(-1, 1))


def grade(mesh: WholeMesh, labels: Labels, nodes: Array, rings: Array) -> tuple[WholeMesh, Labels]:
    """Cut rings of ever narrower cells around ridges. They stay long along an edge."""
    levels = np.zeros(len(mesh.nodes), int)
    np.maximum.at(levels, nodes, rings[:, None])
    for level in range(levels.max(initial=0)):
        active = np.zeros(len(mesh.nodes), bool)
        active[: len(levels)] = levels > level
        edges = np.unique(edge_keys(mesh, active[mesh.cells].any(axis=1)))
        first, second = active[edge_ends(mesh, edges)].T
        shares = np.where(first == second, 0, np.where(first, RATIO, 1 - RATIO))
        shares[first & second & ~np.isin(edges, nodes[:, 0] * len(active) + nodes[:, -1])] = 0.5
        mesh, labels, _ = split(mesh, labels, edges[shares > 0], shares[shares > 0])
    return mesh, labels
