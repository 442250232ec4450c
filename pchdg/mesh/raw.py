"""A mesh of simplices with its groups, from what a file or gmsh lists."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pchdg.case.frame import Frame
from pchdg.errors import InputError
from pchdg.mesh.geometry import face_vertices
from pchdg.mesh.groups import Group
from pchdg.readers.meshes.listing import SIMPLICES, Block, Listing, Selection, vtk_lattice
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class RawMesh:
    """Elements as their source has them. Nodes may be unused, and elements listed twice."""

    name: str
    nodes: Array
    """(nodes, 3), scaled."""
    cells: Array
    """(cells, vertices): rows of `nodes`."""
    groups: list[Group]
    """Groups of cells have rows of `cells` as members, and groups of faces (faces, vertices)."""
    shapes: Array | None = None
    """(cells, nodes per cell): rows of `nodes`, the vertices first. None if the order is 1."""
    lattice: Array | None = None
    """(nodes per cell, vertices): their barycentric coordinates, by the columns of `cells`."""

    @property
    def order(self) -> int:
        if self.lattice is None:
            return 1
        return round(1 / float(self.lattice[self.lattice > 1e-9].min()))


def is_flat(extent: Array) -> bool:
    """Whether a box with these three widths lies in a coordinate plane."""
    return bool(extent.min() <= 1e-6 * extent.max() + 3e-7)  # OpenCASCADE pads its boxes


def frame_of(bounds: Array, dimension: int, name: str) -> Frame:
    """The frame of a mesh with this bounding box (2, 3)."""
    extent = bounds[1] - bounds[0]
    if dimension == 3:
        return Frame(None)
    if not is_flat(extent):
        raise InputError(
            f"{name} has surfaces but no volume, and they do not lie in one coordinate plane. For "
            "3D, mesh the volume (gmsh -3) and put it in a Physical Volume; for 2D, rotate it.",
            "mesh",
        )
    flat = 2 - int(extent[::-1].argmin())
    return Frame(flat, float(bounds[:, flat].mean()))


def assemble(name: str, listing: Listing, scale: float) -> RawMesh:
    """The elements of the highest dimension are the cells."""
    dimension = max((block.dimension for block in listing.blocks if len(block.nodes)), default=0)
    if dimension < 2:
        raise InputError(
            f"{name} has no triangles or tetrahedra. gmsh saves only what is in a physical group: "
            "add a Physical Surface or Volume, and mesh with -2 or -3.",
            "mesh",
        )
    for block in sorted(listing.blocks, key=lambda block: -block.dimension):
        if block.dimension >= dimension - 1 and block.shape not in SIMPLICES and len(block.nodes):
            raise InputError(
                f"{name} has {block.shape} elements, and pchdg needs triangles or tetrahedra. Mesh "
                "it again with those; in gmsh, without Recombine (Mesh.RecombineAll = 0).",
                "mesh",
            )
    elements = _Elements(listing, dimension)
    groups = [g for s in listing.selections if s.nodes is None for g in elements.groups(s)]
    taken = {group.name.casefold() for group in groups if group.dimension == dimension - 1}
    for selection in listing.selections:
        if selection.nodes is not None and selection.name.casefold() not in taken:
            groups += elements.groups(selection)
    blocks = [b for b in listing.blocks if b.dimension == dimension and len(b.nodes)]
    mesh = RawMesh(name, listing.nodes * scale, elements.cells, groups)
    return (
        _with_shapes(mesh, blocks)
        if any(b.nodes.shape[1] > dimension + 1 for b in blocks)
        else mesh
    )


class _Elements:
    """A listing's elements, by their running numbers."""

    def __init__(self, listing: Listing, dimension: int) -> None:
        self.listing, self.dimension = listing, dimension
        self.cells, self.faces = self._corners(dimension), self._corners(dimension - 1)
        counts = [len(block.nodes) for block in listing.blocks]
        self.dimensions = np.repeat([block.dimension for block in listing.blocks], counts)
        self.rows = np.zeros(len(self.dimensions), np.int64)
        self.rows[self.dimensions == dimension] = np.arange(len(self.cells))
        self.rows[self.dimensions == dimension - 1] = np.arange(len(self.faces))

    def _corners(self, dimension: int) -> Array:
        blocks = (b for b in self.listing.blocks if b.dimension == dimension and len(b.nodes))
        corners = [block.nodes[:, : dimension + 1] for block in blocks]
        return np.concatenate([np.empty((0, dimension + 1), np.int64), *corners])

    @cached_property
    def outside(self) -> tuple[Array, Array]:
        """The faces on the boundary: their cells, and their vertices."""
        faces = np.sort(self.cells[:, face_vertices(self.dimension)].reshape(-1, self.dimension))
        order = np.lexsort(faces.T)
        differs = np.r_[True, (faces[order[1:]] != faces[order[:-1]]).any(axis=1), True]
        single = order[differs[1:] & differs[:-1]]
        return single // (self.dimension + 1), faces[single]

    def groups(self, chosen: Selection) -> Iterator[Group]:
        """One for each dimension in a selection."""
        top = self.dimension
        if chosen.nodes is not None:
            faces = self.outside[1][np.isin(self.outside[1], chosen.nodes).all(axis=1)]
            yield Group(top - 1 if len(faces) else 0, chosen.number, chosen.name, faces)
        elif chosen.sides is not None:
            element, corner = chosen.sides.T
            rows, is_cell = self.rows[element], self.dimensions[element] == top
            one, every = is_cell & (corner >= 0), is_cell & (corner < 0)
            parts = [
                self.faces[rows[self.dimensions[element] == top - 1]],
                self.cells[rows[one, None], face_vertices(top)[corner[one]]],
            ]
            if every.any():
                parts.append(self.outside[1][np.isin(self.outside[0], rows[every])])
            yield Group(top - 1, chosen.number, chosen.name, np.concatenate(parts))
        elif chosen.elements is not None:
            found = self.dimensions[chosen.elements]
            for dimension in np.unique(found) if chosen.dimension is None else [chosen.dimension]:
                rows = self.rows[chosen.elements[found == dimension]]
                members = self.faces[rows] if dimension == top - 1 else rows
                yield Group(int(dimension), chosen.number, chosen.name, members)


def _with_shapes(mesh: RawMesh, blocks: list[Block]) -> RawMesh:
    """Straight cells among curved ones get nodes of their own."""
    widest = max(blocks, key=lambda block: block.nodes.shape[1])
    lattice, count = widest.lattice, widest.nodes.shape[1]
    if lattice is None:
        lattice = vtk_lattice(widest.dimension, count)
    nodes, shapes, corners = [mesh.nodes], [], widest.dimension + 1
    for block in blocks:
        if block.nodes.shape[1] not in (corners, count):
            raise InputError(f"{mesh.name} has curved cells of two orders. Mesh it again.", "mesh")
        added = (lattice[block.nodes.shape[1] :] @ mesh.nodes[block.nodes[:, :corners]]).reshape(
            -1, 3
        )
        numbers = sum(map(len, nodes)) + np.arange(len(added))
        shapes.append(np.c_[block.nodes, numbers.reshape(len(block.nodes), -1)])
        nodes.append(added)
    return replace(
        mesh, nodes=np.concatenate(nodes), shapes=np.concatenate(shapes), lattice=lattice
    )
