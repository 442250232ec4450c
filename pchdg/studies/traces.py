"""A case with `time`, from its wavelet to its traces."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.schema import Case, frequencies, wanted_accuracy
from pchdg.errors import TooLarge
from pchdg.output.folder import claim_folder
from pchdg.output.gathers import Record, gather_names, write_gathers
from pchdg.output.lines import ON_SOURCES
from pchdg.output.painting import expect_pictures
from pchdg.output.publish import commit
from pchdg.output.result import Result, result_of_traces
from pchdg.output.resume import resumable
from pchdg.output.summary import PHASES, Summary, provenance
from pchdg.pipeline.run import already_done, started
from pchdg.runtime.arrays import Array
from pchdg.runtime.memory import peak_mib
from pchdg.runtime.parallel import Comm, on_root, together
from pchdg.runtime.paths import mended
from pchdg.runtime.report import Report
from pchdg.studies.bands import Synthesis, plan
from pchdg.studies.causality import check_causality
from pchdg.studies.recording import Recording, record
from pchdg.studies.responses import BandSolver, band_case
from pchdg.studies.wavelets import signal_of

_MOST_LEVELS = 3
_ACAUSAL_GAIN = 5
"""Damping is exact only for a causal case. In another, it spoils a wavelet's lowest frequencies."""


@dataclass(frozen=True)
class _Outcome:
    recording: Recording
    errors: list[float] | None = None
    """Of each shot's gather, from a check."""
    missed: str | None = None


def planned(case: Case, inputs: Inputs, comm: Comm, report: Report, level: int = 0) -> Synthesis:
    """Collective."""

    def make() -> Synthesis:
        assert case.time
        signal = signal_of(case.time, inputs, report)
        synthesis = plan(case, signal, report, level)
        causal = check_causality(case, 2 * np.pi * synthesis.hertz + 1j * synthesis.damping, report)
        sizes = np.abs(synthesis.spectrum)
        if causal or sizes[0] < 5 * synthesis.accuracy * sizes.max():
            return synthesis
        return plan(case, signal, report.without_warnings(), level, _ACAUSAL_GAIN)

    return on_root(comm, make)


def finest_band(case: Case, inputs: Inputs, comm: Comm, report: Report) -> tuple[Case, int]:
    """The case of the band that needs about the most cells, and all frequencies' count.

    One without `time` is its own band.
    """
    if not case.time:
        return case, len(frequencies(case)[0])
    synthesis = planned(case, inputs, comm, report)
    band = max(synthesis.bands, key=lambda each: each.part.stop / (each.accuracy or 1) ** 0.12)
    return band_case(case, synthesis, band), len(synthesis.spectrum)


def run_traces(
    case: Case, comm: Comm, directory: Path, report: Report, resume: bool, check: bool
) -> Summary:
    """Solve it into a folder, and return its summary."""
    with (
        started(case, comm, report, timed=True) as (comm, inputs),
        claim_folder(comm, directory, gather_names(case), inputs, report) as folder,
    ):
        state = on_root(comm, lambda: resumable(folder, case, inputs)) if resume else "nothing"
        if state == "finished" and (summary := already_done(comm, directory, check, report)):
            return summary
        synthesis = planned(case, inputs, comm, report)
        expect_pictures(case, comm)

        def begin() -> bool:
            """Whether this run, or the one that it continues, is checked."""
            if state != "unfinished":
                folder.begin_work(provenance(case, inputs), report)
            if check:
                (folder.work / "checked").touch()
            return (folder.work / "checked").exists()

        solver = BandSolver(case, inputs, comm, folder)
        outcome = _solve(solver, synthesis, on_root(comm, begin), report)
        recording = outcome.recording
        with report.phase("output"):
            names = on_root(
                comm,
                lambda: write_gathers(
                    folder, case, _record(case, recording), recording.converged, report
                ),
            )
        summary = _summarise(solver, outcome, report) | {"files": names}
        on_root(comm, lambda: commit(folder, case, summary, report))
        return summary


