"""Tables 1 and 2 of the paper: errors and spectral radii."""

from pathlib import Path

from mpi4py import MPI

from benchmarks.processes import ROOT
from pchdg import load_case, solve
from pchdg.commands.spectrum import iteration_matrix
from pchdg.pipeline.run import prepare, started
from pchdg.runtime.report import Report
from pchdg.solvers.spectrum import spectral_radius

PAPER = {
    ("plane_wave_1", "sym0"): (4.18e-3, 1.44e-2),
    ("plane_wave_1", "sym2"): (7.97e-3, 1.70e-2),
    ("plane_wave_2", "sym0"): (1.88e-3, 1.37e-2),
    ("plane_wave_2", "sym2"): (3.48e-3, 1.59e-2),
    ("cavity_1", "sym0"): (1.22e-8, 1.07e-2),
    ("cavity_1", "sym2"): (1.71e-6, 1.07e-2),
    ("cavity_2", "sym0"): (1.15e-9, 1.16e-2),
    ("cavity_2", "sym2"): (1.44e-7, 1.16e-2),
    ("plane_wave_3", "upwind"): (1.63e-3, 1.01e-2),
    ("plane_wave_3", "sym0"): (1.63e-3, 1.01e-2),
    ("plane_wave_3", "sym2"): (4.32e-3, 1.20e-2),
    ("plane_wave_4", "upwind"): (-2.38e-2, 9.75e-3),
    ("plane_wave_4", "sym0"): (1.55e-2, 9.74e-3),
    ("plane_wave_4", "sym2"): (4.31e-3, 1.16e-2),
    ("cavity_3", "upwind"): (5.19e-5, 1.57e-2),
    ("cavity_3", "sym0"): (5.19e-5, 1.57e-2),
    ("cavity_3", "sym2"): (5.28e-5, 1.67e-2),
    ("cavity_4", "upwind"): (-3.45e-4, 8.59e-3),
    ("cavity_4", "sym0"): (4.99e-5, 8.61e-3),
    ("cavity_4", "sym2"): (5.29e-5, 1.01e-2),
}
"""1 − ρ(ΠS) and the relative error, as printed by Pescuma, Gabard, Chaumont-Frelet and Modave."""


def case_file(name: str) -> Path:
    return ROOT / f"mpi_runs/paper/{name}.yaml"


def table_row(name: str, flux: str) -> dict[str, str]:
    case = load_case(case_file(name), [f"solver={{flux: {flux}, iteration: direct}}"])
    report = Report()
    error = solve(case).summary["solves"][0]["error"]
    with started(case, MPI.COMM_SELF, report) as (comm, inputs):
        radius = spectral_radius(
            iteration_matrix(prepare(case, inputs, comm, report)[0], case.solver)
        )
    gap, paper_error = PAPER[name, flux]
    row = {
        "Case": f"`{name}`",
        "Flux": flux,
        "Error": f"{error:.2e}",
        "Paper's error": f"{paper_error:.2e}",
    }
    row |= {
        "1 − ρ": f"{radius.gap:.2e}",
        "Paper's 1 − ρ": f"{gap:.2e}",
        "Accuracy": f"{radius.accuracy:.0e}",
    }
    row["Circle searched"] = f"{radius.searched:.0%}"
    print(*row.values(), flush=True)
    return row
