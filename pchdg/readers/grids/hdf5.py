"""HDF5, and so NetCDF 4."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.conventions import axis_of, coordinate_names, curvilinear, text, unpacked
from pchdg.readers.grids.hdf5_links import Sources, trace
from pchdg.readers.grids.names import letter
from pchdg.readers.grids.stored import Axis, Hints, Stored, Window
from pchdg.readers.grids.variables import choose, with_neighbours
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py

_DEEPEST = 12
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"


def open_file(path: Path, hints: Hints) -> Stored:
    name, arrays = variables(path, hints)
    if any(axis.coordinates is not None for axis in arrays[name].axes):
        return arrays[name]
    return with_neighbours(path, name, arrays, hints)


def variables(path: Path, hints: Hints) -> tuple[str, dict[str, Stored]]:
    """The name of the grid; and the grid, with the datasets that may be its coordinates."""
    with h5py.File(path, "r") as file:
        name = (hints.dataset or "").strip("/")
        sources = Sources()
        if name:
            trace(path, name, sources)
        if not name or not isinstance(file.get(name), h5py.Dataset):
            name = choose(path, _candidates(path, file), hints)
            trace(path, name, sources)
        folder = name[: name.rfind("/") + 1]
        group = file[folder or "/"]
        named = coordinate_names(file[name].attrs)
        beside = [n for n in group if (letter(n) or n in named) and _is_array(group.get(n))]
        for other in beside:
            trace(path, folder + other, sources)
        arrays = {
            each: _variable(path, each, file[each], sources)
            for each in (name, *(folder + other for other in beside))
        }
        further = {other: group[other] for other in beside if other in named}
        curved = [other for other, item in further.items() if item.ndim > 1]
        arrays[name] = replace(
            arrays[name],
            axes=tuple(_axis(file[name], index, further) for index in range(file[name].ndim)),
            warnings=curvilinear(path.name, curved),
            files=tuple(found for found in sources.files if found != path.resolve()),
        )
    return name, arrays


def _candidates(path: Path, file: Any) -> dict[str, tuple[int, ...]]:
    items = dict(_walk(file, "", set()))
    arrays = {name: item for name, item in items.items() if _is_array(item)}
    if not arrays:
        for name in (name for name, item in items.items() if item is None):
            trace(path, name, Sources())  # names the file that a broken link leads to
    serving = {
        other
        for item in arrays.values()
        for other in (text(item.attrs, "bounds"), *coordinate_names(item.attrs))
    }
    return {name: item.shape for name, item in arrays.items() if name not in serving}


def _walk(group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """Unlike `visititems`, this follows links. An item with several names comes once."""
    for name in group:
        item = group.get(name)
        if name.startswith("#") or item in seen:  # MATLAB keeps its own matters in `#refs#`
            continue
        seen |= {item} - {None}
        if not isinstance(item, h5py.Group):
            yield prefix + name, item
        elif prefix.count("/") < _DEEPEST:
            yield from _walk(item, f"{prefix}{name}/", seen)


def _is_array(item: Any) -> bool:
    return (
        isinstance(item, h5py.Dataset)
        and item.shape is not None
        and item.dtype.kind in "fiu"
        and text(item.attrs, "MATLAB_class") not in ("char", "logical", "string")
        and not text(item.attrs, "NAME").startswith(_NO_VARIABLE)
    )


def _variable(path: Path, name: str, dataset: Any, sources: Sources) -> Stored:
    def read(window: Window) -> Array:
        try:
            with h5py.File(path, "r") as file:
                return np.asarray(file[name][window])
        except OSError:
            if not sources.absent_filters:
                raise
            raise InputError(
                f"{sources.absent_filters[0]}, which this HDF5 lacks. Set HDF5_PLUGIN_PATH to the "
                "folder of its plugin, or rewrite the file where the filter is installed: "
                "h5repack -f GZIP=4 FILE new.h5"
            ) from None

    return _unpacked(Stored(dataset.shape, read, layers=(dataset.chunks or (1,))[0]), dataset)


def _unpacked(stored: Stored, dataset: Any) -> Stored:
    netcdf = "_Netcdf4Coordinates" in dataset.attrs or "_NCProperties" in dataset.file.attrs
    return unpacked(stored, dataset.dtype, dataset.attrs, netcdf)


def _axis(dataset: Any, index: int, further: dict[str, Any]) -> Axis:
    scales = _scales(dataset, index)
    labels = np.ravel(dataset.attrs.get("DIMENSION_LABELS", []))
    label = text({"label": labels[index : index + 1]}, "label")
    found = [(scale.name.rpartition("/")[2], scale) for scale in scales]
    found += [(n, item) for n, item in further.items() if scales and _scales(item, 0) == scales]
    for name, scale in found:
        if _is_array(scale) and scale.shape == (dataset.shape[index],):
            name = next((n for n in (label, name, text(scale.attrs, "NAME")) if letter(n)), name)
            variable = _unpacked(Stored(scale.shape, scale.__getitem__), scale)
            return axis_of(name, variable, scale.attrs)
    return Axis(label or (found[0][0] if found else ""))


def _scales(dataset: Any, index: int) -> list[Any]:
    """From the scales' own lists of users, if they are in the groups that NetCDF puts them in.

    The dataset's list lies in a heap without a checksum, and HDF5 crashes if that is damaged.
    """
    if "DIMENSION_LIST" not in dataset.attrs or index >= dataset.ndim:
        return []
    file = dataset.file
    for folder in PurePosixPath(dataset.name).parents:
        for scale in map(file[str(folder)].get, file[str(folder)]):
            is_own = isinstance(scale, h5py.Dataset) and scale.file == file
            users = scale.attrs.get("REFERENCE_LIST", ()) if is_own else ()
            if any(axis == index and file[user] == dataset for user, axis in users):
                return [scale]
    return [file[reference] for reference in dataset.attrs["DIMENSION_LIST"][index]]
