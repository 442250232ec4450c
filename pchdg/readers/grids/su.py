"""Seismic Unix: SEG-Y's traces without its file header, in either byte order."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pchdg.readers.grids.stored import Axis, Hints, Stored
from pchdg.readers.grids.traces import Traces, as_grid
from pchdg.runtime.arrays import Array


def open_file(path: Path, hints: Hints) -> Stored:
    found = [traces for order in "<>" if (traces := _traces(path, order))]
    if not found:
        raise ValueError("it is not whole traces of the length that its first header gives")
    traces = max(found, key=lambda each: _is_ordinary(each.some()).mean())
    headers = traces.headers()
    if (headers["samples"] != traces.samples).any():
        raise ValueError("its traces differ in length")
    # SU keeps d1, f1, d2 and f2 where SEG-Y has the CDP's X and Y and the line numbers.
    words = np.column_stack([headers["midpoint"], headers["lines"]])
    reals = words.view(np.float32)
    if not (_is_ordinary(reals) | (words == 0)).all():
        return as_grid(traces, headers, hints)
    blank = {key: 0 * headers[key] for key in ("midpoint", "lines")}
    stored = as_grid(traces, headers | blank, hints)
    d1, f1, d2, f2 = reals[0].astype(float)
    axes = list(stored.axes)
    if d1:
        depths = f1 + d1 * np.arange(traces.samples)
        axes[-1] = Axis("", depths, down=bool(min(d1, depths.mean()) > 0), usual="z")
    if d2 and len(axes) == 2 and (axes[0].coordinates is None or axes[0].unit == "index"):
        axes[0] = Axis("", f2 + d2 * np.arange(traces.count))
    return replace(stored, axes=tuple(axes))


def _traces(path: Path, order: str) -> Traces | None:
    field = np.fromfile(path, f"{order}u2", 58)[57:]
    samples = int(field[0]) if len(field) else 0
    count, rest = divmod(path.stat().st_size, 240 + 4 * samples)
    if not samples or rest:
        return None
    traces = Traces(path, 0, count, samples, order, "f4")
    last = np.fromfile(path, f"{order}u2", 1, offset=(count - 1) * (240 + 4 * samples) + 114)
    return traces if last[0] == samples else None


def _is_ordinary(values: Array) -> Array:
    return (np.abs(values) > 1e-9) & (np.abs(values) < 1e9)
