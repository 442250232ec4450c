"""Fortran's sequential records: each has its length in bytes before and after it."""

from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Literal

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored, Window
from pchdg.runtime.arrays import Array, chunks, starts

_HEADER_BYTES = 256
"""Records before or after the values are passed over if they are no longer than this."""


@dataclass(frozen=True)
class Records:
    order: Literal["<", ">"]
    offsets: Array
    lengths: Array


def open_file(path: Path, hints: Hints) -> Stored:
    shape, records = hints.needed_shape(path), find_records(path)
    if records is None:
        raise ValueError("the lengths before and after its records do not agree")
    dtype, run = value_records(path, records, hints)
    offsets, lengths = records.offsets[run], records.lengths[run]
    each = int(lengths[0]) // dtype.itemsize
    last, first = (np.cumprod(sizes) for sizes in (shape[::-1], shape))
    if each > 1 and each not in last and each in first and (lengths == lengths[0]).all():
        raise InputError(
            f"{path} has records of {each} values, so its fastest axis is not the one of "
            f"{shape[-1]} nodes. Set axes, such as {(hints.axes or 'xyz'[: len(shape)])[::-1]}."
        )
    before = starts(lengths)

    def read(window: Window) -> Array:
        data = np.memmap(path, "u1", "r")
        index = [np.arange(part.start, part.stop) for part in window]
        values = np.empty([len(along) for along in index], dtype)
        for rows in chunks(len(values), 128 * values[0].size, multiple=1):
            nodes = np.ravel_multi_index(np.ix_(index[0][rows], *index[1:]), shape)
            # Byte by byte: a long record is split, and the split may fall inside a value.
            at = nodes[..., None] * dtype.itemsize + np.arange(dtype.itemsize)
            record = np.searchsorted(before, at, "right") - 1
            values[rows] = data[at + (offsets - before[:-1])[record]].view(dtype)[..., 0]
        return values

    skipped = len(records.lengths) - len(lengths)
    told = f"{path.name} has {skipped} short record(s) beside its values, which are not read."
    return Stored(shape, read, warnings=(told,) if skipped else (), bare=True)


def value_records(path: Path, records: Records, hints: Hints) -> tuple[np.dtype[np.generic], slice]:
    """The type of the values, and the records that hold them."""
    count, lengths = prod(hints.shape or ()), records.lengths
    names = [hints.dtype] if hints.dtype else ["f4", "f8"]
    types = [
        np.dtype(n) if n[0] in "<>" else np.dtype(n).newbyteorder(records.order) for n in names
    ]
    for skipped in range(min(len(lengths), 9)):
        for head in range(skipped, -1, -1):
            run = slice(head, len(lengths) - skipped + head)
            others = np.concatenate([lengths[:head], lengths[run.stop :]])
            is_header = (others <= _HEADER_BYTES) & (others != lengths[head])
            for dtype in types if is_header.all() else ():
                if lengths[run].sum() == count * dtype.itemsize:
                    return dtype, run
    raise InputError(
        f"{path} has {len(lengths)} Fortran record(s) with {lengths.sum()} bytes, but shape "
        f"{list(hints.typed_shape or ())} of {hints.dtype or 'f4'} needs "
        f"{count * types[0].itemsize}. Correct shape or dtype, and keep one array to a file."
    )


def find_records(path: Path) -> Records | None:
    """The records, if their markers chain from the file's start to its end."""
    if path.stat().st_size < 9:
        return None
    data = np.memmap(path, "u1", "r")
    found = (_chain(data, np.dtype(marker)) for marker in ("<i4", ">i4", "<i8", ">i8"))
    return next(filter(None, found), None)


def _chain(data: Array, marker: np.dtype[np.generic]) -> Records | None:
    width, at, offsets, lengths = marker.itemsize, 0, [], []
    while at < len(data):
        if at + 2 * width > len(data):
            return None
        length = abs(int(np.ndarray((), marker, data, at)))  # negative if the record goes on
        step = length + 2 * width
        if length == 0 or at + step > len(data):
            return None
        count = min((len(data) - at) // step, 1 << 16)  # take equal records all at once
        markers: Array = np.ndarray((count, 2), marker, data, at, (step, length + width))
        same = np.append((np.abs(markers) == length).all(axis=1), False)
        if not (count := int(same.argmin())):
            return None
        offsets.append(at + width + step * np.arange(count))
        lengths.append(np.full(count, length))
        at += count * step
    return Records(
        "<" if marker.str[0] == "<" else ">", np.concatenate(offsets), np.concatenate(lengths)
    )
