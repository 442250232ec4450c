"""The true pressures: a peer at its finest, computed once and kept."""

import json
from dataclasses import replace

import numpy as np

from benchmarks.processes import Bounds
from benchmarks.race import ladders
from benchmarks.race.heat import Reference, Rules
from benchmarks.race.problems import WORK, Problem, digest

FOLDER = WORK / "references"
_PATIENCE = 3600


def reference(problem: Problem, rules: Rules, shots: tuple[int, ...] = (0,)) -> Reference:
    """Each shot has a file, named by the problem and the settings. Delete it to compute anew."""
    contender, settings = ladders.finest(problem)
    files = {}
    for shot in shots:
        alone = replace(problem, shots=problem.shots[[shot]])
        files[shot] = FOLDER / f"{digest(json.dumps([alone.fingerprint, settings]).encode())}.npy"
    if missing := [shot for shot, path in files.items() if not path.exists()]:
        rules.say(f"{problem.name}: computing the reference of {len(missing)} shot(s)")
        wanted = replace(problem, shots=problem.shots[missing])
        run = contender(wanted, settings, Bounds(_PATIENCE, rules.bounds.gib))
        FOLDER.mkdir(parents=True, exist_ok=True)
        for shot, pressures in zip(missing, run.pressures, strict=True):
            np.save(FOLDER / "partial.npy", pressures)
            (FOLDER / "partial.npy").replace(files[shot])
    return {shot: np.load(path) for shot, path in files.items()}
