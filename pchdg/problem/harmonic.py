"""The problem at one frequency."""

from dataclasses import dataclass, replace

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.case.settings import Solver
from pchdg.dg.boundary import Boundary
from pchdg.dg.cells import Cells
from pchdg.dg.fields import Target
from pchdg.dg.fluxes import admittances, by_degree
from pchdg.dg.hybrid import NumericalTrace, Transmission
from pchdg.dg.sources import Sources
from pchdg.dg.waves import PlaneWaves
from pchdg.problem.background import Background, with_reflections
from pchdg.problem.conditions import boundary_at, impedance_at
from pchdg.problem.known import exact_wave, incident_wave
from pchdg.problem.loads import common_sources
from pchdg.problem.model import Model
from pchdg.problem.outside import Outside
from pchdg.problem.sheets import sheets_at, with_flow
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import together
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System


@dataclass(frozen=True)
class Harmonic:
    system: System
    sources: Sources
    exact: Target | None
    incident: PlaneWaves | None
    background: Background | None
    """If the system is that of the scattered field."""
    outside: Outside


def at_frequency(model: Model, omega: complex, solver: Solver) -> Harmonic:
    """Set up the cell-level system. No matrix is made yet. Collective."""
    model = model.at(omega)
    exact, incident = exact_wave(model, omega), incident_wave(model, omega)
    scattered = model.scatters
    waves = with_reflections(model, incident, omega) if incident and scattered else incident
    outside = Outside.at(model, model.coefficients, omega)
    with together(model.comm):
        cells = _cells(model, omega, solver)
        boundary = boundary_at(model, omega, exact, waves, scattered)
        system = replace(_system(model, solver, cells, boundary), origin=_origin(model))
        target = Target.of_wave(cells, exact) if exact else None
        background = Background(cells, waves) if waves and scattered else None
        sources = common_sources(
            model, omega, background.sources() if background else outside.loads(model)
        )
        if background and system.hybrid.sheets:
            sources = with_flow(model, omega, background.waves, sources)
        return Harmonic(system, sources, target, incident, background, outside)


def _system(model: Model, solver: Solver, cells: Cells, boundary: Boundary) -> System:
    sheets = sheets_at(model, cells)
    if solver.method == "hdg":
        traces = NumericalTrace.build(cells, boundary, solver.scaling)
        return System.hdg(replace(traces, sheets=sheets), model.exchange, boundary)
    if solver.accelerated:
        waves = Transmission.symmetric(cells)
    else:
        waves = Transmission.of_flux(cells, solver.flux, solver.scaling)
    return System.chdg(replace(waves, sheets=sheets), model.exchange, boundary)


def _origin(model: Model) -> Array:
    """The middle of the point sources, or else of the domain."""
    points = np.vstack([model.sources.coordinates, model.shots.coordinates])
    return np.asarray((points if len(points) else model.mesh.bounds).mean(axis=0))


def _cells(model: Model, omega: complex, solver: Solver) -> Cells:
    reference, geometry = model.reference, model.mesh.geometry
    faces = model.areas, model.medium, model.outside
    if reference.enriched:
        own = other = by_degree(reference, omega, *faces)
    else:
        own, other = admittances(solver.flux, omega, geometry, *faces)
    if geometry.revolved:
        girths, same = _girths(model)[..., None], other is own
        own = own * girths
        other = own if same else other * girths
    return Cells(
        reference, geometry, model.medium, model.coefficients, omega, own, other, solver.single
    )


def _girths(model: Model) -> Array:
    """(cells, faces): the mean of those at the two cells' centres, so not zero on the axis."""
    own = np.repeat(model.mesh.geometry.girths(slice(None), np.full((1, 3), 1 / 3)), 3)
    return (own + model.exchange.swap(own)).reshape(-1, 3) / 2


def check_impedances(model: Model) -> None:
    """Try every impedance at every frequency, so that a sweep cannot fail on one halfway."""
    with together(model.comm):
        for index, (name, condition) in enumerate(model.case.boundaries.items()):
            sides = np.flatnonzero(model.mesh.labels.conditions.ravel() == index)
            centres = model.mesh.geometry.anchored.side_corners(sides).mean(axis=1)
            for omega in frequencies(model.case)[1] if condition.impedance else ():
                impedance_at(model, name, centres, omega)


def warn_of_theory(model: Model, solver: Solver, report: Report) -> None:
    """Say beforehand where the fixed point has no guarantee of converging. Collective."""
    if solver.iteration != "richardson":
        return
    jumps = ~np.isclose(
        model.outside.impedance, model.medium.impedance[:, None], rtol=1e-10, atol=0
    )
    if solver.method == "hdg":
        report.warn(
            "the fixed point has no guarantee of converging with HDG, and usually diverges. Use "
            "iteration: gmres, or method: chdg."
        )
    elif model.reference.enriched or model.mesh.layer_cells:
        report.warn(
            "the fixed point has no guarantee with the enriched cell or an open boundary. Use "
            "iteration: gmres."
        )
    elif solver.flux == "upwind" and model.comm.allreduce(int(jumps.sum())):
        remedy = "It may diverge: use flux: sym0, or iteration: gmres."
        if solver.accelerated:
            remedy = "This accelerated run exchanges Sym-0's variables instead, which do contract."
        report.warn(
            "the fixed point has no guarantee with upwind variables across an impedance jump. "
            f"{remedy}"
        )
