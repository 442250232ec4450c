"""Traces out of all the bands' responses, and what those say about the traces' accuracy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pchdg.case.schema import wanted_accuracy
from pchdg.problem.points import on_sources
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import on_root
from pchdg.runtime.report import Report
from pchdg.studies.bands import Band, Synthesis
from pchdg.studies.responses import BandSolver, Responses


@dataclass(frozen=True)
class Recording:
    """What reads the responses' values is for rank 0."""

    synthesis: Synthesis
    bands: list[tuple[Band, Responses]]
    level: int

    @property
    def converged(self) -> bool:
        return all(found.summary["converged"] for _, found in self.bands)

    def at(self, times: Array, shots: slice = slice(None)) -> Array:
        """(shots, receivers, times)."""
        shape = self.bands[0][1].values[0, shots].shape
        traces = np.zeros((shape[0] * shape[1], len(times)))
        with np.errstate(all="ignore"):
            for band, found in self.bands:
                values = found.values[:, shots].reshape(len(found.values), -1)
                self.synthesis.add(traces, band.part, values, times)
        return traces.reshape(*shape, -1)

    @cached_property
    def apart(self) -> Array:
        """(shots, receivers): False where a receiver is on a point source, and p is infinite."""
        found = self.bands[0][1]
        return ~np.array(list(on_sources(found.sources, found.shots, found.receivers)))

    def _norm(self, traces: Array, shot: int) -> float:
        return float(np.linalg.norm(traces[0, self.apart[shot]]))

    def errors(self, finer: "Recording", times: Array) -> list[float]:
        """Of each shot's gather."""
        errors = []
        for shot in range(len(self.apart)):
            own, other = (each.at(times, slice(shot, shot + 1)) for each in (self, finer))
            errors.append(self._norm(own - other, shot) / (self._norm(other, shot) or 1))
        return errors

    def shares(self) -> Array:
        """Of a gather's energy: (frequencies, shots)."""
        energies = np.empty((len(self.synthesis.spectrum), len(self.apart)))
        for band, found in self.bands:
            energies[band.part] = [(np.abs(each) ** 2 * self.apart).sum(1) for each in found.values]
        energies *= np.abs(self.synthesis.spectrum[:, None]) ** 2
        return energies / np.maximum(energies.sum(axis=0), 1e-300)

    def warn(self, duration: float, report: Report) -> None:
        synthesis = self.synthesis
        if self.shares()[-1].max() > (0.5 * synthesis.accuracy) ** 2:
            report.warn(
                f"the receivers hear too much of the wavelet's faint tail, which was cut off at "
                f"{synthesis.hertz[-1]:.3g} Hz, so accuracy may be missed. Use --check."
            )
        count = 2 * len(synthesis.spectrum)
        times = duration - synthesis.window + synthesis.period * np.arange(count) / count
        for shot in range(len(self.apart)):
            damped = self.at(times, slice(shot, shot + 1)) * np.exp(-synthesis.damping * times)
            late, early = (
                self._norm(damped * side, shot) for side in (times > duration, times <= duration)
            )
            if late > early:
                report.warn(
                    f"the waves of shot {shot} arrive mostly after the last sample, so accuracy "
                    "holds against them and not against the little that came before. Give a "
                    "longer time.duration."
                )
                break


def record(solver: BandSolver, synthesis: Synthesis, level: int, report: Report) -> Recording:
    """A band that was taken to be weak is solved again if the receivers hear much of it."""

    def solve(band: Band) -> tuple[Band, Responses]:
        hertz = synthesis.hertz[band.part]
        report.note(
            f"a band of {len(hertz)} frequencies, from {hertz[0]:.3g} to {hertz[-1]:.3g} Hz"
        )
        return band, solver.solve(synthesis, band, level, report)

    recording = Recording(synthesis, list(map(solve, synthesis.bands)), level)
    if (accuracy := wanted_accuracy(solver.case)) and recording.converged:
        shares = on_root(solver.comm, recording.shares)
        for number, band in enumerate(synthesis.bands):
            looser = (band.accuracy or 0) / accuracy
            if looser > 1 and looser**2 * shares[band.part].sum(axis=0).max() > 0.5:
                recording.bands[number] = solve(replace(band, accuracy=0.8 * accuracy))
    return recording
