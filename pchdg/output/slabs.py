"""Moving rows between the solver's partition and slabs of consecutive cells.

Files list cells by global number, so they are the same on any rank count.
"""

import numpy as np
from mpi4py import MPI

from pchdg.mesh.geometry import Bends, Geometry
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.parallel import Comm, post


def slab_of(comm: Comm, total: int) -> slice:
    """This rank's share of `total` rows."""
    return slice(total * comm.rank // comm.size, total * (comm.rank + 1) // comm.size)


class Slabs:
    """`ids` are the rising global numbers of this rank's cells."""

    def __init__(self, comm: Comm, ids: Array, total: int) -> None:
        self.comm, self.rows, self.total = comm, slab_of(comm, total), total
        self._own = np.searchsorted(ids, total * np.arange(comm.size + 1) // comm.size)
        counts = np.empty(comm.size, np.int64)
        comm.Alltoall(np.diff(self._own).astype(np.int64), counts)
        self._arriving = starts(counts)
        self._places = self._move(ids, self._own, self._arriving) - self.rows.start

    def to_slab(self, values: Array) -> Array:
        if self.comm.size == 1:
            return values
        arrived = self._move(values, self._own, self._arriving)
        ordered = np.empty_like(arrived)
        ordered[self._places] = arrived
        return ordered

    def geometry(self, own: Geometry) -> Geometry:
        """The slab's cells, from each rank's own."""
        bends = own.bends and Bends.of(self.to_slab(own.bends.of_all()))
        return Geometry(self.to_slab(own.corners), bends)

    def from_slab(self, values: Array) -> Array:
        return self._move(values[self._places], self._arriving, self._own)

    def _move(self, values: Array, sending: Array, receiving: Array) -> Array:
        values = np.ascontiguousarray(values)
        received, requests = np.empty((receiving[-1], *values.shape[1:]), values.dtype), []
        for operation, array, bounds in (
            (self.comm.Irecv, received, receiving),
            (self.comm.Isend, values, sending),
        ):
            for rank in np.flatnonzero(np.diff(bounds)):
                requests += post(operation, array[bounds[rank] : bounds[rank + 1]], int(rank))
        MPI.Request.Waitall(requests)
        return received
