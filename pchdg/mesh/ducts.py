"""Behind each port, a straight rigid duct with complex length, in which all its modes die out."""

from dataclasses import replace

import numpy as np

from pchdg.mesh.extrusion import anchored, continued_bends, extruded
from pchdg.mesh.geometry import Stretch
from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh, repaired
from pchdg.runtime.arrays import Array


def add_duct(
    mesh: WholeMesh, labels: Labels, sides: Array, steps: Array
) -> tuple[WholeMesh, Labels]:
    """`steps` (rows, dimension) lead from the port's `sides` to each row's end.

    The duct's cells come last. Its far end takes the port's condition, and its walls have none.
    """
    (rows, dimension), corners, own = steps.shape, mesh.cells.shape[1], len(mesh.cells)
    nodes, cells = extruded(mesh.side_nodes(sides), rows, len(mesh.nodes))
    parent = np.tile(np.repeat(sides // corners, dimension), rows)
    feet = np.append(np.arange(len(mesh.nodes)), np.tile(nodes, rows))
    shifts = np.vstack([np.zeros(mesh.nodes.shape), np.repeat(steps, len(nodes), axis=0)])

    every = np.vstack([mesh.cells, cells])
    partner = np.append(mesh.partner, np.arange(mesh.cells.size, every.size))
    # A prism's first simplex reaches the row's end.
    first = own + dimension * np.arange(len(sides))
    ends = (first + (rows - 1) * dimension * len(sides)) * corners

    anchors = anchored(mesh, feet[cells], parent)
    before = mesh.stretch or Stretch(mesh.geometry.corners, 0 * mesh.geometry.corners)
    whole = replace(
        mesh,
        nodes=mesh.nodes[feet] + shifts.real,
        cells=every,
        partner=repaired(every, partner, np.r_[np.unique(parent), own : len(every)]),
        groups=[],
        bends=continued_bends(mesh, feet[cells], parent),
        stretch=Stretch(
            np.vstack([before.anchors, anchors]), np.vstack([before.imaginary, shifts.imag[cells]])
        ),
    )
    labels = labels[np.append(np.arange(own), parent)]
    labels.sources[own:], labels.conditions[own:] = False, -1
    labels.conditions.flat[ends] = labels.conditions.flat[sides]
    labels.conditions.flat[sides] = -1
    return whole, labels
