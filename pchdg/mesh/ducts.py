"""Behind each port, a straight rigid duct with complex length, in which all its modes die out."""

from dataclasses import replace

import numpy as np

from pchdg.mesh.bends import inherited
from pchdg.mesh.geometry import Bends, Stretch, face_vertices
from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh, pair_faces
from pchdg.runtime.arrays import Array

_INSIDE = 1e-7
"""Anchors move this far into their cell, so that rounding cannot take them across an interface."""


def add_duct(
    mesh: WholeMesh, labels: Labels, sides: Array, steps: Array
) -> tuple[WholeMesh, Labels]:
    """`steps` (rows, dimension) lead from the port's `sides` to each row's end.

    The duct's cells come last. Its far end takes the port's condition, and its walls have none.
    """
    (rows, dimension), corners, own = steps.shape, mesh.cells.shape[1], len(mesh.cells)
    cell, face = np.divmod(sides, corners)
    front = mesh.cells[cell[:, None], face_vertices(dimension)[face]]
    nodes, place = np.unique(front, return_inverse=True)
    added = len(mesh.nodes) + np.arange(rows * len(nodes)).reshape(rows, -1)
    levels = np.vstack([nodes, added])[:, place.reshape(front.shape)]
    prisms = [
        np.concatenate([levels[:-1, :, : i + 1], levels[1:, :, i:]], axis=2)
        for i in range(dimension)
    ]
    cells = np.stack(prisms, axis=2).reshape(-1, corners)
    parent = np.tile(np.repeat(cell, dimension), rows)
    feet = np.append(np.arange(len(mesh.nodes)), np.tile(nodes, rows))
    shifts = np.vstack([np.zeros(mesh.nodes.shape), np.repeat(steps, len(nodes), axis=0)])

    partner = np.append(mesh.partner, own * corners + pair_faces(cells))
    # A prism's last simplex stands on the port, and its first one reaches the row's end.
    first = own + dimension * np.arange(len(sides))
    partner[sides] = (first + dimension - 1) * corners + dimension
    partner[partner[sides]] = sides
    ends = (first + (rows - 1) * dimension * len(sides)) * corners

    anchors = mesh.nodes[feet[cells]]
    anchors += _INSIDE * (mesh.geometry.centres[parent, None] - anchors)
    before = mesh.stretch or Stretch(mesh.geometry.corners, 0 * mesh.geometry.corners)
    whole = replace(
        mesh,
        nodes=mesh.nodes[feet] + shifts.real,
        cells=np.vstack([mesh.cells, cells]),
        partner=partner,
        groups=[],
        bends=_bends(mesh, feet[cells], parent),
        stretch=Stretch(
            np.vstack([before.anchors, anchors]), np.vstack([before.imaginary, shifts.imag[cells]])
        ),
    )
    labels = labels[np.append(np.arange(own), parent)]
    labels.sources[own:], labels.conditions[own:] = False, -1
    labels.conditions.flat[ends] = labels.conditions.flat[sides]
    labels.conditions.flat[sides] = -1
    return whole, labels


def _bends(mesh: WholeMesh, feet: Array, parent: Array) -> Bends | None:
    within = feet[:, :, None] == mesh.cells[parent, None]
    own, added = mesh.bends, inherited(mesh.geometry, parent, within.astype(float))
    if own is None or added is None:
        return None
    rows = np.where(added.rows >= 0, added.rows + len(own.modes), -1)
    return Bends(np.append(own.rows, rows), np.concatenate([own.modes, added.modes]))
