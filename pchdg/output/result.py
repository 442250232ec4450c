"""A result in Python, fresh from a solve or read back from its folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from pchdg.errors import InputError, point_text
from pchdg.output.answers import KINDS, answers
from pchdg.output.far_field import FarField
from pchdg.output.field import Sampler
from pchdg.output.folder import Folder
from pchdg.output.gathers import POINTS, TRACES
from pchdg.output.levels import sound_levels
from pchdg.output.ports import Ports
from pchdg.output.publish import RECEIVERS, SOLUTION
from pchdg.output.result_fields import Fields, Later, stored_fields
from pchdg.output.store import Store, slabs_from
from pchdg.output.summary import Summary, frequencies_of, read_summary
from pchdg.output.tables import read_receivers
from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.parallel import Comm, on_root, pieces
from pchdg.runtime.report import Report

_NO_FIELDS = "this result has no fields. Solve with output.fields: true."


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` and `read_result` return. Every rank holds the same arrays. It pickles."""

    summary: Summary = field(repr=False)
    """The content of `summary.json`."""
    receiver_points: Array = field(repr=False)
    """(receivers, dimension)."""
    receivers: Array = field(repr=False)
    """The complex pressure: (frequencies, shots, receivers)."""
    scattered: Array | None = field(repr=False)
    """The same without the incident wave, if the case has one."""
    _fields: Fields | Later | str = field(repr=False)
    """Or why there are none."""
    ports: Ports | None = field(default=None, repr=False)
    """`names`, and `out`, `power_in`, `power_out` and `loss_db`: (frequencies, shots, ports)."""
    far_field: FarField | None = field(default=None, repr=False)
    """`directions`, and `f` and `level_db`: (frequencies, shots, directions)."""
    traces: Array | None = field(default=None, repr=False)
    """With `time`, the pressure: (shots, receivers, samples). There are then no `frequencies`."""

    @property
    def levels(self) -> Array | None:
        """In dB, shaped as `receivers`, if `output.levels` gives the reference pressure."""
        reference = self.summary["case"]["output"].get("levels")
        return sound_levels(self.receivers, reference) if reference else None

    @property
    def times(self) -> Array | None:
        """Of the traces' samples."""
        found = self.summary.get("traces")
        return found["step"] * np.arange(found["samples"]) if found else None

    @property
    def frequencies(self) -> Array:
        """In Hz."""
        return np.array(frequencies_of(self.summary))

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
        if isinstance(self._fields, str):
            raise InputError(self._fields)
        fields = self._fields.fields if isinstance(self._fields, Later) else self._fields
        shots = self.receivers.shape[1]
        number = self._among_solved(frequency) * shots + range(shots)[shot]
        at = fields.frame.project(np.atleast_2d(np.asarray(points, float)), "points")
        located = fields.sampler.locate(at)
        if len(located.outside):
            first = located.outside[0]
            raise InputError(f"point {first} at {point_text(at[first])} is outside the mesh.")
        return fields.sampler.values(located, len(at), fields.modes(number))

    def _among_solved(self, frequency: int) -> int:
        listed = frequencies_of(self.summary)
        hertz, solved = listed[frequency], self.summary.get("sweep", {}).get("solved", listed)
        if hertz not in solved:
            nearest = min(solved, key=lambda each: abs(each - hertz))
            raise InputError(
                f"{hertz:g} Hz was interpolated, so it has no fields. The nearest solved one is "
                f"{nearest:g} Hz, with frequency_index={listed.index(nearest)}."
            )
        return int(solved.index(hertz))


def result_in_memory(store: Store, summary: Summary, comm: Comm) -> Result:
    """Collective. The result communicates on `comm`, which outlives the model's copy of it."""
    model, fields = store.model, _fields_in_memory(store, comm)
    shape = len(frequencies_of(summary)), model.solves_per_frequency, len(model.receivers)
    blocks = list(store.blocks())
    receivers = np.concatenate([block.receivers for block in blocks]).reshape(shape)
    scattered = [block.scattered for block in blocks if block.scattered is not None]
    return Result(
        summary,
        model.receivers.coordinates,
        receivers,
        np.concatenate(scattered).reshape(shape) if scattered else None,
        fields,
        **answers(model, blocks),
    )


def _fields_in_memory(store: Store, comm: Comm) -> Fields | str:
    """Each rank gets a slab of the cells, whichever group has solved them."""
    model, mesh = store.model, store.model.mesh
    if not model.case.output.fields:
        return _NO_FIELDS
    slabs, given = slabs_from(model, 0), slice(0) if model.groups.number else mesh.visible
    geometry = slabs.geometry(mesh.geometry[given])
    ids = np.arange(slabs.rows.start, slabs.rows.stop)
    sampler = Sampler(comm, geometry, ids, model.reference.degree)
    return Fields(sampler, mesh.frame, store.spread_fields().__getitem__)


def result_of_traces(summary: Summary, read: Callable[[], list[Array]], comm: Comm) -> Result:
    """Rank 0 calls `read` for the receivers' points and the traces."""
    points, traces = _shared(read, comm)
    no_fields = "a run in time keeps only its traces. Put receivers where you want the pressure."
    empty = np.empty((0, *traces.shape[:2]), complex)
    return Result(summary, points, empty, None, no_fields, traces=traces)


def read_result(directory: str | os.PathLike[str], comm: Comm | None = None) -> Result:
    """Open a result folder. The ranks of `comm` share its cells; by default each reads alone."""
    folder, comm = Folder(Path(directory)), MPI.COMM_SELF if comm is None else comm
    load_kernels(comm, Report())
    summary = on_root(comm, lambda: read_summary(folder.path))
    try:
        if "traces" in summary:
            files = map(folder.current, (POINTS, TRACES))
            return result_of_traces(summary, lambda: [np.load(path) for path in files], comm)
        tables = _stored_tables(folder, summary, comm)
        more = on_root(comm, lambda: _stored_answers(folder, summary, tables[1].shape[:2]))
        fields: Fields | str = _NO_FIELDS
        if SOLUTION in summary["files"]:
            fields = stored_fields(on_root(comm, lambda: folder.current(SOLUTION)), comm)
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise InputError(f"the result in {folder.path} is not whole: {error}") from None
    return Result(summary, *tables, fields, **more)


def _stored_answers(folder: Folder, summary: Summary, shape: tuple[int, ...]) -> dict[str, Any]:
    names = [name for name in KINDS if f"{name}.csv" in summary["files"]]
    return {name: KINDS[name].read(folder.current(f"{name}.csv"), shape) for name in names}


def _stored_tables(folder: Folder, summary: Summary, comm: Comm) -> tuple[Array, Array, Any]:
    shape = len(frequencies_of(summary)), summary["solves"][-1]["shot"] + 1

    def read() -> list[Array]:
        return [a for a in read_receivers(folder.current(RECEIVERS), *shape) if a is not None]

    arrays = _shared(read, comm)
    return arrays[0], arrays[1], arrays[2] if arrays[2:] else None


def _shared(read: Callable[[], list[Array]], comm: Comm) -> list[Array]:
    """Rank 0 reads for all: another node may still see an earlier file of the same name."""
    arrays: list[Array] = []

    def describe() -> list[Any]:
        arrays.extend(map(np.ascontiguousarray, read()))
        return [(array.shape, array.dtype) for array in arrays]

    kinds = on_root(comm, describe)
    arrays = arrays or [np.empty(*kind) for kind in kinds]
    for array in arrays:
        for piece in pieces(array.reshape(-1)):
            comm.Bcast(piece)
    return arrays
