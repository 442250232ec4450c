"""The whole command on two ranks, with meshing and output: its time, its memory and its error.

    python -m benchmarks.command CASE [REPEATS]

The error is against `expected.csv`, if there is one beside the case.
"""

import json
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.contenders import WORK, module


def measure(case: Path, repeats: int, ranks: int = 2) -> dict[str, float]:
    """Medians, after a first run that fills the caches."""
    folder, seconds, mib = WORK / "solved", [], []
    for _ in range(1 + repeats):
        began = time.perf_counter()
        module("pchdg", case, "--output", folder, ranks=ranks)
        seconds.append(time.perf_counter() - began)
        mib.append(json.loads((folder / "summary.json").read_text())["peak_memory_mib"])
    figures = {"seconds": median(seconds[1:]), "mib": median(mib[1:])}
    if (expected := case.with_name("expected.csv")).exists():
        paths = (folder / "receivers.csv", expected)
        tables = [np.genfromtxt(path, delimiter=",", names=True) for path in paths]
        found, wanted = (table["p_real"] + 1j * table["p_imag"] for table in tables)
        figures["error"] = float(np.linalg.norm(found - wanted) / np.linalg.norm(wanted))
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 3)))
