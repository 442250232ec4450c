"""The files behind an HDF5 dataset: external links, virtual datasets and external storage."""

import glob
import os
import posixpath
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pchdg.errors import InputError
from pchdg.runtime.hdf5 import h5py

_FILTERS = {4: "SZIP", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32013: "ZFP", 32015: "Zstandard"}
_LONGEST_CHAIN = 16


@dataclass
class Sources:
    files: list[Path] = field(default_factory=list)
    absent_filters: list[str] = field(default_factory=list)
    """The start of a sentence for each."""


def trace(path: Path, name: str, sources: Sources, depth: int = 0) -> bool:
    """Add what a dataset depends on. Returns whether it exists."""
    if depth > _LONGEST_CHAIN:
        raise ValueError("its links go round in a circle")
    if path.resolve() not in sources.files:
        sources.files.append(path.resolve())
    parts = [part for part in name.split("/") if part]
    with h5py.File(path, "r") as file:
        item = file
        for number, part in enumerate(parts):
            link = item.get(part, getlink=True) if isinstance(item, h5py.Group) else None
            if link is None:
                return False
            if isinstance(link, h5py.ExternalLink):
                target = _find(link.filename, path, "HDF5_EXT_PREFIX")
                rest = posixpath.join(link.path, *parts[number + 1 :])
                return trace(target, rest, sources, depth + 1)
            if isinstance(link, h5py.SoftLink):
                rest = posixpath.join(item.name, link.path, *parts[number + 1 :])
                return trace(path, rest, sources, depth + 1)
            item = item[part]
        if isinstance(item, h5py.Dataset):
            _storage(path, item, sources, depth)
        return isinstance(item, h5py.Dataset)


def _storage(path: Path, dataset: Any, sources: Sources, depth: int) -> None:
    layout = dataset.id.get_create_plist()
    for code, _, _, label in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            known = _FILTERS.get(code) or label.decode(errors="replace")[:30] or "unknown"
            sources.absent_filters.append(f"{path} is compressed with filter {code} ({known})")
    for name, _, _ in dataset.external or ():
        prefix = os.environ.get("HDF5_EXTFILE_PREFIX", "").replace("${ORIGIN}", str(path.parent))
        if not (raw := Path(prefix, name)).is_file():
            raise InputError(
                f"{path} keeps its values in {raw}, which does not exist. Put it there, or set "
                "HDF5_EXTFILE_PREFIX to its folder."
            )
        sources.files += [raw.resolve()] * (raw.resolve() not in sources.files)
    count = layout.get_virtual_count() if dataset.is_virtual else 0
    pieces = [
        (layout.get_virtual_filename(n), layout.get_virtual_dsetname(n)) for n in range(count)
    ]
    for typed, name in dict.fromkeys(pieces):
        if "%b" in typed:  # stands for the number of a block
            pattern = glob.escape(str(path.parent / typed)).replace("%b", "[0-9]*")
            files = [Path(found) for found in sorted(glob.glob(pattern))]
        else:
            files = [
                path if typed == "." else _find(typed.replace("%%", "%"), path, "HDF5_VDS_PREFIX")
            ]
        for file in files:
            # HDF5 would give its fill value in place of an absent piece.
            if not trace(file, name, sources, depth + 1) and "%b" not in name:
                raise InputError(f"{path} takes values from '{name}', which {file} lacks. Add it.")


def _find(typed: str, parent: Path, variable: str) -> Path:
    """In the places where HDF5 looks, in its order."""
    name = Path(typed).name if Path(typed).is_absolute() else typed
    prefixes = os.environ.get(variable, "").replace("${ORIGIN}", str(parent.parent)).split(":")
    places = [Path(typed)] if Path(typed).is_absolute() else []
    places += [*(Path(p, name) for p in prefixes if p), parent.parent / name, Path(name)]
    if found := next((place for place in places if place.is_file()), None):
        return found
    raise InputError(f"{parent} takes values from {typed}, which does not exist. Put it beside it.")
