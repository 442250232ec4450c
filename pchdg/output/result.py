"""A result in Python, fresh from a solve or read back from its folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from pchdg.case.frame import Frame
from pchdg.errors import InputError, point_text
from pchdg.mesh.geometry import Geometry
from pchdg.output.block import Block
from pchdg.output.field import Sampler
from pchdg.output.folder import Folder
from pchdg.output.publish import RECEIVERS, SOLUTION
from pchdg.output.slabs import slab_of
from pchdg.output.summary import Summary, read_summary
from pchdg.output.tables import read_receivers
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.hdf5 import h5py
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.parallel import Comm, together
from pchdg.runtime.report import Report


@dataclass(frozen=True)
class _Fields:
    sampler: Sampler
    frame: Frame
    modes: Callable[[int], Array]
    """This rank's (cells, 1 + dimension, modes) of a solve."""


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` and `read_result` return. Every rank holds the same arrays."""

    summary: Summary = field(repr=False)
    """The content of `summary.json`."""
    receiver_points: Array = field(repr=False)
    """(receivers, dimension)."""
    receivers: Array = field(repr=False)
    """The complex pressure: (frequencies, shots, receivers)."""
    scattered: Array | None = field(repr=False)
    """The same without the incident wave, if the case has one."""
    _fields: _Fields | None = field(repr=False)

    @property
    def frequencies(self) -> Array:
        """In Hz."""
        return np.array(
            [solve["frequency"] for solve in self.summary["solves"] if solve["shot"] == 0]
        )

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    def pressure(self, points: ArrayLike, *, frequency_index: int = 0, shot: int = 0) -> Array:
        """p at points (count, dimension). Collective: all ranks give the same points."""
        return self._values(points, frequency_index, shot)[:, 0]

    def velocity(self, points: ArrayLike, *, frequency_index: int = 0, shot: int = 0) -> Array:
        """u at points, shape (count, dimension). Collective, like `pressure`."""
        return self._values(points, frequency_index, shot)[:, 1:]

    def _values(self, points: ArrayLike, frequency: int, shot: int) -> Array:
        if self._fields is None:
            raise InputError("this result has no fields. Solve with output.fields: true.")
        frequencies, shots = self.receivers.shape[:2]
        number = range(frequencies)[frequency] * shots + range(shots)[shot]
        at = self._fields.frame.project(np.atleast_2d(np.asarray(points, float)), "points")
        located = self._fields.sampler.locate(at)
        if len(located.outside):
            first = located.outside[0]
            raise InputError(f"point {first} at {point_text(at[first])} is outside the mesh.")
        return self._fields.sampler.values(located, len(at), self._fields.modes(number))


def result_in_memory(model: Model, blocks: list[Block], summary: Summary, comm: Comm) -> Result:
    shape = (
        len(summary["solves"]) // model.solves_per_frequency,
        model.solves_per_frequency,
        len(model.receivers),
    )
    receivers = np.concatenate([block.receivers for block in blocks]).reshape(shape)
    scattered = [block.scattered for block in blocks if block.scattered is not None]
    modes = [
        solve
        for block in blocks
        if block.fields is not None
        for solve in block.fields.swapaxes(0, 1)
    ]
    sampler = Sampler(comm, model.mesh.geometry, model.mesh.ids, model.case.order)
    fields = _Fields(sampler, model.mesh.frame, modes.__getitem__) if modes else None
    points = model.receivers.coordinates
    return Result(
        summary,
        points,
        receivers,
        np.concatenate(scattered).reshape(shape) if scattered else None,
        fields,
    )


def read_result(directory: str | os.PathLike[str], comm: Comm | None = None) -> Result:
    """Open a result folder. The ranks of `comm` share its cells; by default each reads alone."""
    directory, comm, fields = Path(directory), MPI.COMM_SELF if comm is None else comm, None
    load_kernels(comm, Report())
    with together(comm):
        summary = read_summary(directory)
        shots = summary["solves"][-1]["shot"] + 1
        try:
            tables = read_receivers(
                Folder(directory).current(RECEIVERS), len(summary["solves"]) // shots, shots
            )
            if SOLUTION in summary["files"]:
                fields = _stored_fields(Folder(directory).current(SOLUTION), comm)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"the result in {directory} is not whole: {error}") from None
    return Result(summary, *tables, fields)


def _stored_fields(path: Path, comm: Comm) -> _Fields:
    """The file stays open, so a later run into the folder cannot change this result."""
    file = h5py.File(path, "r")
    rows = slab_of(comm, len(file["cells/corners"]))
    flat = next((axis for axis in range(3) if axis not in file.attrs["axes"]), None)
    geometry, ids = Geometry(file["cells/corners"][rows]), np.arange(rows.start, rows.stop)
    sampler = Sampler(comm, geometry, ids, int(file.attrs["order"]))
    frame = Frame(flat, float(file.attrs["offset"]))
    return _Fields(sampler, frame, lambda number: file[f"solves/{number}/coefficients"][rows])
