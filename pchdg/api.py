"""The public functions."""

import os
import sys
from pathlib import Path

from mpi4py import MPI

from pchdg.case.load import load_case
from pchdg.case.schema import Case
from pchdg.errors import ConvergenceError, InputError
from pchdg.output.block import Block
from pchdg.output.result import Result, read_result, result_in_memory
from pchdg.output.summary import describe_failure, summarise
from pchdg.pipeline.run import prepare, prepare_checked, run, started
from pchdg.pipeline.turns import turn
from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report
from pchdg.runtime.stack import check_launcher
from pchdg.studies.sweep import sweep_of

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
    if output is not None:
        with turn(comm, report):
            run(case, comm, Path(output), report, resume, check, sweep_of(case))
            result = read_result(output, comm)
    elif resume:
        raise InputError("resume needs the output folder of the run to continue.")
    else:
        with turn(comm, report):
            result = _solve_in_memory(case, comm, report, check)
    if failure := describe_failure(result.summary):
        raise ConvergenceError(failure, result)
    return result


def _solve_in_memory(case: Case, comm: Comm, report: Report, check: bool) -> Result:
    with started(case, comm, report) as (own, inputs):
        job, sweep = (case, inputs, own, report), sweep_of(case)
        model, budget = prepare_checked(*job, sweep) if check else prepare(*job)
        blocks: list[Block] = []
        sweep(model, budget, report, blocks.append)
        summary = summarise(model, [solve for block in blocks for solve in block.solves], report)
    return result_in_memory(model, blocks, summary, comm)
