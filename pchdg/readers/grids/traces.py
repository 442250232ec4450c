"""Seismic traces of one length, and the grid that their headers put them on."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Axis, Hints, Stored, Window
from pchdg.readers.segy_file import factors_of
from pchdg.runtime.arrays import Array

_FIELDS = {
    "cdp": ("i4", 20),
    "scalar": ("i2", 70),
    "source": ("2i4", 72),
    "group": ("2i4", 80),
    "units": ("i2", 88),
    "delay": ("i2", 108),
    "samples": ("u2", 114),
    "midpoint": ("2i4", 180),
    "lines": ("2i4", 188),
}
"""Each one's type, and its offset in the 240 bytes of a trace's header."""
_ANGLES = (2, 3, 4)


@dataclass(frozen=True)
class Traces:
    path: Path
    offset: int
    count: int
    samples: int
    order: str
    kind: str
    """The samples' type, without their byte order."""

    def _view(self, dtype: Any, skip: int, shape: tuple[int, ...] = ()) -> Array:
        size = np.dtype(self.kind).itemsize
        strides = (240 + self.samples * size, size)[: 1 + len(shape)]
        data = np.memmap(self.path, "u1", "r")
        return np.ndarray((self.count, *shape), dtype, data, self.offset + skip, strides)

    def values(self) -> Array:
        """(traces, samples), mapped."""
        return self._view(self.order + self.kind, 240, (self.samples,))

    def some(self) -> Array:
        """Traces from all over the file."""
        return self.values()[np.unique(np.linspace(0, self.count - 1, 200).astype(int))]

    def headers(self) -> dict[str, Array]:
        formats, offsets = zip(*_FIELDS.values(), strict=True)
        layout: Any = np.dtype({"names": list(_FIELDS), "formats": formats, "offsets": offsets})
        packed = np.dtype(list(zip(_FIELDS, formats, strict=True)))
        table = self._view(layout.newbyteorder(self.order), 0).astype(packed)
        return {name: table[name] for name in _FIELDS}


@dataclass(frozen=True)
class Layout:
    numbers: Array
    """The trace at each node of the horizontal axes; −1 where there is none."""
    axes: tuple[Axis, ...]
    warnings: tuple[str, ...] = ()


def as_grid(
    traces: Traces,
    headers: dict[str, Array],
    hints: Hints,
    unit: str = "",
    decode: Callable[[Array], Array] = np.asarray,
) -> Stored:
    """Horizontal axes in the file's order, then the samples."""
    name, places = traces.path.name, _Places.of(headers, unit)
    if not hints.coordinates:
        places, headers = None, headers | {"cdp": 0 * headers["cdp"]}
    layout = _area(name, headers, places, hints) if hints.dimension in (3, None) else None
    if layout is None and hints.dimension == 3:
        raise InputError(
            f"the headers of {traces.path} do not put its {traces.count} traces on a 3D grid. "
            "Give the shape that they have, or for a 2D grid a spacing of two entries."
        )
    layout = layout or _line(name, headers, places, hints)

    def read(window: Window) -> Array:
        numbers = layout.numbers[window[:-1]]
        values = decode(traces.values()[numbers, window[-1]])
        return np.where(numbers[..., None] < 0, np.nan, values) if numbers.min() < 0 else values

    warnings = layout.warnings
    if hints.coordinates and headers["delay"].any():
        warnings += (
            f"the traces of {name} have a delay of {np.abs(headers['delay']).max()}, which is not "
            "used: origin alone gives the depth of the first sample.",
        )
    shape = (*layout.numbers.shape, traces.samples)
    return Stored(shape, read, (*layout.axes, Axis(usual="z")), warnings=warnings)


@dataclass(frozen=True)
class _Places:
    points: Array
    """(traces, 2): X and Y."""
    unit: str
    rounding: float

    @staticmethod
    def of(headers: dict[str, Array], unit: str) -> "_Places | None":
        """The first of CDP, source and group that tells the most traces apart."""
        factor = factors_of(headers["scalar"])
        varied = [headers[k] for k in ("midpoint", "source", "group") if _varies(headers[k])]
        if not varied:
            return None
        points = max((np.round(each * factor[:, None], 6) for each in varied), key=_distinct)
        unit = "degrees" if headers["units"][0] in _ANGLES else unit
        return _Places(points, unit, float(factor.max()))

    def axis(self, name: str, coordinates: Array) -> Axis:
        return Axis(name, coordinates, self.unit, rounding=self.rounding)


