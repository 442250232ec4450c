"""Collective building blocks: failing together, reductions and transfers of any size."""

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from pchdg.errors import ConvergenceError, FactorisationError, InputError
from pchdg.runtime.arrays import Array

Comm = MPI.Intracomm
T = TypeVar("T")

MAX_TRANSFER_BYTES = 1 << 30
"""Messages and writes are split at this size, because MPI counts in 32 bits."""

fail_fast: ContextVar[bool] = ContextVar("fail_fast", default=False)
"""Set by a caller that aborts the job on an exception, so need not wait for the other ranks."""

TOLD_ONCE = (InputError, FactorisationError, ConvergenceError)
"""The failures that end in one message, so that even such a caller needs them on all ranks."""


def idle_until(condition: Callable[[], bool], patience: float = inf) -> bool:
    """Leave the core to the ranks that still work. False if `patience` seconds pass first."""
    began = time.perf_counter()
    while not condition():
        if (waited := time.perf_counter() - began) > patience:
            return False
        if waited > 0.02:
            time.sleep(0.001)
    return True


def wait_idly(comm: Comm, patience: float = inf) -> bool:
    """A barrier, as `idle_until`."""
    return idle_until(comm.Ibarrier().Test, patience)


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """Guard work without communication: if it fails on any rank, it raises on all of them."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        if comm.size == 1 or (fail_fast.get() and not isinstance(error, TOLD_ONCE)):
            raise
        failure = error
    raise_first(comm, failure)


def raise_first(comm: Comm, failure: Exception | None) -> None:
    """Raise the lowest rank's failure, if any has one, on all ranks."""
    wait_idly(comm)
    first = comm.allreduce(comm.rank if failure else comm.size, MPI.MIN)
    if first < comm.size:
        shared = comm.bcast(_portable(failure) if comm.rank == first else None, first)
        raise failure if failure and comm.rank == first else shared


def _portable(error: Exception | None) -> Any:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))


def on_root(comm: Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0, and give every rank its small result or its exception."""
    result = None
    with together(comm):
        if comm.rank == 0:
            result = work()
    shared: T = comm.bcast(result)
    return shared


def reduced(comm: Comm, values: Any, operation: MPI.Op = MPI.SUM) -> Array:
    """The elementwise reduction of an array over the ranks."""
    result = np.array(values, order="C")
    for piece in pieces(result.reshape(-1)):
        comm.Allreduce(MPI.IN_PLACE, piece, operation)
    return result


def value_range(comm: Comm, values: Array) -> tuple[float, float]:
    """The least and the greatest value on any rank; (inf, -inf) if there is none."""
    local = [-np.min(values, initial=np.inf), np.max(values, initial=-np.inf)]
    low, high = reduced(comm, local, MPI.MAX)
    return -float(low), float(high)


def pieces(array: Array) -> Iterator[Array]:
    """Views of consecutive rows, each within the transfer limit."""
    step = max(1, MAX_TRANSFER_BYTES // max(1, array[:1].nbytes))
    for start in range(0, len(array), step):
        yield array[start : start + step]


def post(operation: Callable[..., MPI.Request], array: Array, rank: int) -> list[MPI.Request]:
    """Start `comm.Isend` or `comm.Irecv` on a contiguous array of any size."""
    return [operation(piece, rank) for piece in pieces(array.reshape(-1).view(np.uint8))]


def send_object(comm: Comm, value: Any, rank: int) -> None:
    """Send a Python object of any size."""
    data = np.frombuffer(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), np.uint8)
    comm.send(len(data), rank)
    MPI.Request.Waitall(post(comm.Isend, data, rank))


def receive_object(comm: Comm, rank: int) -> Any:
    """Receive what `send_object` sent."""
    data = np.empty(comm.recv(source=rank), np.uint8)
    MPI.Request.Waitall(post(comm.Irecv, data, rank))
    return pickle.loads(data.data)


@contextmanager
def private(comm: Comm) -> Iterator[Comm]:
    """A copy of the communicator, so that our messages never meet the caller's."""
    copy: Any = comm.Dup()
    failed = True
    try:
        yield copy
        failed = False
    finally:
        if not (failed and fail_fast.get()):  # freeing is collective
            copy.Free()
