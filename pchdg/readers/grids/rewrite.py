"""A copy of a grid's file with other values: the same format, type, axes and headers."""

import gzip
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import segyio

from pchdg.readers.grids import fortran, guess_format, nifti, open_stored, rsf
from pchdg.readers.grids.stored import Hints, whole
from pchdg.readers.segy_file import open_segy
from pchdg.readers.text import read_text
from pchdg.runtime.arrays import Array

_NUMBER = re.compile(r"(?i)(?<![\w.])[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan)(?![\w.])")


def rewrite(source: Path, target: Path, form: str | None, hints: Hints, values: Array) -> None:
    """`values` are as the reader gives them, with NaN for those to keep.

    The copy is read back, and anything but those values is a `ValueError`.
    """
    form = form or guess_format(source, hints)
    stored = open_stored(source, form, hints)
    if stored.files and form != "rsf":
        raise ValueError("its values lie in other files")
    old = stored.read(whole(stored.shape))
    copy = _Copy(source, target, form, hints, old, values.reshape(old.shape))
    shutil.copyfile(source, target)
    with source.open("rb") as stream:
        head = stream.read(516)
    is_hdf5 = form in ("matlab", "netcdf") and b"\x89HDF" in (head[:4], head[512:])
    _WRITERS["hdf5" if is_hdf5 else form](copy)
    given = np.isfinite(copy.new)
    if not np.allclose(copy.read()[given], copy.new[given], rtol=2e-3, atol=0):
        raise ValueError("its type or layout cannot hold the values")


@dataclass(frozen=True)
class _Copy:
    source: Path
    target: Path
    form: str
    hints: Hints
    old: Array
    new: Array

    def read(self) -> Array:
        stored = open_stored(self.target, self.form, self.hints)
        return stored.read(whole(stored.shape))

    def holds_grid(self, array: Any) -> bool:
        is_alike = isinstance(array, np.ndarray) and array.dtype.kind in "fiu"
        return is_alike and np.array_equal(array, self.old, equal_nan=True)


def _merged(raw: Array, new: Array, attributes: Any = None) -> Array:
    """In the type of `raw`, and packed as NetCDF's attributes say."""
    factor, offset = (
        float(np.ravel((attributes or {}).get(name, default))[0])
        for name, default in (("scale_factor", 1), ("add_offset", 0))
    )
    new = (new - offset) / factor
    new = np.rint(new) if raw.dtype.kind in "iu" else new
    return np.where(np.isnan(new), raw, new).astype(raw.dtype)


def _raw(copy: _Copy) -> None:
    data = np.frombuffer(_merged(copy.old, copy.new).tobytes(), "u1")
    file = np.memmap(copy.target, "u1", "r+")
    records = fortran.find_records(copy.source) if len(file) > len(data) else None
    if records is None:
        file[:] = data
        return
    run, done = fortran.value_records(copy.source, records, copy.hints)[1], 0
    for offset, length in zip(records.offsets[run], records.lengths[run], strict=True):
        file[offset : offset + length], done = data[done : done + length], done + length


def _npy(copy: _Copy) -> None:
    np.load(copy.target, "r+")[...] = _merged(copy.old, copy.new)


def _npz(copy: _Copy) -> None:
    with np.load(copy.source) as archive, copy.target.open("wb") as stream:
        arrays: dict[str, Any] = dict(archive)
        names = [name for name, array in arrays.items() if copy.holds_grid(array)]
        name = copy.hints.dataset if copy.hints.dataset in names else names[0]
        arrays[str(name)] = _merged(copy.old, copy.new)
        np.savez(stream, **arrays)


def _matlab(copy: _Copy) -> None:
    from scipy.io import loadmat, savemat

    def arrays(name: str, array: Array) -> Iterator[tuple[str, Any, Any]]:
        for field in (array.dtype.names or ()) if array.size == 1 else ():
            yield f"{name}.{field}", array[field], (0, 0)
            yield from arrays(f"{name}.{field}", array[field][0, 0])

    file = {name: array for name, array in loadmat(copy.source).items() if name[:2] != "__"}
    places = [place for name in file for place in [(name, file, name), *arrays(name, file[name])]]
    places.sort(key=lambda place: place[0] != copy.hints.dataset)
    _, holder, key = next(place for place in places if copy.holds_grid(place[1][place[2]]))
    holder[key] = np.where(np.isnan(copy.new), copy.old, copy.new)
    savemat(copy.target, file, appendmat=False)