def _line(name: str, headers: dict[str, Array], places: _Places | None, hints: Hints) -> Layout:
    """A 2D grid: by X or Y, or else by the traces' numbers, or else as they come."""
    count = len(headers["cdp"])
    warnings: tuple[str, ...] = ()
    numbers = (headers["cdp"], *headers["lines"].T) if hints.coordinates else ()
    counter = next((each for each in numbers if _distinct(each) == count > 1), None)
    if places:
        spans = np.ptp(places.points, axis=0)
        along = places.points[:, spans.argmax()]
        if _distinct(along) < count:
            warnings = (f"several traces of {name} have one position, so positions are not used.",)
        elif spans.min() <= max(places.rounding, 0.02 * spans.max()):
            coordinates, index = _ranked(along)
            return Layout(np.argsort(index), (places.axis("", coordinates),))
        else:
            order = np.argsort(_ranked(along)[1])
            if counter is not None and counter[order[0]] > counter[order[-1]]:
                order = order[::-1] if _is_shuffled(along) else order
            told = (
                f"the line of {name} follows neither X nor Y, so its traces are taken in turn, "
                f"from the one at ({', '.join(f'{v:.10g}' for v in places.points[order[0]])})."
            )
            return Layout(order, (Axis(),), (told,))
    if counter is None:
        return Layout(np.arange(count), (Axis(),), warnings)
    coordinates, index = _ranked(counter)
    return Layout(np.argsort(index), (Axis("", coordinates, "index"),), warnings)


def _area(
    name: str, headers: dict[str, Array], places: _Places | None, hints: Hints
) -> Layout | None:
    """A 3D grid: by X and Y, or else by line numbers, or else by the user's shape."""
    count = len(headers["cdp"])
    if places and (found := _lattice(places.points, 0.5)):
        numbers, columns, marks = found
        return Layout(numbers, tuple(map(places.axis, ["xy"[c] for c in columns], marks)))
    found = _lattice(headers["lines"], 0.1 if hints.dimension else 0.5)
    if found and not hints.coordinates:  # only the shape counts, if the traces come line by line
        is_ordered = np.array_equal(found[0].ravel(), np.arange(count))
        found = found if is_ordered else None
    if found:
        numbers, columns, marks = found
        axes = [Axis("", m, "index", usual="xy"[c]) for c, m in zip(columns, marks, strict=True)]
    elif hints.shape and prod(hints.shape[:2]) == count:
        numbers, axes = np.arange(count).reshape(hints.shape[:2]), [Axis(), Axis()]
    else:
        return None
    if not places or min(numbers.shape) == 1:
        return Layout(numbers, tuple(axes))
    marks = [
        np.arange(size) if axis.coordinates is None else axis.coordinates - axis.coordinates[0]
        for axis, size in zip(axes, numbers.shape, strict=True)
    ]
    i, j = np.nonzero(numbers >= 0)
    terms = np.column_stack([np.ones(len(i)), marks[0][i], marks[1][j]])
    points = places.points[numbers[i, j]]
    fit = np.linalg.lstsq(terms, points, rcond=None)[0]
    spans = np.abs(fit[1:] * [[marks[0][-1]], [marks[1][-1]]])
    along = spans.argmax(axis=1)
    slack = max(places.rounding, 0.25 * (spans.max(axis=1) / numbers.shape).min())
    if along[0] == along[1] or max(*spans.min(axis=1), np.abs(terms @ fit - points).max()) > slack:
        told = (
            f"the lines of {name} do not follow X and Y, so its coordinates are not used: x and y "
            "are the survey's own axes."
        )
        return Layout(numbers, tuple(axes), (told,))
    lines = [fit[0, a] + fit[1 + n, a] * marks[n] for n, a in enumerate(along)]
    return Layout(numbers, tuple(map(places.axis, ["xy"[a] for a in along], lines)))


def _lattice(keys: Array, fullness: float) -> tuple[Array, list[int], list[Array]] | None:
    """From two keys a trace: the traces' numbers, the slower and faster key, and their values."""
    columns = np.argsort(-(np.diff(keys, axis=0) == 0).sum(axis=0), kind="stable").tolist()
    marks, index = zip(*(_ranked(keys[:, column]) for column in columns), strict=True)
    shape = [len(each) for each in marks]
    if min(shape) == 1 or len(keys) <= fullness * prod(shape) or _distinct(keys) < len(keys):
        return None
    numbers = np.full(shape, -1)
    numbers[index] = np.arange(len(keys))
    return numbers, columns, list(marks)


def _ranked(keys: Array) -> tuple[Array, Array]:
    """The distinct keys, and each key's place among them. They fall only if they do in the file."""
    marks, first, index = np.unique(keys, return_index=True, return_inverse=True)
    if (np.diff(first) < 0).all():
        return marks[::-1].astype(float), len(marks) - 1 - index
    return marks.astype(float), index


def _is_shuffled(keys: Array) -> bool:
    return _varies(np.sign(np.diff(keys)))


def _varies(keys: Array) -> bool:
    return bool((keys != keys[:1]).any())


def _distinct(keys: Array) -> int:
    return len(np.unique(keys if keys.ndim == 1 else keys[:, 0] + 1j * keys[:, 1]))
