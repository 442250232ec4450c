"""An inversion's files. Rank 0 stages them, and moves them into the folder whole."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pchdg import __version__
from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.schema import Case
from pchdg.output.folder import read_json, write_json
from pchdg.output.painting import dispensable
from pchdg.output.summary import provenance
from pchdg.pictures.inversion import draw_inversion
from pchdg.pictures.painter import PAINTER
from pchdg.readers.grids.rewrite import rewrite
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.studies.grid import KEY
from pchdg.studies.journal import Journal, State
from pchdg.studies.start import Start

SPEED, MISFIT, RECORD, PICTURE = "speed.npy", "misfit.csv", "inversion.json", "model.png"
_ASIDE = "unfinished-"
"""Leads the names of each iteration's files, while the folder holds a finished inversion."""
_MOST_PIXELS = 1500


def product_names(case: Case, inputs: Inputs) -> list[str]:
    each = [SPEED, MISFIT, RECORD]
    last = [PICTURE] * case.output.pictures + (
        [_own_name(inputs[KEY].path)] if KEY in inputs else []
    )
    return [*each, *last, *(_ASIDE + name for name in each)]


def _own_name(start: Path) -> str:
    suffix = "".join(start.suffixes[-2:]) if start.suffix == ".gz" else start.suffix or ".bin"
    return "speed-as-start.npy" if suffix.lower() == ".npy" else f"speed{suffix}"


@dataclass(frozen=True)
class Products:
    case: Case
    inputs: Inputs
    journal: Journal
    start: Start
    stages: list[tuple[float, ...]]
    frame: Frame
    report: Report

    def update(self, state: State) -> None:
        prefix = _ASIDE if self._earlier().get("finished") else ""
        self._write(state, prefix)
        self._record(prefix, False)
        self.journal.commit()

    def finish(self, state: State) -> None:
        self._write(state, "")
        if KEY in self.inputs:
            self._in_own_format(state.speed)
        if self.case.output.pictures:
            with dispensable(self.journal.staged / PICTURE, self.report):
                (self.journal.staged / PICTURE).write_bytes(self._picture(state))
        self._record("", True)
        earlier = self._earlier().get("files", [])
        self.journal.commit([*earlier, *product_names(self.case, self.inputs)])
        self.journal.finish()

    def _earlier(self) -> dict[str, Any]:
        return read_json(self.journal.path / RECORD) or {}

    def _write(self, state: State, prefix: str) -> None:
        self.journal.stage()
        np.save(self.journal.staged / (prefix + SPEED), state.speed)
        lines = [
            f"{stage},{max(self.stages[stage - 1])!r},{iteration},{misfit:.9e}\n"
            for stage, iteration, misfit in state.rows
        ]
        text = "stage,frequency,iteration,misfit\n" + "".join(lines)
        (self.journal.staged / (prefix + MISFIT)).write_text(text)

    def _record(self, prefix: str, finished: bool) -> None:
        files = [*sorted(path.name for path in self.journal.staged.iterdir()), prefix + RECORD]
        record = {
            "finished": finished,
            "version": __version__,
            "files": files,
            "axes": dict(
                zip(self.frame.names, (a.tolist() for a in self.start.grid.axes), strict=True)
            ),
            "warnings": self.report.warnings,
            "seconds": {**self.report.seconds, "total": self.report.elapsed()},
        }
        whole = provenance(self.case, self.inputs) | record
        write_json(self.journal.staged / (prefix + RECORD), whole)

    def _in_own_format(self, speed: Array) -> None:
        grid, source = self.start.grid.source, self.inputs[KEY].path
        target = self.journal.staged / _own_name(source)
        try:
            missing = np.isnan(grid.gather([np.arange(count) for count in speed.shape]))
            values = np.where(missing, np.nan, speed / grid.scale)
            values = values.transpose(np.argsort(grid.file_axes))
            rewrite(source, target, grid.grid.format, grid.grid.hints(KEY), values)
        except Exception as error:  # each format's library has its own
            if isinstance(error, OSError) and error.errno:
                raise
            with suppress(OSError):
                target.unlink()
            self.report.warn(
                f"the model could not be written in the format of {source.name} "
                f"({str(error) or 'its layout is not known'}). It is in {SPEED}."
            )

    def _picture(self, state: State) -> bytes:
        """In 3D, the vertical section along x through the greatest change."""
        grid, names, label = self.start.grid, self.frame.names, ""
        models = np.array([grid.as_entry(each).values for each in (self.start.speed, state.speed)])
        models = np.flip(models, tuple(1 + np.flatnonzero(grid.source.spacing < 0)))
        bounds = grid.source.extent
        if len(names) == 3:
            at = int(((models[1] - models[0]) ** 2).sum(axis=(0, 2)).argmax())
            label = f", y = {bounds[0, 1] + at * abs(grid.source.spacing[1]):.6g}"
            models, bounds, names = models[:, :, at], bounds[:, ::2], names[::2]
        steps = [-(-count // _MOST_PIXELS) for count in models.shape[1:]]
        rows = np.array(state.rows)
        curves = [
            (", ".join(f"{each:g}" for each in hertz) + " Hz", rows[rows[:, 0] == number, 2])
            for number, hertz in enumerate(self.stages, 1)
        ]
        models = models[:, :: steps[0], :: steps[1]].swapaxes(1, 2)
        details: Any = {"bounds": bounds, "names": names, "label": label, "curves": curves}
        return PAINTER.paint(partial(draw_inversion, models=models, **details))
