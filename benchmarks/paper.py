"""`make paper`: remake the tables and figures of docs/paper.md, in place.

make paper ARGS="tables histories marmousi"
"""

import re
import sys

import numpy as np
from mpi4py import MPI

from benchmarks.paper_tables import PAPER, case_file, table_row
from benchmarks.processes import ROOT, module
from pchdg import load_case
from pchdg.case.settings import Solver
from pchdg.output.comparison import Trial, markdown_table, save_histories
from pchdg.pipeline.comparison import Comparison
from pchdg.pipeline.run import prepare, started
from pchdg.runtime.report import Report

PAGE, IMAGES = ROOT / "docs/paper.md", ROOT / "docs/images"
MOST = {"gmres": 600, "cgne": 2000, "richardson": 2000}
MARMOUSI_MOST = 1000


def put(name: str, rows: list[dict[str, str]]) -> None:
    """Replace a marked table of the page."""
    marked = re.compile(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)")
    PAGE.write_text(
        marked.sub(lambda m: f"{m[1]}{markdown_table(rows)}\n{m[2]}", PAGE.read_text("utf-8")),
        "utf-8",
    )


def way(method: str, flux: str, iteration: str, scaling: str, **more: float) -> Solver:
    """One of the paper's iterations."""
    keys = {"method": method, "flux": flux, "iteration": iteration, "scaling": scaling}
    return Solver.model_validate({**keys, **more, "acceleration": "none"})


def run_trials(path: str, solvers: list[Solver], every: int) -> list[Trial]:
    case, report, trials = load_case(path), Report(), []
    with started(case, MPI.COMM_WORLD, report) as (comm, inputs):
        comparison = Comparison(*prepare(case, inputs, comm, report), every, report)
        for solver in solvers:
            trials.append(comparison.trial(solver))
            if comm.rank == 0:
                print(case._origin.name, *trials[-1].row.values(), flush=True)
    return trials


def tables() -> None:
    for number, endings in ((1, "12"), (2, "34")):
        put(
            f"table {number}",
            [table_row(name, flux) for name, flux in PAPER if name[-1] in endings],
        )


def histories() -> None:
    rows = []
    for figure, endings in (("homogeneous", "12"), ("heterogeneous", "34")):
        panels = []
        for name in dict.fromkeys(name for name, _ in PAPER if name[-1] in endings):
            # Without a jump in impedance, upwind is Sym-0.
            ways = [
                ("chdg", "sym0"),
                ("chdg", "sym2"),
                *[("chdg", "upwind")] * (name[-1] == "4"),
                ("hdg", "sym0"),
            ]
            solvers = [
                way(method, flux, iteration, "l2", restart=0, tolerance=1e-4, max_iterations=most)
                for method, flux in ways
                for iteration, most in MOST.items()
                if (method, iteration) != ("hdg", "richardson")
            ]
            trials = run_trials(str(case_file(name)), solvers, 10)
            panels.append((name, trials, 2))
            for method, flux in ways:
                counts = {
                    str(t.solver.iteration): _first_below(t, 0.02)
                    for t in trials
                    if (t.solver.method, t.solver.flux) == (method, flux)
                }
                rows.append(
                    {"Case": f"`{name}`", "Method": f"{method}, {flux}"}
                    | {key: counts.get(key, "") for key in MOST}
                )
        save_histories(IMAGES / f"paper-{figure}.png", panels, 2)
    put("iterations", rows)


def _first_below(trial: Trial, error: float) -> str:
    below = np.flatnonzero(trial.history[:, 2] < error)
    if len(below):
        return str(below[0])
    return (
        "diverges"
        if "diverges" in trial.solve.get("reason", "")
        else f"over {trial.solve['iterations']}"
    )


def marmousi() -> None:
    """On two ranks."""
    if MPI.COMM_WORLD.size == 1:
        module("benchmarks.paper", "marmousi", ranks=2)
        return
    ways = [
        ("chdg", "sym0", scaling, iteration) for scaling in ("l2", "energy") for iteration in MOST
    ]
    ways += [
        (method, flux, "l2", i)
        for method, flux in (("chdg", "upwind"), ("hdg", "sym0"))
        for i in ("gmres", "cgne")
    ]
    solvers = [
        way(method, flux, iteration, scaling, restart=10, max_iterations=MARMOUSI_MOST)
        for method, flux, scaling, iteration in ways
    ]
    solvers += [Solver(iteration="direct"), Solver(method="hdg", iteration="direct"), Solver()]
    trials = run_trials(str(ROOT / "mpi_runs/paper/marmousi.yaml"), solvers, 125)
    if MPI.COMM_WORLD.rank == 0:
        titles = ("hybrid residual", "DG residual", "error against the direct solution")
        save_histories(
            IMAGES / "paper-marmousi.png",
            [(t, trials[: len(ways)], n) for n, t in enumerate(titles)],
            3,
        )
        put(
            "marmousi",
            [{k: v for k, v in trial.row.items() if k != "converged"} for trial in trials],
        )


if __name__ == "__main__":
    sections = {"tables": tables, "histories": histories, "marmousi": marmousi}
    for section in sys.argv[1:] or sections:
        sections[section]()
