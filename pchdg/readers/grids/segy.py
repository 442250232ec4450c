"""SEG-Y."""

from math import prod
from pathlib import Path

import numpy as np

from pchdg.readers.grids.stored import Hints, Shape, Stored, Window
from pchdg.runtime.arrays import Array


def open_file(path: Path, hints: Hints) -> Stored:
    import segyio

    with path.open("rb") as stream:
        stream.seek(3224)
        code = stream.read(2)
    endian = next((e for e in ("big", "little") if 1 <= int.from_bytes(code, e) <= 16), None)  # type: ignore[arg-type]
    if endian is None:
        raise ValueError("its header names no sample format")
    with segyio.open(
        path, strict=False, ignore_geometry=hints.dimension == 2, endian=endian
    ) as file:
        found: Shape = (file.tracecount, len(file.samples))
        if (
            hints.dimension == 3
            and not file.unstructured
            and min(len(file.fast), len(file.slow)) > 1
        ):
            lines = (len(file.ilines), len(file.xlines))
            inline_first = file.sorting == segyio.TraceSortingFormat.INLINE_SORTING
            found = (*(lines if inline_first else lines[::-1]), found[1])
        elif hints.dimension == 3 and prod(hints.needed_shape(path)[:2]) == found[0]:
            found = (*hints.needed_shape(path)[:2], found[1])
    numbers = np.arange(prod(found[:-1])).reshape(found[:-1])

    def read(window: Window) -> Array:
        wanted = numbers[window[:-1]]
        with segyio.open(path, ignore_geometry=True, endian=endian) as file:
            runs = [
                file.trace.raw[int(r[0]) : int(r[-1]) + 1][:, window[-1]].copy()
                for r in np.atleast_2d(wanted)
            ]
        return np.array(runs).reshape(*wanted.shape, -1)

    return Stored(found, read)
