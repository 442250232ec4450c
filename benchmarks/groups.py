"""A sweep of small 2D solves on one rank and on several, which share it in groups.

python -m benchmarks.groups [--ranks N] [--frequencies N] [--rounds N]

It times the whole command, with its imports, meshing and pictures, once with fields and once
without. On a busy machine only the CPU times mean anything: they show the work that a second rank
adds.
"""

import argparse
import json
import resource
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

import pchdg
from benchmarks.processes import module

_LEAST_EFFICIENCY = 0.9


def sweep(count: int, fields: bool) -> dict[str, object]:
    """About a thousand cells, with the layer."""
    return {
        "mesh": {"box": {"min": [0, -1000], "max": [2000, 0]}},
        "accuracy": 0.01,
        "frequency": np.linspace(5, 20, count).tolist(),
        "medium": {"speed": "1500 - 0.6*y", "density": 1000},
        "boundaries": {"ymax": "free", "default": "open"},
        "sources": [{"point": [500, -50]}],
        "receivers": {"line": {"from": [100, -20], "to": [1900, -20], "count": 50}},
        "output": {"fields": fields},
    }


def timed(case: Path, ranks: int) -> tuple[float, pchdg.Result]:
    """Into a fresh folder."""
    with TemporaryDirectory(dir=case.parent) as folder:
        began, before = time.perf_counter(), _cpu_seconds()
        module("pchdg", case, "--output", folder, ranks=ranks)
        wall, cpu = time.perf_counter() - began, _cpu_seconds() - before
        result = pchdg.read_result(folder)
    phases = ", ".join(f"{name} {each:.1f}" for name, each in result.summary["seconds"].items())
    groups = result.summary["groups"]
    print(f"{ranks} rank(s), {groups} group(s): {wall:.1f} s, {cpu:.1f} s of CPU ({phases})")
    return wall, result


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def speed_up(case: dict[str, object], ranks: int, rounds: int) -> float:
    """The median over the rounds."""
    ratios = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "sweep.yaml")
        path.write_text(json.dumps(case))
        for _ in range(rounds):
            (alone, expected), (shared, found) = timed(path, 1), timed(path, ranks)
            ratios.append(alone / shared)
    gap = np.linalg.norm(found.receivers - expected.receivers) / np.linalg.norm(expected.receivers)
    print(
        f"{found.summary['cells']} cells: {median(ratios):.2f} times as fast "
        f"({min(ratios):.2f} to {max(ratios):.2f}); the receivers differ by {gap:.1g}"
    )
    return median(ratios)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--frequencies", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=3)
    arguments, ratios = parser.parse_args(), []
    for fields in (True, False):
        print(f"{arguments.frequencies} frequencies, {'with' if fields else 'without'} fields")
        case = sweep(arguments.frequencies, fields)
        ratios.append(speed_up(case, arguments.ranks, arguments.rounds))
    return int(min(ratios) < _LEAST_EFFICIENCY * arguments.ranks)


if __name__ == "__main__":
    raise SystemExit(main())
