"""Solve the problems one after another, on all ranks."""

import argparse
import json
import time
import traceback
from dataclasses import asdict
from itertools import islice
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory

from mpi4py import MPI

import pchdg
from benchmarks.accuracy.problems import Keys, Problem, error
from benchmarks.accuracy.table import FAMILIES, problem, seeds
from benchmarks.accuracy.verdict import Row, header, line, verdict
from pchdg.runtime.parallel import Comm

PATIENCE = 60
"""Seconds that a rank waits after a crash for the others to leave the solve."""


def attempt(posed: Problem, check: bool, comm: Comm) -> Row:
    """Collective. A failure is recorded in the row."""
    row = Row(posed.seed, posed.family, posed.dimension, posed.wavelengths, posed.keys["accuracy"])
    options: Keys = {"check": True} if check else {}
    aside, start, result, crashed = comm.Dup(), time.perf_counter(), None, False
    try:
        result = pchdg.solve(pchdg.Case(**posed.keys, output={"fields": False}), comm, **options)
    except pchdg.ConvergenceError as failure:
        row.failure, result = str(failure), failure.result
    except pchdg.InputError as failure:
        row.failure = str(failure)
    except Exception as failure:
        row.failure, crashed = f"{type(failure).__name__}: {failure}", True
        traceback.print_exc()
    row.seconds = time.perf_counter() - start
    _rejoin(aside, crashed)
    row.failure = next(filter(None, aside.allgather(row.failure)), None)
    aside.Free()
    if result is not None:
        solve, found = result.summary["solves"][0], error(posed, result)
        row.error = found if isfinite(found) else None
        row.estimated_error, row.iterations = solve.get("estimated_error"), solve["iterations"]
        row.cells, row.warnings = result.summary["cells"], result.summary["warnings"]
    return row


def _rejoin(comm: MPI.Comm, crashed: bool) -> None:
    """A crash on some ranks leaves the others waiting for good. Only that ends the study."""
    arrived, deadline = comm.Ibarrier(), time.monotonic() + PATIENCE
    while not arrived.Test():
        if crashed and time.monotonic() > deadline:
            comm.Abort(1)
        time.sleep(0.01)


def main(words: list[str] | None = None, comm: Comm = MPI.COMM_WORLD) -> int:
    """The exit status: 1 if a criterion is missed."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.accuracy",
        description="Compare the error with `accuracy` on seeded problems with exact answers. "
        "On several nodes, TMPDIR must be a folder that they share.",
    )
    parser.add_argument("--count", type=int, default=60, help="how many problems (60)")
    parser.add_argument("--first-seed", type=int, default=0, metavar="N", help="where to start (0)")
    parser.add_argument("--family", choices=FAMILIES, help="only this family")
    parser.add_argument("--dimension", type=int, choices=(2, 3), help="only this dimension")
    parser.add_argument("--check", action="store_true", help="also test `estimated_error`")
    parser.add_argument("--json", type=Path, metavar="FILE", help="keep the rows in this file")
    arguments = parser.parse_args(words)
    if arguments.count < 1 or arguments.first_seed < 0:
        parser.error("--count must be at least 1, and --first-seed at least 0")
    matching = seeds(arguments.first_seed, arguments.family, arguments.dimension)
    chosen = list(islice(matching, arguments.count))
    if not chosen:
        parser.error(f"{arguments.family} has no problems in {arguments.dimension}D")
    if arguments.json and (arguments.json.is_dir() or not arguments.json.parent.is_dir()):
        parser.error(f"--json must name a file in a folder that exists, not {arguments.json}")

    def say(text: str) -> None:
        if comm.rank == 0:
            print(text, flush=True)

    rows = []
    say(header(arguments.check))
    with TemporaryDirectory() as folder:
        for seed in chosen:
            posed = comm.bcast(problem(seed, Path(folder)) if comm.rank == 0 else None)
            rows.append(attempt(posed, arguments.check, comm))
            say(line(rows[-1], arguments.check))
            if arguments.json and comm.rank == 0:
                text = json.dumps([asdict(row) for row in rows], indent=1)
                arguments.json.write_text(text + "\n", "utf-8")
    criteria = verdict(rows, arguments.check)
    say("\n" + "\n".join(f"{'met' if met else 'MISSED':6} {text}" for met, text in criteria))
    return int(comm.bcast(not all(met for met, _ in criteria)))
