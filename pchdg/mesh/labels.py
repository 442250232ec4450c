"""Each cell's region and each face's condition; refusing meshes that would mislead."""

from dataclasses import dataclass

import numpy as np

from pchdg.case.domain import PROPERTIES
from pchdg.case.schema import Case
from pchdg.errors import InputError, point_text
from pchdg.mesh.axis import on_axis
from pchdg.mesh.conformity import check_conforming
from pchdg.mesh.groups import find_groups
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Labels:
    """Arrays by cell."""

    regions: Array
    """(cells, properties): the entry of `regions` that gives each property, or −1 for `medium`."""
    conditions: Array
    """(cells, faces): the entry of `boundaries`, or −1 for none, as on an axis."""
    sources: Array
    """(cells, volume sources): where each acts."""

    def __getitem__(self, cells: Array) -> "Labels":
        return Labels(self.regions[cells], self.conditions[cells], self.sources[cells])


def of_type(case: Case, conditions: Array, *types: str) -> Array:
    """Which of these entries of `boundaries` have one of the types. −1 has none."""
    fits = [condition.type in types for condition in case.boundaries.values()]
    return np.array([*fits, False])[conditions]


def label(mesh: WholeMesh, case: Case) -> Labels:
    """Match the case's names with the mesh's groups."""
    check_conforming(mesh)
    volumes = [(n, source) for n, source in enumerate(case.sources) if source.volume]
    sources = np.ones((len(mesh.cells), len(volumes)), bool)
    for column, (number, source) in enumerate(volumes):
        if source.region is not None:
            sources[:, column] = False
            sources[_members(mesh, 0, source.region, f"sources.{number}.region"), column] = True
    return Labels(_regions(mesh, case), _conditions(mesh, case).reshape(mesh.cells.shape), sources)


def _members(mesh: WholeMesh, codimension: int, name: str, key: str) -> Array:
    groups = find_groups(mesh.groups, mesh.frame.dimension - codimension, name, key)
    members = np.unique(np.concatenate([group.members for group in groups]))
    if not len(members) or members[0] < 0:
        problem = "has elements that are not faces of any cell" if len(members) else "is empty"
        raise InputError(f"the group '{name}' of {mesh.name} {problem}. Correct the geometry.", key)
    return members


def _regions(mesh: WholeMesh, case: Case) -> Array:
    regions, names = np.full((len(mesh.cells), len(PROPERTIES)), -1), list(case.regions)
    for index, (name, region) in enumerate(case.regions.items()):
        cells = _members(mesh, 0, name, f"regions.{name}")
        for column, quantity in enumerate(PROPERTIES):
            if not region.gives(quantity) and not (region.sampling and case.medium.gives(quantity)):
                continue
            if len(twice := cells[regions[cells, column] >= 0]):
                raise InputError(
                    f"{len(twice)} cells have two media: '{names[regions[twice[0], column]]}' and "
                    f"'{name}' overlap and both give the {quantity}, first at "
                    f"{point_text(mesh.geometry.centres[twice[0]])}. Keep one, or part the groups.",
                    f"regions.{name}",
                )
            regions[cells, column] = index
    if case.medium.speed is None and len(bare := np.flatnonzero(regions[:, 0] < 0)):
        raise InputError(
            f"{len(bare)} cells have no medium, first at "
            f"{point_text(mesh.geometry.centres[bare[0]])}{_groups_holding(mesh, 0, bare)}. Give "
            "their region a speed, or add medium.speed.",
            "regions",
        )
    return regions


def _conditions(mesh: WholeMesh, case: Case) -> Array:
    conditions, names = np.full(len(mesh.partner), -1, np.int32), list(case.boundaries)
    default = next((index for index, name in enumerate(names) if name.lower() == "default"), -1)
    for index, name in enumerate(names):
        if index == default:
            continue
        key = f"boundaries.{name}"
        sides, condition = _members(mesh, 1, name, key), case.boundaries[name]
        sides = sides[~on_axis(mesh, sides)]
        if not len(sides) and (condition.type != "neumann" or condition.value):
            raise InputError(
                f"'{name}' lies on the axis, which takes no condition. Remove it.", key
            )
        _check_place(mesh, name, condition.type, sides)
        sides = np.union1d(sides, mesh.partner[sides])
        taken = sides[conditions[sides] >= 0]
        others = [
            i for i, other in enumerate(names) if case.boundaries[other] != case.boundaries[name]
        ]
        if len(twice := taken[np.isin(conditions[taken], others)]):
            raise InputError(
                f"{len(twice)} boundary faces have two conditions, "
                f"'{names[conditions[twice[0]]]}' and '{name}', first at "
                f"{mesh.side_text(twice[0])}. Keep one, or part the groups.",
                key,
            )
        conditions[sides] = index
    bare = mesh.boundary_sides[conditions[mesh.boundary_sides] < 0]
    bare = bare[~on_axis(mesh, bare)]
    if len(bare) and default < 0:
        raise InputError(
            f"{len(bare)} boundary faces have no condition, first at {mesh.side_text(bare[0])}"
            f"{_groups_holding(mesh, 1, bare)}. Name their groups, or add default: absorbing.",
            "boundaries",
        )
    if default >= 0 and case.boundaries[names[default]].type == "transfer":
        raise InputError(
            "default takes the outer boundary, and type transfer needs an interior surface. Name "
            "its group.",
            f"boundaries.{names[default]}",
        )
    conditions[bare] = default
    return conditions


def _check_place(mesh: WholeMesh, name: str, kind: str, sides: Array) -> None:
    inside = mesh.partner[sides] != sides
    if kind == "open" and inside.any():
        raise InputError(
            f"'{name}' has {inside.sum()} interior faces, first at "
            f"{mesh.side_text(sides[inside][0])}, and only the outer boundary can be open. Take "
            "them out of the group, or make them absorbing.",
            f"boundaries.{name}",
        )
    if kind == "transfer" and not inside.all():
        raise InputError(
            f"'{name}' has {(~inside).sum()} faces on the outer boundary, first at "
            f"{mesh.side_text(sides[~inside][0])}, and type transfer needs fluid on both sides. "
            "Take them out of the group, or use type impedance.",
            f"boundaries.{name}",
        )


def _groups_holding(mesh: WholeMesh, codimension: int, members: Array) -> str:
    fitting = (g for g in mesh.groups if g.dimension == mesh.frame.dimension - codimension)
    names = [str(group) for group in fitting if np.isin(group.members, members).any()]
    return f", in the groups {', '.join(names[:20])}" if names else ", in no group"
