"""`traces.sgy`: a trace for each shot and receiver, in that order, with their places."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField, TraceField

from pchdg import __version__
from pchdg.runtime.arrays import Array

_SHORT, _LONG = 2**15 - 1, 2**31 - 1
_IEEE = 5


@dataclass(frozen=True)
class Clock:
    """The samples of a SEG-Y file: at most 32,767, a whole number of microseconds apart."""

    ticks: int
    count: int
    unit: float = 1e-6
    """Of a tick, in seconds. Another is used only if no number of microseconds will do."""

    @property
    def step(self) -> float:
        return self.ticks * self.unit

    @classmethod
    def nearest(cls, step: float, count: int, highest: float) -> "Clock":
        """To `count` samples `step` apart, of traces that reach `highest` Hz."""
        duration, unit = step * (count - 1), 1e-6
        while step < 0.999999 * unit and highest * unit > 0.5:
            unit /= 1000
        while duration > unit * _SHORT * (_SHORT - 1):
            unit *= 1000
        ticks = min(max(int(step / unit * (1 + 1e-9)), 1), _SHORT)
        if (
            coarser := int(duration / unit / _SHORT) + 1
        ) > ticks and coarser * unit * highest < 0.5:
            ticks = coarser
        return cls(ticks, min(int(duration / (ticks * unit) * (1 + 1e-9)) + 1, _SHORT), unit)


def write_segy(
    path: Path, traces: Array, clock: Clock, shots: Array, receivers: Array, converged: bool
) -> None:
    """`traces` is (shots, receivers, samples). The points' last axis is the elevation."""
    shots, receivers = (
        np.insert(points, 1, 0, axis=1) if points.shape[1] == 2 else points
        for points in (shots, receivers)
    )
    both = np.abs(np.vstack([shots, receivers]))
    (across, xy), (up, z) = _scalar(both[:, :2]), _scalar(both[:, 2])
    stored = [np.rint(p * [xy, xy, z]).astype(int).tolist() for p in (shots, receivers)]
    spec = segyio.spec()
    spec.format, spec.tracecount = _IEEE, len(shots) * len(receivers)
    spec.samples = np.arange(clock.count) * clock.ticks / 1000
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header(dict(enumerate(_text(clock, converged), 1)))
        file.bin.update(
            {
                BinField.Traces: len(receivers) if len(receivers) <= _SHORT else 0,
                BinField.AuxTraces: 0,
                BinField.Interval: clock.ticks,
                BinField.IntervalOriginal: clock.ticks,
                BinField.SortingCode: 1,
                BinField.SEGYRevision: 1,
                BinField.TraceFlag: 1,
            }
        )
        for shot, source in enumerate(stored[0]):
            apart = receivers[:, :2] - shots[shot, :2]
            signs = 1 if apart[:, 1].any() else np.sign(apart[:, 0])
            offsets = np.rint(signs * np.hypot(*apart.T)).clip(-_LONG, _LONG).astype(int).tolist()
            for receiver, group in enumerate(stored[1]):
                number = shot * len(receivers) + receiver
                file.trace[number] = traces[shot, receiver].astype(np.float32)
                file.header[number] = {
                    TraceField.TRACE_SEQUENCE_LINE: number + 1,
                    TraceField.TRACE_SEQUENCE_FILE: number + 1,
                    TraceField.FieldRecord: shot + 1,
                    TraceField.TraceNumber: receiver + 1,
                    TraceField.EnergySourcePoint: shot + 1,
                    TraceField.TraceIdentificationCode: 1,
                    TraceField.offset: offsets[receiver],
                    TraceField.ReceiverGroupElevation: group[2],
                    TraceField.SourceSurfaceElevation: max(source[2], 0),
                    TraceField.SourceDepth: max(-source[2], 0),
                    TraceField.ElevationScalar: up,
                    TraceField.SourceGroupScalar: across,
                    TraceField.SourceX: source[0],
                    TraceField.SourceY: source[1],
                    TraceField.GroupX: group[0],
                    TraceField.GroupY: group[1],
                    TraceField.CoordinateUnits: 1,
                    TraceField.TRACE_SAMPLE_COUNT: clock.count,
                    TraceField.TRACE_SAMPLE_INTERVAL: clock.ticks,
                }


def _scalar(sizes: Array) -> tuple[int, float]:
    """The header's scalar and the factor on the lengths: the coarsest exact one, or the finest."""
    powers = [n for n in range(-4, 5) if sizes.max() * 10.0**n < _LONG] or [-4]
    exact = (n for n in powers if n >= 0 and np.abs((sizes * 10**n + 0.5) % 1 - 0.5).max() < 1e-6)
    power = next(exact, powers[-1])
    return -(10**power) if power > 0 else 10**-power, 10.0**power


def _text(clock: Clock, converged: bool) -> list[str]:
    return [
        f"SYNTHETIC PRESSURE FROM PCHDG {__version__}" + ": NOT CONVERGED" * (not converged),
        "ONE TRACE FOR EACH SHOT (FIELD RECORD) AND RECEIVER (TRACE NUMBER)",
        f"{clock.count} SAMPLES FROM T = 0, {clock.step:.9g} S APART",
        f"THE SAMPLE INTERVAL IS IN UNITS OF {clock.unit:.0e} S",
        "LENGTHS ARE IN THE UNIT OF THE CASE, WHOSE LAST AXIS IS THE ELEVATION",
        "SOURCE ELEVATION = SURFACE ELEVATION - SOURCE DEPTH",
    ]
