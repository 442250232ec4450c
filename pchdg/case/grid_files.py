"""Readers of gridded models. Each gives a shape, and reads any box of nodes without the rest."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.case import limits
from pchdg.case.data import Grid
from pchdg.errors import InputError
from pchdg.readers.table import doubtful_number, is_number, split_rows, to_number
from pchdg.readers.text import decode, read_text
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py

Window = tuple[slice, ...]
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Stored:
    """An array in its file's order of axes."""

    shape: Shape
    read: Callable[[Window], Array]


def open_stored(grid: Grid, path: Path | None, shape: Shape | None) -> Stored:
    """Open a grid's file. `shape` is what the case expects, in the file's order of axes."""
    if path is None:
        return _in_memory(np.asarray(grid.values))
    form = grid.format or _guess_format(path)
    try:
        return _READERS[form](grid, path, shape)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, EOFError, IndexError) as error:
        raise InputError(
            f"{path} cannot be read as {form}: {error}. Check the file, or set format."
        ) from None


def _guess_format(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(4096)
    suffix = path.suffix.lower()
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return "npy"
    if head.startswith(b"\x89HDF") or suffix in (".h5", ".hdf5"):
        return "hdf5"
    if suffix in (".segy", ".sgy"):
        return "segy"
    numeric = re.search(r"(?m)^[-+\d.,;eE \t]*\d[-+\d.,;eE \t\r]*$", decode(head) or "")
    return "text" if numeric or suffix in (".txt", ".csv") else "raw"


def _in_memory(array: Array) -> Stored:
    return Stored(array.shape, lambda window: array[window])


def _needed(shape: Shape | None, path: Path) -> Shape:
    if shape is None:
        raise InputError(f"{path} does not record its shape; add shape: the nodes along each axis.")
    return shape


def _raw(grid: Grid, path: Path, shape: Shape | None) -> Stored:
    shape, dtype, size = _needed(shape, path), np.dtype(grid.dtype), path.stat().st_size
    if size != prod(shape) * dtype.itemsize:
        other = size / prod(shape)
        hint = f" Its size would fit dtype '<f{other:.0f}'." if other in (4, 8) else ""
        raise InputError(
            f"{path} has {size} bytes ({size / dtype.itemsize:.10g} values), but shape "
            f"{list(grid.shape or ())} of {grid.dtype} needs {prod(shape) * dtype.itemsize} bytes "
            f"({prod(shape)} values). Correct shape or dtype.{hint}"
        )
    return Stored(shape, lambda window: np.array(np.memmap(path, dtype, "r", shape=shape)[window]))


def _text(grid: Grid, path: Path, shape: Shape | None) -> Stored:
    rows, separator = split_rows(read_text(path, limits.TEXT_BYTES))
    rows = [row for row in rows if not row.comment]
    while (
        rows
        and not any(map(is_number, rows[0].cells[:1]))
        and "nan" not in str(rows[0].cells).lower()
    ):
        rows.pop(0)  # a title
    cells = [cell for row in rows for cell in row.cells]
    for row in rows:
        if wrong := [cell for cell in row.cells if not is_number(cell)]:
            raise InputError(
                f"{path}, line {row.line}: '{wrong[0][:30]}' is not a number. Correct it."
            )
    if doubtful := doubtful_number(cells, separator, None):
        raise InputError(
            f"{path}: '{doubtful}' is ambiguous. Use decimal points and no thousands marks."
        )
    table = (len(rows), len(cells) // max(1, len(rows)))
    is_table = (
        len(grid.spacing) == 2 and min(table) > 1 and len({len(row.cells) for row in rows}) == 1
    )
    if is_table and (shape is None or table == shape[::-1]):
        shape = table
    if len(cells) != prod(_needed(shape, path)):
        raise InputError(
            f"{path} has {len(cells)} values, but shape {list(grid.shape or ())} needs "
            f"{prod(shape or ())}. Correct shape."
        )
    return _in_memory(np.array([to_number(cell) for cell in cells]).reshape(shape or ()))


def _npy(grid: Grid, path: Path, shape: Shape | None) -> Stored:
    def mapped() -> Any:
        return np.lib.format.open_memmap(path, "r")

    return Stored(mapped().shape, lambda window: np.array(mapped()[window]))


def _hdf5(grid: Grid, path: Path, shape: Shape | None) -> Stored:
    names: list[str] = []
    with h5py.File(path, "r") as file:
        file.visititems(
            lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None
        )
        name = grid.dataset or (names[0] if len(names) == 1 else "")
        if not name or not isinstance(file.get(name), h5py.Dataset):
            problem = f"has no dataset '{name}'" if name else f"has {len(names)} datasets"
            raise InputError(f"{path} {problem}. Set dataset to one of: {', '.join(names[:20])}.")
        found = file[name].shape

    def read(window: Window) -> Array:
        with h5py.File(path, "r") as file:
            return np.asarray(file[name][window])

    return Stored(found, read)


def _segy(grid: Grid, path: Path, shape: Shape | None) -> Stored:
    import segyio

    with path.open("rb") as stream:
        stream.seek(3224)
        code = stream.read(2)
    endian = next((e for e in ("big", "little") if 1 <= int.from_bytes(code, e) <= 16), None)  # type: ignore[arg-type]
    if endian is None:
        raise ValueError("its header names no sample format")
    with segyio.open(
        path, strict=False, ignore_geometry=len(grid.spacing) == 2, endian=endian
    ) as file:
        found: Shape = (file.tracecount, len(file.samples))
        if (
            len(grid.spacing) == 3
            and not file.unstructured
            and min(len(file.fast), len(file.slow)) > 1
        ):
            lines = (len(file.ilines), len(file.xlines))
            inline_first = file.sorting == segyio.TraceSortingFormat.INLINE_SORTING
            found = (*(lines if inline_first else lines[::-1]), found[1])
        elif len(grid.spacing) == 3 and prod(_needed(shape, path)[:2]) == found[0]:
            found = (*_needed(shape, path)[:2], found[1])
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


_READERS = {"raw": _raw, "text": _text, "npy": _npy, "hdf5": _hdf5, "segy": _segy}
