"""How a peer is called, and how it answers. It needs only NumPy.

    python -m benchmarks.peers.NAME SETTINGS_JSON FILE.npz...

The files hold the problem, and the mesh if there is one. The answer is one line of JSON.
"""

import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

Keys = dict[str, Any]


class Watch:
    """Seconds by phase."""

    def __init__(self) -> None:
        self.phases: dict[str, float] = defaultdict(float)
        self.skip()

    def skip(self) -> None:
        """Leave out the time since the last lap."""
        self._last = time.perf_counter()

    def lap(self, phase: str) -> None:
        self.phases[phase] += time.perf_counter() - self._last
        self.skip()


def task() -> tuple[Keys, Keys]:
    """The settings and the arrays."""
    arrays = {name: array for path in sys.argv[2:] for name, array in np.load(path).items()}
    return json.loads(sys.argv[1]), arrays


def peak_mib() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def answer(watch: Watch, mib: float, pressures: Any, **details: Any) -> None:
    """`pressures` is complex, (shots, receivers)."""
    pairs = np.array(pressures, complex).view(float).tolist()
    print(json.dumps({"phases": watch.phases, "mib": mib, "pressures": pairs, "details": details}))
