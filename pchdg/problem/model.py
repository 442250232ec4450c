"""Everything that all frequencies and shots share, from the case to the located points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np
from mpi4py import MPI

from pchdg.case.files import Inputs
from pchdg.case.grids import open_grids
from pchdg.case.laws import laws
from pchdg.case.schema import Case, frequencies
from pchdg.case.settings import Solver
from pchdg.dg.medium import Coefficients, Medium
from pchdg.dg.reference import Reference, reference_cell
from pchdg.mesh.distribute import LocalMesh, distribute
from pchdg.mesh.geometry import cofactors, lengths
from pchdg.mesh.simplex import degree_of
from pchdg.problem.choices import Choices
from pchdg.problem.continuum import Continuum
from pchdg.problem.dispersion import Dispersion, Recipe
from pchdg.problem.exterior import Exterior
from pchdg.problem.impedances import Impedances
from pchdg.problem.mesher import Admit
from pchdg.problem.meshing import Findings, whole_mesh
from pchdg.problem.points import PointSet, audible, located
from pchdg.problem.ports import with_ports
from pchdg.runtime.arrays import Array
from pchdg.runtime.groups import Groups
from pchdg.runtime.memory import release_freed_memory
from pchdg.runtime.parallel import Comm, reduced, together, value_range
from pchdg.runtime.report import Report
from pchdg.skeleton.exchange import Exchange


@dataclass(frozen=True)
class Verdict:
    """What a check has found."""

    choices: Choices
    errors: list[float] | None
    """Of each solve with these choices."""
    missed: str | None
    """Why the accuracy could not be shown to be met."""


@dataclass(frozen=True)
class Model:
    """A rank's share of the problem. Each group of ranks holds all of it."""

    case: Case
    inputs: Inputs
    choices: Choices
    mesh: LocalMesh
    exchange: Exchange
    reference: Reference
    medium: Medium
    outside: Medium
    """(cells, faces): the neighbour's medium; the cell's own on the boundary."""
    coefficients: Coefficients
    areas: Array
    """(cells, faces): what Y is proportional to. They are complex in a layer."""
    sources: PointSet
    shots: PointSet
    receivers: PointSet
    points_per_wavelength: float
    """(degree + 1) λ/h at the highest frequency, in the coarsest cell."""
    exterior: Exterior
    impedances: Impedances
    groups: Groups
    verdict: Verdict | None = None
    slowdown: float = 1.0
    """Of sweeps: see `journey.slowdown`."""
    dispersion: Dispersion | None = None
    """If `medium`, `outside` and `coefficients` depend on the frequency."""
    omega: complex | None = None
    """The frequency that they then hold for: the highest, until `at` gives another."""

    def at(self, omega: complex) -> "Model":
        """With the medium of this frequency, which may lie above the real axis. Collective."""
        if self.dispersion is None or omega == self.omega:
            return self
        with together(self.comm):
            medium, coefficients = self.dispersion.at(omega, self.medium, self.coefficients)
        dimension = self.reference.dimension
        return replace(
            self,
            medium=medium,
            outside=_beyond(medium, self.exchange, dimension),
            coefficients=_trimmed(coefficients, dimension, self.comm),
            omega=omega,
        )

    @property
    def comm(self) -> Comm:
        """This rank's group."""
        return self.exchange.comm

    @property
    def solves_per_frequency(self) -> int:
        return max(1, len(self.shots))

    @property
    def scatters(self) -> bool:
        """Whether the unknown is the scattered field."""
        return bool(self.case.incident and (self.choices.curved or self.mesh.layer_cells))

    @cached_property
    def solver(self) -> Solver:
        return self.choices.solver(self.case)


def build_model(
    case: Case,
    inputs: Inputs,
    comm: Comm,
    admit: Admit,
    report: Report,
    choices: Choices | None,
    count_groups: Callable[[int, int, Findings], int],
) -> Model:
    """Mesh, distribute, sample the medium and locate the points.

    Rank 0 asks `count_groups`, with the number of cells and the dimension.
    """
    case, whole, settled = with_ports(case), None, None
    with report.phase("mesh"):
        with together(comm):
            if comm.rank == 0:
                whole = whole_mesh(case, inputs, admit, report, choices=choices)
                found, dimension = whole[2], whole[0].frame.dimension
                cells = len(whole[0].cells) * found.choices.subdivision**dimension
                settled = found, count_groups(cells, dimension, found), report.warnings
        found, count, report.warnings[:] = comm.bcast(settled)
        groups = Groups.split(comm, count)
        mesh = groups.each_given(whole and whole[:2], distribute)
        del whole
        release_freed_memory()
    with report.phase("setup"), groups.apart():
        return _on_mesh(case, inputs, mesh, found, groups, report)


