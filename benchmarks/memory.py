"""The planner's estimate of memory beside the measured peak, for each kind of plan.

    python -m benchmarks.memory [words of the rows' names]

Both are those of the fullest rank, and leave out what it held before the mesh came.
"""

import json
import sys
from contextlib import suppress
from typing import Any
from unittest import mock

from mpi4py import MPI

import pchdg
from benchmarks.processes import module
from pchdg.pipeline import planning
from pchdg.solvers.plan import memory_bytes

_FULL_BASIS = {"max_iterations": 40, "restart": 30}
"""A plan otherwise keeps room for a long restart, which so short a run would leave untouched."""


def _box(dimension: int, size: float, shots: int = 1, fields: bool = True, **solver: Any) -> Any:
    """An open box with four cells to a wavelength."""
    points = [[0.2 + 0.6 * k / shots] * dimension for k in range(shots)]
    return {
        "mesh": {"box": {"min": [0] * dimension, "max": [1] * dimension}, "size": size},
        "order": 4 if solver.get("element") else 3,
        "frequency": 0.25 / size,
        "medium": {"speed": 1},
        "boundaries": {"default": "absorbing"},
        "shots": {"points": points},
        "receivers": {"points": [[0.9] * dimension]},
        "solver": _FULL_BASIS | solver,
        "output": {"fields": fields},
    }


_ENRICHED: dict[str, Any] = {"element": "enriched", "tolerance": 1e-4}
_PATCHES: dict[str, Any] = {"acceleration": "patches"}
_SWEEPS: dict[str, Any] = {"acceleration": "sweeps", "max_iterations": 4, "restart": None}
RUNS = {
    "2D none": (1, _box(2, 0.012, acceleration="none")),
    "2D patches, paper's cell": (1, _box(2, 0.012)),
    "2D patches of 100": (1, _box(2, 0.012, patch_cells=100)),
    "2D patches, enriched": (1, _box(2, 0.012, fields=False, **_ENRICHED)),
    "2D patches, 16 shots": (1, _box(2, 0.016, 17, False)),
    "2D patches, 16 shots with fields": (1, _box(2, 0.016, 16)),
    "2D patches across 4 ranks": (4, _box(2, 0.008)),
    "2D direct": (1, _box(2, 0.02, iteration="direct")),
    "2D direct, HDG": (1, _box(2, 0.02, iteration="direct", method="hdg")),
    "3D none": (1, _box(3, 0.1, acceleration="none")),
    "3D sweeps": (1, _box(3, 0.06, **_SWEEPS)),
    "3D sweeps, enriched": (1, _box(3, 0.08, fields=False, **_SWEEPS | _ENRICHED)),
    "3D sweeps, 16 shots": (1, _box(3, 0.1, 16, False, **_SWEEPS)),
    "3D patches of 100": (1, _box(3, 0.1, patch_cells=100)),
    "3D patches, double": (1, _box(3, 0.15, 9, block=1, **_PATCHES)),
    "3D patches, single": (1, _box(3, 0.1, **_PATCHES)),
    "3D patches across 4 ranks": (4, _box(3, 0.11, **_PATCHES)),
    "3D direct": (1, _box(3, 0.15, iteration="direct")),
    "3D direct, HDG": (1, _box(3, 0.12, iteration="direct", method="hdg")),
    "3D direct on 2 ranks": (2, _box(3, 0.15, iteration="direct")),
    "3D patches, large": (1, _box(3, 0.07, **_PATCHES)),
    "3D direct, large": (1, _box(3, 0.1, iteration="direct")),
}


def _status(key: str) -> int:
    with open("/proc/self/status", encoding="utf-8") as lines:
        return next(int(line.split()[1]) << 10 for line in lines if line.startswith(key))


def measure(keys: dict[str, Any]) -> None:
    """Solve on this job's ranks, after a tiny problem that touches the same libraries."""
    with mock.patch.object(planning, "memory_bytes", wraps=memory_bytes) as estimate:
        for size in 0.5, keys["mesh"]["size"]:
            before = _status("VmRSS")
            case = pchdg.Case(**keys | {"mesh": keys["mesh"] | {"size": size}})
            with suppress(pchdg.ConvergenceError):
                pchdg.solve(case)
    peak = MPI.COMM_WORLD.allreduce(_status("VmHWM") - before, MPI.MAX)
    job, plan, _ = given = estimate.call_args.args
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps([job.cells, f"{plan}, block {plan.block}", memory_bytes(*given), peak]))


def main(words: list[str]) -> None:
    if words[:1] == ["--one"]:
        return measure(RUNS[words[1]][1])
    print("| Run | Cells a rank | Plan | Estimate, MiB | Peak, MiB | Ratio |\n" + "|---" * 6 + "|")
    for name, (ranks, _) in RUNS.items():
        if all(word in name for word in words):
            log = module("benchmarks.memory", "--one", name, ranks=ranks)
            cells, plan, estimate, peak = json.loads(log.splitlines()[-1])
            figures = f"{estimate / 2**20:.0f} | {peak / 2**20:.0f} | {estimate / peak:.2f}"
            print(f"| {name} | {cells} | {plan} | {figures} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
