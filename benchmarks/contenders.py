"""Running pchdg and the peer as separate processes, on one problem and two cores."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.output.tables import read_receivers
from pchdg.runtime.arrays import Array
from pchdg.runtime.stack import best_blas_kernels

ROOT = Path(__file__).parents[1]
WORK = Path("results/bench")
PEER = [str(ROOT / ".venv-peer/bin/python"), str(ROOT / "benchmarks/peer_ngsolve.py")]
TIMED = ("setup", "solve", "recover")


@dataclass(frozen=True)
class Run:
    phases: dict[str, float]
    """Seconds from the set-up to the recovered field."""
    mib: float
    receivers: Array
    details: dict[str, Any]

    @property
    def seconds(self) -> float:
        return sum(self.phases.values())


def execute(*words: Any, ranks: int = 0, **environment: str) -> str:
    """Run a command with one BLAS thread a process, and return its last line."""
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [*(["mpirun", "-n", str(ranks)] if ranks else []), *map(str, words)]
    done = subprocess.run(
        command,
        env=os.environ | threads | environment,
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    return "".join(done.stdout.splitlines()[-1:])


def module(name: str, *words: Any, ranks: int = 0, **environment: str) -> str:
    return execute(sys.executable, "-m", name, *words, ranks=ranks, **environment)


def _mumps(environment: dict[str, str]) -> str:
    """Try the default workspace, which is the leanest, and more if MUMPS fails."""
    words = ("benchmarks.peer_mumps", WORK)
    try:
        return module(*words, ranks=2, **environment)
    except subprocess.CalledProcessError:
        return module(*words, "-mat_mumps_icntl_14", 80, ranks=2, **environment)


@dataclass(frozen=True)
class Problem:
    """A case, meshed once so that every contender gets the same cells."""

    name: str
    case: Path
    changes: tuple[str, ...] = ()

    @property
    def mesh(self) -> Path:
        return (WORK / f"{self.name}.msh").absolute()

    @cached_property
    def meshing(self) -> dict[str, float]:
        """Make the mesh, and return what that took."""
        words = ["mesh", self.case, "--output", self.mesh, *(f"--set={c}" for c in self.changes)]
        began = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-m", "pchdg", *map(str, words), "--quiet"]
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"meshing {self.name} failed")
        return {"seconds": time.perf_counter() - began, "mib": usage.ru_maxrss / 1024}

    @property
    def settings(self) -> list[str]:
        _ = self.meshing
        return [*self.changes, f"mesh.file={self.mesh}", "mesh.size="]

    @cached_property
    def exported(self) -> Path:
        module("benchmarks.export", self.case, WORK / f"{self.name}.npz", *self.settings)
        return WORK / f"{self.name}.npz"

    def pchdg(self, *changes: str, ranks: int = 2) -> Run:
        folder, settings = WORK / "solved", [f"--set={c}" for c in (*self.settings, *changes)]
        began = time.perf_counter()
        module("pchdg", self.case, "--output", folder, *settings, ranks=ranks)
        wall = time.perf_counter() - began
        summary = json.loads((folder / "summary.json").read_text())
        details = summary["solves"][0] | {k: summary[k] for k in ("cells", "unknowns", "partition")}
        details |= {
            "wall": wall,
            "mesh": summary["seconds"]["mesh"],
            "output": summary["seconds"]["output"],
        }
        receivers = read_receivers(folder / "receivers.csv", 1, len(summary["solves"]))[1][0, 0]
        return Run(
            {phase: summary["seconds"][phase] for phase in TIMED},
            summary["peak_memory_mib"],
            receivers,
            details,
        )

    def peer(self, order: int, solver: str) -> Run:
        """With MUMPS, moving the matrix between processes is free, and memory is MUMPS's alone."""
        kernels = {"OPENBLAS_CORETYPE": best} if (best := best_blas_kernels()) else {}
        steps = ["cholesky"] if solver == "cholesky" else ["export", "mumps", "recover"]
        reports = [
            json.loads(
                _mumps(kernels)
                if step == "mumps"
                else execute(*PEER, self.exported, order, step, WORK, ranks=0, **kernels)
            )
            for step in steps
        ]
        phases = {
            name: s
            for report in reports
            for name, s in report["seconds"].items()
            if name != "again"
        }
        main, last = reports[len(reports) // 2], reports[-1]
        details = {"shot": last["shot_seconds"], "blas": main["blas"]}
        return Run(phases, main["mib"], np.array(last["receivers"]).view(complex), details)
