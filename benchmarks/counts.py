"""Counts of a solve on patches, for rank counts that this machine cannot time.

    python -m benchmarks.counts case.yaml --ranks 2 8 32 64 [--set solver.patch_cells=1000000]

Each rank counts the flops of its merges, its products and GMRES's basis; the cells' own set-up is
left out. A second pair of counters, for flops and messages, catches up with the other ranks' at
each message, so it ends as the critical path. A collective of q ranks counts log₂ q messages.
"""

import argparse
import json
from collections.abc import Callable
from math import ceil, log2
from typing import Any

import numpy as np
from mpi4py import MPI

import pchdg
from benchmarks.processes import module
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, reduced
from pchdg.skeleton import patches, team_merge
from pchdg.skeleton.blocks import BlockDiagonal
from pchdg.skeleton.exchange import Exchange
from pchdg.skeleton.merge import rows_of
from pchdg.skeleton.teams import Team
from pchdg.solvers.ksp import Shell

COLUMNS = ("Ranks", "Iterations", "Path, Gflop", "Path, messages", "Mean, Gflop", "Max / mean")


class Counter:
    def __init__(self) -> None:
        self.flops, self.path = 0.0, np.zeros(2)

    def work(self, products: float) -> None:
        """Of two complex numbers, each with its sum."""
        self.flops += 8 * products
        self.path[0] += 8 * products

    def meet(self, comm: Comm, messages: float) -> None:
        self.path = reduced(comm, self.path, MPI.MAX) + np.array([0, messages])

    def collective(self, comm: Comm) -> None:
        self.meet(comm, ceil(log2(comm.size)))

    def merges(self, *given: Any) -> None:
        m, n = rows_of(given[1], given[4].shape[1])
        self.work(float((2 * m**3 + 2 * m**2 * n + m * n**2 / 2).sum()))

    def traversal(self, merges: Array, *given: Any) -> None:
        modes, which, _, values = given[-4:]
        m, n = rows_of(merges[which], modes)
        self.work(float((m * (3 * m + n)).sum()) * values.shape[1] / modes)

    def blocks(self, blocks: BlockDiagonal, x: Array, _: Array, which: Any = None) -> None:
        if len(blocks.sizes) == 1 and (which is None or len(which)):
            self.work(float(blocks.sizes[0]) ** 2 * x.shape[-1])

    def iteration(self, shell: Shell, *_: Any) -> None:
        self.work(2 * (shell.applications + 1) * float(np.prod(shell.shape)))
        for _reduction in range(2):
            self.collective(MPI.COMM_WORLD)

    def watch(self) -> None:
        _before(patches, "merge_all", self.merges)
        _before(patches, "traverse", self.traversal)
        _before(BlockDiagonal, "apply", self.blocks)
        _before(Shell, "mult", self.iteration)
        _before(team_merge, "product", lambda a, b: self.work(a.size * b.shape[1]))
        _before(team_merge, "inverse", lambda a: self.work(4 / 3 * len(a) ** 3))
        _before(Team, "gather", lambda team, *_: self.collective(team.comm))
        _before(Team, "scatter_sum", lambda team, *_: self.collective(team.comm))
        _before(Team, "move", lambda team, *_: self.meet(team.comm, 1))
        _before(Exchange, "start", lambda exchange, _: self.meet(exchange.comm, 1))


def _before(owner: Any, name: str, count: Callable[..., None]) -> None:
    original = getattr(owner, name)

    def counted(*given: Any, **named: Any) -> Any:
        count(*given)
        return original(*given, **named)

    setattr(owner, name, counted)


def count(case: str, changes: list[str]) -> None:
    """Solve on this job's ranks, and print one row."""
    comm, counter = MPI.COMM_WORLD, Counter()
    counter.watch()
    quiet = ["output.fields=false", "output.pictures=false"]
    result = pchdg.solve(pchdg.load_case(case, [*quiet, *changes]))
    counter.meet(comm, 0)
    flops = np.array(comm.allgather(counter.flops))
    if comm.rank == 0:
        row = [comm.size, result.summary["solves"][0]["iterations"], f"{counter.path[0] / 1e9:.3g}"]
        row += [
            int(counter.path[1]),
            f"{flops.mean() / 1e9:.3g}",
            f"{max(flops / flops.mean()):.2f}",
        ]
        print(json.dumps([row, np.ravel(result.receivers).view(float).tolist()]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--ranks", type=int, nargs="+", help="by default, this job's")
    parser.add_argument("--set", action="append", default=[], help="as for pchdg")
    given = parser.parse_args()
    if not given.ranks:
        return count(given.case, given.set)
    print("|", " | ".join(COLUMNS), "| Receivers' difference |\n" + "|---" * 7 + "|", flush=True)
    first = None
    for ranks in given.ranks:
        changes = (f"--set={change}" for change in given.set)
        log = module("benchmarks.counts", given.case, *changes, ranks=ranks)
        row, receivers = json.loads(log.splitlines()[-1])
        first = np.array(receivers) if first is None else first
        off = np.linalg.norm(receivers - first) / (np.linalg.norm(first) or 1)
        print("|", " | ".join(map(str, row)), f"| {off:.0e} |", flush=True)


if __name__ == "__main__":
    main()
