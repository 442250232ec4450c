"""The `transfer` conditions at one frequency, projected on this rank's faces."""

from collections.abc import Iterator

import numpy as np

from pchdg.dg.cells import Cells
from pchdg.dg.face_blocks import dense
from pchdg.dg.sheets import Sheets
from pchdg.dg.sources import Sources
from pchdg.dg.waves import PlaneWaves
from pchdg.mesh.simplex import basis
from pchdg.problem.conditions import ConditionFaces, faces_of
from pchdg.problem.loads import on_sides
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array


def sheets_at(model: Model, cells: Cells) -> Sheets | None:
    """None on every rank if the case has none."""
    if all(condition.type != "transfer" for condition in model.case.boundaries.values()):
        return None
    modes = model.reference.face_modes
    sides, blocks = [np.empty(0, np.int64)], [np.empty((0, modes, modes), complex)]
    for faces in _faces(model, cells.omega, model.mesh.interior > 0):
        sides.append(faces.sides)
        blocks.append(dense(faces.projected(np.zeros(faces.areas.shape, complex))[0], modes))
    return Sheets.on(cells, np.concatenate(sides), np.concatenate(blocks))


def with_flow(model: Model, omega: complex, waves: PlaneWaves, sources: Sources) -> Sources:
    """For the scattered field. The background's flow goes through the sheets too, as a load."""
    reference, terms = model.reference, [(sources.cells, sources.values)]
    for faces in _faces(model, omega, model.mesh.interior[model.mesh.visible] != 0):
        flow = np.einsum("cqx,cqx->cq", waves(faces.points)[..., 1:], faces.normals) * faces.areas
        moments = (flow * faces.weights) @ basis(reference.order, faces.barycentric)
        terms.append(on_sides(model, faces.sides, moments))
    return Sources.summed(terms, reference.unknowns, 1)


def _faces(model: Model, omega: complex, wanted: Array) -> Iterator[ConditionFaces]:
    sides = np.setdiff1d(np.flatnonzero(wanted), model.mesh.boundary_sides)
    return (faces for _, faces in faces_of(model, omega, sides))
