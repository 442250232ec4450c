"""Splitting cells at their edges. The mesh stays conforming, and keeps its labels and its bends."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pchdg.mesh.bends import inherited
from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh, pair_faces
from pchdg.runtime.arrays import Array

_NEARLY = 0.7


@dataclass(frozen=True)
class Edges:
    """A mesh's distinct edges."""

    ends: Array
    """(edges, 2): nodes, the lower first."""
    of_cells: Array
    """(cells, edges of a cell), in the order of `np.triu_indices`."""
    lengths: Array

    @classmethod
    def of(cls, mesh: WholeMesh) -> "Edges":
        first, second = np.triu_indices(mesh.cells.shape[1], 1)
        keys = mesh.cells[:, first] * len(mesh.nodes) + mesh.cells[:, second]
        distinct, number = np.unique(keys, return_inverse=True)
        ends = np.column_stack(np.divmod(distinct, len(mesh.nodes)))
        lengths = np.linalg.norm(mesh.nodes[ends[:, 0]] - mesh.nodes[ends[:, 1]], axis=1)
        return cls(ends, number.reshape(keys.shape), lengths)

    @cached_property
    def rank(self) -> Array:
        """By rising length. Every cell splits its edges in this order, so neighbours agree."""
        return np.argsort(np.argsort(self.lengths.astype(np.float32), kind="stable"))


def bisect(mesh: WholeMesh, labels: Labels, wanted: Array) -> tuple[WholeMesh, Labels, Array]:
    """Halve the wanted cells' longest edges. To keep its shape, a neighbour first halves its own if
    that is much longer.

    Also returns each cell's parent.
    """
    edges = Edges.of(mesh)
    longest = edges.of_cells[np.arange(len(mesh.cells)), edges.rank[edges.of_cells].argmax(axis=1)]
    marked = np.zeros(len(edges.ends), bool)
    while not marked[longest[wanted]].all():
        marked[longest[wanted]] = True
        cut = np.where(marked[edges.of_cells], edges.lengths[edges.of_cells], 0).max(axis=1)
        wanted = (cut > 0) & (cut < _NEARLY * edges.lengths[longest])
    return split(mesh, labels, edges, 0.5 * marked)


def split(
    mesh: WholeMesh, labels: Labels, edges: Edges, shares: Array
) -> tuple[WholeMesh, Labels, Array]:
    """Cut each edge at a share of the way from its first end; 0 leaves it whole."""
    corners, cut = mesh.cells.shape[1], np.flatnonzero(shares)
    first, second = np.triu_indices(corners, 1)
    holder = np.empty(len(shares), np.int64)
    holder[edges.of_cells] = np.arange(edges.of_cells.size).reshape(edges.of_cells.shape)
    cell, local = np.divmod(holder[cut], len(first))
    unit, share = np.eye(corners), shares[cut, None]
    added = mesh.geometry.at(cell, (1 - share) * unit[first[local]] + share * unit[second[local]])[
        0
    ]
    new_node = len(mesh.nodes) + np.cumsum(shares > 0) - 1

    cells, parent = mesh.cells.copy(), np.arange(len(mesh.cells))
    within = np.tile(unit, (len(cells), 1, 1))
    pending = np.where(shares[edges.of_cells] > 0, edges.of_cells, -1)
    while len(some := np.flatnonzero((pending >= 0).any(axis=1))):
        local = np.where(pending[some] >= 0, edges.rank[pending[some]], -1).argmax(axis=1)
        edge, low, high = pending[some, local], first[local], second[local]
        share = shares[edge, None]
        point = (1 - share) * within[some, low] + share * within[some, high]
        twins = len(cells) + np.arange(len(some))
        cells, parent, within, pending = (
            np.concatenate([array, array[some]]) for array in (cells, parent, within, pending)
        )
        for rows, vertex in (some, low), (twins, high):
            cells[rows, vertex], within[rows, vertex] = new_node[edge], point
            gone = (first == vertex[:, None]) | (second == vertex[:, None])
            pending[rows] = np.where(gone, -1, pending[rows])

    rows = np.argsort(parent, kind="stable")[:, None]
    parent, columns = parent[rows[:, 0]], np.argsort(cells[rows[:, 0]], axis=1)
    cells, within = cells[rows, columns], within[rows, columns]
    # A face lies in the parent's face g if no vertex but the opposite one has any weight there.
    off = within > 0
    in_face = off.sum(axis=1, keepdims=True) == off
    conditions = np.where(in_face, labels.conditions[parent, None], -1).max(axis=2)
    finer = replace(
        mesh,
        nodes=np.concatenate([mesh.nodes, added]),
        cells=cells,
        partner=pair_faces(cells),
        groups=[],
        bends=inherited(mesh.geometry, parent, within),
    )
    return finer, replace(labels[parent], conditions=conditions), parent
