"""A wavelet's transform `∫ f(t) exp(iωt) dt`, at complex ω."""

from dataclasses import dataclass

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.timing import Time
from pchdg.errors import InputError
from pchdg.readers.wavelet import read_wavelet
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.report import Report

WAVELET = "time.wavelet"
_QUIET = 1e-4
"""Of its peak: a wavelet starts where it first passes this."""
_EDGE, _RINGING = 0.05, 30
"""Samples are joined by a sinc that is tapered, over this share of their Nyquist frequency, so that
it dies out within so many of them."""


@dataclass(frozen=True)
class Ricker:
    hertz: float
    delay: float

    @property
    def start(self) -> float:
        return self.delay - 3.5 / (np.pi * self.hertz)

    @property
    def reach(self) -> float:
        """The frequency in Hz beyond which it holds nothing."""
        return 6 * self.hertz

    def spectrum(self, omega: Array) -> Array:
        squares = (omega / (2 * np.pi * self.hertz)) ** 2
        return 2 / (np.pi**0.5 * self.hertz) * squares * np.exp(1j * omega * self.delay - squares)


@dataclass(frozen=True)
class Sampled:
    times: Array
    values: Array
    step: float

    @property
    def start(self) -> float:
        peak = np.abs(self.values).max()
        rough = np.abs(np.diff(np.pad(self.values, 8), 8)).max() / 2**8 > _QUIET * peak
        first = self.times[(np.abs(self.values) > _QUIET * peak).argmax()]
        return float(first - self.step * (_RINGING if rough else 1))

    @property
    def reach(self) -> float:
        return (1 + 4 * _EDGE) / (2 * self.step)

    def spectrum(self, omega: Array) -> Array:
        from scipy.special import erfc

        sums = np.empty(len(omega), complex)
        for part in chunks(len(omega), 16 * len(self.times)):
            sums[part] = np.exp(1j * np.outer(omega[part], self.times)) @ self.values
        return self.step * sums * erfc((omega * self.step / np.pi - 1) / _EDGE) / 2


Signal = Ricker | Sampled


def known_spectrum(signal: Signal, hertz: list[float]) -> Array:
    """At real frequencies, for traces' transforms to be divided by."""
    spectrum = signal.spectrum(2 * np.pi * np.array(hertz))
    peak = np.abs(signal.spectrum(2 * np.pi * np.linspace(0, signal.reach, 1000))).max()
    if (faint := np.abs(spectrum) < _QUIET * peak).any():
        raise InputError(
            f"the wavelet holds next to nothing at {hertz[faint.argmax()]:g} Hz. Keep the stages "
            "within its band.",
            "inversion.stages",
        )
    return spectrum


def signal_of(time: Time, inputs: Inputs, report: Report) -> Signal:
    wavelet = time.wavelet
    if wavelet.ricker:
        return Ricker(
            wavelet.ricker, 1.5 / wavelet.ricker if wavelet.delay is None else wavelet.delay
        )
    path = inputs[WAVELET].path
    try:
        samples = read_wavelet(path, wavelet.step)
    except InputError as error:
        raise InputError(error.message, WAVELET) from None
    for text in samples.warnings:
        report.warn(text)
    if not samples.values.any():
        raise InputError(f"{path} holds only zeros. Check the file.", WAVELET)
    if samples.step > time.duration / 2:
        raise InputError(
            f"the samples of {path} are {samples.step:g} s apart, and the duration is "
            f"{time.duration:g} s. Check the units; a column may be named 'time (ms)'.",
            WAVELET,
        )
    used = np.flatnonzero(samples.values)
    times = samples.first + (wavelet.delay or 0) + samples.step * used[0]
    values = samples.values[used[0] : used[-1] + 1]
    return Sampled(times + samples.step * np.arange(len(values)), values, samples.step)
