"""The log: timed phases, notes, warnings and live progress."""

import math
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import TextIO

import psutil

from pchdg.runtime.stack import is_launched

TERMINAL_SECONDS = 0.1
BATCH_SECONDS = 5.0
_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")


def _reaches_terminal(stream: TextIO) -> bool:
    """Open MPI gives each rank a terminal even in a batch job, so ask the launcher's output."""
    if not is_launched():
        return stream.isatty()
    try:
        launcher = next(p for p in psutil.Process().parents() if p.name().startswith(_LAUNCHERS))
        return os.readlink(f"/proc/{launcher.pid}/fd/1").startswith(("/dev/pts/", "/dev/tty"))
    except (StopIteration, OSError, psutil.Error):
        return False


class _Clock:
    """The seconds of each phase."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.phases: list[str] = []
        self._since = time.perf_counter()

    def charge(self) -> None:
        """Count the time since the last call towards the innermost phase."""
        now = time.perf_counter()
        if self.phases:
            self.seconds[self.phases[-1]] += now - self._since
        self._since = now


class Report:
    """Times the phases on every rank, and writes on the ranks that are given streams.

    A terminal gets one line that is redrawn; anything else gets plain, flushed lines.
    """

    def __init__(self, log: TextIO | None = None, alerts: TextIO | None = None) -> None:
        self._clock = _Clock()
        self.seconds = self._clock.seconds
        self.warnings: list[str] = []
        self.began = time.perf_counter()
        self._log, self._alerts = log, alerts
        self._live = log is not None and _reaches_terminal(log)
        self._shown = self.began
        self._first = (self.began, 1.0)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Count the time inside towards `name`, and not towards an enclosing phase."""
        self._clock.charge()
        self._clock.phases.append(name)
        self._status(f"{name} ...")
        try:
            yield
        finally:
            self._clock.charge()
            self._clock.phases.pop()
            self._status("")

    def without_warnings(self) -> "Report":
        """The same log and clock, for work whose warnings do not concern the result."""
        other = copy(self)
        other.warnings, other._alerts = [], None
        return other

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def note(self, text: str) -> None:
        """Log a line, with the time since the start."""
        self._write(self._log, f"[{self.elapsed():7.1f} s] {text}")

    def warn(self, text: str, topic: str = "") -> None:
        """Log a warning once, and keep it for the summary. Of those that begin with one `topic`,
        only the first counts."""
        if not self.has_warned(topic or text):
            self.warnings.append(text)
            self._write(self._alerts, f"warning: {text}")

    def has_warned(self, topic: str) -> bool:
        return any(text.startswith(topic) for text in self.warnings)

    def iteration(self, count: int, residual: float, target: float) -> None:
        """Show how a solve goes, with the time left at the mean rate so far."""
        now = time.perf_counter()
        if count == 0:
            self._first, self._shown = (now, residual), now
        if now - self._shown < (TERMINAL_SECONDS if self._live else BATCH_SECONDS):
            return
        self._shown = now
        text = f"solve: iteration {count}, residual {residual:.2e}"
        began, first = self._first
        if target < residual < first:
            left = (now - began) * math.log(residual / target) / math.log(first / residual)
            text += f", about {left:.0f} s left"
        (self._status if self._live else self.note)(text)

    def _status(self, text: str) -> None:
        if self._live:
            print(f"\r\033[K{text}", end="", file=self._log, flush=True)

    def _write(self, stream: TextIO | None, line: str) -> None:
        if stream is not None:
            self._status("")
            print(line, file=stream, flush=True)
