"""The open boundary: whether a layer can work on it, and the directions in which it continues."""

from dataclasses import dataclass

import numpy as np

from pchdg.errors import InputError
from pchdg.mesh.axis import on_axis
from pchdg.mesh.interior import Feet
from pchdg.mesh.surface import SMOOTH, Surface
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array, chunks

_GRAZING = np.cos(np.radians(20))
_FLAT = 1e-5
_LEANING = {True: 20, False: 8}
"""The degrees by which an interior surface may lean, if it is plane and if not."""


@dataclass(frozen=True)
class Opening:
    """A smooth patch of the open boundary."""

    faces: Array
    """Of the surface."""
    nodes: Array
    """Distinct and rising."""
    normals: Array
    planes: list[tuple[Array, Array]]
    """The plane walls that it meets: each one's outward normal, and the nodes on it."""
    guided: bool
    """Whether it lies between walls that face each other, as the end of a duct does."""

    def directions(self, points: Array, reach: Array) -> Array:
        """The normals, turned so that plane walls go on as planes for `reach` beyond each node."""
        directions = self.normals.copy()
        for _ in range(20 if len(self.planes) > 1 else 1):
            for normal, rim in self.planes:
                distance, towards = (
                    (points[rim[0]] - points[self.nodes]) @ normal,
                    directions @ normal,
                )
                excess = np.where(distance > 0, np.maximum(towards - distance / (2 * reach), 0), 0)
                excess = np.where(np.isin(self.nodes, rim), towards, excess)
                directions -= excess[:, None] * normal
        return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def find_openings(
    mesh: WholeMesh, surface: Surface, keys: list[str | None], feet: Feet
) -> list[Opening]:
    """`keys` has the case's key for each face that is open, and None for each wall."""
    is_open = np.array([key is not None for key in keys])
    sides_open = is_open[surface.pairs].sum(axis=1)
    _check_convex(mesh, surface, keys, sides_open == 2)
    if mesh.frame.revolved:
        _check_outward(mesh, surface, keys, is_open)
    leaves_axis = on_axis(mesh, surface.sides)[surface.pairs].sum(axis=1) == 1
    patch = surface.patches((sides_open != 1) & (surface.turns >= SMOOTH) & ~leaves_axis)
    bulge = np.linalg.norm(surface.normals - surface.normals[patch, :1], axis=2).max(axis=1)
    is_plane = ~np.isin(patch, patch[bulge > _FLAT])
    rims = np.flatnonzero(sides_open == 1)
    rim_faces = np.take_along_axis(surface.pairs[rims], is_open[surface.pairs[rims]].argsort(), 1)
    if len(grazing := np.flatnonzero(np.abs(surface.turns[rims]) > _GRAZING)):
        face = rim_faces[grazing[0], 1]
        raise InputError(
            f"the open boundary meets a wall almost tangentially near "
            f"{mesh.side_text(surface.sides[face])}, so it is not clear how the wall goes on. Let "
            "them meet at more than 20 degrees, such as with a dome over the opening.",
            keys[face],
        )
    openings = []
    for number in np.unique(patch[is_open]):
        faces = np.flatnonzero(patch == number)
        nodes, place = np.unique(surface.nodes[faces], return_inverse=True)
        normals = np.zeros((len(nodes), mesh.frame.dimension))
        np.add.at(normals, place.ravel(), surface.normals[faces].reshape(place.size, -1))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        here = (patch[rim_faces[:, 1]] == number) & is_plane[rim_faces[:, 0]]
        walls = patch[rim_faces[here, 0]]
        planes = [
            (surface.normals[wall, 0], np.unique(surface.ridge_nodes(rims[here][walls == wall])))
            for wall in np.unique(walls)
        ]
        beside = rim_faces[patch[rim_faces[:, 1]] == number, 0]
        around = surface.normals[beside, 0]
        guided = bool((around @ around[:: len(around) // 20 + 1].T < -0.5).any())
        standing = np.flatnonzero((patch[feet.faces] == number).any(axis=1))
        upright = normals[np.searchsorted(nodes, feet.nodes[standing])].mean(axis=1)
        planes += _interior_planes(mesh, feet, standing, upright, keys[faces[0]])
        guided |= _channelled(
            mesh.nodes[np.append(feet.nodes[standing, 0], surface.nodes[beside, 0])],
            np.vstack([feet.normals[standing], around]),
            len(standing),
        )
        openings.append(Opening(faces, nodes, normals, planes, guided))
    return openings


def _channelled(points: Array, normals: Array, interior: int) -> bool:
    """Whether one of the first few faces, which are two-sided, has another across from it."""
    some = slice(0, interior, interior // 20 + 1)
    apart = np.einsum("ijx,ix->ij", points - points[some, None], normals[some])
    least = 0.01 * np.ptp(points, axis=0).max() if interior else 0
    return bool(((np.abs(normals[some] @ normals.T) > 0.5) & (np.abs(apart) > least)).any())


def _interior_planes(
    mesh: WholeMesh, feet: Feet, standing: Array, upright: Array, key: str | None
) -> list[tuple[Array, Array]]:
    """Both faces of the plane surfaces that lean. The layer continues the others as they stand."""
    leaning = np.degrees(
        np.arcsin(np.abs((feet.normals[standing] * upright).sum(axis=1)).clip(0, 1))
    )
    normals, points = feet.normals[standing], mesh.nodes[feet.nodes[standing, 0]]
    planes, left, extent = [], leaning > 1e-3, np.ptp(mesh.nodes, axis=0).max()
    while left.any():
        first = left.argmax()
        same = np.abs(normals @ normals[first]) > 1 - _FLAT**2
        same &= np.abs((points - points[first]) @ normals[first]) < _FLAT * extent
        plane = bool(same.sum() >= mesh.frame.dimension - 1)
        if leaning[same].max() > _LEANING[plane]:
            raise InputError(
                "an interior surface meets the open boundary at a slant near "
                f"{mesh.side_text(feet.sides[standing[first]])}, so the layer cannot continue it. "
                "Let them meet at a right angle, or end the surface inside the domain.",
                key,
            )
        rim = np.unique(feet.nodes[standing[same]])
        planes += [(sign * normals[first], rim) for sign in (1, -1) if plane]
        left &= ~same
    return planes


def _check_outward(
    mesh: WholeMesh, surface: Surface, keys: list[str | None], is_open: Array
) -> None:
    if len(inward := np.flatnonzero(is_open & (surface.normals[..., 0].mean(axis=1) < -1e-3))):
        raise InputError(
            f"the open boundary faces the axis near {mesh.side_text(surface.sides[inward[0]])}, so "
            "waves that leave there would come back in. Extend the domain to the axis, or give "
            "that side another condition.",
            keys[inward[0]],
        )


def _check_convex(mesh: WholeMesh, surface: Surface, keys: list[str | None], joined: Array) -> None:
    """Each connected part must be convex by itself, as the two ends of a bent duct are."""
    (first, second), far = surface.pairs[joined].T, surface.opposite[joined]
    across = mesh.nodes[surface.nodes[second, far[:, 1]]] - mesh.nodes[surface.nodes[first, 0]]
    normals = mesh.geometry.normals.reshape(-1, mesh.frame.dimension)[surface.sides[first]]
    reflex = (across * normals).sum(axis=1) > 1e-4 * np.linalg.norm(across, axis=1)
    part = surface.patches(joined)
    for number in np.unique(part[first[reflex]]):  # the facets of a convex surface may be reflex
        from scipy.spatial import ConvexHull

        faces = np.flatnonzero(part == number)
        cells = surface.sides[faces] // (mesh.frame.dimension + 1)
        hull = ConvexHull(mesh.nodes[np.unique(mesh.cells[cells])], qhull_options="QJ").equations
        nodes, place = np.unique(surface.nodes[faces], return_inverse=True)
        depth = np.empty(len(nodes))
        for some in chunks(len(nodes), 8 * len(hull)):
            depth[some] = -(mesh.nodes[nodes[some]] @ hull[:, :-1].T + hull[:, -1]).max(axis=1)
        sunk = depth[place.reshape(len(faces), -1)].max(axis=1) / mesh.geometry.diameters[cells]
        if sunk.max() > 0.02:
            face = faces[sunk.argmax()]
            raise InputError(
                f"the open boundary is not convex near {mesh.side_text(surface.sides[face])}, so "
                "waves that leave there would come back in. Enclose the domain in a box, a ball or "
                "another convex shape, and give each obstacle its own condition.",
                keys[face],
            )
