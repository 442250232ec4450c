"""The ranks, split into groups that each hold the whole problem and work apart."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from math import inf
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import (
    TOLD_ONCE,
    Comm,
    fail_fast,
    raise_first,
    receive_object,
    reduced,
    send_object,
    wait_idly,
)

T = TypeVar("T")
_PATIENCE = 10.0
"""Seconds that a rank with an exception waits for the rest of its group to have one too."""


def group_sizes(ranks: int, count: int) -> list[int]:
    """The larger ones first."""
    return [ranks // count + (number < ranks % count) for number in range(count)]


@dataclass(frozen=True)
class Groups:
    """Of consecutive ranks, so that a small group stays on one node."""

    world: Comm
    """All the job's ranks."""
    comm: Comm
    """This rank's group."""
    sizes: list[int]
    number: int
    _aside: Comm
    """A copy of `comm`, on which ranks can meet while others are stuck in `comm`."""

    @classmethod
    def split(cls, world: Comm, count: int = 1) -> "Groups":
        """Collective. The communicators are made once, and are freed with `world`."""
        sizes = group_sizes(world.size, count)
        if count == 1:
            return cls(world, world, sizes, 0, world)
        number = sum(stop <= world.rank for stop in accumulate(sizes))
        if world.Get_attr(_splits_key()) is None:
            world.Set_attr(_splits_key(), {})
        splits: Any = world.Get_attr(_splits_key())
        if count not in splits:
            splits[count] = (comm := world.Split(number)), comm.Dup()
        return cls(world, splits[count][0], sizes, number, splits[count][1])

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def leaders(self) -> list[int]:
        """Each group's first rank, in `world`."""
        return list(accumulate(self.sizes[:-1], initial=0))

    @contextmanager
    def apart(self, meet: Callable[[bool], None] | None = None) -> Iterator[None]:
        """Guard work within the groups: if it fails in any, it raises in all. Collective.

        `meet` is a barrier of all ranks, and is told whether this one has failed. A rank that fails
        alone, while its group waits for it, raises as it would without groups.
        """
        failure: Exception | None = None
        try:
            yield
        except Exception as error:
            if len(self) == 1 or (fail_fast.get() and not isinstance(error, TOLD_ONCE)):
                raise
            failure = error
        if len(self) == 1:
            return
        sure = failure is None or isinstance(failure, TOLD_ONCE)
        if not wait_idly(self._aside, inf if sure else _PATIENCE) and failure:
            raise failure
        if meet:
            meet(failure is not None)
        raise_first(self.world, failure)

    def summed(self, values: Array) -> Array:
        """Over the groups, of what all ranks of a group hold alike. Collective."""
        if len(self) == 1:
            return values
        return reduced(self.world, np.zeros_like(values) if self.comm.rank else values)

    def each_given(self, whole: Any, distribute: Callable[[Comm, Any], T]) -> T:
        """This rank's piece, when every group gets all of rank 0's `whole`. Collective.

        Only the first group of each size has it distributed. The others copy that one's pieces.
        """
        alike = [at for at, n in zip(self.leaders, self.sizes, strict=True) if n == self.comm.size]
        place, smaller = alike.index(self.leaders[self.number]), self.sizes.index(self.sizes[-1])
        if smaller and self.world.rank == 0:
            send_object(self.world, whole, self.leaders[smaller])
        if smaller and self.world.rank == self.leaders[smaller]:
            whole = receive_object(self.world, 0)
        piece: Any = None
        with self.apart():
            if place == 0:
                piece = distribute(self.comm, whole)
        for step in (1 << power for power in range((len(alike) - 1).bit_length())):
            if place < step and place + step < len(alike):
                send_object(self.world, piece, alike[place + step] + self.comm.rank)
            elif step <= place < 2 * step:
                piece = receive_object(self.world, alike[place - step] + self.comm.rank)
        mine: T = piece
        return mine


@cache
def _splits_key() -> int:
    def free(_: Any, __: int, splits: dict[int, tuple[Comm, Comm]]) -> None:
        for pair in splits.values():
            for comm in pair:
                comm.Free()

    return MPI.Comm.Create_keyval(delete_fn=free)
