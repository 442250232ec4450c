"""The program behind `runtime/isolation.py`. It imports nothing of pchdg, and never starts MPI.

It loads gmsh once, and forks for each socket that it is handed. The fork answers calls on that
socket, and ends when the socket closes.
"""

import os
import pickle
import resource
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from functools import reduce
from importlib import import_module


def main(control: socket.socket) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with suppress(Exception):  # the call that needs it reports the failure
        import_module("gmsh")
    while handed := socket.recv_fds(control, 1, 1)[1]:
        if os.fork() == 0:
            try:
                control.close()
                _answer(socket.socket(fileno=handed[0]))
            finally:
                os._exit(0)
        os.close(handed[0])


def _answer(line: socket.socket) -> None:
    threading.Thread(target=_end_with, args=(line,), daemon=True).start()
    stream = line.makefile("rwb")
    reply: tuple[object, Exception | None]
    while True:
        (module, *names), arguments, keywords = pickle.load(stream)
        try:
            function = reduce(getattr, names, import_module(module))
            reply = function(*arguments, **keywords), None  # type: ignore[operator]
        except Exception as error:
            reply = None, error
        pickle.dump(reply, stream, pickle.HIGHEST_PROTOCOL)
        stream.flush()
        del reply, arguments, keywords


def _end_with(line: socket.socket) -> None:
    """Do not outlive the caller, even in the middle of a call."""
    watch = select.poll()
    watch.register(line, select.POLLHUP)
    watch.poll()
    os._exit(0)


if __name__ == "__main__":
    sys.path[:] = sys.argv[2:]
    main(socket.socket(fileno=int(sys.argv[1])))
