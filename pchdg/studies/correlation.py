"""`Σ λᵀ dA u` over the shots at one frequency.

In a cell without loads, the unknowns are `N g` for the incoming values g, so the sum needs only
`Σ g_λ g_uᵀ`, a matrix of the size of S. With many shots, gathering that spares two solves of each
cell for each shot.
"""

import numpy as np

from pchdg.pipeline.stage import Stage
from pchdg.runtime.arrays import Array
from pchdg.runtime.blas import gemm
from pchdg.runtime.jit import kernel
from pchdg.studies.fields import Field
from pchdg.studies.media import Change
from pchdg.studies.slopes import Slopes

_LEAST_BLOCK = 4
"""A plan with smaller blocks has left no room for the matrices."""


class Correlation:
    """Adds the derivative against the cells' medium to `total`."""

    def __init__(self, stage: Stage, total: Change) -> None:
        self._system, self._total = stage.harmonic.system, total
        self._slopes, reference = Slopes(stage.model, self._system.cells), stage.model.reference
        size, boundary = reference.faces * reference.face_modes, self._system.boundary
        many = 2 * stage.model.solves_per_frequency > size
        self._gathers = np.full(len(total.speed), many and stage.refiner.plan.block >= _LEAST_BLOCK)
        self._gathers[boundary.sides[boundary.data.any(axis=1)] // reference.faces] = False
        self._products = np.zeros((len(total.speed) * self._gathers.any(), size, size), complex)

    def add(self, field: Field, adjoint: Field) -> None:
        gathers, columns = self._gathers.copy(), field.sources.columns
        gathers[field.sources.cells] = gathers[adjoint.sources.cells] = False
        shape = len(gathers), self._products.shape[1], columns
        pair = (np.ascontiguousarray(each.incoming).reshape(shape) for each in (adjoint, field))
        _gather(*pair, np.flatnonzero(gathers), self._products)
        for part in self._slopes.parts(np.flatnonzero(~gathers), columns):
            self._slopes.correlate(part, field.unknowns(part), adjoint.unknowns(part), self._total)

    def finish(self) -> None:
        """Collective."""
        size, faces = self._products.shape[1], self._system.cells.reference.faces
        units = np.eye(size).reshape(faces, -1, size)
        for part in self._slopes.parts(np.flatnonzero(self._gathers), size):
            incoming = np.broadcast_to(units, (len(part), *units.shape))
            responses = self._system.hybrid.respond(part, incoming, 0.0)[1]
            self._slopes.correlate(part, responses, responses @ self._products[part], self._total)
        self._slopes.finish(self._total)


@kernel("(c16[:, :, ::1], c16[:, :, ::1], i8[::1], c16[:, :, ::1])")
def _gather(left: Array, right: Array, cells: Array, products: Array) -> None:
    """`products += left @ rightᵀ`, in some cells."""
    turned = np.empty((right.shape[2], right.shape[1]), np.complex128)
    for cell in cells:
        for row in range(right.shape[1]):
            for column in range(right.shape[2]):
                turned[column, row] = right[cell, row, column]
        gemm(left[cell], False, turned, 1.0, products[cell])
