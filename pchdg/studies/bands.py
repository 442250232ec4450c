"""The complex frequencies that make traces, and the bands of them that share a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, log

import numpy as np

from pchdg.case import limits
from pchdg.case.schema import Case, wanted_accuracy
from pchdg.errors import InputError
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.report import Report
from pchdg.studies.wavelets import WAVELET, Signal

_UNASKED = 0.005
"""The accuracy of the sum in a case that asks for none."""
_WRAPPED, _CUT, _FAINT = 0.25, 0.1, 0.02
"""Over the accuracy: what comes round again, the spectrum's tail, and a level that is noise."""
_GAIN = 20
"""The most by which undoing the damping multiplies the last sample, and so its errors."""
_RATIO, _FEWEST = 1.5, 6
"""Of a band's highest frequency to its lowest, and the frequencies that are worth a mesh."""


@dataclass(frozen=True)
class Band:
    part: slice
    accuracy: float | None


@dataclass(frozen=True)
class Synthesis:
    """`p(t) = (2/T) Re Σ F(ω) P(ω) exp(−iωt)`, over `ω = 2π(k + ½)/T + iσ`."""

    accuracy: float
    window: float
    """From the wavelet's start, or zero, to the last sample."""
    period: float
    damping: float
    spectrum: Array
    """F."""
    bands: list[Band]
    """From the highest, which is the likeliest not to fit in memory."""

    @property
    def hertz(self) -> Array:
        return (np.arange(len(self.spectrum)) + 0.5) / self.period

    def add(self, traces: Array, part: slice, responses: Array, times: Array) -> None:
        """To `traces` (rows, times), from `responses` (frequencies, rows)."""
        omega = 2 * np.pi * self.hertz[part] + 1j * self.damping
        for some in chunks(len(times), 16 * len(omega)):
            waves = np.exp(-1j * np.outer(omega, times[some]))
            waves *= 2 / self.period * self.spectrum[part, None]
            for rows in chunks(len(traces), waves[0].nbytes):
                traces[rows, some] += (responses[:, rows].T @ waves).real


def plan(
    case: Case, signal: Signal, report: Report, level: int = 0, gain: float = _GAIN
) -> Synthesis:
    """Each `level` of a check makes the sum ten times as accurate."""
    assert case.time
    wanted, duration = wanted_accuracy(case), case.time.duration
    accuracy = min(wanted or _UNASKED, 0.1) / 10**level
    if signal.start >= duration:
        raise InputError(
            f"the wavelet starts at {signal.start:.3g} s, after the last sample. Give a longer "
            "duration or a shorter delay, in seconds.",
            WAVELET,
        )
    window, decay = duration - min(signal.start, 0), -log(_WRAPPED * accuracy)
    period = window * max(decay / log(gain), 1.5)
    count = max(ceil(signal.reach * period), _FEWEST)
    omega = (
        2 * np.pi * (np.arange(min(count, 3 * limits.FREQUENCIES)) + 0.5) + 1j * decay
    ) / period
    spectrum = signal.spectrum(omega)
    sizes = np.abs(spectrum) / (np.abs(spectrum).max() or 1)
    if not (np.isfinite(sizes).all() and sizes.any()):
        raise InputError("this wavelet does not suit the duration. Check their units.", WAVELET)
    energies = (sizes * np.abs(omega)) ** 2  # a point source in 3D radiates as ω
    tail = np.cumsum(energies[::-1])[::-1] / energies.sum()
    count = min(
        (tail > (_CUT * accuracy) ** 2).sum(), np.flatnonzero(sizes > _FAINT * accuracy)[-1] + 1
    )
    count = max(count + 1, _FEWEST)
    if count > limits.FREQUENCIES:
        raise InputError(
            f"this wavelet and duration need more than {limits.FREQUENCIES:,} frequencies. Check "
            "the units; give a shorter duration, or a smoother wavelet.",
            "time",
        )
    _warn_of_spectrum(sizes[:count], period, case.time.step, accuracy, report)
    bands = [Band(slice(0, min(count, len(sizes))), wanted)]
    if wanted and case.mesh.size is None:
        bands = list(_bands(energies[:count], wanted))
    return Synthesis(accuracy, window, period, decay / period, spectrum[:count], bands)


def _bands(energies: Array, accuracy: float) -> Iterator[Band]:
    """Only those above the peak may be less accurate: losses can leave little but the lowest."""
    stop = len(energies)
    while stop:
        start = min(round(stop / _RATIO), stop - _FEWEST)
        start = start if start >= _FEWEST else 0
        share = energies[start:stop].sum() / energies.sum() if start > energies.argmax() else 1
        looser = float(np.clip((0.05 / share) ** 0.5, 0.8, 10))
        loosest = max(accuracy, 0.05)
        yield Band(slice(start, stop), float(f"{min(looser * accuracy, loosest):.2g}"))
        stop = start


def _warn_of_spectrum(
    sizes: Array, period: float, step: float, accuracy: float, report: Report
) -> None:
    shares = np.cumsum(sizes**2) / (sizes**2).sum()
    bulk, most = (int(np.searchsorted(shares, 1 - lost)) + 1 for lost in (0.01, accuracy**2))
    if len(sizes) > max(4 * bulk, 4 * _FEWEST):
        report.warn(
            f"the wavelet lies mostly below {bulk / period:.3g} Hz, but its edges or noise reach "
            f"{len(sizes) / period:.3g} Hz, which sets the cost. Taper or filter it to save time."
        )
    if most / period > 0.5 / step:
        report.warn(
            f"the wavelet reaches {most / period:.3g} Hz, so samples {step:g} s apart are aliased, "
            f"though each is right. Use a time.step of {0.49 * period / most:.2g} or less."
        )
