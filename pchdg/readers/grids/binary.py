"""Windows of an array that lies in one piece, in a file or in a compressed stream."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.readers.grids.stored import Shape, Stored, Window
from pchdg.runtime.arrays import Array, chunks


def mapped(path: Path, offset: int, dtype: Any, shape: Shape) -> Stored:
    """The last axis is the fastest."""
    size, needed = path.stat().st_size, offset + prod(shape) * np.dtype(dtype).itemsize
    if size < needed:
        raise ValueError(f"{path.name} is cut short: it has {size} of {needed} bytes")
    return Stored(
        shape, lambda window: np.array(np.memmap(path, dtype, "r", offset, shape)[window])
    )


def streamed(opener: Callable[[], Any], offset: int, dtype: Any, shape: Shape) -> Stored:
    """The same from a stream, which stays open so that slabs in order take one pass."""
    row = prod(shape[1:]) * np.dtype(dtype).itemsize
    streams: list[Any] = []

    def read(window: Window) -> Array:
        if not streams:
            streams.append(opener())
            weakref.finalize(read, streams[0].close)
        stream, parts = streams[0], []
        start = offset + int(window[0].start) * row
        if stream.tell() > start:
            stream.seek(0)
        while stream.tell() < start:
            exactly(stream, min(start - stream.tell(), 1 << 18))
        for rows in chunks(window[0].stop - window[0].start, 16 * row, multiple=1):
            slab = np.frombuffer(exactly(stream, (rows.stop - rows.start) * row), dtype)
            parts.append(slab.reshape(-1, *shape[1:])[(slice(None), *window[1:])].copy())
        if window[0].stop == shape[0]:
            stream.read(64)  # a stream checks its checksum at its end
        return np.concatenate(parts)

    return Stored(shape, read)


def transposed(stored: Stored) -> Stored:
    """For arrays whose first index is the fastest."""
    shape = stored.shape[::-1]
    return replace(
        stored,
        shape=shape,
        read=lambda window: stored.read(window[::-1]).T,
        axes=stored.axes[::-1],
        slowest=max(0, len(shape) - 1),
    )


def exactly(stream: Any, count: int) -> bytes:
    """Read in pieces, as the count may come from a damaged header."""
    pieces = []
    while count > 0:
        pieces.append(stream.read(min(count, 1 << 22)))
        if not pieces[-1]:
            raise ValueError("it is cut short")
        count -= len(pieces[-1])
    return b"".join(pieces)
