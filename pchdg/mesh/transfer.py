"""Meshes out of gmsh and into it, and its own files."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.errors import InputError
from pchdg.mesh.groups import Group
from pchdg.mesh.raw import RawMesh
from pchdg.readers.meshes.listing import SIMPLICES, Block, Listing, Selection, by_value, rows_of
from pchdg.readers.text import decode
from pchdg.runtime.arrays import Array, starts

_SAVED = {"SaveAll": 1, "Binary": 1, "MshFileVersion": 4.1, "PartitionSplitMeshFiles": 0}


def open_msh(gmsh: Any, path: Path, scratch: Path) -> bool:
    """Returns whether gmsh's entities are the file's physical groups."""
    copy = scratch / "read.msh"  # away from any .opt file, which gmsh would run
    with path.open("rb") as stream:
        head = stream.read(4096)
    if re.match(rb"\$MeshFormat *\n[^\r]*$|\$MeshFormat\s+[\d.]+ 1 ", head):
        copy.symlink_to(path.absolute())
    else:  # gmsh knows few encodings and line ends, and may take the file for a script
        data = path.read_bytes()
        data = re.sub("\r+\n?", "\n", text).encode() if (text := decode(data)) else data
        copy.write_bytes(head := data[max(0, data.find(b"$MeshFormat")) :])
    version = re.match(rb"\$MeshFormat\s+(\d)", head)
    if not version or not _has_elements(copy):
        raise InputError(
            f"{path} is not a whole gmsh mesh. Export it again from gmsh.", "mesh.file"
        )
    # Version 2 tags each element. gmsh would spread those tags over whole entities, which merges
    # the groups of files whose writers put everything in one entity.
    by_physical = version[1] == b"2"
    gmsh.option.setNumber("Mesh.SwitchElementTags", int(by_physical))
    gmsh.merge(str(copy))
    return by_physical


def _has_elements(path: Path) -> bool:
    with path.open("rb") as stream:
        for end in range(path.stat().st_size, 0, -(1 << 20)):
            stream.seek(max(0, end - (1 << 20)))
            if b"$EndElements" in stream.read((1 << 20) + 16):
                return True
    return False


def entity_groups(gmsh: Any, by_physical: bool = False) -> list[Group]:
    """The physical groups, with entities as their members."""
    model = gmsh.model
    members: dict[tuple[int, int], list[int]] = {}
    if by_physical:
        for dim, tag in model.getEntities():
            whole = model.getParent(dim, tag)  # of a piece of a partitioned mesh
            group = (dim, tag) if whole[0] < 0 else tuple(whole)
            if group[0] == dim and group[1] > 0:
                members.setdefault(group, []).append(tag)
    else:
        members = {g: model.getEntitiesForPhysicalGroup(*g) for g in model.getPhysicalGroups()}
    return [
        Group(dim, tag, _name(gmsh, dim, tag), np.array(entities))
        for (dim, tag), entities in members.items()
    ]


def _name(gmsh: Any, dimension: int, tag: int) -> str:
    try:
        name: str = gmsh.model.getPhysicalName(dimension, tag)
    except UnicodeDecodeError as error:
        name = decode(error.object) or ""
    return name.strip()  # MED pads its names


def extract(gmsh: Any, by_physical: bool = False) -> Listing:
    """gmsh's cells, and the faces that are in groups."""
    mesh, groups = gmsh.model.mesh, entity_groups(gmsh, by_physical)
    top = next((d for d in (3, 2) if len(mesh.getElementTypes(d))), 0)
    tags, coordinates, _ = mesh.getNodes(returnParametricCoord=False)
    faces = {(top - 1, int(tag)) for g in groups if g.dimension == top - 1 for tag in g.members}
    found = [
        (entity, kind, len(elements), nodes)
        for entity in [*gmsh.model.getEntities(top), *sorted(faces)]
        for kind, elements, nodes in zip(*mesh.getElements(*entity), strict=True)
    ]
    used = [nodes for *_, nodes in found]
    try:
        rows = rows_of(np.unique(tags), np.concatenate([tags[:0], *used]), "node")
    except ValueError as error:
        raise Exception(str(error)) from None  # as gmsh reports a damaged file
    rows = np.unique(tags, return_index=True)[1][rows]
    kinds = {kind: _kind(gmsh, kind) for kind in {kind for _, kind, *_ in found}}
    blocks, first = [], 0
    elements: dict[tuple[int, int], Array] = {}
    for (entity, kind, count, _), nodes in zip(
        found, np.split(rows, starts(np.array([*map(len, used)], int))[1:-1]), strict=False
    ):
        blocks.append(Block(kinds[kind][0], entity[0], nodes.reshape(count, -1), kinds[kind][1]))
        elements[entity] = np.r_[elements.get(entity, rows[:0]), first : first + count]
        first += count
    selections = []
    for group in groups:
        parts = [elements.get((group.dimension, tag), rows[:0]) for tag in group.members]
        members = np.concatenate([rows[:0], *parts])
        selections.append(Selection(group.name, group.number, members, dimension=group.dimension))
    return Listing(coordinates.reshape(-1, 3), blocks, selections)


