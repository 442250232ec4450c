"""What the case says of interior surfaces: which of them part the cells, and what lies on them."""

from dataclasses import replace

import numpy as np

from pchdg.case.schema import Case
from pchdg.errors import InputError, point_text
from pchdg.mesh.interior import interior_sides, surfaces_at
from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.points import Listed
from pchdg.runtime.report import Report


def with_thin_walls(case: Case, mesh: WholeMesh, labels: Labels) -> WholeMesh:
    """Every interior surface but a sheet."""
    thin = np.array([condition.type != "transfer" for condition in case.boundaries.values()], bool)
    sides = interior_sides(mesh, labels)
    sides = sides[thin[labels.conditions.ravel()[sides]]]
    return replace(mesh, thin_sides=sides) if len(sides) else mesh


def check_points(
    case: Case, mesh: WholeMesh, labels: Labels, points: dict[str, Listed], report: Report
) -> None:
    """The pressure has two values on an interior surface, unless it is prescribed there."""
    names = list(case.boundaries)
    jumps = [condition.type != "dirichlet" for condition in case.boundaries.values()]
    for key, listed in points.items():
        surfaces = surfaces_at(mesh, labels, listed.coordinates)
        if not len(on := np.flatnonzero(np.append(jumps, False)[surfaces])):
            continue
        others = f", as do {len(on) - 1} more" if len(on) > 1 else ""
        text = (
            f"the {key[:-1]} at {point_text(listed.coordinates[on[0]])} lies on the interior "
            f"surface '{names[surfaces[on[0]]]}'{others}"
        )
        if key != "receivers":
            raise InputError(f"{text}. Move it a little to the side that is meant.", key)
        report.warn(
            f"{text}. The pressure jumps there, and either side's may be reported. Move it a "
            "little to the side that is meant."
        )
