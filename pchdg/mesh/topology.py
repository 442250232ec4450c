"""The whole mesh in a canonical numbering, with the two sides of each face paired.

Nodes are numbered by their coordinates, each cell lists its vertices in rising order, and cells are
sorted by their vertices. So both sides of a face agree on its basis, and nothing that follows
depends on how the file numbered things.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np

from pchdg.case.frame import Frame
from pchdg.errors import InputError, point_text
from pchdg.mesh.bends import from_nodes
from pchdg.mesh.geometry import Bends, Geometry, Stretch, bounding_box, face_vertices
from pchdg.mesh.groups import Group
from pchdg.mesh.raw import RawMesh, frame_of
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class WholeMesh:
    """Exists on rank 0 only, and only until it is distributed."""

    name: str
    frame: Frame
    nodes: Array
    cells: Array
    partner: Array
    """(sides,): the other side of each face, or the side itself on the boundary."""
    groups: list[Group]
    """Members are cells, or one side of each face; −1 for an element that is no cell's face."""
    bends: Bends | None = None
    stretch: Stretch | None = None
    thin_sides: Array | None = None
    """Those on thin walls, which lose their partners when the mesh is distributed."""
    parts: int = 1
    """Into how many the ranks will cut each edge."""
    faceted: bool = False
    """Whether the bends only place the vertices that the ranks add, and cells end up straight."""
    costs: Array | None = None
    """Of each cell's set-up, for the partition: 1 for the cheapest kind."""

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.nodes[self.cells], self.bends, self.stretch, self.frame.revolved)

    @cached_property
    def boundary_sides(self) -> Array:
        return np.flatnonzero(self.partner == np.arange(len(self.partner)))

    def folded_sides(self) -> Array:
        """Both sides of each face whose two cells lie on the same side of it."""
        facing = (
            self.geometry.inverted[:, None] ^ (np.arange(self.cells.shape[1]) % 2 == 1)
        ).ravel()
        sides = np.arange(len(facing))
        return sides[(facing == facing[self.partner]) & (self.partner != sides)]

    def digest(self) -> str:
        cut = bytes([self.parts]) if self.parts > 1 else b""
        return hashlib.sha256(self.nodes.tobytes() + self.cells.tobytes() + cut).hexdigest()

    @property
    def children(self) -> int:
        """How many cells each one becomes."""
        return int(self.parts**self.frame.dimension)

    def side_nodes(self, sides: Array) -> Array:
        """(sides, dimension), rising."""
        cell, face = np.divmod(sides, self.cells.shape[1])
        return np.asarray(self.cells[cell[:, None], face_vertices(self.frame.dimension)[face]])

    def side_text(self, side: int) -> str:
        return point_text(self.geometry.side_corners(np.array([side]))[0].mean(axis=0))


