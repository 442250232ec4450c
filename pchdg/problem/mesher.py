"""The first draft of the mesh: what gmsh makes or a file holds, with its labels and its medium."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel
from pchdg.case.schema import Case, frequencies, given, wanted_accuracy
from pchdg.errors import InputError, point_text
from pchdg.mesh.axis import revolve
from pchdg.mesh.bends import distortion
from pchdg.mesh.labels import label
from pchdg.mesh.sizing import Estimate, Sizing, mean_slowness
from pchdg.mesh.source import Request, load_mesh
from pchdg.mesh.stamp import Stamp, read_stamp
from pchdg.mesh.topology import WholeMesh, connect
from pchdg.problem.choices import Choices, choose
from pchdg.problem.coarseness import reconsidered, wanted_parts
from pchdg.problem.continuum import Continuum
from pchdg.problem.error_model import ErrorModel
from pchdg.problem.grading import Draft
from pchdg.problem.grid_cells import cell_bounds, check_grids
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

Admit = Callable[[float, int, Choices], None]
"""Given a number of cells and the dimension, refuses a job that is too large."""
_MOST_NODES = 16_000_000
"""Of a grid, on rank 0."""
_LEAST_JACOBIAN = 0.15
_MOST_TRIES = 4
_MOST_DEGREE = 6
"""Of the curves that place straight cells' vertices."""


class _TooFine(Exception):
    """Stops gmsh before it meshes. The argument is the number of parts to start again with."""


@dataclass
class Mesher:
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
    estimate: Estimate | None = None
    grid_bounds: dict[str, Array] = field(default_factory=dict)

    def draft(self) -> Draft:
        case = self.case
        for _ in range(_MOST_TRIES):
            mesh = revolve(self._mesh(), case)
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
        return Draft.of(continuum, mesh, labels)

    def settled(
        self, draft: Draft, choices: Choices, travel: float, receivers: Array
    ) -> tuple[Draft, Choices]:
        """Mesh again if the guess was poor. Then take the lowest order that the cells allow."""
        guess, case = self.choices if self.generated else self._stamp, self.case
        if choices.accuracy is None:
            return draft, choices
        orders = range(2, choices.order + (4 if case.mesh.size else 2))
        made_for = guess.per_wavelength if guess and case.mesh.size is None else None
        suits = made_for and 0.8 < (choices.per_wavelength or 0) / made_for < 1.04
        if suits or (made_for and self.generated):
            if suits:
                choices = replace(choices, per_wavelength=made_for)
            else:
                self.choices = choices
                draft = self.draft()
            # Grading for a point source or the medium would cost more than a lower order saves.
            pointed = case.shots or any(source.point for source in case.sources)
            lowest = choices.order if pointed or draft.medium_varies else 2
            if (bends := draft.mesh.geometry.bends) is not None:
                # The curves were cut for the highest order. A receiver beside one feels it in full.
                beside = draft.mesh.frame.dimension == 3 and len(
                    draft.holding(receivers, bends.cells)
                )
                most = (1 if beside else 1.4) * choices.cells_around(choices.order)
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

    @cached_property
    def _stamp(self) -> Stamp | None:
        return read_stamp(self.inputs["mesh"].path) if self.case.mesh.file else None

    def _mesh(self) -> WholeMesh:
        """As coarse as the case says, or as the sizes and then a first mesh show it must be."""
        if parts := self.case.mesh.subdivision or (self._stamp and self._stamp.parts):
            return self._load(parts)
        while True:
            try:
                mesh = self._load(parts or 1, tentative=True)
                break
            except _TooFine as refusal:
                parts = refusal.args[0]
        if parts and self.choices and (guess := self.estimate):
            cells = guess.cells * mesh.geometry.volumes.sum() / guess.measure
            fewer = reconsidered(self.choices, parts, cells, len(mesh.cells), guess.dimension)
            return self._load(fewer) if fewer < parts else mesh
        return mesh

    def _load(self, parts: int, tentative: bool = False) -> WholeMesh:
        case, sizing = self.case, partial(self._sizing, parts)
        admit = partial(self._admit, parts, tentative)
        request = Request(case, self.inputs, self.grids, sizing, admit, self.report, self.save)
        raw = load_mesh(request)
        curved = (self.choices or choose(case, raw.cells.shape[1] - 1, 1)).curved
        if raw.order > 1 and not curved and parts == 1:
            self.report.warn(
                f"{raw.name} is a mesh of order {raw.order}; its curved cells run as "
                "straight-sided. Set accuracy, or solver.element: enriched, to follow them."
            )
        return replace(connect(raw, curved or parts > 1), parts=parts, faceted=not curved)

    def _sizing(self, parts: int, frame: Frame, bounds: Array) -> Sizing:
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
        # Straight cells too need the curves, for the vertices that are still to come.
        sizing = replace(sizing, parts=parts, degree=max(sizing.degree, min(parts, _MOST_DEGREE)))
        if self.finer_curves > 1:
            sizing = replace(sizing, around=max(sizing.around, 8) * self.finer_curves)
        return sizing

    def _admit(self, parts: int, tentative: bool, estimate: Estimate) -> None:
        assert self.choices
        self.estimate, dimension = estimate, estimate.dimension
        most = estimate.cells * estimate.room
        wanted = max(parts, wanted_parts(self.choices, most, dimension) if tentative else 1)
        self.admit(estimate.cells, dimension, replace(self.choices, subdivision=wanted))
        if wanted > parts:
            raise _TooFine(wanted)
