"""Bodies of revolution: a 2D mesh whose first coordinate is the radius, and whose second the axis.

The faces on the axis have no area, and so no condition.
"""

from dataclasses import replace

import numpy as np

from pchdg.case.frame import Frame
from pchdg.case.schema import Case
from pchdg.errors import InputError, point_text
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array

_ROUNDING = 1e-5
"""Of a cell's width: a node this near the axis lies on it."""


def revolve(mesh: WholeMesh, case: Case) -> WholeMesh:
    """The mesh as a meridian, if the case is axisymmetric."""
    if not case.mesh.axisymmetric:
        return mesh
    key, (radius, axis, *more) = "mesh.axisymmetric", mesh.frame.names
    if more:
        raise InputError(
            f"{mesh.name} is 3D. Draw half a cross-section in 2D, with x the radius and y the "
            "axis, or remove this key.",
            key,
        )
    radii, nodes = mesh.geometry.corners[..., 0], mesh.nodes.copy()
    nodes[mesh.cells[np.abs(radii) <= _ROUNDING * np.ptp(radii, axis=1)[:, None]], 0] = 0
    if nodes[:, 0].min() < 0:
        raise InputError(
            f"{mesh.name} reaches a negative radius, at {point_text(nodes[nodes[:, 0].argmin()])}. "
            f"{radius} is the radius and {axis} the axis: draw only the half with {radius} ≥ 0.",
            key,
        )
    _check_waves(case, mesh.frame)
    return replace(mesh, nodes=nodes, frame=replace(mesh.frame, revolved=True))


def _check_waves(case: Case, frame: Frame) -> None:
    if case.exact and case.exact.type in ("interface", "cavity"):
        raise InputError(
            f"type {case.exact.type} is not axisymmetric. Give an expression instead.", "exact"
        )
    for key, wave in ("incident.direction", case.incident), ("exact.direction", case.exact):
        if wave and wave.direction:
            across, along = Frame(frame.flat).project(np.array([wave.direction]), key)[0]
            if abs(across) > 1e-9 * abs(along):
                raise InputError(
                    "in an axisymmetric case a plane wave must run along the axis. Write [0, 1] "
                    "or [0, -1], or solve in 3D.",
                    key,
                )


def on_axis(mesh: WholeMesh, sides: Array) -> Array:
    """Which of the sides lie on the axis of a body of revolution."""
    if not mesh.frame.revolved:
        return np.zeros(len(sides), bool)
    middles = mesh.geometry.on_sides(sides, np.full((1, 2), 0.5))[0][:, 0, 0]
    corners = mesh.geometry.side_corners(sides)
    width = np.ptp(corners[..., 1], axis=1)
    return (corners[..., 0] == 0).all(axis=1) & (middles <= _ROUNDING * width)
