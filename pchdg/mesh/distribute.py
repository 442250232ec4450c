"""Sending each rank its own cells, and subdividing them there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pchdg.case.frame import Frame
from pchdg.errors import InputError, point_text
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.labels import Labels
from pchdg.mesh.partition import partition
from pchdg.mesh.subdivide import Subdivision
from pchdg.mesh.surface import bulges_of
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.parallel import Comm, receive_object, send_object, together


@dataclass(frozen=True)
class LocalMesh:
    """A rank's cells, in rising global order, and a few facts about the whole."""

    geometry: Geometry
    ids: Array
    labels: Labels
    partner: Array
    """(sides,): the other side if this rank has it, and the side itself if not."""
    halo: dict[int, Array]
    """For each neighbouring rank, the sides that face it, in an order that both agree on."""
    frame: Frame
    total_cells: int
    """The user's. The layer's are numbered after them."""
    layer_cells: int
    bounds: Array
    digest: str
    bulges: Array | None
    """(cells, faces): how far a curved boundary may lie beyond each straight face."""
    interior: Array
    """(cells, faces): 1 on the first side of an interior surface, −1 on the second, or else 0."""

    @property
    def visible(self) -> slice:
        """The user's cells."""
        return slice(0, self.geometry.visible)

    @property
    def extent(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @property
    def boundary_sides(self) -> Array:
        """Those with nothing beyond them. The ones on an axis have no condition."""
        alone = self.partner == np.arange(len(self.partner))
        for facing in self.halo.values():
            alone[facing] = False
        return np.flatnonzero(alone)


def distribute(comm: Comm, whole: tuple[WholeMesh, Labels] | None) -> LocalMesh:
    """Rank 0 gives the mesh, and makes and sends one piece at a time. Each rank cuts its own."""
    with together(comm):
        owner = partition(whole[0], comm.size) if whole else np.empty(0, int)
    if whole is None:
        local, cut = receive_object(comm, 0)
    else:
        shares, cut = pieces(*whole, owner, comm.size), (whole[0].parts, whole[0].faceted)
        local = next(shares)
        for rank, piece in enumerate(shares, 1):
            send_object(comm, (piece, cut), rank)
    with together(comm):
        return subdivided(local, *cut)


def pieces(mesh: WholeMesh, labels: Labels, owner: Array, ranks: int) -> Iterator[LocalMesh]:
    """Each rank's part in turn."""
    faces = mesh.frame.dimension + 1
    by_rank, first = np.argsort(owner, kind="stable"), starts(np.bincount(owner, minlength=ranks))
    local_number = np.empty(len(owner), np.int64)
    local_number[by_rank] = np.arange(len(owner)) - first[owner[by_rank]]
    own = mesh.geometry.visible
    whole = (mesh.frame, own, len(owner) - own, mesh.geometry[:own].bounds(), mesh.digest())
    bulges, partners = bulges_of(mesh), mesh.partner
    if mesh.thin_sides is not None:
        partners = partners.copy()
        partners[mesh.thin_sides] = mesh.thin_sides
    for rank in range(ranks):
        ids = by_rank[first[rank] : first[rank + 1]]
        sides = (ids[:, None] * faces + np.arange(faces)).ravel()
        cell, face = np.divmod(partners[sides], faces)
        foreign = owner[cell] != rank
        partner = np.where(foreign, np.arange(len(sides)), local_number[cell] * faces + face)
        facing = np.flatnonzero(foreign)
        facing = facing[np.argsort(np.minimum(sides, mesh.partner[sides])[facing])]
        beyond = owner[cell[facing]]
        halo = {int(other): facing[beyond == other] for other in np.unique(beyond)}
        some = None if bulges is None else bulges[ids]
        interior = np.sign(mesh.partner[sides] - sides).astype(np.int8).reshape(-1, faces)
        interior[labels.conditions[ids] < 0] = 0
        yield LocalMesh(mesh.geometry[ids], ids, labels[ids], partner, halo, *whole, some, interior)


def subdivided(mesh: LocalMesh, parts: int, faceted: bool) -> LocalMesh:
    """With each edge cut into `parts`. If `faceted`, the bends only place the new vertices."""
    if parts == 1:
        return mesh
    cut = Subdivision(mesh.geometry, parts)
    geometry, conditions = cut.geometry(), cut.by_face(mesh.labels.conditions, -1)
    return replace(
        mesh,
        geometry=_straightened(geometry) if faceted else geometry,
        ids=np.ravel(mesh.ids[:, None] * cut.count + np.arange(cut.count)),
        labels=replace(mesh.labels[cut.parent], conditions=conditions),
        partner=cut.partner(mesh.partner),
        halo={rank: cut.sides(sides) for rank, sides in mesh.halo.items()},
        total_cells=mesh.total_cells * cut.count,
        layer_cells=mesh.layer_cells * cut.count,
        bulges=None if mesh.bulges is None else cut.by_face(mesh.bulges, 0),
        interior=cut.by_face(mesh.interior, 0),
    )


def _straightened(curved: Geometry) -> Geometry:
    straight = replace(curved, bends=None)
    if len(flipped := np.flatnonzero(straight.inverted != curved.inverted)):
        raise InputError(
            f"cutting the curved cell at {point_text(straight.centres[flipped[0]])} makes a "
            "straight one that is inside out. Use smaller cells there, or set this key to 1.",
            "mesh.subdivision",
        )
    return straight
