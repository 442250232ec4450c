"""MATLAB's `.mat`. Arrays keep MATLAB's order of indices, and a struct's field is `model.vp`.

SciPy would read a whole array, so versions 5 to 7 are followed here, element by element.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.readers.grids.binary import exactly, mapped, streamed, transposed
from pchdg.readers.grids.stored import Hints, Shape, Stored
from pchdg.readers.grids.variables import chosen, with_neighbours

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _NUMERIC = 2, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00


def open_file(path: Path, hints: Hints) -> Stored:
    with path.open("rb") as stream:
        head = stream.read(516)
    if head[512:] == b"\x89HDF":
        return _version_7_3(path, hints)
    if head[126:128] not in (b"IM", b"MI"):
        raise ValueError("it has no header of version 5 or later; save it with -v7")
    order, arrays = "<" if head[126:128] == b"IM" else ">", {}
    with path.open("rb") as stream:
        start, size = 128, path.stat().st_size
        while start < size:
            stream.seek(start)
            kind, length = struct.unpack(f"{order}II", exactly(stream, 8))
            if start + 8 + length > size:
                raise ValueError("it is cut short")
            source: Any = stream
            make: Callable[..., Stored] = partial(mapped, path)
            if kind == _COMPRESSED:
                opener = partial(_Inflated, path, start + 8)
                source, make = opener(), partial(streamed, opener)
                kind = struct.unpack(f"{order}II", exactly(source, 8))[0]
            for name, offset, dtype, shape in _arrays(source, order) if kind == _MATRIX else ():
                arrays[name] = transposed(make(offset, dtype, shape[::-1]))
            start += 8 + length
    return chosen(path, {name: array for name, array in arrays.items() if name}, hints)


def _version_7_3(path: Path, hints: Hints) -> Stored:
    from pchdg.readers.grids import hdf5

    dataset = hints.dataset and hints.dataset.replace(".", "/")
    name, arrays = hdf5.variables(path, replace(hints, dataset=dataset))
    arrays = {key: transposed(each) for key, each in arrays.items()}
    return with_neighbours(path, name, arrays, hints)


def _arrays(stream: Any, order: str, field: str = "") -> Iterator[tuple[str, int, str, Shape]]:
    """The name, offset, type and shape of each real array in the matrix that starts here."""
    flags = struct.unpack(f"{order}II", _element(stream, order))[0]
    if flags & 0xFF != _STRUCT and flags & 0xFF not in _NUMERIC:
        return
    shape = tuple(np.frombuffer(_element(stream, order), f"{order}i4").tolist())
    name = field + _element(stream, order).decode()
    if flags & 0xFF == _STRUCT and prod(shape) == 1:
        (width,) = struct.unpack(f"{order}i", _element(stream, order))
        names = _element(stream, order)
        for member in np.frombuffer(names, f"S{width}") if names else ():
            length = _tag(stream, order)[1]
            end = stream.tell() + length
            yield from _arrays(stream, order, f"{name}.{member.decode()}") if length else ()
            stream.seek(end)
    elif flags & 0xFF in _NUMERIC and not flags & _COMPLEX_OR_LOGICAL and prod(shape):
        kind, length, _ = _tag(stream, order)
        if kind not in _TYPES or length != prod(shape) * np.dtype(_TYPES[kind]).itemsize:
            raise ValueError(f"the values of '{name}' do not fit its shape")
        yield name, stream.tell(), order + _TYPES[kind], shape


def _tag(stream: Any, order: str) -> tuple[int, int, int]:
    """An element's type, length and padding. Up to four bytes share their tag's eight."""
    (word,) = struct.unpack(f"{order}I", exactly(stream, 4))
    if word >> 16:
        return word & 0xFFFF, word >> 16, -(word >> 16) % 4
    (length,) = struct.unpack(f"{order}I", exactly(stream, 4))
    return word, length, -length % 8


def _element(stream: Any, order: str) -> bytes:
    _, length, padding = _tag(stream, order)
    return exactly(stream, length + padding)[:length]


class _Inflated:
    """A zlib stream inside a file."""

    def __init__(self, path: Path, start: int) -> None:
        self._path, self._start = path, start
        self._rewind()

    def _rewind(self) -> None:
        self._inflater, self._next, self._position = zlib.decompressobj(), self._start, 0

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail
            if not packed:
                packed = np.fromfile(self._path, "u1", 1 << 16, offset=self._next).tobytes()
                self._next += len(packed)
            more = self._inflater.decompress(packed, count - len(data))
            if not packed and not more:
                raise ValueError("it is cut short")
            data += more
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        if position < self._position:
            self._rewind()
        while self._position < position:
            exactly(self, min(position - self._position, 1 << 18))

    def close(self) -> None:
        """The file is open only during a read."""
