"""Finished blocks and unfinished iterates on disk, from which any rank count can go on."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.output.block import Block
from pchdg.output.folder import Folder, read_json, write_json
from pchdg.output.resume import refusal
from pchdg.output.shared_file import Layout, shared_file
from pchdg.output.slabs import Slabs
from pchdg.output.summary import provenance
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py
from pchdg.runtime.parallel import on_root, together
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System
from pchdg.solvers.refine import Observer

_CLOCK_EVERY = 10
"""Iterations between two looks at the clock, which the ranks must agree on."""
_Key = tuple[str, int, range]
"""`block` or `iterate`, the frequency's number, and the shots."""


class Checkpoint:
    """A file for each finished block, and one for the latest iterate; whole or not at all."""

    def __init__(self, folder: Folder, model: Model, report: Report, resume: bool) -> None:
        self.folder, self.model, self.report, self.comm = folder, model, report, model.comm
        mesh = model.mesh
        self.slabs = self._all = Slabs(self.comm, mesh.ids[mesh.visible], mesh.total_cells)
        if mesh.layer_cells:  # an iterate has rows for them too
            self._all = Slabs(self.comm, mesh.ids, mesh.total_cells + mesh.layer_cells)
        self._found: dict[_Key, str] = {}
        self.done: dict[int, list[range]] = {}
        self.unfinished: dict[int, range] = {}
        self._fitted: dict[int, Block] = {}
        self._found = on_root(self.comm, lambda: self._open(resume))
        for kind, frequency, shots in self._found:
            if kind == "block":
                self.done.setdefault(frequency, []).append(shots)
            else:
                self.unfinished[frequency] = shots
        if count := sum(len(shots) for runs in self.done.values() for shots in runs):
            report.note(f"resuming after {count} finished solves")

    def _open(self, resume: bool) -> dict[_Key, str]:
        work, model = self.folder.work, self.model
        earlier = read_json(work / "run.json")
        if resume and earlier:
            if earlier["mesh"] != model.mesh.digest:
                raise refusal(self.folder, "gmsh now makes another mesh from the same input")
            for path in work.glob("*.partial"):
                path.unlink()
            found = {}
            for path in sorted(work.glob("*-*.h5")):
                key = _parse(path)
                if key[0] == "iterate" or path.stem.count("-") < 4:  # its name has served before
                    path = path.replace(self._path(*key))
                found[key] = path.name
            return found
        if earlier and any(work.glob("*-*.h5")):
            self.report.warn(
                "starting afresh, and dropping an unfinished run that --resume would have "
                "continued."
            )
        self.folder.drop_work()
        work.mkdir(exist_ok=True)
        record = {"mesh": model.mesh.digest, "check": model.verdict and asdict(model.verdict)}
        write_json(work / "run.json", provenance(model.case, model.inputs) | record)
        return {}

    def pending(self, frequency: int) -> range:
        """The shots that are left; blocks are solved in order."""
        first = max((shots.stop for shots in self.done.get(frequency, [])), default=0)
        return range(first, self.model.solves_per_frequency)

    def save(self, block: Block) -> None:
        if block.fitted:  # a resumed run fits it again
            self._fitted[block.frequency] = block
            return

        def describe(file: Any) -> None:
            file["solves"] = json.dumps(block.solves)
            file["history"] = block.history
            for name, values in block.values.items():
                file[name] = values

        fields = None if block.fields is None else self.slabs.to_slab(block.fields)
        rows = (
            {}
            if fields is None
            else {f"fields/{s}": fields[:, n] for n, s in enumerate(block.shots)}
        )
        self._write(self._path("block", block.frequency, block.shots), self.slabs, rows, describe)
        self.done.setdefault(block.frequency, []).append(block.shots)
        if self.comm.rank == 0:
            self._path("iterate", block.frequency, block.shots).unlink(missing_ok=True)

    def blocks(self, frequencies: Iterable[int] | None = None) -> Iterator[Block]:
        """The finished blocks in order, without their fields. Not collective."""
        known = [*self.done, *self._fitted]
        for frequency in sorted(known if frequencies is None else map(int, frequencies)):
            yield from (
                self._solved(frequency) if frequency in self.done else [self._fitted[frequency]]
            )

    def _solved(self, frequency: int) -> Iterator[Block]:
        for shots in self.done[frequency]:
            with h5py.File(self._path("block", frequency, shots), "r") as file:
                solves, history = json.loads(file["solves"][()]), file["history"][()]
                names = sorted(file.keys() - {"solves", "history", "fields"})
                values = {name: file[name][()] for name in names}
            yield Block.of_values(frequency, shots, solves, values, history)

    def fields(
        self, frequency: int, shot: int, rows: slice, quantity: int | slice = slice(None)
    ) -> Array:
        """Some cells' modes in one solve. Not collective."""
        shots = next(shots for shots in self.done[frequency] if shot in shots)
        with h5py.File(self._path("block", frequency, shots), "r") as file:
            return np.asarray(file[f"fields/{shot}"][rows, quantity])

    def iterate(
        self, system: System, frequency: int, shots: range
    ) -> tuple[range, Array | None, Observer]:
        """The next block's shots, its saved iterate if any, and an observer that saves it."""
        start, saved_at = None, time.monotonic()
        if frequency in self.unfinished and self.unfinished[frequency].start == shots.start:
            shots = self.unfinished.pop(frequency)
            with (
                together(self.comm),
                h5py.File(self._path("iterate", frequency, shots), "r") as file,
            ):
                slab = file["sides"][self._all.rows]
            start = self._all.from_slab(slab).reshape(-1, *slab.shape[2:])[system.layout.sides]
            self.report.note("resuming from a saved iterate")

        def observe(iteration: int, current: Callable[[], Array]) -> None:
            nonlocal saved_at
            overdue = time.monotonic() - saved_at > self.model.case.output.checkpoint_seconds
            if iteration % _CLOCK_EVERY == 0 and self.comm.bcast(overdue):
                with self.report.phase("output"):
                    rows = {"sides": self._all.to_slab(system.by_cell(current()))}
                    self._write(
                        self._path("iterate", frequency, shots), self._all, rows, lambda file: None
                    )
                saved_at = time.monotonic()

        return shots, start, observe

    def _path(self, kind: str, frequency: int, shots: range) -> Path:
        """New in each run. Ranks read an iterate only before the run first replaces it."""
        name = f"{kind}-{frequency:05}-{shots.start:07}-{shots.stop:07}-{self.folder.run}.h5"
        return self.folder.work / self._found.get((kind, frequency, shots), name)

    def _write(
        self, path: Path, slabs: Slabs, rows: dict[str, Array], describe: Callable[[Any], None]
    ) -> None:
        layout: Layout = {
            name: ((slabs.total, *slab.shape[1:]), complex) for name, slab in rows.items()
        }
        with shared_file(self.comm, path, layout, describe) as write:
            for name, slab in rows.items():
                write(name, slabs.rows.start, slab)


def _parse(path: Path) -> _Key:
    kind, frequency, first, stop = path.stem.split("-")[:4]
    return kind, int(frequency), range(int(first), int(stop))