def _kind(gmsh: Any, kind: int) -> tuple[str, Array]:
    """An element type's shape and, for a simplex, its nodes' barycentric coordinates."""
    label, _, _, count, local, _ = gmsh.model.mesh.getElementProperties(kind)
    local = np.reshape(local, (max(1, count), -1))
    return label.split()[0].lower(), np.c_[1 - local.sum(axis=1), local]


def insert(gmsh: Any, raw: RawMesh) -> None:
    """Make a mesh gmsh's model. Elements in the same groups share an entity."""
    model, top = gmsh.model, raw.cells.shape[1] - 1
    body = model.addDiscreteEntity(top)
    model.mesh.addNodes(top, body, np.arange(len(raw.nodes)) + 1, raw.nodes.ravel())
    for dimension in (top, top - 1):
        groups = [group for group in raw.groups if group.dimension == dimension]
        kind = model.mesh.getElementType(SIMPLICES[dimension], raw.order if dimension == top else 1)
        elements, members = raw.cells, [group.members for group in groups]
        if dimension < top:
            listed = np.sort(np.concatenate([raw.cells[:0, 1:], *members]))
            elements, rows = np.unique(listed, axis=0, return_inverse=True)
            members = np.split(rows.ravel(), np.cumsum([len(m) for m in members], dtype=int))[:-1]
        elif raw.shapes is not None and raw.lattice is not None:
            distances = np.abs(_kind(gmsh, kind)[1][:, None] - raw.lattice).sum(axis=2)
            elements = raw.shapes[:, distances.argmin(axis=1)]
        classes = np.zeros(len(elements), np.int64)
        for rows in members:
            fresh = np.unique(classes[rows], return_inverse=True)[1]
            classes[rows] = classes.max(initial=0) + 1 + fresh
        for rows in by_value(classes).values():
            classes[rows] = entity = model.addDiscreteEntity(dimension)
            model.mesh.addElementsByType(entity, kind, [], elements[rows].ravel() + 1)
        spare = max([0, *(group.number or 0 for group in groups)]) + 1
        for index, (group, rows) in enumerate(zip(groups, members, strict=True)):
            entities = np.unique(classes[rows]).tolist()
            if group.number is not None and group.number > 0:
                model.addPhysicalGroup(dimension, entities, group.number, group.name)
                continue
            model.addPhysicalGroup(dimension, entities, spare + 2 * index, group.name)
            if group.number is not None:  # gmsh numbers from 1, so this number becomes a name
                model.addPhysicalGroup(
                    dimension, entities, spare + 2 * index + 1, str(group.number)
                )


def save_msh(gmsh: Any, path: Path, factor: float = 1.0) -> None:
    for option, value in (_SAVED | {"ScalingFactor": factor}).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    try:
        gmsh.write(str(path.absolute()))
    except Exception as error:
        raise OSError(f"{path} could not be written: {error}") from None