def _on_mesh(
    case: Case, inputs: Inputs, mesh: LocalMesh, found: Findings, groups: Groups, report: Report
) -> Model:
    comm, choices = groups.comm, found.choices
    geometry, regions, dimension = mesh.geometry, mesh.labels.regions, mesh.frame.dimension
    with together(comm):
        grids = open_grids(case, inputs, found.grid_bounds)
        continuum = Continuum(case, mesh.frame, grids, geometry.anchored.bounds())
        recipe = Recipe(
            geometry,
            regions,
            choices.samplings(case),
            choices.medium_degrees(dimension),
            0 if case.incident else 0.01 * choices.target,
        )
        medium, coefficients = recipe(continuum)
        dispersive = any(law.dispersive for law in laws(case).values())
        dispersion = Dispersion.of(continuum, recipe) if dispersive else None
    if not all(law.plain for law in laws(case).values()):  # one type on all ranks
        medium = replace(medium, density=medium.density.astype(complex))
    exchange = Exchange(comm, mesh.partner, mesh.halo)
    reference = reference_cell(dimension, choices.order, choices.enriched)
    place, own = (case, inputs, mesh, comm), mesh.visible
    wavelengths = medium.speed[own] / max(frequencies(case)[0]) / geometry.sizes[own]
    return Model(
        case,
        inputs,
        choices,
        mesh,
        exchange,
        reference,
        medium,
        _beyond(medium, exchange, dimension),
        _trimmed(coefficients, dimension, comm),
        _areas(mesh, exchange),
        audible(*place, "sources", found.points["sources"], report),
        audible(*place, "shots", found.points["shots"], report),
        located(*place, "receivers", found.points["receivers"], bool(len(found.exterior.sides))),
        (reference.degree + 1) * value_range(comm, wavelengths)[0],
        found.exterior.local(mesh, reference.degree),
        groups=groups,
        slowdown=found.slowdown,
        impedances=found.impedances,
        dispersion=dispersion,
        omega=continuum.omega,
    )


def _beyond(medium: Medium, exchange: Exchange, dimension: int) -> Medium:
    by_side = np.repeat(np.column_stack(medium.arrays), dimension + 1, axis=0)
    return Medium.of_rows(exchange.swap(by_side).T.reshape(3, -1, dimension + 1))


def _trimmed(coefficients: Coefficients, dimension: int, comm: Comm) -> Coefficients:
    """Without the degrees that no cell of any rank has."""
    both = coefficients.lightness, coefficients.compliance
    used = [np.flatnonzero(modes.any(axis=0)).max(initial=0) + 1 for modes in both]
    trimmed = []
    for modes, count in zip(both, reduced(comm, used, MPI.MAX), strict=True):
        trimmed.append(
            np.zeros(
                (len(modes), comb(degree_of(dimension, count) + dimension, dimension)), modes.dtype
            )
        )
        trimmed[-1][:, : modes.shape[1]] = modes[:, : trimmed[-1].shape[1]]
    return Coefficients(*trimmed)


def _areas(mesh: LocalMesh, exchange: Exchange) -> Array:
    """A layer's cell, divided by its det J, can only lose energy. So Y takes that phase."""
    geometry = mesh.geometry
    if geometry.stretch is None:
        return geometry.areas
    rows, determinant = cofactors(geometry.stretched.edges)
    rows = np.concatenate([rows.sum(axis=1, keepdims=True), rows], axis=1)
    ratio = determinant / cofactors(geometry.edges)[1]
    phases = np.repeat(np.angle(ratio * np.exp(-1j)) + 1, geometry.dimension + 1)
    mean = (phases + exchange.swap(phases)).reshape(rows.shape[:2]) / 2
    return np.abs(lengths(rows)) / (geometry.dimension - 1) * np.exp(1j * mean)
