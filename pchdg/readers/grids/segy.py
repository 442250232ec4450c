"""SEG-Y, in either byte order."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import segyio

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored
from pchdg.readers.grids.traces import Traces, as_grid
from pchdg.readers.segy_file import open_segy, sample_format
from pchdg.runtime.arrays import Array

_IBM = 1
_TYPES = {_IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_UNITS = {1: "m", 2: "ft"}


def open_file(path: Path, hints: Hints) -> Stored:
    code, order = sample_format(path)
    if code not in _TYPES:
        raise ValueError("its header names no known sample format")
    with open_segy(path) as file:
        sizes = (3600 + 3200 * file.ext_headers, file.tracecount, len(file.samples))
        unit = _UNITS.get(file.bin[segyio.BinField.MeasurementSystem], "")
    traces = Traces(path, *sizes, ">" if order == "big" else "<", _TYPES[code])
    if code != _IBM:
        return as_grid(traces, traces.headers(), hints, unit)
    if hints.dtype == "ibm" or not (hints.dtype == "ieee" or _is_ieee(traces, hints)):
        return as_grid(traces, traces.headers(), hints, unit, _from_ibm)
    stored = as_grid(replace(traces, kind="f4"), traces.headers(), hints, unit)
    told = (
        f"the header of {path.name} says IBM, but its samples look like IEEE and are read so. "
        "Set dtype to ieee or ibm to settle it."
    )
    return stored if hints.dtype == "ieee" else replace(stored, warnings=(*stored.warnings, told))


def _from_ibm(words: Array) -> Array:
    return segyio.tools.native(words.astype(">u4").view(np.float32), _IBM)


def _is_ieee(traces: Traces, hints: Hints) -> bool:
    """IBM's fractions do not start with a zero digit, unless they hold whole numbers unscaled."""
    words = traces.some().astype(np.uint32).ravel()
    words = words[words & 0xFFFFFF != 0]
    if not len(words) or (words >> 24 & 0x7F == 0x46).all():
        return False
    if (words & 0xF00000 == 0).mean() > 1e-3:
        return True
    ibm, ieee = (float(np.median(v)) for v in (_from_ibm(words), words.view(np.float32)))
    if [any(low <= v <= high for low, high in hints.likely) for v in (ibm, ieee)] == [False, True]:
        raise InputError(
            f"the header of {traces.path} says IBM, which gives values of about {ibm:.4g}, but the "
            f"samples look like IEEE, which gives {ieee:.4g}. Set dtype to ieee or ibm."
        )
    return False
