"""NGSolve's mesh: gmsh's simplices, sized by the local wavelength, with a layer if the box is open.

    python -m benchmarks.peers.meshing SETTINGS_JSON PROBLEM.npz

Settings: `per_wavelength` or `size`; `layer`, its thickness; `widening`, the share by which sizes
grow across it; `near`, the size at a shot; and `output`.
"""

from math import dist
from typing import Any

import gmsh
import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.peers.protocol import Keys, task

_GROWTH = 0.7
"""Of the size, with the distance from a shot."""


def size_field(settings: Keys, problem: Keys) -> Any:
    low, high, speed = problem["low"], problem["high"], problem["speed"]
    sizes = np.full(speed.shape, settings.get("size", np.inf))
    if "per_wavelength" in settings:
        slowness = gaussian_filter(1 / speed, 3, mode="nearest")
        sizes = 1 / (slowness * problem["frequency"] * settings["per_wavelength"])
    last = np.array(speed.shape) - 1
    shots = problem["shots"].tolist() if "near" in settings else []

    def size(_dim: int, _tag: int, x: float, y: float, z: float, _size: float) -> float:
        point = (x, y, z)[: len(low)]
        node = np.rint(np.clip((point - low) / (high - low), 0, 1) * last).astype(int)
        graded = (settings["near"] + _GROWTH * dist(point, shot) for shot in shots)
        depth = max(0, *(low - point), *(point - high)) / settings.get("layer", 1)
        return float(min([sizes[tuple(node)] * (1 + settings.get("widening", 0) * depth), *graded]))

    return size


def add_box(low: Any, high: Any) -> tuple[int, int]:
    if len(low) == 2:
        return 2, gmsh.model.occ.addRectangle(*low, 0, *(high - low))
    return 3, gmsh.model.occ.addBox(*low, *(high - low))


def main(settings: Keys, problem: Keys) -> None:
    low, high, dimension = problem["low"], problem["high"], len(problem["low"])
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.OptimizeNetgen", dimension == 3)
    box = add_box(low, high)
    if layer := settings.get("layer"):
        above = np.append(high[:-1] + layer, high[-1])
        gmsh.model.occ.fragment([add_box(low - layer, above)], [box])
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setSizeCallback(size_field(settings, problem))
    gmsh.model.mesh.generate(dimension)
    tags, nodes, _ = gmsh.model.mesh.getNodes()
    row = np.zeros(int(tags.max()) + 1, np.int32)
    row[tags] = np.arange(len(tags))
    nodes = nodes.reshape(-1, 3)

    def elements(dim: int, tag: int = -1) -> Any:
        return row[gmsh.model.mesh.getElements(dim, tag)[2][0]].reshape(-1, dim + 1)

    cells = elements(dimension)
    outline = gmsh.model.getBoundary(gmsh.model.getEntities(dimension), oriented=False)
    faces = np.concatenate([elements(*entity) for entity in outline])
    centres = nodes[cells, :dimension].mean(axis=1)
    inside = ((centres > low) & (centres < high)).all(axis=1)
    floor = np.isclose(nodes[faces, dimension - 1], low[-1]).all(axis=1)
    walls = {"soft": faces} if layer else {"lined": faces[~floor], "rigid": faces[floor]}
    np.savez(settings["output"], nodes=nodes, inside=cells[inside], layer=cells[~inside], **walls)


if __name__ == "__main__":
    main(*task())
