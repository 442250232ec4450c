"""Running a program in a process of its own, within bounds on its time and memory."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import psutil

ROOT = Path(__file__).parents[1]
_POLL = 0.5
"""Seconds between two looks at a program's memory."""


class Failed(Exception):
    """A program did not start, crashed or went beyond a bound."""


@dataclass(frozen=True)
class Bounds:
    seconds: float = inf
    gib: float = inf
    """Resident memory, summed over the program and all that it starts."""


UNBOUNDED = Bounds()


def execute(words: list[Any], bounds: Bounds = UNBOUNDED, **environment: str) -> str:
    """Run a command, by default with one BLAS thread a process, and return its output."""
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    usual = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": path}
    with TemporaryFile("w+", errors="replace") as out, TemporaryFile("w+", errors="replace") as err:
        try:
            process = psutil.Popen(
                list(map(str, words)),
                env=os.environ | usual | environment,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
            )
        except OSError as error:
            raise Failed(f"did not start: {error}") from None
        status = _watch(process, bounds)
        out.seek(0)
        err.seek(0)
        if status:
            raise Failed(f"exit status {status}: {_complaint(err.read())}")
        return out.read()


def python(name: str, *words: Any, ranks: int = 0) -> list[Any]:
    """The command that runs a module in this environment."""
    return [*(["mpirun", "-n", ranks] if ranks else []), sys.executable, "-m", name, *words]


def module(name: str, *words: Any, ranks: int = 0) -> str:
    return execute(python(name, *words, ranks=ranks))


def _watch(process: psutil.Popen, bounds: Bounds) -> int:
    """The exit status. Whatever ends the watch early also ends the program's processes."""
    deadline = time.monotonic() + bounds.seconds
    try:
        while True:
            with suppress(psutil.TimeoutExpired):
                return int(process.wait(_POLL))
            if time.monotonic() > deadline:
                raise Failed(f"out of time after {bounds.seconds:g} s")
            if sum(map(_resident, _family(process))) > bounds.gib * 2**30:
                raise Failed(f"out of memory above {bounds.gib:.3g} GiB")
    except BaseException:
        for member in _family(process):
            with suppress(psutil.Error):
                member.kill()
        process.wait()
        raise


def _family(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []


def _resident(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _complaint(text: str) -> str:
    """A program's last line. mpirun's own follow it, between rules."""
    parts = [part.strip() for part in re.split("-{40,}", text) if part.strip()]
    return parts[0].splitlines()[-1][:300] if parts else "no message"
