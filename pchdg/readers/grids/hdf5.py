"""HDF5."""

from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored, Window
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py


def open_file(path: Path, hints: Hints) -> Stored:
    names: list[str] = []
    with h5py.File(path, "r") as file:
        file.visititems(
            lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None
        )
        name = hints.dataset or (names[0] if len(names) == 1 else "")
        if not name or not isinstance(file.get(name), h5py.Dataset):
            problem = f"has no dataset '{name}'" if name else f"has {len(names)} datasets"
            raise InputError(f"{path} {problem}. Set dataset to one of: {', '.join(names[:20])}.")
        found = file[name].shape

    def read(window: Window) -> Array:
        with h5py.File(path, "r") as file:
            return np.asarray(file[name][window])

    return Stored(found, read)
