"""What lies beyond the user's mesh: the space outside the open boundary, and the ports' ducts."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from mpi4py import MPI

from pchdg.case.frame import Frame
from pchdg.case.schema import Case
from pchdg.dg.medium import Coefficients
from pchdg.dg.waves import Fluid
from pchdg.errors import InputError
from pchdg.mesh.distribute import LocalMesh
from pchdg.mesh.faces import Faces
from pchdg.mesh.labels import Labels, of_type
from pchdg.mesh.subdivide import Subdivision
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.ports import Port
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.parallel import Comm, reduced

_SQUARE = 1e-5


@dataclass(frozen=True)
class Mirror:
    """A plane wall that goes on for ever."""

    normal: Array
    """Out of the fluid."""
    offset: float
    sign: int
    """Of an image: 1 if the wall is rigid, and −1 if it is soft."""


@dataclass(frozen=True)
class Exterior:
    """Sides are numbered as in the whole mesh, until `local` has picked a rank's own."""

    sides: Array
    """The user's cells' sides on the open boundary."""
    layer: range
    """The global numbers of the cells behind them."""
    mirrors: tuple[Mirror, ...]
    obstacle: str | None
    """Why the field outside cannot be found from that on the open boundary."""
    ports: tuple[Port, ...] = ()
    rim: Faces | None = None
    """From `local`: the open boundary."""
    mouths: Faces | None = None
    """From `local`: all ports in turn."""

    def subdivided(self, mesh: WholeMesh) -> "Exterior":
        """In the numbers that cells and sides have once the ranks have cut them."""
        if mesh.parts == 1:
            return self
        cut = Subdivision(mesh.geometry, mesh.parts)

        def children(cells: range) -> range:
            return range(cells.start * cut.count, cells.stop * cut.count)

        ports = tuple(
            replace(p, sides=cut.sides(p.sides), duct=children(p.duct)) for p in self.ports
        )
        return replace(self, sides=cut.sides(self.sides), layer=children(self.layer), ports=ports)

    def local(self, mesh: LocalMesh, degree: int) -> "Exterior":
        faces = mesh.frame.dimension + 1

        def own(sides: Array) -> Array:
            cell, face = np.divmod(sides[np.isin(sides // faces, mesh.ids)], faces)
            return np.searchsorted(mesh.ids, cell) * faces + face

        ports = tuple(replace(port, sides=own(port.sides)) for port in self.ports)
        sides = own(self.sides)
        both = sides, np.concatenate([sides[:0], *(port.sides for port in ports)])
        rim, mouths = (Faces(mesh.geometry, each, degree) for each in both)
        return replace(self, sides=sides, ports=ports, rim=rim, mouths=mouths)

    @property
    def port_rows(self) -> list[slice]:
        """Each port's part of `mouths`."""
        ends = starts(np.array([len(port.sides) for port in self.ports]))
        return [slice(*pair) for pair in pairwise(ends)]

    def images(self, points: Array, vectors: bool = False) -> list[tuple[int, Array]]:
        """The points themselves and all their reflections, each with its sign."""
        images = [(1, points)]
        for m in self.mirrors:
            offset = 0 if vectors else m.offset
            images += [
                (sign * m.sign, at - 2 * np.outer(at @ m.normal - offset, m.normal))
                for sign, at in images
            ]
        return images

    def behind(self, points: Array, slack: float, vectors: bool = False) -> Array:
        """Which points, or directions, lie behind a mirror."""
        depths = [points @ m.normal - (0 if vectors else m.offset) for m in self.mirrors]
        return np.max([np.zeros(len(points)), *depths], axis=0) > slack


def open_sides(case: Case, labels: Labels) -> Array:
    """Before the layer is added."""
    return np.flatnonzero(of_type(case, labels.conditions, "open"))


def exterior_of(case: Case, mesh: WholeMesh, labels: Labels, sides: Array) -> Exterior:
    """Once the layer is added. Its flanks show which walls go on."""
    geometry, faces = mesh.geometry, mesh.cells.shape[1]
    layer = range(geometry.visible, len(geometry))
    if not len(sides):
        return Exterior(sides, layer, (), "no boundary is open. Enclose the domain in an open one")
    conditions, entries = labels.conditions.ravel(), list(case.boundaries.items())
    walls = np.flatnonzero((conditions >= 0) & ~of_type(case, conditions, "open"))
    walls, mirrors = walls[walls >= layer.start * faces], list[Mirror]()
    slack, rim = _SQUARE * np.ptp(mesh.nodes, axis=0).max(), geometry.side_corners(sides)
    normals = geometry.normals.reshape(-1, faces - 1)
    while len(walls):
        (name, condition), normal = entries[conditions[walls[0]]], normals[walls[0]]
        heights = geometry.side_corners(walls) @ normal
        same = (np.abs(heights - heights[0, 0]) < slack).all(axis=1) & (normals[walls] @ normal > 0)
        kinds = {(entries[n][1].type, entries[n][1].value) for n in set(conditions[walls[same]])}
        if (
            kinds not in ({("neumann", None)}, {("dirichlet", None)})
            or any(abs(normal @ other.normal) > _SQUARE for other in mirrors)
            or (rim @ normal).max() > heights[0, 0] + slack
            or (mesh.frame.revolved and abs(normal[0]) > _SQUARE)
        ):
            obstacle = (
                f"the wall '{name}' reaches the open boundary, and only a rigid or soft plane, or "
                "such planes at right angles, can go on beyond it. Enclose that wall in the open "
                "boundary"
            )
            return Exterior(sides, layer, (), obstacle)
        normal = np.array([0, np.sign(normal[1])]) if mesh.frame.revolved else normal
        mirrors.append(Mirror(normal, heights[0, 0], 1 if condition.type == "neumann" else -1))
        walls = walls[~same]
    return Exterior(sides, layer, tuple(mirrors), None)


def uniform_fluid(
    comm: Comm, ids: Array, coefficients: Coefficients, cells: range, omega: complex, slack: float
) -> Fluid | None:
    """That of the cells with these global numbers, unless it varies among them. Collective."""
    some = coefficients[slice(*np.searchsorted(ids, [cells.start, cells.stop]))]
    both = some.lightness, some.compliance
    means = reduced(comm, np.array([modes[:, 0].sum() for modes in both], complex)) / len(cells)
    rest = some.less(*means)
    spreads = [np.abs(modes).max(initial=0) for modes in (rest.lightness, rest.compliance)]
    if (reduced(comm, spreads, MPI.MAX) > slack * np.abs(means)).any():
        return None
    return Fluid(omega * np.sqrt(means[1] / means[0]), omega / means[0])


def directions(case: Case, frame: Frame) -> Array:
    """The far field's unit vectors: (count, dimension)."""
    wanted = case.far_field
    if wanted is None:
        return np.empty((0, frame.dimension))
    if wanted.directions:
        if len({len(each) for each in wanted.directions}) > 1:
            raise InputError("give each direction as many numbers.", "far_field.directions")
        vectors = Frame(frame.flat).project(np.array(wanted.directions), "far_field.directions")
        vectors = vectors / np.abs(vectors).max(axis=1, keepdims=True)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    assert wanted.count
    angles = np.linspace(0, 2 * np.pi, wanted.count, endpoint=False)
    if frame.revolved:
        angles = np.linspace(np.pi / 2, -np.pi / 2, wanted.count)
    vectors = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, : frame.dimension]
    return np.where(np.abs(vectors) < 1e-15, 0, vectors)
