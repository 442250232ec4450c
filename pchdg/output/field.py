"""Evaluating a distributed field at any points."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from pchdg.dg.fields import values_at
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.locate import Located, locate
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import Comm, reduced


@dataclass(frozen=True)
class Sampler:
    """A rank's cells. Its methods are collective, and all ranks give and get the same."""

    comm: Comm
    geometry: Geometry
    ids: Array
    order: int

    def bounds(self) -> Array:
        low, high = self.geometry.bounds()
        return np.array([reduced(self.comm, low, MPI.MIN), reduced(self.comm, high, MPI.MAX)])

    def locate(self, points: Array) -> Located:
        low, high = self.bounds()
        return locate(self.comm, self.geometry, self.ids, points, float(np.linalg.norm(high - low)))

    def values(self, located: Located, count: int, modes: Array) -> Array:
        """A field given by modes (cells, ..., modes), or by its first mode alone. NaN outside."""
        values = np.zeros((count, *modes.shape[1:-1]), modes.dtype)
        order = self.order if modes.shape[-1] > 1 else 0
        for part in chunks(len(located.points), 4 * modes[:1].nbytes):
            values[located.points[part]] = values_at(
                order, modes[located.cells[part]], located.barycentric[part]
            )
        values = reduced(self.comm, values)
        values[located.outside] = np.nan
        return values
