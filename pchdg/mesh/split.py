"""Splitting cells at their edges. The mesh stays conforming, and keeps its labels and its bends."""

from dataclasses import replace

import numpy as np

from pchdg.mesh.bends import inherited
from pchdg.mesh.geometry import Bends
from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh, repaired
from pchdg.runtime.arrays import Array, Part, starts

_NEARLY = 0.7


def edge_keys(mesh: WholeMesh, cells: Part = slice(None)) -> Array:
    """(cells, edges of a cell), rising: the lower node times the count of nodes, plus the other."""
    nodes, (first, second) = mesh.cells[cells], np.triu_indices(mesh.cells.shape[1], 1)
    return np.asarray(nodes[:, first] * len(mesh.nodes) + nodes[:, second])


def edge_ends(mesh: WholeMesh, keys: Array) -> Array:
    return np.stack(np.divmod(keys, len(mesh.nodes)), axis=-1)


def _lengths(mesh: WholeMesh, keys: Array) -> Array:
    ends = mesh.nodes[edge_ends(mesh, keys)]
    return np.asarray(np.linalg.norm(ends[..., 0, :] - ends[..., 1, :], axis=-1))


def _longest(lengths: Array) -> Array:
    """In each row; of equal ones, the last. Every cell splits that first, so neighbours agree."""
    return np.asarray(lengths.shape[1] - 1 - lengths[:, ::-1].astype(np.float32).argmax(axis=1))


def _around(mesh: WholeMesh, edges: Array) -> tuple[Array, Array]:
    """The cells that have any of these rising keys, and each of their edges' row there, or −1."""
    is_end = np.zeros(len(mesh.nodes), np.int8)
    is_end[edge_ends(mesh, edges)] = 1
    cells = np.flatnonzero(sum(is_end[column] for column in mesh.cells.T) > 1)
    keys = edge_keys(mesh, cells)
    rows = np.searchsorted(edges, keys).clip(max=len(edges) - 1)
    rows[edges[rows] != keys] = -1
    some = rows.max(axis=1) >= 0
    return cells[some], rows[some]


def bisect(mesh: WholeMesh, labels: Labels, wanted: Array) -> tuple[WholeMesh, Labels, Array]:
    """Halve the wanted cells' longest edges. To keep its shape, a neighbour first halves its own if
    that is much longer.

    Also returns each cell's parent.
    """
    keys, marked = edge_keys(mesh, wanted), np.empty(0, np.int64)
    longest = keys[np.arange(len(keys)), _longest(_lengths(mesh, keys))]
    while len(new := np.setdiff1d(longest, marked)):
        marked, cells = np.union1d(marked, new), _around(mesh, new)[0]
        lengths = _lengths(mesh, keys := edge_keys(mesh, cells))
        own = np.arange(len(cells)), _longest(lengths)
        cut = np.where(np.isin(keys, marked), lengths, 0).max(axis=1)
        longest = keys[own][cut < _NEARLY * lengths[own]]
    return split(mesh, labels, marked, np.full(len(marked), 0.5))


def split(
    mesh: WholeMesh, labels: Labels, edges: Array, shares: Array
) -> tuple[WholeMesh, Labels, Array]:
    """Cut the edges with these rising keys, each at a share of the way from its first end."""
    corners, (touched, pending) = mesh.cells.shape[1], _around(mesh, edges)
    first, second = np.triu_indices(corners, 1)
    holder = np.empty(len(edges), np.int64)
    holder[pending[pending >= 0]] = np.flatnonzero(pending >= 0)
    cell, local = np.divmod(holder, len(first))
    unit, share = np.eye(corners), shares[:, None]
    places = (1 - share) * unit[first[local]] + share * unit[second[local]]
    added = mesh.geometry.at(touched[cell], places)[0]
    rank = np.argsort(np.argsort(_lengths(mesh, edges).astype(np.float32), kind="stable"))

    cells, source, within = mesh.cells[touched], touched, np.tile(unit, (len(touched), 1, 1))
    while len(some := np.flatnonzero((pending >= 0).any(axis=1))):
        local = np.where(pending[some] >= 0, rank[pending[some]], -1).argmax(axis=1)
        edge, low, high = pending[some, local], first[local], second[local]
        share = shares[edge, None]
        point = (1 - share) * within[some, low] + share * within[some, high]
        twins = len(cells) + np.arange(len(some))
        cells, source, within, pending = (
            np.concatenate([array, array[some]]) for array in (cells, source, within, pending)
        )
        for rows, vertex in (some, low), (twins, high):
            cells[rows, vertex], within[rows, vertex] = len(mesh.nodes) + edge, point
            gone = (first == vertex[:, None]) | (second == vertex[:, None])
            pending[rows] = np.where(gone, -1, pending[rows])
    rows = np.argsort(source, kind="stable")[:, None]
    columns = np.argsort(cells[rows[:, 0]], axis=1)
    grown = replace(mesh, nodes=np.concatenate([mesh.nodes, added]), groups=[])
    return _replaced(grown, labels, source[rows[:, 0]], cells[rows, columns], within[rows, columns])


def _replaced(
    mesh: WholeMesh, labels: Labels, source: Array, children: Array, within: Array
) -> tuple[WholeMesh, Labels, Array]:
    """Put `children` in the place of their `source` cells. `within` has their vertices there."""
    corners, counts = mesh.cells.shape[1], np.bincount(source, minlength=len(mesh.cells)).clip(1)
    parent, first = np.repeat(np.arange(len(counts)), counts), starts(counts)
    new = np.flatnonzero(counts[parent] > 1)
    cells, labels = mesh.cells[parent], labels[parent]
    # A face lies in the parent's face g if no vertex but the opposite one has any weight there.
    off = within > 0
    in_face = off.sum(axis=1, keepdims=True) == off
    cells[new] = children
    labels.conditions[new] = np.where(in_face, labels.conditions[new, None], -1).max(axis=2)

    beyond, face = np.divmod(mesh.partner.reshape(-1, corners), corners)
    partner = (first[beyond] * corners + face)[parent]
    partner[new] = new[:, None] * corners + np.arange(corners)
    partner = repaired(cells, partner.ravel(), np.union1d(new, first[beyond[source]]))

    bends = mesh.bends and mesh.bends[parent]
    if bends and (own := inherited(mesh.geometry, source, within)):
        rows = bends.rows.copy()
        rows[new] = np.where(own.rows < 0, -1, own.rows + len(bends.modes))
        bends = Bends(rows, np.concatenate([bends.modes, own.modes]))[:]
    return replace(mesh, cells=cells, partner=partner, bends=bends), labels, parent
