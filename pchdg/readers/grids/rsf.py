"""Madagascar's RSF: a header of `key=value`, and the values after it or in a file of their own."""

import os
import re
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.binary import mapped
from pchdg.readers.grids.names import letter
from pchdg.readers.grids.stored import Axis, Hints, Stored, in_memory

END = b"\x0c\x0c\x04"
"""Of a header whose values follow it."""
_HEADER_BYTES = 1 << 22
_LINES = {"inline": "x", "iline": "x", "crossline": "y", "xline": "y"}
_TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "uchar": "u1", "char": "i1"}


def header_of(path: Path) -> tuple[bytes, bool]:
    """The header, and whether the values are attached to it."""
    with path.open("rb") as stream:
        header, end, _ = stream.read(_HEADER_BYTES).partition(END)
    return header, bool(end)


def open_file(path: Path, hints: Hints) -> Stored:
    header, attached = header_of(path)
    pairs = re.findall(r"""(?<!\S)(\w+)=("[^"\n]*"|'[^'\n]*'|\S*)""", os.fsdecode(header))
    keys = {key: value.strip("\"'") for key, value in pairs}  # each program appends; the last wins
    if "n1" not in keys or not (attached or "in" in keys):
        raise ValueError("its header has no n1= or no in=")
    sizes = [int(keys.get(f"n{number}", 1)) for number in range(1, 10)]
    count = max(
        hints.dimension or 1, *(n + 1 for n, size in enumerate(sizes) if size != 1 or not n)
    )
    shape = tuple(sizes[:count][::-1])
    encoding, _, kind = keys.get("data_format", "native_float").partition("_")
    if encoding not in ("native", "xdr", "ascii") or kind not in _TYPES or min(shape) < 1:
        raise ValueError(f"it holds {encoding}_{kind} of shape {list(shape)}, not a real grid")
    data, offset = (path, len(header) + len(END)) if attached else (_data(path, keys["in"]), 0)
    if encoding == "ascii":
        stored = in_memory(np.array(data.read_bytes()[offset:].split(), float).reshape(shape))
    else:
        dtype = np.dtype((">" if encoding == "xdr" else "<") + _TYPES[kind])
        stored = mapped(data, offset, dtype, shape)
        if data.stat().st_size != offset + prod(shape) * dtype.itemsize:
            raise ValueError(f"{data.name} holds more than the {prod(shape)} values of its header")
    axes = tuple(_axis(keys, number, sizes[number - 1]) for number in range(count, 0, -1))
    return replace(stored, axes=axes, unit=keys.get("unit", ""), files=() if attached else (data,))


def _axis(keys: dict[str, str], number: int, size: int) -> Axis:
    """By custom the first axis is depth, and the next two are x and y."""
    name, step = keys.get(f"label{number}", ""), float(keys.get(f"d{number}", 0))
    coordinates = float(keys.get(f"o{number}", 0)) + step * np.arange(size) if step else None
    is_vertical = name.lower() == "z" or (number == 1 and not letter(name) and "n2" in keys)
    down = is_vertical and coordinates is not None and min(step, coordinates.mean()) > 0
    usual = _LINES.get(name.lower().replace("-", ""), "zxy"[number - 1 : number])
    return Axis(name, coordinates, keys.get(f"unit{number}", ""), bool(down), usual=usual)


def _data(path: Path, typed: str) -> Path:
    """A header that was copied from elsewhere still names the old folder."""
    name = Path(typed).name
    places = [path.parent / typed, path.parent / name, Path(os.environ.get("DATAPATH", ""), name)]
    if found := next((place for place in places if os.path.isfile(place)), None):
        return found.resolve()
    raise InputError(f"{path} keeps its values in {typed}, which does not exist. Put it beside it.")
