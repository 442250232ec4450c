"""Shot gathers in SEG-Y: where each trace was shot and recorded, and its Fourier transform."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import segyio
from segyio import TraceField as Key

from pchdg.errors import InputError
from pchdg.readers.segy_file import factors_of, open_segy
from pchdg.runtime.arrays import Array, chunks

_NOT_SEISMIC = range(2, 11)
"""Trace codes: dead, dummy, and the auxiliary channels."""


@dataclass(frozen=True)
class Gathers:
    """The live traces."""

    numbers: Array
    """In the file, from 1."""
    sources: Array
    """(traces, 3): X, Y and the elevation."""
    receivers: Array
    rounding: Array
    """(3,): the last digit of each."""
    records: Array
    """FieldRecord."""
    channels: Array
    """TraceNumber."""
    spectra: Array
    """(traces, frequencies): `∫ p(t) exp(+iωt) dt`."""


def read_gathers(path: Path, hertz: Sequence[float]) -> Gathers:
    try:
        with open_segy(path) as file:
            return _read(path, file, np.array(hertz))
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(
            f"{path} cannot be read as SEG-Y: {str(error).rstrip('.')}. Check that it is whole, "
            "and that its traces have one length."
        ) from None


def _read(path: Path, file: Any, hertz: Array) -> Gathers:
    def header(key: int) -> Array:
        return file.attributes(key)[:].astype(np.int64)

    def factor(key: int) -> Array:
        return factors_of(header(key))

    live = ~np.isin(header(Key.TraceIdentificationCode), _NOT_SEISMIC)
    steps = header(Key.TRACE_SAMPLE_INTERVAL) & 0xFFFF
    steps = np.unique(np.where(steps, steps, file.bin[segyio.BinField.Interval] & 0xFFFF)[live])
    if not live.any():
        raise InputError(f"{path} has no live trace. Check the file.")
    if len(steps) > 1 or not steps[0]:
        raise InputError(f"the headers of {path} give no single sample interval. Correct them.")
    step = _tick(path, bytes(file.text[0])) * steps[0]
    if hertz.max() >= 0.5 / step:
        raise InputError(
            f"{path} is sampled every {step:g} s, so it holds nothing at {hertz.max():g} Hz. Keep "
            f"the stages below {0.5 / step:g} Hz."
        )
    phases = 2 * np.pi * np.outer(step * np.arange(len(file.samples)), hertz)
    waves = (step * np.exp(1j * phases)).view(float)
    spectra = np.empty((file.tracecount, len(hertz)), complex)
    with np.errstate(all="ignore"):
        for part in chunks(file.tracecount, 8 * len(waves)):
            spectra[part] = (file.trace.raw[part] @ waves).view(complex)
        delays = 1e-3 * header(Key.DelayRecordingTime) * factor(Key.ScalarTraceHeader)
        spectra *= np.exp(2j * np.pi * np.outer(delays, hertz))
    across, up = factor(Key.SourceGroupScalar), factor(Key.ElevationScalar)
    scales = np.column_stack([across, across, up])
    height = header(Key.SourceSurfaceElevation) - header(Key.SourceDepth)
    sources = np.column_stack([header(Key.SourceX), header(Key.SourceY), height])
    receivers = np.column_stack(
        [header(key) for key in (Key.GroupX, Key.GroupY, Key.ReceiverGroupElevation)]
    )
    return Gathers(
        np.flatnonzero(live) + 1,
        (sources * scales)[live],
        (receivers * scales)[live],
        scales[live].max(axis=0),
        header(Key.FieldRecord)[live],
        header(Key.TraceNumber)[live],
        spectra[live],
    )


def _tick(path: Path, text: bytes) -> float:
    """The sample interval's unit in seconds, which pchdg's own text header states.

    Refuses traces that it marks as unconverged.
    """
    if re.search(rb"FROM PCHDG \S+: NOT CONVERGED", text):
        raise InputError(f"the solves behind {path} did not converge. Solve them again.")
    stated = re.search(rb"THE SAMPLE INTERVAL IS IN UNITS OF (1e[-+]\d\d) S", text)
    return float(stated[1]) if stated else 1e-6
