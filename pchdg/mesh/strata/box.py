"""The box with its top and horizons: checked, built, and with its sides named."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.horizons import TOP, Horizon, box_bounds, level, open_horizons
from pchdg.case.mesh import Mesh
from pchdg.errors import InputError, point_text
from pchdg.mesh.shapes import name_box
from pchdg.mesh.strata.built import Built
from pchdg.mesh.strata.fit import Fit
from pchdg.mesh.strata.plane import add_plane
from pchdg.mesh.strata.solid import add_solid
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_SAMPLES = {1: 20_001, 2: 257}


def add_strata(
    gmsh: Any, mesh: Mesh, inputs: Inputs, fitting: Callable[[Array], Fit], report: Report
) -> tuple[Built, Array]:
    """Also returns the bounds (2, dimension), which `fitting` is given."""
    bounds, (top, *horizons) = box_bounds(mesh), open_horizons(mesh, inputs, report)
    plan, floor = bounds[:, :-1], bounds[0, -1]
    axes = [np.linspace(low, high, _SAMPLES[plan.shape[1]]) for low, high in plan.T]
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    ceiling = top.at(lattice)
    if ceiling.min() > floor:
        bounds[1, -1] = ceiling.max()
    fit = fitting(bounds)
    if ceiling.min() <= floor + 10 * fit.slack:
        raise InputError(
            f"the top is at {ceiling.min():g} near {point_text(lattice[ceiling.argmin()])}, and "
            f"the box's bottom is at {floor:g}. Lower box.min, or check the sign and the units.",
            TOP,
        )
    surfaces = [top, level("the bottom", floor)]
    surfaces += _entering(horizons, lattice, floor, ceiling, fit, report)
    if len(axes) == 1:
        built = add_plane(gmsh, surfaces, plan, fit, mesh.scale)
    else:
        built = add_solid(gmsh, surfaces, bounds, fit, mesh.scale, report)
    name_box(gmsh, len(axes) + 1, built.bodies, built.sides)
    return built, bounds


def _entering(
    horizons: list[Horizon], lattice: Array, floor: float, ceiling: Array, fit: Fit, report: Report
) -> list[Horizon]:
    """Those that enter the box. Warns of the rest, and of layers that are too thin to keep."""
    kept: list[tuple[Horizon, Array]] = []
    for horizon in horizons:
        heights = horizon.at(lattice)
        if not ((heights > floor + 2 * fit.slack) & (heights < ceiling - 2 * fit.slack)).any():
            report.warn(
                f"{horizon.key} never enters the box: its heights are from {heights.min():g} to "
                f"{heights.max():g}, and the box's from {floor:g} to {ceiling.max():g}. Check the "
                "sign and the units."
            )
            continue
        for other, known in kept:
            if 1e-3 * fit.slack < (gap := np.abs(heights - known).max()) <= 2 * fit.slack:
                report.warn(
                    f"{horizon.key} is within {gap:.2g} of {other.key} everywhere, so the layer "
                    "between them gets no cells. If it matters, ask for a finer accuracy."
                )
        kept.append((horizon, heights))
    return [horizon for horizon, _ in kept]
