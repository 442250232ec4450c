"""h5py, imported once and in the right way."""

import os

from mpi4py import MPI

# pchdg locks the output folder itself; HDF5's locks fail on many cluster file systems.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
if MPI.COMM_WORLD.size > 1:  # Debian's h5py does not recognise every launcher
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")

import h5py
from h5py import get_config  # fails now, not after the solve, if h5py is half installed

__all__ = ["h5py", "is_parallel"]


def is_parallel() -> bool:
    return bool(get_config().mpi)
