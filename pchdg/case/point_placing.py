"""Bringing a file's points into the mesh's unit of length, and its sense of up and down.

A case states neither. Unless the section does, the mesh's extent and the medium's speed show them.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.schema import Case
from pchdg.case.survey import Points
from pchdg.errors import InputError, point_text
from pchdg.readers.headings import metres
from pchdg.readers.points.listing import Listing
from pchdg.runtime.arrays import Array

_FLUIDS = ((320, 360), (1400, 1600))
"""The speeds of air and water, in m/s."""
_MEDIA = (100, 4500)
"""What a model's lowest speed may be, in m/s."""


@dataclass(frozen=True)
class Setting:
    """What is known of the place that the points are in."""

    bounds: Array | None = None
    """(2, dimension): the mesh's lowest and highest corner."""
    speed: float | None = None
    """The medium's lowest."""
    vertical: str | None = None
    """`up` or `down`, if a free surface shows which way the last axis runs."""

    def holds(self, points: Array) -> Array:
        """(count, dimension): which coordinates are within the bounds."""
        if self.bounds is None:
            return np.ones(points.shape, bool)
        margin = 0.01 * np.ptp(self.bounds, axis=0)  # a curved boundary bulges past its cells
        return (points >= self.bounds[0] - margin) & (points <= self.bounds[1] + margin)

    def likelihood(self, unit: str) -> int:
        """How well the speed suits a mesh in this unit: 0, 1 or 2."""
        speed = (self.speed or 0) * _size(unit)
        return sum(low <= speed <= high for low, high in (*_FLUIDS, _MEDIA))


def vertical_of(case: Case) -> str | None:
    """Which way a box's last axis runs, if just one of its ends is a free surface."""
    if case.mesh.box is None:
        return None
    axis = "xyz"[len(case.mesh.box.min) - 1]
    types = {name.lower(): condition.type for name, condition in case.boundaries.items()}
    low, high = (
        types.get(axis + end, types.get("default")) == "dirichlet" for end in ("min", "max")
    )
    return None if low == high else "down" if low else "up"


def place(path: Path, listing: Listing, section: Points, setting: Setting) -> Array:
    """The points (count, dimension). What had to be inferred joins the listing's warnings."""
    points = written = np.column_stack([own.values for own in listing.coordinates])
    stated = [own.unit for own in listing.coordinates if own.unit]
    if stated:
        sizes = np.array([_size(own.unit or stated[0]) for own in listing.coordinates])
        unit = section.mesh_unit or _mesh_unit(path, listing, points, sizes, stated, setting)
        points = points * (sizes / _size(unit))
    role = listing.coordinates[-1].role
    if role in ("depth", "height") and points[:, -1].any():
        points = points.copy()
        if section.vertical:
            points[:, -1] *= 1 if (role == "depth") == (section.vertical == "down") else -1
        elif role == "depth" and setting.bounds is not None:
            points[:, -1] *= _sign_of_depth(path, listing, points, setting)
    outside = np.flatnonzero(~setting.holds(points).all(axis=1))
    remedies = [f"Its unit is {stated[0]}: set mesh_unit to the mesh's."] if stated else []
    if role in ("depth", "height"):
        remedies.append(f"It gives the {role} from zero: set vertical to the mesh's, up or down.")
    if len(outside) and remedies and setting.bounds is not None:
        raise InputError(
            f"{path}, line {listing.lines[outside[0]]}: {point_text(written[outside[0]])} is "
            f"outside the mesh, which spans {' to '.join(map(point_text, setting.bounds))}. Check "
            f"the file. {' '.join(remedies)}"
        )
    return points + 0.0


def _size(unit: str) -> float:
    return metres(unit) or 1.0


def _mesh_unit(
    path: Path, listing: Listing, points: Array, sizes: Array, stated: list[str], setting: Setting
) -> str:
    """The file's own unit or metres: whichever puts the points in the mesh, and suits the speed."""

    def inside(unit: str) -> int:
        scaled = points * (sizes / _size(unit))
        within = setting.holds(scaled)
        if listing.coordinates[-1].role == "depth":
            within[:, -1] |= setting.holds(-scaled)[:, -1]
        return int(within.all(axis=1).sum())

    units = list({_size(unit): unit for unit in ["m", *stated]}.values())[::-1]
    if setting.bounds is None:
        return stated[0] if len(set(stated)) == 1 else "m"
    scores = [(2 * inside(unit) > len(points), setting.likelihood(unit)) for unit in units]
    best = [unit for unit, score in zip(units, scores, strict=True) if score == max(scores)]
    unit = best[0]
    if len(best) > 1 and max(scores)[0]:
        raise InputError(
            f"{path} is in {' and '.join(dict.fromkeys(stated))}, and the mesh may be in "
            f"{' or in '.join(best)}. Set mesh_unit to the mesh's unit."
        )
    likely = max([unit, *units, "km", "mm", "cm"], key=setting.likelihood)
    if (sizes != _size(unit)).any():
        listing.warnings.append(
            f"{path} is converted from {' and '.join(dict.fromkeys(stated))}, as the mesh seems to "
            f"be in {unit}. Set mesh_unit to say so."
        )
    elif setting.likelihood(likely) == 2 and not setting.likelihood(unit):
        listing.warnings.append(
            f"{path} is in {unit}, and the mesh is taken to be so too, though a speed of "
            f"{setting.speed:g} suggests {likely}. Set mesh_unit to the mesh's unit."
        )
    return unit


def _sign_of_depth(path: Path, listing: Listing, points: Array, setting: Setting) -> int:
    """1 if the depths are the mesh's last coordinate, and -1 if that is their negative."""
    same, negated = (2 * setting.holds(s * points)[:, -1].sum() > len(points) for s in (1, -1))
    if points[:, -1].sum() < 0:  # already written as heights
        return 1
    way = setting.vertical or ("down" if same else "up")
    if not setting.vertical and same and negated:
        raise InputError(
            f"{path} gives depths, whose sign is open: the mesh has room for them on either side "
            "of zero. Set vertical: up or vertical: down, as the mesh's last axis runs."
        )
    assert setting.bounds is not None
    top = setting.bounds[int(way == "up"), -1]
    if top != 0 or (way == "down" and not setting.vertical):
        listing.warnings.append(
            f"{path}: depths are taken from zero, on a last axis that runs {way}. Set vertical: "
            f"{way} if that is right."
        )
    return 1 if way == "down" else -1
