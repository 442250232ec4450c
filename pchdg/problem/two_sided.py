"""What the case says of interior surfaces: which part the cells, and what may touch them."""

from dataclasses import replace

import numpy as np

from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError, point_text
from pchdg.mesh.interior import Feet, interior_sides, surfaces_at
from pchdg.mesh.labels import Labels, of_type
from pchdg.mesh.surface import Surface
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.choices import Choices
from pchdg.problem.grading import Draft
from pchdg.problem.impedances import Impedances
from pchdg.problem.points import Listed
from pchdg.runtime.report import Report


def with_thin_walls(case: Case, mesh: WholeMesh, labels: Labels) -> WholeMesh:
    """Every interior surface but a sheet."""
    sides = interior_sides(mesh, labels)
    sides = sides[~of_type(case, labels.conditions.ravel()[sides], "transfer")]
    return replace(mesh, thin_sides=sides) if len(sides) else mesh


def for_weak_sheets(draft: Draft, impedances: Impedances, choices: Choices) -> Choices:
    """The incident wave's whole flow drives the system, but only Z/ρc of it is scattered."""
    case, mesh, weakest = draft.continuum.case, draft.mesh, 1.0
    if not case.incident:
        return choices
    omegas = frequencies(case)[1]
    for index, (name, condition) in enumerate(case.boundaries.items()):
        sides = np.flatnonzero(draft.labels.conditions.ravel() == index)
        if condition.type == "transfer" and len(sides):
            centres = mesh.geometry.side_corners(sides).mean(axis=1)
            fluid = draft.medium.impedance[sides // mesh.cells.shape[1]]
            for omega in min(omegas), max(omegas):
                sheet = impedances[name].at(mesh.frame, centres, omega)
                weakest = min(weakest, float(np.abs(sheet / fluid).mean()))
    tolerance = max(choices.tolerance * max(weakest, 1e-5), min(choices.tolerance, 1e-12))
    return replace(choices, tolerance=float(f"{tolerance:.1g}"))


def check_ports(case: Case, mesh: WholeMesh, labels: Labels) -> None:
    """The duct behind a port is empty."""
    if not case.ports or not len(interior_sides(mesh, labels)):
        return
    surface, names, conditions = Surface.of(mesh), list(case.boundaries), labels.conditions.ravel()
    feet = Feet.of(mesh, labels, surface)
    for name in case.ports:
        cut = (conditions[surface.sides[feet.faces]] == names.index(name)).all(axis=1)
        if len(sides := feet.sides[cut]):
            raise InputError(
                f"the interior surface '{names[conditions[sides[0]]]}' divides this port near "
                f"{mesh.side_text(sides[0])}. End it before the port, or make each part a port.",
                f"ports.{name}",
            )


def check_points(
    case: Case, mesh: WholeMesh, labels: Labels, points: dict[str, Listed], report: Report
) -> None:
    """The pressure has two values on an interior surface, unless it is prescribed there."""
    names = list(case.boundaries)
    for key, listed in points.items():
        surfaces = surfaces_at(mesh, labels, listed.coordinates)
        if not len(on := np.flatnonzero((surfaces >= 0) & ~of_type(case, surfaces, "dirichlet"))):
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
