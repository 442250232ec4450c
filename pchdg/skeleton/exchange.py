"""Π: handing each side's values to the other side of its face, across ranks too.

Values have one row a side: (sides, ...).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from mpi4py import MPI

from pchdg.dg.face_blocks import times, transposed
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, post


@dataclass(frozen=True)
class Exchange:
    """Who faces whom."""

    comm: Comm
    partner: Array
    """(sides,): the other side if this rank has it, and the side itself if not."""
    halo: dict[int, Array]
    """For each neighbouring rank, the sides that face it, in an order that both agree on."""
    orders: dict[Any, Any] = field(default_factory=dict, compare=False)
    """The latest order of merges or of sweeps, which holds at every frequency."""

    def __len__(self) -> int:
        return len(self.partner)

    @property
    def halo_sides(self) -> Array:
        return np.concatenate([np.empty(0, np.int64), *self.halo.values()])

    def remembered(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self.orders:
            self.orders.clear()
            self.orders[key] = make()
        return self.orders[key]

    def start(self, values: Array) -> Callable[[Array], None]:
        """Send the halo's values. The function returned waits, and stores those that came."""
        sent = {rank: values[sides] for rank, sides in self.halo.items()}
        received = {rank: np.empty_like(rows) for rank, rows in sent.items()}
        requests = []
        for rank in self.halo:
            requests += post(self.comm.Irecv, received[rank], rank)
            requests += post(self.comm.Isend, sent[rank], rank)

        def finish(out: Array) -> None:
            MPI.Request.Waitall(requests)
            for rank in sent:  # naming `sent` also keeps its buffers alive until now
                out[self.halo[rank]] = received[rank]

        return finish

    def swap_locally(self, values: Array, out: Array | None = None) -> Array:
        """The part of `swap` that needs no message."""
        return np.take(values, self.partner, axis=0, out=out, mode="clip")

    def swap(self, values: Array, out: Array | None = None) -> Array:
        """Each side gets the other side's values; a boundary side keeps its own."""
        finish = self.start(values)
        swapped = self.swap_locally(values, out)
        finish(swapped)
        return swapped

    def restricted(self, sides: Array) -> "Exchange":
        """The exchange among some sides, which include the halo and each other's partners."""
        number = np.full(len(self), -1)
        number[sides] = np.arange(len(sides))
        halo = {rank: number[facing] for rank, facing in self.halo.items()}
        return Exchange(self.comm, number[self.partner[sides]], halo)


@dataclass(frozen=True)
class Reflection:
    """Π on the boundary."""

    sides: Array
    blocks: Array
    """Face blocks."""

    def apply(self, values: Array, transpose: bool = False) -> None:
        """Reflect the boundary's rows of `values` in place."""
        blocks = transposed(self.blocks) if transpose else self.blocks
        values[self.sides] = times(blocks, values[self.sides])
