"""`pchdg CASE`."""

from argparse import Namespace
from pathlib import Path

import yaml

from pchdg.case.schema import Case, frequencies, interpolated
from pchdg.commands.job import begin, output_directory
from pchdg.errors import ConvergenceError
from pchdg.output.lines import describe_failure, describe_ranks
from pchdg.output.size import disk_bytes, warn_of_disk
from pchdg.output.summary import described_choices, provenance, unknowns
from pchdg.pipeline.run import prepare, started
from pchdg.problem.harmonic import at_frequency, warn_of_theory
from pchdg.runtime.memory import GIB
from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report
from pchdg.studies.solving import run_case
from pchdg.studies.sweep import sweep_of
from pchdg.studies.traces import finest_band


def main(arguments: Namespace) -> int:
    case, comm, report = begin(arguments)
    directory = output_directory(arguments, case)
    if arguments.dry_run:
        _dry_run(case, comm, directory, report)
        return 0
    summary = run_case(case, comm, directory, report, arguments.resume, arguments.check)
    times = ", ".join(f"{phase} {seconds:.1f}" for phase, seconds in summary["seconds"].items())
    report.note(f"seconds: {times}; peak memory {summary['peak_memory_mib']:.0f} MiB")
    if failure := describe_failure(summary):
        mark = "are marked as unconverged" if not summary["converged"] else "hold that result"
        raise ConvergenceError(f"{failure} The files in {directory} {mark}.")
    pictures = [
        str(directory / name)
        for name in summary["files"]
        if name.endswith(".png") and name != "convergence.png"
    ]
    report.note(
        f"results are in {directory}" + (f"; see {', '.join(pictures)}" if pictures else "")
    )
    return 0


def _dry_run(case: Case, comm: Comm, directory: Path, report: Report) -> None:
    with started(case, comm, report, timed=True) as (own, inputs):
        meshed, count = finest_band(case, inputs, own, report)
        model, budget = prepare(meshed, inputs, own, report, sweep_of(case).demand, binding=False)
        with model.groups.apart():
            at_frequency(model, frequencies(meshed)[1][0], model.solver)
        warn_of_theory(model, model.solver, report)
        plans, memory = budget.plans(model, model.solver)
        warn_of_disk(model, directory, report)
        ranks = describe_ranks(model)
    if memory > budget.total:
        fewer = " or fewer solver.groups" * (len(model.groups) > 1)
        report.warn(f"this job would not fit in the memory here; it needs more nodes{fewer}.")
    if comm.rank == 0:
        print(
            yaml.safe_dump(
                provenance(case, inputs)["case"],
                sort_keys=False,
                default_flow_style=None,
                allow_unicode=True,
            )
        )
        chosen = {k: v for k, v in described_choices(model).items() if v is not None}
        print("# choices: " + ", ".join(f"{key} {value}" for key, value in chosen.items()))
        print(f"# cells: {model.mesh.total_cells}")
        if (parts := model.choices.subdivision) > 1:
            coarse = model.mesh.total_cells // parts**model.mesh.frame.dimension
            print(f"# subdivision: rank 0 makes {coarse} cells, and each edge is cut into {parts}")
        print(f"# unknowns: {unknowns(model)}")
        print(f"# points per wavelength: {model.points_per_wavelength:.1f} in the coarsest cell")
        count *= model.solves_per_frequency
        print(f"# solves: {'at most ' * interpolated(case)}{count}, with {plans[0]}")
        print(f"# groups: {len(model.groups)}")
        print(f"# estimated memory: {memory / GIB:.2f} GiB on {ranks}")
        print(f"# estimated disk: {disk_bytes(model) / GIB:,.3f} GiB with checkpoints", flush=True)
