"""`make bench`: pchdg beside NGSolve, with every figure of docs/performance.md.

    make bench ARGS="--repeats 3 marmousi 40k"

Run it with nothing else on the machine. Results gather in results/bench/bench.json.
"""

import argparse
import json
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

from benchmarks.command import measure
from benchmarks.contenders import ROOT, WORK, Problem, Run, module

Figures = dict[str, Any]
SEISMIC = ROOT / "mpi_runs/seismic3d.yaml"
MARMOUSI = Problem("marmousi", ROOT / "mpi_runs/marmousi.yaml")
SIZES = {
    name: Problem(name, SEISMIC, (f"frequency={f}",))
    for name, f in (("40k", 7.5), ("120k", 10.8), ("400k", 16.3))
}
RECEIVERS_ONLY = "output.fields=false"


def describe(runs: list[Run], truth: Run | None = None) -> Figures:
    """Medians over repeats."""
    figures: Figures = {
        phase: median(run.phases[phase] for run in runs) for phase in runs[0].phases
    }
    figures |= {
        "seconds": median(run.seconds for run in runs),
        "mib": median(run.mib for run in runs),
    }
    if truth:
        figures["error"] = np.linalg.norm(runs[0].receivers - truth.receivers) / np.linalg.norm(
            truth.receivers
        )
    return figures | runs[-1].details | {"runs": len(runs)}


def beside_peer(
    problem: Problem,
    order: int,
    solvers: list[str],
    others: list[tuple[int, str]],
    high: int,
    repeats: int,
) -> Figures:
    """Alternate pchdg and the peer's `solvers` at `order`; run its `others` once."""
    rounds = [
        (problem.pchdg(), {s: problem.peer(order, s) for s in solvers}) for _ in range(repeats)
    ]
    truth = problem.pchdg(f"order={high}", "solver.tolerance=1e-4", RECEIVERS_ONLY)
    figures = {"pchdg": describe([ours for ours, _ in rounds], truth)}
    figures |= {
        f"order {order}, {s}": describe([peers[s] for _, peers in rounds], truth) for s in solvers
    }
    figures |= {f"order {o}, {s}": describe([problem.peer(o, s)], truth) for o, s in others}
    pairs = [(ours, min(peers.values(), key=lambda run: run.seconds)) for ours, peers in rounds]
    speedups = [peer.seconds / ours.seconds for ours, peer in pairs]
    memory = median(ours.mib / peer.mib for ours, peer in pairs)
    return figures | {"speed-up": median(speedups), "speed-ups": speedups, "memory ratio": memory}


def machine(_: int) -> Figures:
    settings = SIZES["40k"].settings
    return {
        f"{n} rank(s)": json.loads(module("benchmarks.machine", SEISMIC, *settings, ranks=n))
        for n in (1, 2)
    }


def commands(repeats: int) -> Figures:
    tiny = ROOT / "mpi_runs/paper/plane_wave_1.yaml"
    figures = {f"tiny, {n} rank(s)": measure(tiny, 2 * repeats + 1, n) for n in (1, 2)}
    return figures | {"marmousi": measure(MARMOUSI.case, repeats)}


def two_ranks(repeats: int) -> Figures:
    figures = {}
    for problem in (MARMOUSI, SIZES["40k"]):
        pairs = [(problem.pchdg(ranks=1), problem.pchdg()) for _ in range(repeats)]
        one, two = (describe(list(runs))["seconds"] for runs in zip(*pairs, strict=True))
        figures[problem.name] = {
            "1 rank": one,
            "2 ranks": two,
            "speed-up": median(a.seconds / b.seconds for a, b in pairs),
        }
    return figures


def growth(_: int) -> Figures:
    small, large = (describe([SIZES[name].pchdg()]) for name in ("40k", "400k"))
    for figures in (small, large):
        figures["iteration"] = figures["solve"] / figures["iterations"]
    return {
        "40k": small,
        "400k": large,
        "meshing 400k": SIZES["400k"].meshing,
        "ratios": {key: large[key] / small[key] for key in ("cells", "setup", "iteration", "mib")},
    }


def shots_2d(repeats: int) -> Figures:
    line = "shots={line: {from: [100, -10], to: [9100, -10], count: %d}}"
    rows = []
    for _ in range(repeats):
        one, many = (MARMOUSI.pchdg(RECEIVERS_ONLY, "sources=", line % count) for count in (1, 100))
        rows.append(
            ((many.seconds - one.seconds) / 99, MARMOUSI.peer(4, "cholesky").details["shot"])
        )
    return {
        "further shot": median(r[0] for r in rows),
        "peer": median(r[1] for r in rows),
        "ratio": median(a / b for a, b in rows),
    }


def shots_3d(_: int) -> Figures:
    line = "shots={line: {from: [1400, 1550, -120], to: [2600, 700, -120], count: %d}}"
    one, many = (
        describe([SIZES["40k"].pchdg(RECEIVERS_ONLY, "sources=", line % count)])
        for count in (1, 16)
    )
    return {"1": one, "16": many, "ratio": many["seconds"] / one["seconds"]}


def many_ranks(_: int) -> Figures:
    """Oversubscribed, so the times mean nothing. `error` is the difference from 2 ranks."""
    figures = {}
    for problem in (MARMOUSI, SIZES["40k"]):
        runs = {n: problem.pchdg(RECEIVERS_ONLY, ranks=n) for n in (2, 8, 64)}
        for ranks, run in runs.items():
            row = describe([run], runs[2])
            figures[f"{problem.name}, {ranks} ranks"] = {
                key: row[key] for key in ("iterations", "acceleration", "error")
            } | row["partition"]
    return figures


SECTIONS: dict[str, Callable[[int], Figures]] = {
    "machine": machine,
    "commands": commands,
    "marmousi": lambda n: beside_peer(
        MARMOUSI, 4, ["cholesky", "mumps"], [(3, "cholesky"), (3, "mumps")], 7, n
    ),
    "shots2d": shots_2d,
    # In 3D NGSolve's own Cholesky is the slower by far, so it runs once, on the smallest mesh.
    "40k": lambda n: beside_peer(SIZES["40k"], 3, ["mumps"], [(3, "cholesky"), (4, "mumps")], 5, n),
    "shots3d": shots_3d,
    "120k": lambda n: beside_peer(SIZES["120k"], 3, ["mumps"], [], 4, n),
    "growth": growth,
    "two-ranks": two_ranks,
    "many-ranks": many_ranks,
}


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--repeats", type=int, default=3)
    arguments, record = parser.parse_args(), WORK / "bench.json"
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {min(unknown)}")
    WORK.mkdir(parents=True, exist_ok=True)
    for name in arguments.sections or SECTIONS:
        figures = rounded(SECTIONS[name](arguments.repeats))
        print(name, *(f"  {key}: {value}" for key, value in figures.items()), sep="\n", flush=True)
        earlier = json.loads(record.read_text()) if record.exists() else {}
        record.write_text(json.dumps(earlier | {name: figures}, indent=1))


if __name__ == "__main__":
    main()
