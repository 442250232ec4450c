"""Telling, from a solution, how much of it the first-order absorbing boundary sends back."""

import numpy as np

from pchdg.dg.fields import values_at
from pchdg.dg.sources import Sources
from pchdg.problem.cautions import NOTICEABLE
from pchdg.problem.harmonic import Harmonic
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import reduced
from pchdg.runtime.report import Report

_SLANT = "waves meet the absorbing boundary at a slant"
_MOST_SIDES = 2000
"""About the most sides of the absorbing boundary that are looked at."""


def warn_of_slant(
    model: Model, harmonic: Harmonic, g: Array, sources: Sources, report: Report
) -> None:
    """From the first column. The velocity along the boundary gives the angle. Collective."""
    mesh, faces, case = model.mesh, model.reference.faces, model.case
    absorbing = [condition.type == "absorbing" for condition in case.boundaries.values()]
    if case.exact or not any(absorbing) or report.has_warned(_SLANT):
        return
    sides = np.flatnonzero(
        np.append(absorbing, False)[mesh.labels.conditions[mesh.visible].ravel()]
    )
    sides = sides[mesh.interior.ravel()[sides] == 0]
    stride = model.comm.allreduce(len(sides)) // _MOST_SIDES + 1
    cells, face = np.divmod(sides[mesh.ids[sides // faces] % stride == 0], faces)
    first = Sources(sources.cells, sources.values[..., :1])
    fields = harmonic.system.recover(np.ascontiguousarray(g[..., :1]), first, cells)[:, 0]
    centres = (1 - np.eye(faces)[face]) / (faces - 1)
    values = values_at(model.reference.degree, fields, centres)
    points, tangents = mesh.geometry.at(cells, centres)
    if harmonic.incident and not harmonic.background:
        values -= harmonic.incident(points)
    normals = np.einsum(
        "cxa,ca->cx", np.linalg.inv(tangents), (np.eye(faces)[face][:, 1:] - (face == 0)[:, None])
    )
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    velocity, impedance = values[:, 1:], harmonic.system.hybrid.cells.medium[cells].impedance
    along = velocity - normals * np.einsum("cx,cx->c", normals, velocity)[:, None]
    squares = np.abs(values[:, 0]) ** 2
    sines_squared = impedance**2 * (np.abs(along) ** 2).sum(axis=1) / np.maximum(squares, 1e-300)
    cosines = np.sqrt(1 - sines_squared.clip(0, 1))
    power = squares * mesh.geometry.areas[cells, face] / impedance
    back, whole = reduced(model.comm, [power @ ((1 - cosines) / (1 + cosines)) ** 2, power.sum()])
    if back > (model.choices.accuracy or NOTICEABLE) ** 2 * whole:
        report.warn(
            f"{_SLANT}, and it sends back about {np.sqrt(back / whole):.0%} of them. If they "
            "should leave for good, write open in place of absorbing.",
            _SLANT,
        )
