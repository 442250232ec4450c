"""Finished blocks and unfinished iterates on disk, from which any rank count can go on."""

import json
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.output.block import Block
from pchdg.output.folder import Folder, read_json
from pchdg.output.resume import refusal
from pchdg.output.shared_file import Layout, shared_file
from pchdg.output.slabs import Slabs
from pchdg.output.store import Key, Store
from pchdg.output.summary import provenance
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py
from pchdg.runtime.parallel import on_root, together
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System
from pchdg.solvers.correct import Observer

_CLOCK_EVERY = 10
"""Iterations between two looks at the clock, which the ranks must agree on."""
_HELD_BYTES = 16 << 20
"""So much of the blocks, without their fields, also stays in memory, to spare reading it back."""
_Name = tuple[str, int, range]
"""`block` or `iterate`, the frequency's number, and the shots."""


class Checkpoint(Store):
    """A file for each finished block, and for each latest iterate; whole or not at all."""

    def __init__(self, folder: Folder, model: Model, report: Report, resume: bool) -> None:
        super().__init__(model)
        self.folder, self.comm, mesh = folder, model.comm, model.mesh
        self.slabs = self._all = Slabs(self.comm, mesh.ids[mesh.visible], mesh.total_cells)
        if mesh.layer_cells:  # an iterate has rows for them too
            self._all = Slabs(self.comm, mesh.ids, mesh.total_cells + mesh.layer_cells)
        self._room = _HELD_BYTES // len(model.groups)
        self._found: dict[_Name, str] = {}
        self._found = on_root(model.groups.world, lambda: self._open(resume, report))
        for kind, frequency, shots in self._found:
            if kind == "block":
                self.done.setdefault(frequency, []).append(shots)
            elif ("block", frequency, shots) not in self._found:
                self.unfinished.add((frequency, shots))
        if count := sum(len(shots) for runs in self.done.values() for shots in runs):
            report.note(f"resuming after {count} finished solves")

    def _open(self, resume: bool, report: Report) -> dict[_Name, str]:
        work, model = self.folder.work, self.model
        if not (resume and (earlier := read_json(work / "run.json"))):
            record = {"mesh": model.mesh.digest, "check": model.verdict and asdict(model.verdict)}
            self.folder.begin_work(provenance(model.case, model.inputs) | record, report)
            return {}
        if earlier["mesh"] != model.mesh.digest:
            hint = " (mesh.subdivision: 1 gives that of an earlier release)"
            change = "this gmsh or this pchdg makes another mesh from the same input"
            raise refusal(self.folder, change + hint * (model.choices.subdivision > 1))
        for path in work.glob("*.partial"):
            path.unlink()
        found = {}
        for path in sorted(work.glob("*-*.h5")):
            name = _parse(path)
            if name[0] == "iterate" or path.stem.count("-") < 4:  # its name has served before
                path = path.replace(self._path(*name))
            found[name] = path.name
        return found

    def _keep(self, block: Block) -> Block | None:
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
        if self.comm.rank == 0:
            self._path("iterate", block.frequency, block.shots).unlink(missing_ok=True)
        self._room -= sum(values.nbytes for values in (block.history, *block.values.values()))
        return replace(block, fields=None) if self._room >= 0 else None

    def _block(self, key: Key) -> Block:
        if key in self._held:
            return self._held[key]
        with h5py.File(self._path("block", *key), "r") as file:
            solves, history = json.loads(file["solves"][()]), file["history"][()]
            names = sorted(file.keys() - {"solves", "history", "fields"})
            return Block.of_values(*key, solves, {name: file[name][()] for name in names}, history)

    def fields(
        self, frequency: int, shot: int, rows: slice, quantity: int | slice = slice(None)
    ) -> Array:
        """Some cells' modes in one solve. Not collective."""
        shots = next(shots for shots in self.done[frequency] if shot in shots)
        with h5py.File(self._path("block", frequency, shots), "r") as file:
            return np.asarray(file[f"fields/{shot}"][rows, quantity])

    def iterate(
        self, system: System, frequency: int, shots: range, report: Report
    ) -> tuple[Array | None, Observer]:
        path, start, saved_at = self._path("iterate", frequency, shots), None, time.monotonic()
        if (frequency, shots) in self.unfinished:
            with together(self.comm), h5py.File(path, "r") as file:
                slab = file["sides"][self._all.rows]
            start = self._all.from_slab(slab).reshape(-1, *slab.shape[2:])[system.layout.sides]
            report.note("resuming from a saved iterate")

        def observe(iteration: int, current: Callable[[], Array]) -> None:
            nonlocal saved_at
            overdue = time.monotonic() - saved_at > self.model.case.output.checkpoint_seconds
            if iteration % _CLOCK_EVERY == 0 and self.comm.bcast(overdue):
                with report.phase("output"):
                    rows = {"sides": self._all.to_slab(system.by_cell(current()))}
                    self._write(path, self._all, rows, lambda file: None)
                saved_at = time.monotonic()

        return start, observe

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


def finished_shots(folder: Folder) -> Counter[int]:
    """By frequency, how many have been saved in the folder's work."""
    counts = Counter[int]()
    for _, frequency, shots in map(_parse, folder.work.glob("block-*.h5")):
        counts[frequency] += len(shots)
    return counts


def _parse(path: Path) -> _Name:
    kind, frequency, first, stop = path.stem.split("-")[:4]
    return kind, int(frequency), range(int(first), int(stop))
