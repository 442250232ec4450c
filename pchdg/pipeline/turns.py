"""One thread of a process solves at a time."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report

_SOLVING = threading.Lock()
"""A process has one PETSc and one gmsh, and neither is safe in two threads at once."""


@contextmanager
def turn(comm: Comm, report: Report) -> Iterator[None]:
    """Wait for other threads' solves. Several ranks cannot: each might admit another thread."""
    if not _SOLVING.acquire(blocking=comm.size == 1):
        raise RuntimeError(
            "another thread is in pchdg.solve. On several ranks, call it from one thread at a time."
        )
    try:
        report.began = time.perf_counter()
        yield
    finally:
        _SOLVING.release()
