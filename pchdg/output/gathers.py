"""The files of a run in time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pchdg.case.schema import Case
from pchdg.output.drawings import spread
from pchdg.output.folder import SUMMARY, Folder
from pchdg.output.painting import dispensable
from pchdg.pictures.gather import draw_gathers
from pchdg.pictures.painter import PAINTER
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

TRACES, SEGY, GATHER, POINTS = "traces.npy", "traces.sgy", "gather.png", "receiver_points.npy"
_MOST_SHOTS, _MOST_PIXELS = 3, 1500


@dataclass(frozen=True)
class Record:
    traces: Array
    """(shots, receivers, samples)."""
    shots: Array
    """Their places; without `shots`, that of the first point source, or the origin."""
    receivers: Array
    step: float
    highest: float
    """The frequency."""
    at: Callable[[Array], Array]
    """The traces at other times."""


def gather_names(case: Case) -> list[str]:
    return [SUMMARY, TRACES, SEGY, POINTS, *[GATHER] * case.output.pictures]


def write_gathers(
    folder: Folder, case: Case, record: Record, converged: bool, report: Report
) -> list[str]:
    """Stage them, on one rank. Returns the names of the run's files."""
    from pchdg.output.segy import Clock, write_segy

    traces, (shots, receivers, count) = record.traces, record.traces.shape
    np.save(folder.staged / TRACES, traces)
    np.save(folder.staged / POINTS, record.receivers)
    clock = Clock.nearest(record.step, count, record.highest)
    if clock.count != count or not np.isclose(clock.step, record.step, rtol=1e-9, atol=0):
        traces = record.at(clock.step * np.arange(clock.count))
        report.warn(
            f"SEG-Y holds at most 32,767 samples, up to 32,767 whole microseconds apart, so {SEGY} "
            f"has {clock.count:,} samples {clock.step:.6g} s apart. {TRACES} has those asked for."
        )
    if clock.unit != 1e-6:
        report.warn(f"the sample interval of {SEGY} is in units of {clock.unit:.0e} s, not 1e-06.")
    write_segy(folder.staged / SEGY, traces, clock, record.shots, record.receivers, converged)
    if case.output.pictures:
        every = [-(-each // _MOST_PIXELS) for each in (receivers, count)]
        shown = spread(shots, _MOST_SHOTS).tolist()
        gathers = {shot: record.traces[shot, :: every[0], :: every[1]] for shot in shown}
        end = record.step * ((count - 1) // every[1] * every[1])
        drawing = partial(draw_gathers, gathers=gathers, receivers=receivers, end=end)
        with dispensable(folder.staged / GATHER, report):
            (folder.staged / GATHER).write_bytes(PAINTER.paint(drawing, converged))
    return [n for n in gather_names(case) if n == SUMMARY or (folder.staged / n).exists()]
