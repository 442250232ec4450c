"""The inversion of Marmousi, and one gradient beside Devito's: `make inversion`.

python -m benchmarks.inversion [--ranks N] [--only study|gradient]
"""

import argparse
import json
import resource
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

import pchdg
from benchmarks.processes import ROOT, Failed, execute, module
from pchdg.runtime.arrays import Array

WORK = Path("results").absolute()
DATA, INVERSION = (ROOT / f"mpi_runs/marmousi_{name}.yaml" for name in ("data", "inversion"))
_SPACING, _BLUR, _TOP, _HERTZ, _NEAREST = 12, 300, 2000, 12, 200
_LEAST_GAIN, _MOST_RATIO = 1 / 3, 2.5
_DEVITO = {"order": 12, "sponge": 40, "strength": 6, "duration": 8, "taper": 0.2}
"""On every second node."""


def study(true: Array, start: Array, ranks: int) -> bool:
    for words in ((DATA,), ("invert", INVERSION)):
        began, before = time.perf_counter(), _children_seconds()
        module("pchdg", *words, "--output", WORK / words[-1].stem, ranks=ranks)
        wall, cpu = time.perf_counter() - began, _children_seconds() - before
        print(f"{words[-1].stem}: {wall:.0f} s on {ranks} rank(s), {cpu:.0f} s of CPU")
    found, top = np.load(WORK / INVERSION.stem / "speed.npy"), slice(_TOP // _SPACING + 1)
    first, last = (np.sqrt(((speed - true)[:, top] ** 2).mean()) for speed in (start, found))
    gain = 1 - last / first
    print(f"error in the top {_TOP} m: from {first:.0f} to {last:.0f} m/s, {gain:.0%} less")
    return bool(gain >= _LEAST_GAIN)


def gradient(true: Array, start: Array, fine: pchdg.Survey) -> bool:
    """At the starting model and the highest frequency, on one core each."""
    observed, expected = fine.forward(true), fine.forward(start)
    weights = fine.offsets * (fine.offsets >= _NEAREST)
    best = fine.misfit_and_gradient(start, observed, weights)[1]

    def errors(data: Array, found: Array) -> str:
        """The gradient's is on the nodes that both have, from 100 m down and off the open sides."""
        of_data = (weights * np.abs(data - expected) ** 2).sum() / (
            weights * np.abs(expected) ** 2
        ).sum()
        inner = np.s_[4:-4, 4:117]
        wanted = 4 * best[::2, ::2][inner]
        of_gradient = np.linalg.norm(found[inner] - wanted) / np.linalg.norm(wanted)
        return f"errors: data {of_data**0.5:.1%}, gradient {of_gradient:.1%}"

    case = pchdg.load_case(INVERSION, [f"frequency={_HERTZ}"])
    survey = pchdg.Survey(case)
    data, forward = _timed(lambda: survey.forward(start))
    (_, found), both = _timed(lambda: survey.misfit_and_gradient(start, observed, weights))
    print(
        f"pchdg: forward {forward:.2f} s of CPU, gradient {both:.2f} s, {both / forward:.2f} times"
    )
    print(f"  {errors(data, 4 * found[::2, ::2])}")

    problem, output = WORK / "marmousi_gradient.npz", WORK / "marmousi_gradient.npy"
    lines: Any = {"shots": case.shots, "receivers": case.receivers}
    places = {
        k: np.linspace(p.line.start, p.line.to, p.line.count) * [1, -1] for k, p in lines.items()
    }
    arrays = {"speed": start[::2, ::2], "observed": observed[0], "weights": weights, **places}
    WORK.mkdir(exist_ok=True)
    np.savez(problem, spacing=2 * _SPACING, frequency=_HERTZ, **arrays)
    peer = [ROOT / ".venv-devito/bin/python", "-m", "benchmarks.peers.adjoint_stepping"]
    try:
        text = execute([*peer, json.dumps(_DEVITO | {"output": str(output)}), problem])
    except Failed as error:
        print(f"Devito failed: {error}")
    else:
        answer = json.loads(text.splitlines()[-1])
        print(f"Devito: gradient {answer['details']['cpu']:.1f} s of CPU")
        print(f"  {errors(np.array(answer['pressures']).view(complex), np.load(output))}")
    return both <= _MOST_RATIO * forward


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the median of three times."""
    seconds = []
    for _ in range(3):
        began, result = time.process_time(), work()
        seconds.append(time.process_time() - began)
    return result, median(seconds)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=2, help="for the inversion")
    parser.add_argument("--only", choices=("study", "gradient"))
    arguments = parser.parse_args()
    fine = pchdg.Survey(pchdg.load_case(DATA, [f"frequency={_HERTZ}", "accuracy=0.002"]))
    true = fine.speed
    start = 1 / gaussian_filter(1 / true, _BLUR / _SPACING, mode="nearest")
    met = arguments.only == "gradient" or study(true, start, arguments.ranks)
    return 0 if (arguments.only == "study" or gradient(true, start, fine)) and met else 1


if __name__ == "__main__":
    raise SystemExit(main())
