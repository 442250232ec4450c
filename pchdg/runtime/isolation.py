"""Calling a native library in a fresh process, where it may crash, hang or keep state.

A process that has started MPI cannot fork safely on every network. So one small server is spawned,
and that forks for each use, which takes a few milliseconds.
"""

import os
import pickle
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from pchdg.runtime.stack import THREAD_VARIABLES, unbind

PATIENCE = 120.0
"""Seconds of processor time for which a call may show no progress."""
_RESERVE = 200 << 20
"""Bytes. A call is stopped before it leaves the machine less than this."""
_NOT_INHERITED = ("OMPI_", "PMI", "MPI_", "MV2_", "SLURM_", "H5PY_", "PETSC_OPTIONS", "GMSH_")
_servers: dict[int, tuple[subprocess.Popen[bytes], socket.socket]] = {}
"""By the process that started it."""
_lock = threading.Lock()


class Stopped(RuntimeError):
    """The library crashed or hung."""


class Remote:
    """A name in the other process. Arguments and results are copied, so there are no callbacks."""

    def __init__(self, worker: "Worker", *names: str) -> None:
        self._worker, self._names = worker, names

    def __getattr__(self, name: str) -> "Remote":
        return Remote(self._worker, *self._names, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._worker.call(self._names, arguments, keywords)


class Worker:
    def __init__(self, line: socket.socket, seconds: float) -> None:
        self._line, self._patience = line, seconds
        self._stream = line.makefile("rwb")
        self._process: psutil.Process | None = None
        self._process = psutil.Process(Remote(self, "os", "getpid")())

    def call(self, names: tuple[str, ...], arguments: Any, keywords: Any) -> Any:
        try:
            pickle.dump((names, arguments, keywords), self._stream, pickle.HIGHEST_PROTOCOL)
            self._stream.flush()
            self._wait()
            result, error = pickle.load(self._stream)
        except (EOFError, ConnectionError, pickle.UnpicklingError, psutil.NoSuchProcess):
            raise Stopped("it crashed, or ran out of memory") from None
        if error:
            raise error
        return result

    def close(self) -> None:
        with suppress(psutil.Error):
            if self._process:
                self._process.kill()
        with suppress(OSError):
            self._stream.close()

    def _wait(self) -> None:
        """Growing memory counts as progress. The longer it grew, the longer it may then rest."""
        watch, peak, grew = select.poll(), 0, 0.0
        watch.register(self._line, select.POLLIN)
        while not watch.poll(250):
            if self._process is None:
                continue
            memory, now = self._process.memory_info().rss, sum(self._process.cpu_times()[:2])
            if memory > peak:
                peak, grew = memory, now
            if memory > 4 * _RESERVE and psutil.virtual_memory().available < _RESERVE:
                raise Stopped(f"it ran out of memory at {memory / 2**30:.2g} GiB")
            if now - grew > max(self._patience, 10 * grew):
                raise Stopped(
                    f"it made no progress in {now - grew:.0f} s (PCHDG_PATIENCE sets the seconds)"
                )


def patience(seconds: float) -> float:
    """A time limit, unless the user has set another."""
    with suppress(KeyError, ValueError):
        return min(float(os.environ["PCHDG_PATIENCE"]), 1e9)
    return seconds


def start_server() -> socket.socket:
    """Returns at once. A call ahead of time hides the server's start behind other work."""
    with _lock:
        if os.getpid() not in _servers or _servers[os.getpid()][0].poll() is not None:
            ours, theirs = _pair()
            program = [sys.executable, "-S", "-P", str(Path(__file__).with_name("worker.py"))]
            inherited = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
            with theirs:
                server = subprocess.Popen(
                    [*program, str(theirs.fileno()), *map(os.path.abspath, filter(None, sys.path))],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env=inherited | dict.fromkeys(THREAD_VARIABLES, "1"),
                )
            unbind(server.pid)
            _servers[os.getpid()] = server, ours
        return _servers[os.getpid()][1]


@contextmanager
def isolated(module: str, seconds: float = PATIENCE) -> Iterator[Any]:
    """A module's functions, run in a new process in an empty folder. Give them absolute paths."""
    ours, theirs = _pair()
    with ours, TemporaryDirectory() as folder:
        with theirs:
            socket.send_fds(start_server(), [b"."], [theirs.fileno()])
        worker = Worker(ours, patience(seconds))
        try:
            Remote(worker, "os", "chdir")(folder)
            yield Remote(worker, module)
        finally:
            worker.close()


def _pair() -> tuple[socket.socket, socket.socket]:
    ends = socket.socketpair()
    for end in ends:
        end.setblocking(True)  # whatever default time-out the program has set
    return ends
