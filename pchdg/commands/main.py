"""Running a command, and turning whatever happens into one message and an exit status."""

import gc
import os
import signal
import sys
import time
import traceback
from argparse import Namespace
from contextlib import suppress
from importlib import import_module

from pchdg.commands.arguments import parse_arguments
from pchdg.errors import ConvergenceError, FactorisationError, InputError
from pchdg.runtime import stack
from pchdg.runtime.paths import leave_ascii, print_paths_as_they_are

BAD_INPUT, NOT_CONVERGED, FAILED = 2, 3, 1
_GO_ON = "Earlier results are intact; remove the cause, and go on with --resume."


def main() -> int:
    """The `pchdg` command."""
    began = time.perf_counter()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's handler would wait for gmsh or MPI
    leave_ascii()
    print_paths_as_they_are()
    stack.default_to_one_thread()
    stack.leave_interactive_step()
    stack.skip_network_search()
    try:
        arguments = parse_arguments(sys.argv[1:])
        arguments.began = began
        return _dispatch(arguments)
    except (InputError, ConvergenceError) as error:
        _tell_once(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else NOT_CONVERGED
    except FactorisationError as error:
        _tell_once(f"error: {error} {_GO_ON}")
        return FAILED
    except Exception as error:
        return _abort(error)


def _dispatch(arguments: Namespace) -> int:
    gc.disable()  # imports make many objects and no garbage
    if arguments.command == "run" and stack.is_first_process() and stack.has_spare_core():
        _start_children(arguments)
    command = import_module(f"pchdg.commands.{arguments.command}")
    gc.freeze()
    gc.enable()
    status: int = command.main(arguments)
    gc.freeze()  # nor is there a point in collecting on the way out
    return status


def _start_children(arguments: Namespace) -> None:
    """Have gmsh and matplotlib load beside our own imports, or a small run would wait for them."""
    from pchdg.case.load import load_case
    from pchdg.pictures.painter import PAINTER
    from pchdg.runtime.isolation import start_server

    with suppress(InputError, OSError):  # the command says what is wrong
        if arguments.case.is_file():  # a pipe can be read only once
            case = load_case(arguments.case, arguments.set)
            start_server()
            if case.output.pictures and not arguments.dry_run:
                PAINTER.start()


def _tell_once(message: str) -> None:
    """All ranks have the same message. None may leave before it is out, or mpirun cuts it off."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None and stack.is_launched():
        mpi = import_module("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        if mpi.COMM_WORLD.rank == 0:
            print(message, file=sys.stderr, flush=True)
        mpi.COMM_WORLD.Barrier()
    elif stack.is_first_process():
        print(message, file=sys.stderr, flush=True)
    else:
        time.sleep(2)


def _abort(error: Exception) -> int:
    """This rank may be the only one that failed, so it ends the others."""
    if isinstance(error, ImportError) or "cannot open shared object" in str(error):
        print(f"error: {stack.import_remedy(error)}", file=sys.stderr)
    elif isinstance(error, OSError | MemoryError):
        print(f"error: {str(error) or 'out of memory'}. {_GO_ON}", file=sys.stderr)
    else:
        traceback.print_exc()
    sys.stderr.flush()
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        mpi.COMM_WORLD.Abort(FAILED)
    os._exit(FAILED)  # half-written HDF5 files can crash the libraries' exit handlers
