"""Reading with meshio, in a process of its own: a damaged file can crash the libraries below it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.readers.meshes.listing import SIMPLICES, Block
from pchdg.runtime.arrays import Array
from pchdg.runtime.isolation import isolated

_SHAPES = {"vertex": "point", "curve": "line", "tetra": "tetrahedron", "quad": "quadrilateral"}


def load(path: Path, reader: str) -> tuple[Any, Array, list[Block]]:
    """meshio's mesh, its nodes and its blocks."""
    with isolated("meshio", seconds=20) as meshio:
        try:
            mesh = getattr(meshio, reader).read(str(path.absolute()))
        except ImportError:
            raise
        except Exception as error:  # meshio checks little, so anything may come
            raise ValueError(f"meshio cannot read it ({error!r:.200})") from None
    points = np.asarray(mesh.points, float)
    if points.ndim != 2 or points.shape[1] > 3:
        raise ValueError("its points do not have 2 or 3 coordinates")
    blocks = []
    for cells in mesh.cells:
        shape = re.sub(r"\d+|vtk_lagrange_", "", cells.type.lower())
        shape, nodes = _SHAPES.get(shape, shape), np.zeros((len(cells), 1), np.int64)
        if shape in SIMPLICES:
            nodes = np.asarray(cells.data).astype(np.int64)
            if nodes.ndim != 2 or nodes.shape[1] <= cells.dim:
                raise ValueError(f"a {shape} lacks nodes")
            if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(points):
                raise ValueError("a cell has a node that is not defined")
        blocks.append(Block(shape, cells.dim, nodes))
    return mesh, np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), blocks
