"""This machine's memory bandwidth and zgemm rate, and the sweep kernel beside them.

mpirun -n 2 python -m benchmarks.machine CASE [KEY=VALUE]...
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from mpi4py import MPI
from scipy.linalg.blas import zgemm

from pchdg import load_case
from pchdg.case.schema import frequencies
from pchdg.pipeline.run import prepare, started
from pchdg.problem.harmonic import at_frequency
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.sweeps import Sweeps

COMM = MPI.COMM_WORLD
IN_A_ROW = 9
"""The sweeps of one iteration, which take about as long as the other jobs."""


@numba.njit(fastmath=True)
def triad(a: Array, b: Array, c: Array) -> None:
    for i in range(len(a)):
        a[i] = b[i] + 3.0 * c[i]


def iterate(sweeps: Sweeps, values: Array) -> None:
    for _ in range(IN_A_ROW):
        sweeps.sweep(values)


def rate(amount: float, work: Callable[[], Any]) -> float:
    """Billions a second, with all ranks working at once."""
    COMM.Barrier()
    began = time.perf_counter()
    work()
    return float(
        COMM.allreduce(amount) / COMM.allreduce(time.perf_counter() - began, MPI.MAX) / 1e9
    )


def main(path: str, *overrides: str) -> None:
    case, report = load_case(path, overrides), Report()
    with started(case, COMM, report) as (comm, inputs):
        model, _ = prepare(case, inputs, comm, report)
        system = at_frequency(model, frequencies(case)[1][0], model.solver).system
        assert isinstance(system.layout, SideLayout)
        sweeps = Sweeps(system, system.layout, 1, rough=True)
        values = sweeps.load(np.ones((sweeps.rows, model.reference.face_modes, 1)))
        a, b, c = np.ones((3, 30_000_000))
        matrix = np.ones((1000, 1000), complex, order="F")
        jobs = {
            "triad": (3 * a.nbytes, lambda: triad(a, b, c)),
            "read": (2 * a.nbytes, lambda: b @ c),
            "zgemm": (8e9, lambda: zgemm(1, matrix, matrix)),
            # Only S counts, and only the lanes that hold cells.
            "sweep": (
                IN_A_ROW * sweeps.packed.words.nbytes * (sweeps.seated >= 0).mean(),
                lambda: iterate(sweeps, values),
            ),
        }
        rounds = [{name: rate(*job) for name, job in jobs.items()} for _ in range(11)]
    if COMM.rank == 0:
        result = {name: statistics.median(row[name] for row in rounds) for name in jobs}
        result["share"] = statistics.median(r["sweep"] / max(r["triad"], r["read"]) for r in rounds)
        print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
