"""Solving a case in the way that it asks for: as traces, by a fitted sweep, or in full."""

from pathlib import Path

from pchdg.case.schema import Case
from pchdg.output.result import Result, result_in_memory
from pchdg.output.store import Store
from pchdg.output.summary import Summary, summarise
from pchdg.pipeline.run import prepare, prepare_checked, run, started
from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report
from pchdg.studies.sweep import sweep_of
from pchdg.studies.traces import run_traces, traces_in_memory


def run_case(
    case: Case, comm: Comm, directory: Path, report: Report, resume: bool, check: bool
) -> Summary:
    if case.time:
        return run_traces(case, comm, directory, report, resume, check)
    return run(case, comm, directory, report, sweep_of(case), resume, check)


def solve_in_memory(case: Case, comm: Comm, report: Report, check: bool) -> Result:
    if case.time:
        return traces_in_memory(case, comm, report, check)
    with started(case, comm, report) as (own, inputs):
        job, sweep = (case, inputs, own, report), sweep_of(case, in_memory=True)
        model, budget = prepare_checked(*job, sweep) if check else prepare(*job, sweep.demand)
        sweep.solve(model, budget, report, store := Store(model))
        return result_in_memory(store, summarise(model, store.solves(), report), comm)
