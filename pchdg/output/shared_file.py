"""An HDF5 file that all ranks write at once.

Rank 0 lays the file out and reserves its space, so a full disk shows before any rank writes. Then
each rank writes its own rows: through parallel HDF5 if h5py has it, and else straight to their
place.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.output.block import FORMAT_VERSION
from pchdg.output.folder import sync, unique
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py, is_parallel
from pchdg.runtime.parallel import Comm, fail_fast, on_root, pieces, together

Layout = dict[str, tuple[tuple[int, ...], Any]]
"""The shape and the type of each dataset that the ranks share."""
Write = Callable[[str, int, Array], None]
"""Writes rows of a dataset, from a first row on. Not collective."""


@contextmanager
def shared_file(
    comm: Comm, path: Path, layout: Layout, describe: Callable[[Any], None]
) -> Iterator[Write]:
    """`describe` adds the small things on rank 0. The body must not communicate.

    The ranks write under a new name, and `path` appears only once the file is whole.
    """
    partial = path.with_name(f"{comm.bcast(unique())}.partial")

    def finish() -> None:
        sync(partial)
        partial.replace(path)
        sync(path.parent)

    try:
        with _written(comm, partial, layout, describe) as write:
            yield write
        on_root(comm, finish)
    finally:
        if comm.rank == 0:
            partial.unlink(missing_ok=True)


@contextmanager
def _written(
    comm: Comm, path: Path, layout: Layout, describe: Callable[[Any], None]
) -> Iterator[Write]:
    offsets = on_root(comm, lambda: _lay_out(path, layout, describe))
    # MPI-IO reads what comes before a colon as the name of a file system.
    through_hdf5 = (
        layout and comm.size > 1 and is_parallel() and ":" not in str(path) and len(str(path)) < 200
    )
    file = h5py.File(path, "r+", driver="mpio", comm=comm) if through_hdf5 else None
    try:
        with together(comm), path.open("r+b") as stream:

            def write(name: str, first: int, rows: Array) -> None:
                for piece in pieces(np.ascontiguousarray(rows, layout[name][1])):
                    if file is not None:
                        file[name][first : first + len(piece)] = piece
                    else:
                        stream.seek(offsets[name] + first * piece[:1].nbytes)
                        stream.write(piece.reshape(-1).view(np.uint8).data)
                    first += len(piece)

            yield write
            stream.flush()
            os.fsync(stream.fileno())
    except BaseException:
        if file is not None and not fail_fast.get():  # closing is collective
            file.close()
        raise
    if file is not None:
        file.close()
        comm.Barrier()


def _lay_out(path: Path, layout: Layout, describe: Callable[[Any], None]) -> dict[str, int]:
    with path.open("w+b") as stream:
        with h5py.File(stream, "w") as file:
            file.attrs["format_version"] = FORMAT_VERSION
            offsets = _reserve(file, layout)
            describe(file)
        stream.flush()
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(stream.fileno(), 0, os.fstat(stream.fileno()).st_size)
    return offsets


def _reserve(file: Any, layout: Layout) -> dict[str, int]:
    """Through h5py's low level, which is three times as fast: the other ranks wait for this."""
    properties, links = map(h5py.h5p.create, (h5py.h5p.DATASET_CREATE, h5py.h5p.LINK_CREATE))
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    properties.set_obj_track_times(False)
    links.set_create_intermediate_group(True)
    space = cache(h5py.h5s.create_simple)
    return {
        name: h5py.h5d.create(
            file.id, name.encode(), _type(np.dtype(dtype)), space(shape), properties, links
        ).get_offset()
        for name, (shape, dtype) in layout.items()
    }


def add_attributes(file: Any, group: str, values: dict[str, Any]) -> None:
    """Numbers and texts, as `attrs.update` would store them, and as fast as `_reserve`."""
    holder, scalar = h5py.h5g.open(file.id, group.encode()), h5py.h5s.create(h5py.h5s.SCALAR)
    for name, value in values.items():
        array = np.asarray(value, h5py.string_dtype() if isinstance(value, str) else None)
        h5py.h5a.create(holder, name.encode(), _type(array.dtype), scalar).write(array)


@cache
def _type(dtype: Any) -> Any:
    return h5py.h5t.py_create(dtype, logical=True)
