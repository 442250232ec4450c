"""What rank 0 saves of an inversion, so that it goes on exactly where it was killed.

SciPy's L-BFGS-B cannot be handed its memory. So each evaluation since it began is saved, and a
resumed run plays them back to it, which takes no solve.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.schema import Case
from pchdg.output.folder import Folder, read_json, write_json, written_whole
from pchdg.output.resume import refusal, resumable
from pchdg.runtime.arrays import Array

FORMAT_VERSION = 1
Row = tuple[int, int, float]
"""A stage's number from 1, an iteration in it, and the misfit."""


@dataclass(frozen=True)
class State:
    """Where a descent begins: a stage's first one, or a further one on a new mesh."""

    speed: Array
    stage: int = 0
    iteration: int = 0
    rows: tuple[Row, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.stage}-{self.iteration}"


@dataclass(frozen=True)
class Evaluation:
    misfit: float
    gradient: Array
    """Against the optimiser's unknowns."""
    drift: Array
    """As `Shooting.drift`."""


class Journal(Folder):
    """It keeps clear of a solve's own checkpoint in the same folder."""

    @property
    def work(self) -> Path:
        return self.private / "inversion"

    def earlier(self, case: Case, inputs: Inputs) -> bool:
        """Whether an inversion was begun here. Refuses one of another case or other files."""
        return bool(read_json(self.work / "run.json") and resumable(self, case, inputs))

    @property
    def finished(self) -> bool:
        return (self.work / "finished.json").exists()

    @property
    def has_progress(self) -> bool:
        return not self.finished and any(self.work.rglob("*.npz"))

    def finish(self) -> None:
        write_json(self.work / "finished.json", {"format_version": FORMAT_VERSION})
        shutil.rmtree(self.work / "evaluations", ignore_errors=True)

    def state(self) -> State | None:
        if not (self.work / "state.npz").exists():
            return None
        if not (saved := self._load("state.npz")):
            raise refusal(self, "its checkpoint is damaged")
        rows = tuple((int(stage), int(count), float(f)) for stage, count, f in saved["rows"])
        return State(saved["speed"], int(saved["stage"]), int(saved["iteration"]), rows)

    def save_state(self, state: State) -> None:
        self._save("state.npz", vars(state))
        shutil.rmtree(self.work / "evaluations", ignore_errors=True)

    def evaluation(self, state: State, number: int, unknowns: Array) -> Evaluation | None:
        """The saved one, if it was at these unknowns."""
        saved = self._load(f"evaluations/{state.name}-{number}.npz")
        if not saved or saved["gradient"].shape != unknowns.shape:
            return None
        if np.linalg.norm(saved["sample"] - _sample(unknowns)) > 1e-6 * np.linalg.norm(unknowns):
            return None
        return Evaluation(float(saved["misfit"]), saved["gradient"], saved["drift"])

    def save_evaluation(
        self, state: State, number: int, unknowns: Array, found: Evaluation
    ) -> None:
        (self.work / "evaluations").mkdir(exist_ok=True)
        arrays = vars(found) | {"sample": _sample(unknowns)}
        self._save(f"evaluations/{state.name}-{number}.npz", arrays)

    def _save(self, name: str, arrays: dict[str, Any]) -> None:
        with written_whole(self.work / name) as stream:
            np.savez(stream, format_version=FORMAT_VERSION, **arrays)

    def _load(self, name: str) -> dict[str, Array] | None:
        try:
            with np.load(self.work / name) as archive:
                saved = dict(archive)
        except (OSError, ValueError, EOFError, BadZipFile):
            return None
        if saved["format_version"] > FORMAT_VERSION:
            raise refusal(self, "it was written by a later pchdg")
        return saved


def _sample(unknowns: Array) -> Array:
    return np.array([np.linalg.norm(unknowns), unknowns @ np.cos(np.arange(len(unknowns)))])
