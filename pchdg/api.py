"""The public functions."""

import os
import sys
from pathlib import Path

from mpi4py import MPI

from pchdg.case.load import load_case
from pchdg.case.schema import Case
from pchdg.errors import ConvergenceError, InputError
from pchdg.output.lines import describe_failure
from pchdg.output.result import Result, read_result
from pchdg.pipeline.turns import turn
from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report
from pchdg.runtime.stack import check_launcher
from pchdg.studies.solving import run_case, solve_in_memory

__all__ = ["Case", "Result", "load_case", "read_result", "solve"]


def solve(
    case: Case | str | os.PathLike[str],
    comm: Comm | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    check: bool = False,
    verbose: bool = False,
) -> Result:
    """Solve a case or a case file. All ranks of `comm` (by default, the world) call this together.

    Writes files only if `output` names a folder, and prints only if `verbose`; warnings are in the
    result's summary. Raises `InputError` or `ConvergenceError`, on every rank. Threads take turns.
    `check` measures the error by a finer solve, and refines until the case's accuracy is met.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    check_launcher(MPI.COMM_WORLD.size, MPI.get_vendor()[0])
    case = case if isinstance(case, Case) else load_case(case)
    report = Report(sys.stdout, sys.stderr) if verbose and comm.rank == 0 else Report()
    if resume and output is None:
        raise InputError("resume needs the output folder of the run to continue.")
    with turn(comm, report):
        if output is None:
            result = solve_in_memory(case, comm, report, check)
        else:
            run_case(case, comm, Path(output), report, resume, check)
            result = read_result(output, comm)
    if failure := describe_failure(result.summary):
        raise ConvergenceError(failure, result)
    return result
