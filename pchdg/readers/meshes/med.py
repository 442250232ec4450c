"""MED, from Salome and Code_Aster. Each element and node has a family, which lists its groups."""

import re
from pathlib import Path

import numpy as np

from pchdg.readers.meshes.listing import Listing, Selection
from pchdg.readers.meshes.through_meshio import load
from pchdg.runtime.arrays import Array


def read(path: Path) -> Listing:
    mesh, nodes, blocks = load(path, "med")
    selections = []
    if "cell_tags" in mesh.cell_data:
        families = np.concatenate(mesh.cell_data["cell_tags"])
        for name, members in _groups(mesh.cell_tags, families).items():
            unnamed = re.fullmatch(r"G_\dD_(\d+)", name)  # as gmsh writes it
            selections.append(Selection(name, int(unnamed[1]) if unnamed else None, members))
    if "point_tags" in mesh.point_data:
        for name, members in _groups(mesh.point_tags, mesh.point_data["point_tags"]).items():
            selections.append(Selection(name, nodes=members))
    return Listing(nodes, blocks, selections)


def _groups(names: dict[int, list[str]], families: Array) -> dict[str, Array]:
    holding: dict[str, list[int]] = {}
    for family, groups in names.items():
        for name in groups:
            holding.setdefault(name.strip("\0 "), []).append(family)
    return {name: np.flatnonzero(np.isin(families, found)) for name, found in holding.items()}
