"""Lists of shots and receivers."""

from pathlib import Path

import numpy as np

from pchdg.case import limits
from pchdg.case.frame import Frame
from pchdg.case.point_placing import Setting, place
from pchdg.case.survey import Points
from pchdg.errors import InputError, blaming
from pchdg.readers.points import read_listing
from pchdg.readers.points.listing import Coordinate, Listing, Wanted
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report


def list_points(
    section: Points,
    path: Path | None,
    frame: Frame,
    key: str,
    setting: Setting | None = None,
    report: Report | None = None,
) -> tuple[Array, Array | None]:
    """The points (count, dimension), and their lines if they come from a file.

    With no `setting`, a file's units and depths are converted only as far as `section` says.
    """
    if section.line:
        line = np.linspace(section.line.start, section.line.to, section.line.count)
        return frame.project(line, key), None
    if not path:
        return frame.project(np.array(section.points), key), None
    wanted = Wanted(frame.names, frame.in_plane, key == "shots", section.decimal, limits.POINTS)
    with blaming(f"{key}.file"):
        listing = read_listing(path, section.format, wanted)
        listing = Listing(_in_frame(path, listing, frame), listing.lines, listing.warnings)
        points = place(path, listing, section, setting or Setting())
    for warning in listing.warnings:
        if report:
            report.warn(f"{key}: {warning}")
    return points, listing.lines


def _in_frame(path: Path, listing: Listing, frame: Frame) -> list[Coordinate]:
    """Of three coordinates, the two that a 2D mesh has."""
    given = listing.coordinates
    if frame.flat is None or len(given) == 2:
        if frame.flat in (0, 1) and given[1].role == "north":
            plane = " and ".join(frame.names)
            listing.warnings.append(f"{path}: easting and northing are taken as {plane}.")
        return given
    if frame.in_plane(np.column_stack([own.values for own in given])).all():
        return [given[axis] for axis in frame.axes]
    first, second, third = given
    if frame.flat == 2 and third.role != "z":  # a vertical section, drawn in x and y
        literal = (first.role, second.role) == ("x", "y")
        for along, across in ((first, second), (second, first)):
            straight = len(listing.lines) > 1 and np.ptp(across.values) == 0 < np.ptp(along.values)
            if (straight and not literal) or (across is second and not across.values.any()):
                listing.warnings.append(
                    f"{path}: the points share one {across.role} coordinate, so their {along.role} "
                    f"and {third.role} are taken as the 2D mesh's x and y."
                )
                return [along, third]
        if literal:
            listing.warnings.append(f"{path}: the mesh is 2D, so the {third.role} is not used.")
            return [first, second]
    raise InputError(
        f"the mesh is 2D, but the points of {path} have 3 coordinates, and do not lie in its "
        f"plane. Give a table of {' and '.join(frame.names)}."
    )