def connect(raw: RawMesh, curved: bool = False) -> WholeMesh:
    """Renumber a mesh and pair its faces. Unless `curved`, cells of any order are straight."""
    dimension = raw.cells.shape[1] - 1
    used = np.flatnonzero(np.bincount(raw.cells.ravel()))
    if not np.isfinite(raw.nodes[used]).all():
        raise InputError(
            f"{raw.name} has a node whose coordinates are not finite. Mesh it again.", "mesh"
        )
    frame = frame_of(bounding_box(raw.nodes[used]), dimension, raw.name)
    used = used[np.lexsort(raw.nodes[used][:, frame.axes].T[::-1])]
    number = np.full(len(raw.nodes), len(used))
    number[used] = np.arange(len(used))
    listed = np.sort(number[raw.cells], axis=1)
    cell_of_row, first = classes(listed)
    nodes, cells = np.ascontiguousarray(raw.nodes[used][:, frame.axes]), listed[first]
    _check_volumes(Geometry(nodes[cells]), raw.name)
    bends = None
    if curved and raw.shapes is not None and raw.lattice is not None:
        _check_complete(raw, dimension)
        order = np.argsort(number[raw.cells[first]], axis=1)
        bends = from_nodes(
            nodes[cells], raw.nodes[:, frame.axes][raw.shapes[first]], raw.lattice, order
        )

    faces = cells[:, face_vertices(dimension)].reshape(-1, dimension)
    tagged = [
        np.sort(number[g.members], axis=1) for g in raw.groups if g.dimension == dimension - 1
    ]
    face_of_row, first = classes(np.concatenate([faces, *tagged]))
    face_of_side = face_of_row[: len(faces)]
    if len(crowded := np.flatnonzero(np.bincount(face_of_side) > 2)):
        where = point_text(nodes[faces[first[crowded[0]]]].mean(axis=0))
        raise InputError(
            f"{raw.name}: the face at {where} belongs to three or more cells, so parts overlap. "
            "Join them with BooleanFragments, and mesh again.",
            "mesh",
        )
    partner = _partners(face_of_side, first)

    groups, start = [], len(faces)
    for group in raw.groups:
        if group.dimension == dimension:
            group = replace(group, members=np.unique(cell_of_row[group.members]))
        elif group.dimension == dimension - 1:
            side = first[face_of_row[start : start + len(group.members)]]
            start += len(side)
            group = replace(group, members=np.unique(np.where(side < len(faces), side, -1)))
        groups.append(group)
    return WholeMesh(raw.name, frame, nodes, cells, partner, groups, bends)


def pair_faces(cells: Array) -> Array:
    """The other side of each face, for cells whose vertices rise."""
    return _partners(*classes(cells[:, face_vertices(cells.shape[1] - 1)].reshape(cells.size, -1)))


def repaired(cells: Array, partner: Array, changed: Array) -> Array:
    """`partner`, once the faces that the `changed` cells share among them are paired anew."""
    sides = np.ravel(changed[:, None] * cells.shape[1] + np.arange(cells.shape[1]))
    paired, partner = sides[pair_faces(cells[changed])], partner.copy()
    partner[sides[paired != sides]] = paired[paired != sides]
    return partner


def _partners(face_of_side: Array, first: Array) -> Array:
    partner, sides = first[face_of_side], np.arange(len(face_of_side))
    second = partner != sides
    partner[partner[second]] = sides[second]
    return partner


def _check_complete(raw: RawMesh, dimension: int) -> None:
    assert raw.shapes is not None
    if raw.shapes.shape[1] != comb(raw.order + dimension, dimension):
        raise InputError(
            f"{raw.name} has incomplete cells of order {raw.order}. Mesh it again with "
            "Mesh.SecondOrderIncomplete = 0.",
            "mesh",
        )
    if not np.isfinite(raw.nodes[raw.shapes]).all():
        raise InputError(f"{raw.name} has a node that is not finite. Mesh it again.", "mesh")


def classes(rows: Array) -> tuple[Array, Array]:
    """Number the distinct rows in sorted order: each row's number, and each number's first row."""
    base = int(rows.max()) + 1
    keys, most = [rows[:, 0]], base
    for column in rows.T[1:]:  # as many in each key as fit
        if (most := most * base) < 2**63:
            keys[-1] = keys[-1] * base + column
        else:
            keys, most = [*keys, column], base
    order = np.lexsort(keys[::-1])
    new = np.ones(len(rows), bool)
    new[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    number = np.empty(len(rows), np.int64)
    number[order] = np.cumsum(new) - 1
    return number, order[new]


def _check_volumes(geometry: Geometry, name: str) -> None:
    reach = (
        np.abs(geometry.corners - geometry.corners[:, :1])
        .reshape(len(geometry.corners), -1)
        .max(axis=1)
    )
    flat = np.flatnonzero(geometry.volumes <= 1e-12 * reach**geometry.dimension)
    if len(flat):
        corners = ", ".join(map(point_text, geometry.corners[flat[0]]))
        raise InputError(
            f"{name} has {len(flat)} degenerate cell(s), with no area or volume; the first has the "
            f"corners {corners}. Repair the geometry there, and mesh again.",
            "mesh",
        )
