"""One run at a time in a folder, on any node and in any thread."""

import errno
import fcntl
import itertools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pchdg.errors import InputError
from pchdg.runtime.report import Report

_HELD: dict[tuple[int, int, int], object] = {}
"""By process, device and inode. A `lockf` lock is the whole process's, and closing any descriptor
of its file frees it, so a second run in the process must not even open the file."""


@contextmanager
def locked(private: Path, folder: Path, report: Report) -> Iterator[None]:
    """Hold the file `lock` in `private`. Messages name `folder`."""
    busy = InputError(
        f"another run is writing to {folder}. Wait for it, or choose another folder with --output."
    )
    status, mine = private.stat(), object()
    key = os.getpid(), status.st_dev, status.st_ino
    if _HELD.setdefault(key, mine) is not mine:
        raise busy
    try:
        with (private / "lock").open("a") as stream:
            try:
                if not _take(stream.fileno(), report):
                    raise busy
            except OSError:
                report.warn(
                    f"the file system of {folder} has no locks, so start no second run into it."
                )
            yield
    finally:
        del _HELD[key]


def _take(descriptor: int, report: Report) -> bool:
    """A run that was just killed holds its lock for a moment, and a node that is cut off longer."""
    seconds = 1.0
    with suppress(KeyError, ValueError):
        seconds = max(seconds, float(os.environ["PCHDG_LOCK_SECONDS"]))
    for attempt in itertools.count():
        if attempt * 0.05 >= seconds:
            break
        if attempt == 20:
            report.note("waiting for another run to leave the output folder")
        try:
            if not _has_flock(descriptor):
                fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                raise
        time.sleep(0.05)
    return False


def _has_flock(descriptor: int) -> bool:
    """The first release locks with `flock`, which GPFS keeps to one node."""
    with suppress(OSError):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    return False