def traces_in_memory(case: Case, comm: Comm, report: Report, check: bool) -> Result:
    with started(case, comm, report, timed=True) as (own, inputs):
        solver, arrays = BandSolver(case, inputs, own, None), []
        outcome = _solve(solver, planned(case, inputs, own, report), check, report)
        with together(own):
            if own.rank == 0:
                arrays = [
                    outcome.recording.bands[0][1].receivers,
                    outcome.recording.at(_times(case)),
                ]
        return result_of_traces(_summarise(solver, outcome, report), lambda: arrays, own)


def _solve(solver: BandSolver, synthesis: Synthesis, check: bool, report: Report) -> _Outcome:
    outcome = _Outcome(record(solver, synthesis, 0, report))
    if check:
        outcome = _checked(solver, outcome.recording, report)
    if outcome.recording.converged:
        on_root(solver.comm, lambda: outcome.recording.warn(_times(solver.case)[-1], report))
    return outcome


def _checked(solver: BandSolver, recording: Recording, report: Report) -> _Outcome:
    """The first traces that agree with finer ones, or the last that could be measured."""
    case, quiet = solver.case, report.without_warnings()
    outcome = _Outcome(recording, None, "the solve does not converge")
    if not on_root(solver.comm, lambda: recording.apart.any()):
        return replace(outcome, missed=ON_SOURCES)
    for level in range(1, _MOST_LEVELS + 2) if recording.converged else ():
        report.note("checking by finer solves, at more frequencies")
        try:
            finer = record(
                solver, planned(case, solver.inputs, solver.comm, quiet, level), level, quiet
            )
        except TooLarge:
            return replace(outcome, missed="a finer solve does not fit in memory")
        if not finer.converged:
            return replace(outcome, missed="a finer solve does not converge")
        errors = on_root(solver.comm, partial(recording.errors, finer, _times(case)))
        report.note(f"the traces' error is about {max(errors):.2g}")
        if max(errors) <= (wanted_accuracy(case) or np.inf):
            return _Outcome(recording, errors)
        outcome, recording = _Outcome(recording, errors, "refining further does not help"), finer
    return outcome


def _times(case: Case) -> Array:
    assert case.time
    return case.time.step * np.arange(case.time.samples)


def _record(case: Case, recording: Recording) -> Record:
    assert case.time
    found, highest = recording.bands[0][1], recording.synthesis.hertz[-1]
    origin = np.zeros((1, found.receivers.shape[1]))
    shots = next(places for places in (found.shots, found.sources[:1], origin) if len(places))
    traces = recording.at(_times(case))
    return Record(traces, shots, found.receivers, case.time.step, highest, recording.at)


def _summarise(solver: BandSolver, outcome: _Outcome, report: Report) -> Summary:
    """The largest band's, with the solves of all. Collective."""
    case, recording, errors = solver.case, outcome.recording, outcome.errors
    assert case.time
    synthesis, rising = recording.synthesis, recording.bands[::-1]
    solves = [solve for _, found in rising for solve in found.summary["solves"]]
    bands = [
        {"frequencies": synthesis.hertz[band.part].tolist(), "accuracy": band.accuracy}
        | {key: found.summary[key] for key in ("cells", "unknowns", "choices")}
        for band, found in rising
    ]
    largest = max((found.summary for _, found in rising), key=lambda each: each["unknowns"])
    summary = largest | {
        "converged": recording.converged,
        "ranks": solver.comm.size,
        "groups": min(largest.get("groups", 1), solver.comm.size),  # an earlier run's may be more
        "peak_memory_mib": peak_mib(solver.comm),
        "seconds": dict.fromkeys(PHASES, 0.0) | report.seconds | {"total": report.elapsed()},
        "warnings": mended(report.warnings),
        "solves": [s | {"estimated_error": errors[s["shot"]]} if errors else s for s in solves],
        "traces": {
            "samples": case.time.samples,
            "step": case.time.step,
            "period": synthesis.period,
            "damping": synthesis.damping,
            "bands": bands,
        },
    }
    if errors or outcome.missed:
        reason = {"reason": outcome.missed} if outcome.missed else {}
        summary["check"] = {"met": not outcome.missed, "refinements": recording.level, **reason}
    shared: Summary = solver.comm.bcast(summary | provenance(case, solver.inputs))
    return shared
