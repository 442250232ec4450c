"""Behind each port, a straight rigid duct with complex length, in which all its modes die out."""

import numpy as np

from pchdg.mesh.extrusion import extended, extruded
from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh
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
    # A prism's first simplex reaches the row's end.
    first = own + dimension * np.arange(len(sides))
    ends = (first + (rows - 1) * dimension * len(sides)) * corners
    labels = labels[np.append(np.arange(own), parent)]
    labels.sources[own:], labels.conditions[own:] = False, -1
    labels.conditions.flat[ends] = labels.conditions.flat[sides]
    labels.conditions.flat[sides] = -1
    return extended(mesh, cells, parent, feet, shifts), labels
