"""VTK's unstructured grids. Arrays of whole numbers are the groups."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pchdg.readers.meshes.listing import Listing, Selection, by_value
from pchdg.readers.meshes.through_meshio import load
from pchdg.runtime.arrays import Array

_MOST_GROUPS = 10_000
_BOOKKEEPING = re.compile(r"vtk(Original|Ghost)|Global|Pedigree|gmsh:dim_tags", re.IGNORECASE)
_USUAL = re.compile(
    r"physical|entityid|region|material|group|domain|marker|tag|:ref", re.IGNORECASE
)


def read(path: Path) -> Listing:
    mesh, nodes, blocks = load(path, path.suffix.lower()[1:])
    count = sum(len(block.nodes) for block in blocks)
    declared = re.findall(rb"NumberOfCells=.\s*(\d+)|\nCELL_TYPES\s+(\d+)", path.read_bytes())
    if declared and count != (total := sum(int(a or b) for a, b in declared)):
        raise ValueError(
            f"only {count} of its {total} cells can be read; it needs one piece, of triangles or "
            "tetrahedra"
        )
    joined = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()}
    arrays = dict(_labels(joined, count))
    usual = list(arrays) if len(arrays) == 1 else list(filter(_USUAL.search, arrays))
    names = {int(v.flat[0]): name for name, v in mesh.field_data.items() if np.shape(v) == (2,)}
    selections = []
    for array, groups in arrays.items():
        for value, members in groups.items():
            selections.append(
                Selection(f"{array}={value}", value if usual == [array] else None, members)
            )
            if usual == [array] and value in names:
                selections.append(Selection(names[value], None, members))
        if list(groups) == [0, 1]:
            selections.append(Selection(array, None, groups[1]))
    for array, groups in _labels(mesh.point_data, len(nodes)):
        if list(groups) == [0, 1]:
            selections.append(Selection(array, nodes=groups[1]))
    return Listing(nodes, blocks, selections)


def _labels(arrays: dict[str, Array], count: int) -> Iterator[tuple[str, dict[int, Array]]]:
    for name, values in arrays.items():
        whole = values.size == count and np.isfinite(values).all() and not (values % 1).any()
        if whole and not _BOOKKEEPING.match(name) and len(np.unique(values)) <= _MOST_GROUPS:
            yield name, by_value(values.ravel())
