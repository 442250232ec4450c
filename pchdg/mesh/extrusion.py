"""Rows of prisms on some faces, as the layer and the ports' ducts are made of."""

from dataclasses import replace

import numpy as np

from pchdg.mesh.bends import inherited
from pchdg.mesh.geometry import Bends, Stretch
from pchdg.mesh.topology import WholeMesh, repaired
from pchdg.runtime.arrays import Array

_INSIDE = 1e-7
"""Anchors move this far into their cell, so that rounding cannot take them across an interface."""


def extruded(front: Array, rows: int, first: int) -> tuple[Array, Array]:
    """The distinct nodes of the faces `front`, and the cells on them: by row, face and simplex.

    Each row has a copy of those nodes, numbered on from `first`. Neighbouring prisms split their
    common side alike, as both go by the order of the nodes.
    """
    nodes, place = np.unique(front, return_inverse=True)
    added = first + np.arange(rows * len(nodes)).reshape(rows, -1)
    levels = np.vstack([nodes, added])[:, place.reshape(front.shape)]
    prisms = [
        np.concatenate([levels[:-1, :, : i + 1], levels[1:, :, i:]], axis=2)
        for i in range(front.shape[1])
    ]
    return nodes, np.stack(prisms, axis=2).reshape(-1, front.shape[1] + 1)


def extended(mesh: WholeMesh, added: Array, parent: Array, feet: Array, shifts: Array) -> WholeMesh:
    """With the cells `added` after its own. Each has the medium and bends of its `parent`.

    Every node, the mesh's own too, lies at a complex shift from the node `feet` that it stands on.
    """
    cells, corners = np.vstack([mesh.cells, added]), mesh.geometry.corners
    partner = np.append(mesh.partner, np.arange(mesh.cells.size, cells.size))
    anchors = mesh.nodes[feet[added]]
    anchors += _INSIDE * (mesh.geometry.centres[parent, None] - anchors)
    before = mesh.stretch or Stretch(corners, np.zeros(corners.shape))
    return replace(
        mesh,
        nodes=mesh.nodes[feet] + shifts.real,
        cells=cells,
        partner=repaired(cells, partner, np.r_[np.unique(parent), len(mesh.cells) : len(cells)]),
        groups=[],
        bends=_continued_bends(mesh, feet[added], parent),
        stretch=Stretch(
            np.vstack([before.anchors, anchors]), np.vstack([before.imaginary, shifts.imag[added]])
        ),
    )


def _continued_bends(mesh: WholeMesh, feet: Array, parent: Array) -> Bends | None:
    """The mesh's own, and then those of cells whose vertices stand on `feet` of their parents."""
    within = feet[:, :, None] == mesh.cells[parent, None]
    own, added = mesh.bends, inherited(mesh.geometry, parent, within.astype(float))
    if own is None or added is None:
        return None
    rows = np.where(added.rows >= 0, added.rows + len(own.modes), -1)
    return Bends(np.append(own.rows, rows), np.concatenate([own.modes, added.modes]))
