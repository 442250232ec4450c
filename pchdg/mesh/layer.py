"""The perfectly matched layer: rows of cells with complex vertices, outside the open boundary.

Each smooth patch is swept outwards in turn, with the flanks of the patches before it. That fills
the edges and corners of a box. Every vertex remembers the boundary's node that it came from.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pchdg.errors import InputError, point_text
from pchdg.mesh.extrusion import extended, extruded
from pchdg.mesh.geometry import face_vertices
from pchdg.mesh.interior import Feet
from pchdg.mesh.labels import Labels
from pchdg.mesh.openings import Opening, find_openings
from pchdg.mesh.surface import Surface
from pchdg.mesh.topology import WholeMesh, pair_faces
from pchdg.runtime.arrays import Array

Depths = Callable[[Array, Array, bool], Array]
"""From a patch's sides, its nodes' numbers on each (sides, dimension) and whether it is guided, to
the complex depth of each row at each node: (nodes, rows)."""


@dataclass(frozen=True)
class _Layer:
    anchors: Array
    """For every node, the mesh's own too."""
    shifts: Array
    ends: Array
    """For every node, a bit for each sweep in whose last row it lies."""
    cells: Array
    origins: Array
    """For each cell, the open side that it grew from."""


def add_layer(
    mesh: WholeMesh, labels: Labels, keys: dict[int, str], depths: Depths
) -> tuple[WholeMesh, Labels]:
    """`keys` names the conditions that are open. The layer's cells and nodes come last."""
    surface, count, corners = Surface.of(mesh), len(mesh.nodes), mesh.cells.shape[1]
    conditions = labels.conditions.ravel()[surface.sides]
    feet = Feet.of(mesh, labels, surface)
    openings = find_openings(mesh, surface, [keys.get(n) for n in conditions.tolist()], feet)
    if not openings:
        return mesh, labels
    layer = _Layer(
        np.arange(count),
        np.zeros(mesh.nodes.shape, complex),
        np.zeros(count, np.uint64),
        np.empty((0, corners), np.int64),
        np.empty(0, np.int64),
    )
    for number, opening in enumerate(openings):
        places = np.searchsorted(opening.nodes, surface.nodes[opening.faces])
        rows = depths(surface.sides[opening.faces], places, opening.guided)
        directions = opening.directions(mesh.nodes, rows[:, -1].real)
        steps = rows[..., None] * directions[:, None]
        layer = _sweep(layer, mesh, surface, opening, steps, np.uint64(1 << number % 64))

    parent = layer.origins // corners
    whole = extended(mesh, layer.cells, parent, layer.anchors, layer.shifts)
    if len(folded := whole.folded_sides()):
        side = layer.origins[max(folded.max() // corners - len(mesh.cells), 0)]
        raise InputError(
            f"no absorbing layer fits outside {point_text(mesh.geometry.centres[side // corners])}"
            ". Make the open boundary smoother there, or let it meet walls at a right angle.",
            keys[labels.conditions.ravel()[side]],
        )
    labels = labels[np.concatenate([np.arange(len(mesh.cells)), parent])]
    labels.sources[len(mesh.cells) :] = False
    walls = ~np.isin(conditions, list(keys))
    outer = labels.conditions[len(mesh.cells) + np.arange(len(parent)), layer.origins % corners]
    conditions = _conditions(whole, layer, labels, outer, surface.nodes[walls], conditions[walls])
    _continue_interior(whole, layer, feet, conditions)
    return whole, replace(labels, conditions=conditions)


def _simplices(nodes: Array, count: int) -> Array:
    """A key for the ridge or the vertex that each row's nodes make up, or −1 if they are more."""
    low, high = nodes.min(axis=-1), nodes.max(axis=-1)
    ridge = ((nodes == low[..., None]) | (nodes == high[..., None])).all(axis=-1)
    return np.where(ridge & ((low == high) | (nodes.shape[-1] == 3)), low * count + high, -1)


def _borders(faces: Array, count: int) -> Array:
    """(faces, keys): each face's vertices and edges, as `_simplices` names them."""
    first, second = np.triu_indices(faces.shape[1])
    return faces[:, first] * count + faces[:, second]


def _sweep(
    layer: _Layer, mesh: WholeMesh, surface: Surface, opening: Opening, steps: Array, bit: np.uint64
) -> _Layer:
    """`steps` (the opening's nodes, rows, dimension) are the rows' displacements."""
    front, origins = surface.nodes[opening.faces], surface.sides[opening.faces]
    if len(layer.cells):
        flanks, cells = _flanks(layer, mesh, front, opening, steps[:, -1].real)
        front, origins = np.vstack([front, flanks]), np.append(origins, layer.origins[cells])
    rows, dimension = steps.shape[1:]
    nodes, added = extruded(front, rows, len(layer.anchors))
    own = steps[np.searchsorted(opening.nodes, layer.anchors[nodes])].swapaxes(0, 1)
    ends = np.tile(layer.ends[nodes], (rows, 1))
    ends[-1] |= bit
    return _Layer(
        np.append(layer.anchors, np.tile(layer.anchors[nodes], rows)),
        np.vstack([layer.shifts, (layer.shifts[nodes] + own).reshape(-1, dimension)]),
        np.append(layer.ends, ends),
        np.vstack([layer.cells, added]),
        np.append(layer.origins, np.tile(np.repeat(origins, dimension), rows)),
    )


def _flanks(
    layer: _Layer, mesh: WholeMesh, front: Array, opening: Opening, directions: Array
) -> tuple[Array, Array]:
    """The layer's free faces that stand on the opening's rim and look its way, and their cells."""
    dimension, partner = mesh.frame.dimension, pair_faces(layer.cells)
    cell, face = np.divmod(np.flatnonzero(partner == np.arange(len(partner))), dimension + 1)
    faces = layer.cells[cell[:, None], face_vertices(dimension)[face]]
    count = len(mesh.nodes)
    some = np.isin(_simplices(layer.anchors[faces], count), _borders(front, count))
    faces, cell, face = faces[some], cell[some], face[some]
    points = (mesh.nodes[layer.anchors] + layer.shifts.real)[np.c_[faces, layer.cells[cell, face]]]
    edges = points[:, 1:] - points[:, :1]
    inward = np.linalg.det(edges)
    edges[:, -1] = directions[np.searchsorted(opening.nodes, layer.anchors[faces])].sum(axis=1)
    facing = np.linalg.det(edges) * inward < 0
    return faces[facing], cell[facing]


def _conditions(
    whole: WholeMesh, layer: _Layer, labels: Labels, outer: Array, walls: Array, of_walls: Array
) -> Array:
    """Walls go on along the layer's flanks, and its far end stays open."""
    corners, count, own = whole.cells.shape[1], len(whole.nodes), len(whole.cells) - len(outer)
    conditions = np.full_like(labels.conditions, -1)
    conditions[:own] = labels.conditions[:own]
    opened = np.flatnonzero(whole.partner[: own * corners] >= own * corners)
    conditions.flat[opened] = -1
    sides = whole.boundary_sides[whole.boundary_sides >= own * corners]
    conditions.flat[sides] = outer[sides // corners - own]
    if len(walls):
        faces = whole.side_nodes(sides)
        wall = _grown_from(layer.anchors[faces], walls, count)
        flank = (wall >= 0) & (np.bitwise_and.reduce(layer.ends[faces], 1) == 0)
        conditions.flat[sides[flank]] = of_walls[wall[flank]]
    return conditions


def _continue_interior(whole: WholeMesh, layer: _Layer, feet: Feet, conditions: Array) -> None:
    """Interior surfaces go on between the layer's cells."""
    if not len(feet.sides):
        return
    sides = np.arange(whole.cells.size - layer.cells.size, whole.cells.size)
    sides = sides[whole.partner[sides] != sides]
    foot = _grown_from(layer.anchors[whole.side_nodes(sides)], feet.nodes, len(whole.nodes))
    conditions.flat[sides[foot >= 0]] = conditions.flat[feet.sides[foot[foot >= 0]]]


def _grown_from(anchors: Array, simplices: Array, count: int) -> Array:
    """For the anchors of some faces, a simplex whose vertex or edge they make up, or −1."""
    borders, wanted = _borders(simplices, count), _simplices(anchors, count)
    order = np.argsort(borders, axis=None, kind="stable")
    found = order[np.searchsorted(borders.ravel()[order], wanted).clip(max=borders.size - 1)]
    return np.where(borders.ravel()[found] == wanted, found // borders.shape[1], -1)
