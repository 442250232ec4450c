"""One run of pchdg or of a peer, on two cores."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.processes import ROOT, Bounds, Failed, execute, python
from benchmarks.race.problems import WORK, Problem, digest
from pchdg.output.tables import read_receivers
from pchdg.runtime.arrays import Array
from pchdg.runtime.stack import best_blas_kernels

CORES = 2
TIMED = ("setup", "solve", "recover")
_MESH_KEYS = ("per_wavelength", "size", "layer", "widening", "near")

Settings = dict[str, Any]


@dataclass(frozen=True)
class Run:
    phases: dict[str, float]
    """Seconds from the set-up to the receivers."""
    mib: float
    pressures: Array
    """(shots, receivers)."""
    details: dict[str, Any] = field(default_factory=dict)


Contender = Callable[[Problem, Settings, Bounds], Run]
"""Raises `Failed` when there is no answer."""


def pchdg(problem: Problem, settings: Settings, bounds: Bounds) -> Run:
    return command(problem.case(**settings), bounds)


def command(case: Path, bounds: Bounds) -> Run:
    """pchdg's whole command. Its time is the detail `command`."""
    folder, began = WORK / "solved", time.perf_counter()
    log = execute(python("pchdg", case, "--output", folder, ranks=CORES), bounds)
    wall = time.perf_counter() - began
    summary = json.loads((folder / "summary.json").read_text())
    solves = summary["solves"]
    details = {key: solves[0][key] for key in ("iterations", "applications", "acceleration")}
    details |= {key: summary[key] for key in ("choices", "warnings")}
    details |= {"cells": summary["cells"] + summary["choices"]["layer_cells"]}
    details |= {"command": wall, "all phases": summary["seconds"]}
    details |= {"plans given up": log.count("going on with")}
    return Run(
        {phase: summary["seconds"][phase] for phase in TIMED},
        summary["peak_memory_mib"],
        read_receivers(folder / "receivers.csv", 1, len(solves))[1][0],
        details,
    )


def ngsolve(problem: Problem, settings: Settings, bounds: Bounds) -> Run:
    """With MUMPS, the memory is that of MUMPS's processes alone."""
    files = [problem.file, _mesh(problem, settings, bounds)]
    mumps = {"command": python("benchmarks.peers.low_rank", ranks=CORES)}
    kernels = {"OPENBLAS_CORETYPE": best} if (best := best_blas_kernels()) else {}
    return _peer("ngsolve", "finite_elements", settings | mumps, files, bounds, **kernels)


def devito(problem: Problem, settings: Settings, bounds: Bounds) -> Run:
    threads = {"OMP_NUM_THREADS": str(CORES), "OPENBLAS_NUM_THREADS": str(CORES)}
    return _peer("devito", "time_stepping", settings, [problem.file], bounds, **threads)


def _mesh(problem: Problem, settings: Settings, bounds: Bounds) -> Path:
    keys = {key: settings[key] for key in _MESH_KEYS if key in settings}
    source = (ROOT / "benchmarks/peers/meshing.py").read_bytes()
    path = problem.file.with_name(f"mesh-{digest(json.dumps(keys).encode(), source)}.npz")
    if not path.exists():
        partial = path.with_name("partial.npz")
        words = json.dumps(keys | {"output": str(partial)}), problem.file
        execute(python("benchmarks.peers.meshing", *words), bounds)
        partial.replace(path)
    return path


def _peer(
    name: str, module: str, settings: Settings, files: list[Path], bounds: Bounds, **variables: str
) -> Run:
    program = [ROOT / f".venv-{name}/bin/python", "-m", f"benchmarks.peers.{module}"]
    text = execute([*program, json.dumps(settings | {"cores": CORES}), *files], bounds, **variables)
    line = next((line for line in text.splitlines() if line.startswith('{"')), text)
    try:
        answer = json.loads(line)
    except ValueError:
        raise Failed(f"gave no answer, but {line[:100]!r}") from None
    return Run(**answer | {"pressures": np.array(answer["pressures"]).view(complex)})
