"""Rank 0's work: the mesh that the case and its accuracy need, checked against the case."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.grid_checks import check_values
from pchdg.case.grids import GridModel, open_grids
from pchdg.case.schema import Case, frequencies, given, wanted_accuracy
from pchdg.errors import InputError, point_text
from pchdg.mesh.axis import revolve
from pchdg.mesh.bends import distortion
from pchdg.mesh.labels import Labels, label
from pchdg.mesh.layer import add_layer
from pchdg.mesh.sizing import Sizing, mean_slowness
from pchdg.mesh.source import load_mesh
from pchdg.mesh.topology import WholeMesh, connect
from pchdg.problem import grading, journey
from pchdg.problem.absorption import Absorption
from pchdg.problem.aim import aimed
from pchdg.problem.cautions import warn_of_cells
from pchdg.problem.choices import Choices, choose
from pchdg.problem.continuum import Continuum, check_uniform_media
from pchdg.problem.error_model import ErrorModel
from pchdg.problem.exterior import Exterior, exterior_of, open_sides
from pchdg.problem.grading import Draft
from pchdg.problem.grid_cells import cell_bounds, check_grids
from pchdg.problem.impedances import Impedances, read_impedances
from pchdg.problem.points import Listed, list_all, on_top
from pchdg.problem.ports import add_ports, naming_ports, with_ports
from pchdg.problem.two_sided import check_points, check_ports, for_weak_sheets, with_thin_walls
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

Admit = Callable[[float, int, Choices], None]
"""Given a number of cells and the dimension, refuses a job that is too large."""
_MOST_NODES = 16_000_000
"""Of a grid, on rank 0."""
_LEAST_JACOBIAN = 0.15
_MOST_TRIES = 4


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
    mesher = _Mesher(case, inputs, grids, missing, admit, report, save, choices)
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
        draft, choices = mesher.settled(draft, aimed(case, draft, travel, weakness), travel)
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
        depths = Absorption(
            case, mesh, labels, speed, sources, receivers, reflection, phase, report, fastest
        )
        mesh, labels = add_layer(mesh, labels, keys, depths)
    exterior = exterior_of(case, mesh, labels, rim)
    mesh, labels, ports = add_ports(case, mesh, labels, draft.medium.speed, reflection, phase)
    admit(len(mesh.cells), dimension, choices)
    slowdown = journey.slowdown(
        case, draft.mesh, draft.medium, travel, choices.enriched, choices.order
    )
    if choices.accuracy and given(case.solver, "tolerance") is None:
        choices = for_weak_sheets(draft, impedances, choices.tightened(slowdown))
    return (
        with_thin_walls(case, mesh, labels),
        labels,
        Findings(
            choices,
            points,
            mesher.grid_bounds,
            impedances,
            replace(exterior, ports=ports),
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
    draft = grading.for_medium(draft, choices, report)
    draft = grading.for_sources(draft, choices, phase, sources, receivers)
    if draft.mesh.frame.revolved:
        draft = grading.for_axis(draft, phase, np.vstack([sources, receivers]))
    return grading.for_corners(draft, choices)


@dataclass
class _Mesher:
    """Has gmsh mesh the geometry, more than once if the first mesh shows that it must."""

    case: Case
    inputs: Inputs
    grids: dict[str, GridModel]
    missing: dict[str, int]
    admit: Admit
    report: Report
    save: Path | None
    choices: Choices | None
    """Before there is a mesh, they are guessed from the geometry's bounds."""
    generated: bool = False
    finer_curves: float = 1.0
    grid_bounds: dict[str, Array] = field(default_factory=dict)

    def draft(self) -> Draft:
        case, path = self.case, self.inputs["mesh"].path if self.case.mesh.file else None
        for _ in range(_MOST_TRIES):
            raw = load_mesh(
                case,
                path,
                self.grids,
                self._sizing,
                self._admit,
                self.report,
                self.save,
                self.inputs,
            )
            curved = (self.choices or choose(case, raw.cells.shape[1] - 1, 1)).curved
            if raw.order > 1 and not curved:
                self.report.warn(
                    f"{raw.name} is a mesh of order {raw.order}; its curved cells run as "
                    "straight-sided. Set accuracy, or solver.element: enriched, to follow them."
                )
            mesh = revolve(connect(raw, curved), case)
            jacobians = distortion(mesh.geometry)
            if jacobians.min() >= _LEAST_JACOBIAN or not self.generated:
                break
            self.finer_curves *= 1.5
        if jacobians.min() <= 0:
            place = point_text(mesh.geometry.centres[jacobians.argmin()])
            raise InputError(
                f"{mesh.name}: the curved cell at {place}"
                " folds over. Use smaller cells there, or Mesh.HighOrderOptimize = 2.",
                "mesh",
            )
        labels = label(mesh, case)
        check_grids(case, self.grids, self.missing, mesh.geometry, labels, self.report)
        self.grid_bounds = cell_bounds(case, mesh.geometry, labels)
        placed = self.grids | {
            key: self.grids[key].placed(box) for key, box in self.grid_bounds.items()
        }
        continuum = Continuum(case, mesh.frame, placed, mesh.geometry.bounds(), _MOST_NODES)
        continuum.check(mesh.geometry, labels.regions, self.report)
        return Draft(continuum, mesh, labels)

    def settled(self, draft: Draft, choices: Choices, travel: float) -> tuple[Draft, Choices]:
        """Mesh again if the guess was poor. Then take the lowest order that the cells allow."""
        guess, case = self.choices, self.case
        if choices.accuracy is None:
            return draft, choices
        orders = range(2, choices.order + (4 if case.mesh.size else 2))
        if self.generated and case.mesh.size is None and guess and guess.per_wavelength:
            if 0.8 < (choices.per_wavelength or 0) / guess.per_wavelength < 1.04:
                choices = replace(choices, per_wavelength=guess.per_wavelength)
            else:
                self.choices = choices
                draft = self.draft()
            # Grading for a point source or the medium would cost more than a lower order saves.
            pointed = case.shots or any(source.point for source in case.sources)
            lowest = choices.order if pointed or draft.medium_varies else 2
            if draft.mesh.geometry.bends is not None:  # its curves were cut for the highest order
                most = 1.4 * choices.cells_around(choices.order)
                while choices.cells_around(lowest) > most:
                    lowest += 1
            orders = range(lowest, choices.order + 1)
        else:
            choices = replace(choices, per_wavelength=None)
        dimension = draft.mesh.frame.dimension
        for order in orders if given(case, "order") is None else ():
            choices = replace(choices, order=min(order, 8))
            model = ErrorModel(dimension, order, choices.enriched, travel, choices.weakness)
            if model.error(draft.phases) <= 0.7 * choices.target:
                break
        return draft, choices

    def _sizing(self, frame: Frame, bounds: Array) -> Sizing:
        case, self.generated = self.case, True
        if self.choices is None:
            slowness = (
                mean_slowness(case, self.grids, frame, bounds) if wanted_accuracy(case) else 0
            )
            across = float(np.linalg.norm(np.ptp(bounds, axis=0)))
            self.choices = choose(
                case, frame.dimension, max(frequencies(case)[1]) * slowness * across
            )
        sizing = self.choices.sizing(case)
        if self.finer_curves > 1:
            sizing = replace(sizing, around=max(sizing.around, 8) * self.finer_curves)
        return sizing

    def _admit(self, cells: float, dimension: int) -> None:
        assert self.choices
        self.admit(cells, dimension, self.choices)
