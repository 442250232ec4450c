"""The child process that draws.

Importing matplotlib takes half as long as a small run, and a thread would share the solver's
interpreter lock. A process imports it meanwhile, leaves the caller's matplotlib alone, and may
crash without harm. It touches no result, serves later runs too, and ends with its parent.
"""

import atexit
import gc
import os
import pickle
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from threading import RLock

from pchdg.pictures.figure import Drawing, Figure, import_lightly, panels, render
from pchdg.runtime.stack import unbind

PATIENCE_SECONDS = 180.0
"""For one picture. The first may wait for matplotlib to list the system's fonts."""
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)


class Painter:
    _child: tuple[subprocess.Popen[bytes], socket.socket] | None

    def __init__(self) -> None:
        self._forget()

    def start(self) -> None:
        """Begin the import, without waiting. A failure shows in `paint`."""
        with self._turn, suppress(OSError):
            self._connect()

    def paint(self, drawing: Drawing, converged: bool = True) -> bytes:
        """What `render` gives, or a `RuntimeError` or an `OSError` that says why not."""
        with self._turn:
            try:
                line = self._connect()
                line.sendall(pickle.dumps((drawing, converged)), _NO_SIGPIPE)
                with line.makefile("rb") as stream:
                    answer: bytes | str = pickle.load(stream)
            except BaseException as error:
                self.stop()
                if isinstance(error, EOFError | ConnectionError | TimeoutError):
                    raise RuntimeError("the process that draws ended, or did not answer") from None
                raise
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer

    def stop(self) -> None:
        if self._child:
            (process, line), self._child = self._child, None
            line.close()
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()

    def _forget(self) -> None:
        self._turn = RLock()
        self._child = None

    def _connect(self) -> socket.socket:
        if self._child and self._child[0].poll() is None:
            return self._child[1]
        self.stop()
        ours, theirs = socket.socketpair()
        ours.settimeout(PATIENCE_SECONDS)
        theirs.setblocking(True)
        settings = {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "MATPLOTLIBRC": os.devnull,
            "MPLBACKEND": "agg",
            "OPENBLAS_NUM_THREADS": "1",
        }
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",  # matplotlib reads a matplotlibrc in the current folder
                env=os.environ | settings,
            )
        unbind(process.pid)
        self._child = process, ours
        return ours


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # matplotlib removes its temporary cache
    gc.disable()  # figures are collected when nobody waits
    with suppress(Exception):
        import_lightly()
        render(_warm_up)
    gc.freeze()
    with socket.socket(fileno=0).makefile("rwb") as stream:
        while True:
            request = pickle.load(stream)  # raises when the parent has gone
            try:
                answer: bytes | str = render(*request)
            except Exception as error:
                answer = f"{type(error).__name__}: {error}"
            pickle.dump(answer, stream)
            stream.flush()
            gc.collect()


def _warm_up(figure: Figure) -> None:
    panels(figure, (1, 1), (50, 50))


PAINTER = Painter()
atexit.register(PAINTER.stop)
os.register_at_fork(after_in_child=PAINTER._forget)

if __name__ == "__main__":
    _serve()
