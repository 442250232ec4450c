"""Classic NetCDF. Version 4 is HDF5."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.conventions import axis_of, coordinate_names, curvilinear, text, unpacked
from pchdg.readers.grids.stored import Axis, Hints, Stored, Window
from pchdg.readers.grids.variables import choose, with_neighbours
from pchdg.runtime.arrays import Array


def open_file(path: Path, hints: Hints) -> Stored:
    with path.open("rb") as stream:
        head = stream.read(4)
    if head == b"CDF\x05":
        raise InputError(f"{path} is in NetCDF's CDF-5 form. Convert it: nccopy -k nc4 FILE new.nc")
    if not head.startswith(b"CDF"):
        from pchdg.readers.grids import hdf5

        return hdf5.open_file(path, hints)
    with _opened(path) as file:
        described = {
            name: (v.dimensions, v.data.shape, v.data.dtype, dict(v._attributes))
            for name, v in file.variables.items()
            if v.data.dtype.kind in "fiu"
        }
    dimensions = {name: entry[0] for name, entry in described.items()}
    attributes = {name: entry[3] for name, entry in described.items()}

    def variable(name: str) -> Stored:
        def read(window: Window) -> Array:
            with _opened(path) as file:
                return np.array(file.variables[name].data[window])

        _, shape, dtype, _ = described[name]
        return unpacked(Stored(shape, read), dtype, attributes[name], netcdf=True)

    serving = {n for a in attributes.values() for n in (text(a, "bounds"), *coordinate_names(a))}
    shapes = {n: e[1] for n, e in described.items() if n not in serving or n == hints.dataset}
    name = choose(path, shapes, hints)
    further = [other for other in coordinate_names(attributes[name]) if other in described]

    def axis(dimension: str) -> Axis:
        along = [n for n in described if n != name and dimensions[n] == (dimension,)]
        found = next((n for n in (dimension, *further) if n in along), None)
        if found is None:
            return Axis(dimension)
        return axis_of(found, variable(found), attributes[found])

    axes = tuple(map(axis, dimensions[name]))
    if all(each.coordinates is None for each in axes):
        loose = with_neighbours(path, name, {n: variable(n) for n in described}, hints)
        if loose.axes:
            return loose
    curved = [other for other in further if len(dimensions[other]) > 1]
    return replace(variable(name), axes=axes, warnings=curvilinear(path.name, curved))


def _opened(path: Path) -> Any:
    from scipy.io import netcdf_file

    return netcdf_file(path, mmap=True)
