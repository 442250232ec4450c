"""One band of a run in time: its own mesh and checkpoints, and what is kept once it is solved."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.schema import Case
from pchdg.errors import TooLarge
from pchdg.output.checkpoint import Checkpoint, finished_shots
from pchdg.output.folder import Folder, written_whole
from pchdg.output.store import Store
from pchdg.output.summary import Summary, summarise
from pchdg.pipeline.planning import Budget, Demand
from pchdg.pipeline.run import prepare, solve_blocks
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.memory import GIB, node_memory
from pchdg.runtime.parallel import Comm, on_root, together
from pchdg.runtime.report import Report
from pchdg.studies.bands import Band, Synthesis


@dataclass(frozen=True)
class Responses:
    """To a source of one at each of a band's frequencies. Only rank 0 has the `values`."""

    summary: Summary
    shots: Array
    sources: Array
    receivers: Array
    values: Array
    """(frequencies, shots, receivers)."""


@dataclass(frozen=True)
class _BandFolder(Folder):
    name: str = ""

    @property
    def work(self) -> Path:
        return super().work / self.name


def band_case(case: Case, synthesis: Synthesis, band: Band) -> Case:
    changes = {
        "time": None,
        "frequency": tuple(synthesis.hertz[band.part].tolist()),
        "accuracy": band.accuracy,
        "output": case.output.model_copy(update={"fields": False}),
    }
    own = case.model_copy(update=changes)
    own._damping, own._window = synthesis.damping, synthesis.window
    return own


@dataclass(frozen=True)
class BandSolver:
    """With a `folder`, it takes up what an earlier run left in its work."""

    case: Case
    inputs: Inputs
    comm: Comm
    folder: Folder | None

    def solve(self, synthesis: Synthesis, band: Band, level: int, report: Report) -> Responses:
        """Collective."""
        name, folder = f"band-{level}-{band.part.start}-{band.accuracy}", None
        if self.folder:
            folder = _BandFolder(self.folder.path, self.folder.run, name)
            path = self.folder.work / f"{name}.npz"
            if on_root(self.comm, path.exists):
                report.note("resuming after a finished band")
                return self._read(path, report)
        finished = on_root(self.comm, lambda: finished_shots(folder) if folder else {})
        demand = Demand(in_memory=folder is None, finished=finished)
        model, budget = self._prepare(band_case(self.case, synthesis, band), demand, level, report)
        on_root(self.comm, lambda: self._admit(model, synthesis))
        store = (
            Checkpoint(folder, model, report, True) if folder else Store(model, everywhere=False)
        )
        solve_blocks(model, budget, report, store)
        with together(self.comm):
            blocks = [] if self.comm.rank else list(store.blocks())
        solves = self.comm.bcast([solve for block in blocks for solve in block.solves])
        values = np.array([row for block in blocks for row in block.receivers], complex)
        found = Responses(
            summarise(model, solves, report),
            model.shots.coordinates,
            model.sources.coordinates,
            model.receivers.coordinates,
            values.reshape(-1, model.solves_per_frequency, len(model.receivers)),
        )
        if folder:
            on_root(self.comm, lambda: _save(found, path, folder))
        return found

    def _prepare(
        self, case: Case, demand: Demand, level: int, report: Report
    ) -> tuple[Model, Budget]:
        model, budget = prepare(case, self.inputs, self.comm, report, demand)
        if not level:
            return model, budget
        choices = model.choices
        del model
        for _ in range(level):
            choices = choices.finer()
        return prepare(case, self.inputs, self.comm, report, demand, choices)

    def _admit(self, model: Model, synthesis: Synthesis) -> None:
        assert self.case.time
        count, samples = model.solves_per_frequency * len(model.receivers), self.case.time.samples
        needed = count * (16 * samples + 32 * len(synthesis.spectrum))
        if needed > (free := node_memory()):
            raise TooLarge(
                f"{count:,} traces of {samples:,} samples need about {needed / GIB:.3g} GiB of "
                f"memory on one rank, but {free / GIB:.3g} GiB are available. Split the survey, "
                "or take a larger time.step.",
                "time",
            )

    def _read(self, path: Path, report: Report) -> Responses:
        small, values = None, np.empty(0)
        with together(self.comm):
            if self.comm.rank == 0:
                with np.load(path) as file:
                    small = [json.loads(file["summary"].tobytes())]
                    small += [file[name] for name in ("shots", "sources", "receivers")]
                    values = file["values"]
        summary, shots, sources, receivers = self.comm.bcast(small)
        for text in summary["warnings"]:
            report.warn(text)
        return Responses(summary, shots, sources, receivers, values)


def _save(found: Responses, path: Path, folder: Folder) -> None:
    summary = np.frombuffer(json.dumps(found.summary).encode(), np.uint8)
    with written_whole(path) as stream:
        np.savez(stream, **vars(found) | {"summary": summary})
    folder.drop_work()
