"""The messages between groups that work apart: lines for rank 0's log, and word of a failure."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

from mpi4py import MPI

from pchdg.runtime.groups import Groups
from pchdg.runtime.parallel import idle_until
from pchdg.runtime.report import Report

Place = tuple[float, ...]
"""How far a group has come. Each goes through its own work in rising order."""
_TAG = 1


class _Stopped(Exception):
    """Another group has failed."""


class Relay(Report):
    """A group's report. Notes are logged as they come, and warnings in one group's order."""

    def __init__(self, report: Report, groups: Groups) -> None:
        super().__init__()
        self.warnings = list(report.warnings)
        self._report, self._groups, self._stopped = report, groups, False
        self._sending: list[MPI.Request] = []
        self._places: list[Place] = [()] * len(groups)
        self._held: list[tuple[Place, int, str, str]] = []
        self._arrivals = count()

    @contextmanager
    def apart(self) -> Iterator[None]:
        """As `Groups.apart`. Afterwards, every rank has all the warnings."""
        with self._groups.apart(self._meet), suppress(_Stopped):
            yield
        self._report.warnings[:] = self._groups.world.bcast(self._report.warnings)

    def reach(self, place: Place) -> None:
        """Go on to some work, unless another group has failed. Collective in the group."""
        self._tell("place", place)
        if self._groups.comm.bcast(self._stopped):
            raise _Stopped

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        with self._report.phase(name):
            yield

    def note(self, text: str) -> None:
        self._tell("note", text)

    def warn(self, text: str, topic: str = "") -> None:
        if not self.has_warned(topic or text):
            self.warnings.append(text)
            self._tell("warning", (text, topic))

    def iteration(self, count: int, residual: float, target: float) -> None:
        self._listen()
        self._report.iteration(count, residual, target)

    def _tell(self, kind: str, content: Any, rank: int = 0) -> None:
        world, message = self._groups.world, (self._groups.number, kind, content)
        if self._groups.comm.rank:
            return
        if world.rank == rank:
            self._take(*message)
        else:
            self._sending.append(world.issend(message, rank, _TAG))
        self._listen()

    def _listen(self) -> bool:
        """Take what has come. Returns whether all that this rank sent has been taken."""
        while len(self._groups) > 1 and (message := self._groups.world.improbe(tag=_TAG)):
            self._take(*message.recv())
        while self._sending and self._sending[0].Test():
            del self._sending[0]
        return not self._sending

    def _take(self, group: int, kind: str, content: Any) -> None:
        if kind == "stop":
            self._stopped = True
        elif kind == "note":
            self._report.note(content)
        elif kind == "place":
            self._places[group] = content
        else:
            text, topic = content
            heappush(self._held, (self._places[group], next(self._arrivals), text, topic))
        while self._held and self._held[0][0] <= min(self._places):
            self._report.warn(*heappop(self._held)[2:])

    def _meet(self, failed: bool) -> None:
        """No rank enters the barrier before its messages are taken, so none is left over."""
        for leader in self._groups.leaders if failed else ():
            self._tell("stop", None, leader)
        self._tell("place", (inf,))
        with self.phase("wait"):
            idle_until(self._listen)
            barrier = self._groups.world.Ibarrier()
            idle_until(lambda: self._listen() and barrier.Test())
