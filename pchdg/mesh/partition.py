"""Sharing the cells among the ranks, by METIS's recursive bisection through gmsh."""

import numpy as np

from pchdg.mesh.session import gmsh_session
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array

_ELEMENTS = {2: {"Tri": 2, "Quad": 3}, 3: {"Tet": 4, "Pyramid": 7}}
"""gmsh weighs cells by their type alone. So a dear one gets a further node, which joins nothing."""
_TYPES = ("Line", "Tri", "Quad", "Tet", "Hex", "Prism", "Pyramid", "Trihedron")
_FEWEST_TO_PARTITION = 4
"""Cells a rank. METIS misbehaves below that, and then the cut does not matter."""
_SOLVING = 3.0
"""What iterating costs in any cell, over the set-up of a plain one."""
_MOST_CELLS = 1.3
"""On any rank, over the mean. Memory goes with the count."""
_LIGHT = 4


def weights(costs: Array) -> Array:
    """Whole numbers of at most two values, for cells with these costs of set-up.

    Ranks wait for each other after the set-up, and at each iteration. So these make the least sum
    of the two, were one rank to get only the dearest cells and another only the lightest.
    """
    levels, counts = np.unique(costs, return_counts=True)

    def time(each: Array) -> float:
        cells = np.average(each, weights=counts) / each
        return _SOLVING * cells[0] + (levels * cells).max() if cells[0] <= _MOST_CELLS else np.inf

    tried = (
        np.where(levels > cheap, heavy, _LIGHT)
        for cheap in levels
        for heavy in range(_LIGHT, int(_LIGHT * levels[-1]) + 1)
    )
    return np.asarray(min(tried, key=time)[np.searchsorted(levels, costs)])


def partition(mesh: WholeMesh, ranks: int) -> Array:
    """The rank of each cell. Ranks with near numbers are near each other."""
    count, dimension = len(mesh.cells), mesh.frame.dimension
    owner = np.arange(count) * ranks // count
    if ranks == 1 or count < _FEWEST_TO_PARTITION * ranks:
        return owner
    each = weights(np.ones(count) if mesh.costs is None else mesh.costs)
    light, dear = np.flatnonzero(each == _LIGHT), np.flatnonzero(each > _LIGHT)
    nodes = mesh.frame.embed(np.vstack([mesh.nodes, mesh.geometry[dear].centres]))
    elements = mesh.cells[light], np.c_[mesh.cells[dear], len(mesh.nodes) + np.arange(len(dear))]
    by_type = dict.fromkeys(_TYPES, 1)
    if len(dear):
        by_type |= zip(_ELEMENTS[dimension], (_LIGHT, int(each.max())), strict=True)
    options = {f"Partition{name}Weight": weight for name, weight in by_type.items()}
    with gmsh_session(
        PartitionCreateTopology=0, PartitionCreatePhysicals=0, MetisAlgorithm=1, **options
    ) as gmsh:
        model, body = gmsh.model, gmsh.model.addDiscreteEntity(dimension)
        model.mesh.addNodes(dimension, body, np.arange(len(nodes)) + 1, nodes.ravel())
        kinds = _ELEMENTS[dimension].values()
        for kind, cells, corners in zip(kinds, (light, dear), elements, strict=True):
            model.mesh.addElementsByType(body, kind, cells + 1, corners.ravel() + 1)
        model.mesh.partition(ranks)
        for _, piece in model.getEntities(dimension):
            for part in model.getPartitions(dimension, piece):
                for tags in model.mesh.getElements(dimension, piece)[1]:
                    owner[tags.astype(np.int64) - 1] = part - 1
    return owner