def _hdf5(copy: _Copy) -> None:
    from pchdg.readers.grids import hdf5
    from pchdg.runtime.hdf5 import h5py

    is_matlab, hints = copy.form == "matlab", copy.hints
    if is_matlab and hints.dataset:
        hints = replace(hints, dataset=hints.dataset.replace(".", "/"))
    name = hdf5.variables(copy.source, hints)[0]
    with h5py.File(copy.target, "r+") as file:
        dataset = file[name]
        dataset[...] = _merged(dataset[...], copy.new.T if is_matlab else copy.new, dataset.attrs)


def _netcdf(copy: _Copy) -> None:
    from scipy.io import netcdf_file

    with netcdf_file(copy.target, "a", mmap=False) as file:
        names = [name for name, each in file.variables.items() if each.shape == copy.old.shape]
        variable = file.variables[copy.hints.dataset or names[0]]
        variable[:] = _merged(variable.data, copy.new, variable._attributes)


def _nifti(copy: _Copy) -> None:
    content = copy.source.read_bytes()
    is_zipped = content.startswith(b"\x1f\x8b")
    data = bytearray(gzip.decompress(content) if is_zipped else content)
    header, offset = nifti.header_of(bytes(data[: nifti.HEADER_BYTES]))
    slope, intercept = header.get_slope_inter()
    raw: Array = np.ndarray(copy.old.shape, header.get_data_dtype(), data, offset, order="F")
    raw[...] = _merged(raw, (copy.new - (intercept or 0)) / (slope or 1))
    copy.target.write_bytes(gzip.compress(data) if is_zipped else data)


def _rsf(copy: _Copy) -> None:
    """With the values attached to the header, so that it stays one file."""
    header = rsf.header_of(copy.source)[0]
    more = b'\n\tin="stdin" data_format="native_float" esize=4\n\n' + rsf.END
    copy.target.write_bytes(header + more + _merged(copy.old.astype("<f4"), copy.new).tobytes())


def _traces(copy: _Copy) -> None:
    """The traces may be in any order. Each first holds its number, to show where it is read."""

    def opened() -> Any:
        if copy.form == "segy":
            return open_segy(copy.target, "r+")
        with suppress(RuntimeError):
            return segyio.su.open(copy.target, "r+", ignore_geometry=True, endian="little")
        return segyio.su.open(copy.target, "r+", ignore_geometry=True, endian="big")

    with opened() as file:
        traces = file.trace.raw[:]
        marks = np.arange(1, len(traces) + 1).astype(traces.dtype)
        file.trace = np.repeat(marks[:, None], traces.shape[1], axis=1)
    numbers = copy.read()[..., 0]
    known = np.isfinite(numbers)
    rows = np.rint(numbers[known]).astype(int) - 1
    traces[rows] = _merged(traces[rows], copy.new[known])
    with opened() as file:
        file.trace = traces


def _text(copy: _Copy) -> None:
    """The values are a column, a table beside labels, or the last numbers. They too are first
    numbered, in no order that could pass for labels."""
    text = read_text(copy.source)
    words, between = np.array(_NUMBER.findall(text), object), _NUMBER.split(text)
    values, wanted = words.astype(float), copy.old[np.isfinite(copy.new)]
    begins = np.flatnonzero([True, *("\n" in gap for gap in between[1:-1])])
    widths = np.diff(begins, append=len(words))
    body = begins[widths == widths[-1]][:, None] + np.arange(widths[-1])
    size, rows = copy.old.size, copy.old.size // max(1, widths[-1] - 1)
    options = [*body[-size:].T[::-1], body[-rows:, 1:].ravel(), np.arange(len(words))[-size:]]
    options = [chosen[np.isin(values[chosen], wanted)] for chosen in options]
    chosen = next(o for o in options if np.array_equal(np.sort(values[o]), np.sort(wanted)))

    def write(places: Array, numbers: Array) -> None:
        words[places] = [f"{number:.9g}" for number in numbers]
        pairs = zip(between, [*words, ""], strict=True)
        copy.target.write_text("".join(gap + word for gap, word in pairs), "utf-8")

    chosen, given = np.random.default_rng(0).permutation(chosen), np.isfinite(copy.new)
    write(chosen, 1000.5 + np.arange(len(chosen)))
    write(chosen[(copy.read()[given] - 1000).astype(int)], copy.new[given])


_WRITERS = {
    "raw": _raw,
    "fortran": _raw,
    "npy": _npy,
    "npz": _npz,
    "matlab": _matlab,
    "hdf5": _hdf5,
    "netcdf": _netcdf,
    "nifti": _nifti,
    "rsf": _rsf,
    "segy": _traces,
    "su": _traces,
    "text": _text,
}
