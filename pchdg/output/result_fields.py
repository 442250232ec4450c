"""A result's fields: in memory or in `solution.h5`, and what becomes of them in a pickle."""

import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from pchdg.case.frame import Frame
from pchdg.errors import InputError
from pchdg.mesh.geometry import Bends, Geometry
from pchdg.output.field import Sampler
from pchdg.output.slabs import slab_of
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.parallel import Comm, on_root, together
from pchdg.runtime.report import Report

_STALE_SECONDS = 70
"""NFS may keep a name's old meaning for a minute."""


@dataclass(frozen=True)
class Fields:
    sampler: Sampler
    frame: Frame
    modes: Callable[[int], Array]
    """This rank's (cells, 1 + dimension, modes) of a solve."""
    stored: tuple[Path, str] | None = None
    """The file, and its `_identity`."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy works alone: it has all the cells with it, or finds them in the file."""
        if self.stored:
            return Later, (_reopen, self.stored)
        if self.sampler.comm.size > 1:
            return str, (
                "this result is a pickled copy, and its fields were spread over several ranks. "
                "Give solve an output folder, from which the copy can read them.",
            )
        sampler = replace(self.sampler, comm=None)  # type: ignore[arg-type]
        return Later, (_alone, (sampler, self.frame, self.modes))


@dataclass(frozen=True)
class Later:
    """Unpickled fields, made ready at their first use."""

    make: Callable[..., Fields]
    arguments: tuple[Any, ...]

    @cached_property
    def fields(self) -> Fields:
        load_kernels(MPI.COMM_SELF, Report())
        return self.make(*self.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Later, (self.make, self.arguments)


def stored_fields(path: Path, comm: Comm) -> Fields:
    """The file stays open, so a later run into the folder cannot change them. Collective."""
    path = path.absolute()
    identity = on_root(comm, lambda: _identity(h5py.File(path, "r")))
    with together(comm):
        # Earlier results had this name too, and another node may still see one of those.
        deadline = time.monotonic() + _STALE_SECONDS * (comm.rank > 0)
        while (file := _open(path, identity)) is None:
            if time.monotonic() >= deadline:
                raise OSError(f"the ranks do not all see the same {path}")
            time.sleep(0.2)
            os.listdir(path.parent)  # makes the node look the names up afresh
        fields = _fields_of(file, comm, (path, identity))
    return fields


def _identity(file: Any) -> str:
    """Of what was solved, and how it went."""
    facts = [file["case"][()], file["inputs"][()], len(file["cells/corners"])]
    facts += [file["solves/0"].attrs.get("residual"), file.attrs["converged"]]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _open(path: Path, identity: str) -> Any:
    try:
        file = h5py.File(path, "r")
        return file if _identity(file) == identity else None
    except (OSError, KeyError):
        return None


def _fields_of(file: Any, comm: Comm, stored: tuple[Path, str]) -> Fields:
    rows = slab_of(comm, len(file["cells/corners"]))
    flat = next((axis for axis in range(3) if axis not in file.attrs["axes"]), None)
    bends = Bends.of(file["cells/bends"][rows]) if "cells/bends" in file else None
    geometry, ids = Geometry(file["cells/corners"][rows], bends), np.arange(rows.start, rows.stop)
    sampler = Sampler(comm, geometry, ids, int(file.attrs["order"]))
    frame = Frame(flat, float(file.attrs["offset"]))
    return Fields(sampler, frame, lambda n: file[f"solves/{n}/coefficients"][rows], stored)


def _reopen(path: Path, identity: str) -> Fields:
    if (file := _open(path, identity)) is None:
        raise InputError(
            f"this result is a pickled copy, and its fields were in {path}, which has since gone "
            "or been replaced. Use read_result on the folder that holds them now."
        )
    return _fields_of(file, MPI.COMM_SELF, (path, identity))


def _alone(sampler: Sampler, frame: Frame, modes: Callable[[int], Array]) -> Fields:
    return Fields(replace(sampler, comm=MPI.COMM_SELF), frame, modes)
