"""Rank 0's work: the mesh that the case and its accuracy need, checked against the case."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.grid_checks import check_values
from pchdg.case.grids import open_grids
from pchdg.case.schema import Case, given
from pchdg.mesh.labels import Labels
from pchdg.mesh.layer import add_layer
from pchdg.mesh.topology import WholeMesh
from pchdg.problem import grading, journey
from pchdg.problem.absorption import Absorption
from pchdg.problem.aim import aimed
from pchdg.problem.cautions import warn_of_cells
from pchdg.problem.choices import Choices
from pchdg.problem.continuum import check_uniform_media
from pchdg.problem.costs import set_up_costs
from pchdg.problem.error_model import ErrorModel
from pchdg.problem.exterior import Exterior, exterior_of, open_sides
from pchdg.problem.grading import Draft
from pchdg.problem.impedances import Impedances, read_impedances
from pchdg.problem.mesher import Admit, Mesher
from pchdg.problem.points import Listed, list_all, on_top
from pchdg.problem.ports import add_ports, naming_ports, with_ports
from pchdg.problem.roughness import for_medium
from pchdg.problem.two_sided import check_points, check_ports, for_weak_sheets, with_thin_walls
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report


@dataclass(frozen=True)
class Findings:
    """What the other ranks need besides their cells."""

    choices: Choices
    points: dict[str, Listed]
    grid_bounds: dict[str, Array]
    impedances: Impedances
    exterior: Exterior
    slowdown: float


def whole_mesh(
    case: Case,
    inputs: Inputs,
    admit: Admit,
    report: Report,
    save: Path | None = None,
    choices: Choices | None = None,
) -> tuple[WholeMesh, Labels, Findings]:
    """`save` gets gmsh's mesh, before any splitting. `choices` are taken as they are."""
    check_uniform_media(case)
    impedances = read_impedances(case, inputs, report)
    case, grids = with_ports(case), open_grids(case, inputs)
    missing = {key: check_values(grid, report) for key, grid in grids.items()}
    mesher = Mesher(case, inputs, grids, missing, admit, report, save, choices)
    with naming_ports(case):
        draft = mesher.draft()
    points = list_all(case, inputs, draft.mesh, float(draft.medium.speed.min()), report)
    check_ports(case, draft.mesh, draft.labels)
    check_points(case, draft.mesh, draft.labels, points, report)
    sources = np.vstack([points["sources"].coordinates, points["shots"].coordinates])
    receivers, dimension = points["receivers"].coordinates, draft.mesh.frame.dimension
    travel = journey.travel(case, draft.mesh, draft.labels, draft.medium, impedances)
    if choices is None:
        weakness = journey.weakness(
            case, draft.mesh, draft.labels, draft.medium, sources, receivers
        )
        aim = aimed(case, draft, travel, weakness)
        draft, choices = mesher.settled(draft, aim, travel, receivers)
    choices = replace(choices, subdivision=draft.mesh.parts)
    model = ErrorModel(dimension, choices.order, choices.enriched, travel, choices.weakness)
    if choices.accuracy:
        draft = _graded(draft, choices, model, sources, receivers, admit, report)
    mesh, labels = draft.mesh, draft.labels
    points = on_top(case, inputs, mesh, points)
    warn_of_cells(draft, choices, model, report)
    conditions, rim = enumerate(case.boundaries.items()), open_sides(case, labels)
    reflection, phase = 0.5 * choices.target * choices.weakness, model.phase(choices.target)
    low, high = mesh.geometry.bounds()
    if case.far_field or ((receivers < low) | (receivers > high)).any():
        receivers = receivers[:0]  # the whole open boundary listens
    if keys := {n: f"boundaries.{name}" for n, (name, each) in conditions if each.type == "open"}:
        speed = draft.medium.speed
        fastest = draft.continuum.fastest(mesh.geometry, labels.regions, speed)
        domain = case, mesh, labels, speed
        depths = Absorption(
            *domain, sources, receivers, reflection, phase, report, fastest, choices.order
        )
        mesh, labels = add_layer(mesh, labels, keys, depths)
    exterior = exterior_of(case, mesh, labels, rim)
    mesh, labels, ports = add_ports(case, mesh, labels, draft.medium.speed, reflection, phase)
    admit(len(mesh.cells) * mesh.children, dimension, choices)
    slowdown = journey.slowdown(
        case, draft.mesh, draft.medium, travel, choices.enriched, choices.order
    )
    if choices.accuracy and given(case.solver, "tolerance") is None:
        choices = choices.tightened(slowdown, travel, dimension)
        choices = for_weak_sheets(draft, impedances, choices)
    mesh = replace(mesh, costs=set_up_costs(draft, mesh, labels, choices))
    return (
        with_thin_walls(case, mesh, labels),
        labels,
        Findings(
            choices,
            points,
            mesher.grid_bounds,
            impedances,
            replace(exterior, ports=ports).subdivided(mesh),
            slowdown,
        ),
    )


def _graded(
    draft: Draft,
    choices: Choices,
    model: ErrorModel,
    sources: Array,
    receivers: Array,
    admit: Admit,
    report: Report,
) -> Draft:
    phase = model.phase(choices.target)
    if draft.continuum.case.mesh.size is None:
        draft = grading.for_waves(
            draft, model, choices.target, lambda n: admit(n, model.dimension, choices)
        )
    sparse = grading.are_sparse(draft, receivers)
    ends = np.vstack([sources, receivers])[: None if sparse else 0]
    draft = for_medium(draft, choices, model.travel, ends, report)
    draft = grading.for_sources(draft, choices, phase, sources, receivers)
    if sparse and draft.continuum.case.mesh.size is None:
        draft = grading.for_receivers(draft, phase, receivers)
    if model.dimension == 2 and draft.continuum.case.mesh.size is None:
        draft = grading.for_curves(draft, phase, receivers)
    if draft.mesh.frame.revolved:
        draft = grading.for_axis(draft, phase, np.vstack([sources, receivers]))
    return grading.for_corners(draft, choices)
