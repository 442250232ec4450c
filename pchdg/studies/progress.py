"""An inversion's line for each iteration, with the time that is left."""

import time
from dataclasses import dataclass

import numpy as np

from pchdg.runtime.report import Report
from pchdg.studies.journal import State


@dataclass
class Progress:
    stages: list[tuple[float, ...]]
    iterations: int
    most_cells: int
    """About those of the highest frequency."""
    report: Report
    _cells: int = 1
    _began: float = 0.0
    _shown: int = 0

    def name(self, stage: int) -> str:
        hertz = ", ".join(f"{each:g}" for each in self.stages[stage])
        return f"stage {stage + 1} of {len(self.stages)} ({hertz} Hz)"

    def begin(self, cells: int) -> None:
        """On a new mesh."""
        self._cells, self._began, self._shown = cells, time.perf_counter(), 0

    def show(self, state: State) -> None:
        self._shown += 1
        each = (time.perf_counter() - self._began) / self._shown
        later = range(state.stage + 1, len(self.stages))
        count = (self.iterations + 1) * sum(self._cost(n, state.stage) for n in later)
        left = each * (self.iterations - state.iteration + count)
        self.report.note(
            f"{self.name(state.stage)}, iteration {state.iteration} of {self.iterations}: misfit "
            f"{state.rows[-1][2]:.3e}; about "
            + (f"{left:.0f} s left" if left < 120 else f"{left / 60:.0f} min left")
        )

    def _cost(self, stage: int, now: int) -> float:
        """Over the present stage's. The cells follow a power of the frequency."""
        present, other = max(self.stages[now]), max(self.stages[stage])
        span = np.log(max(map(max, self.stages)) / present)
        power = np.clip(np.log(self.most_cells / self._cells) / span, 0, 3) if span else 2
        return float((other / present) ** power * len(self.stages[stage]) / len(self.stages[now]))
