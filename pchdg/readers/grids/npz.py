"""NumPy's `.npz`: a zip file of `.npy` files."""

import struct
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_STORED, ZipFile, ZipInfo

from pchdg.readers.grids.binary import mapped, streamed
from pchdg.readers.grids.npy import from_header
from pchdg.readers.grids.stored import Hints, Shape, Stored
from pchdg.readers.grids.variables import chosen


def open_file(path: Path, hints: Hints) -> Stored:
    arrays = {}
    with ZipFile(path) as archive:
        for member in (each for each in archive.infolist() if each.filename.endswith(".npy")):
            with archive.open(member) as stream, suppress(TypeError):  # text, objects and the like
                arrays[member.filename[:-4]] = from_header(stream, partial(_values, path, member))
    return chosen(path, arrays, hints)


def _values(path: Path, member: ZipInfo, offset: int, dtype: Any, shape: Shape) -> Stored:
    if member.compress_type != ZIP_STORED:
        return streamed(partial(_opened, path, member), offset, dtype, shape)
    with path.open("rb") as stream:
        stream.seek(member.header_offset + 26)
        name, extra = struct.unpack("<HH", stream.read(4))
    return mapped(path, member.header_offset + 30 + name + extra + offset, dtype, shape)


def _opened(path: Path, member: ZipInfo) -> IO[bytes]:
    with ZipFile(path) as archive:
        return archive.open(member)
