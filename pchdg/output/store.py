"""Where a job's finished blocks gather, from all its groups."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pchdg.output.block import Block, Solve
from pchdg.output.slabs import Slabs
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System
from pchdg.solvers.correct import Observer

Key = tuple[int, range]
"""A frequency's number, and some of its shots."""


class Store:
    """In memory. Each group saves its own blocks, and `join` shows them to the others."""

    def __init__(self, model: Model, everywhere: bool = True) -> None:
        """Unless `everywhere`, only rank 0 can read the blocks."""
        self.model, self._holds = model, everywhere or model.groups.world.rank == 0
        self.done: dict[int, list[range]] = {}
        """The shots of each solved block, by frequency and in order."""
        self.unfinished: set[Key] = set()
        """The blocks that have a saved iterate."""
        self._held: dict[Key, Block] = {}
        self._fitted: dict[int, Block] = {}
        self._unjoined: list[tuple[Key, Block | None]] = []
        self._solvers: dict[Key, int] = {}
        """The group of each block."""

    def pending(self, frequency: int) -> list[range]:
        """The shots that are left. An unfinished block's are a range of their own."""
        done = set(self.done.get(frequency, []))
        known = done | {shots for number, shots in self.unfinished if number == frequency}
        ends = {end for shots in known for end in (shots.start, shots.stop)}
        count = self.model.solves_per_frequency
        ranges = (range(*pair) for pair in pairwise(sorted({0, count, *ends})))
        return [shots for shots in ranges if shots not in done]

    def iterate(
        self, system: System, frequency: int, shots: range, report: Report
    ) -> tuple[Array | None, Observer | None]:
        """A block's saved iterate if any, and an observer that saves it."""
        return None, None

    def save(self, block: Block) -> None:
        """Collective in the group. A fitted block is for all ranks to save."""
        if block.fitted:  # a resumed run fits it again
            self._fitted[block.frequency] = block
            return
        key, kept = (block.frequency, block.shots), self._keep(block)
        if kept and self._holds:
            self._held[key] = kept
        passed_on = kept and len(self.model.groups) > 1 and self.model.comm.rank == 0
        self._unjoined.append((key, replace(block, fields=None) if passed_on else None))

    def _keep(self, block: Block) -> Block | None:
        """What stays in memory of a new block."""
        return block

    def join(self) -> None:
        """Collective."""
        groups, own = self.model.groups, iter(self._unjoined)
        counts = groups.world.allgather(len(self._unjoined))
        for group, leader in enumerate(groups.leaders):
            for _ in range(counts[leader]):
                key, block = groups.world.bcast(next(own) if group == groups.number else 0, leader)
                self.done.setdefault(key[0], []).append(key[1])
                self._solvers[key] = group
                if block and self._holds:
                    self._held.setdefault(key, block)
        for ranges in self.done.values():
            ranges.sort(key=lambda shots: shots.start)
        self.unfinished -= self._solvers.keys()
        self._unjoined = []

    def blocks(self, frequencies: Iterable[int] | None = None) -> Iterator[Block]:
        """In order. Only their own group may find fields in them. Not collective."""
        known = [*self.done, *self._fitted]
        for frequency in sorted(known if frequencies is None else map(int, frequencies)):
            if frequency in self.done:
                yield from (self._block((frequency, shots)) for shots in self.done[frequency])
            else:
                yield self._fitted[frequency]

    def _block(self, key: Key) -> Block:
        return self._held[key]

    def solves(self) -> list[Solve]:
        """In order. Not collective."""
        return [solve for block in self.blocks() for solve in block.solves]

    def spread_fields(self) -> list[Array]:
        """Each solve's modes, moved from its group to all ranks' slabs of cells. Collective."""
        model, moved = self.model, {}
        for group in range(len(model.groups)):
            slabs = slabs_from(model, group)
            for key in (key for key, solver in self._solvers.items() if solver == group):
                block, shape = self._held[key], (model.reference.faces, model.reference.modes)
                none = np.empty((0, len(block.shots), *shape), complex)
                moved[key] = slabs.to_slab(none if block.fields is None else block.fields)
                self._held[key] = replace(block, fields=None)
        keys = ((number, shots) for number in sorted(self.done) for shots in self.done[number])
        return [solve for key in keys for solve in moved[key].swapaxes(0, 1)]


def slabs_from(model: Model, group: int) -> Slabs:
    """From one group's cells to slabs of all ranks. The other groups give no rows. Collective."""
    mesh, groups = model.mesh, model.groups
    ids = mesh.ids[mesh.visible] if group == groups.number else mesh.ids[:0]
    return Slabs(groups.world, ids, mesh.total_cells)
