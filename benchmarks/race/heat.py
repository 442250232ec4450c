"""One heat: a problem, an error to meet, and each contender's ladder of settings."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.processes import Bounds, Failed
from benchmarks.race.contenders import Contender, Run, Settings
from benchmarks.race.problems import Problem, digest
from pchdg.runtime.arrays import Array

OURS = "pchdg"
Reference = dict[int, Array]
"""The true pressures of some shots."""


@dataclass(frozen=True)
class Entrant:
    name: str
    contender: Contender
    ladder: list[Settings]
    until_met: bool = False
    """The rungs rise in cost, so those after the first that meets the error are left out."""


@dataclass
class Rung:
    """A contender at one setting."""

    name: str
    settings: Settings
    error: float | None = None
    """The worst over the runs and the reference's shots."""
    failure: str | None = None
    runs: list[dict[str, Any]] = field(default_factory=list)
    """Each round's `seconds`, `mib`, phases and details."""
    reused: bool = False
    """Whether it was measured in an earlier run of the benchmark."""

    def meets(self, target: float) -> bool:
        return not self.failure and self.error is not None and self.error <= target

    def figure(self, key: str = "seconds") -> float:
        return float(median(run[key] for run in self.runs))

    def record(self, attempt: Callable[[], Run], reference: Reference) -> None:
        try:
            run = attempt()
        except Failed as failure:
            self.failure = str(failure)
            return
        if not np.isfinite(run.pressures).all():
            self.failure = "its pressures are not finite"
            return
        if reference:
            self.error = max(self.error or 0, error(run.pressures, reference))
        figures = {"seconds": sum(run.phases.values()), "mib": run.mib}
        self.runs.append(figures | run.phases | run.details)


@dataclass
class Heat:
    name: str
    target: float
    rungs: list[Rung]

    def best(self, *names: str, key: str = "seconds") -> Rung | None:
        """The fastest rung that meets the error, of the contenders whose names begin so."""
        able = [r for r in self.rungs if r.name.startswith(names) and r.meets(self.target)]
        return min(able, key=lambda rung: rung.figure(key), default=None)


@dataclass(frozen=True)
class Rules:
    shelf: Path
    """Where the peers' results are kept."""
    bounds: Bounds
    rounds: int = 3
    slow: float = 20
    """A rung that takes more seconds than this runs once."""
    reuse: bool = False
    say: Callable[[str], None] = print


def error(pressures: Array, reference: Reference) -> float:
    """The relative 2-norm over the receivers, of the worst shot."""
    norm = np.linalg.norm
    return max(float(norm(pressures[shot] - true) / norm(true)) for shot, true in reference.items())


def ratios(above: Rung, below: Rung, key: str = "seconds") -> list[float]:
    """Round by round. A rung that ran once stands for all rounds."""
    tops, bottoms = ([run[key] for run in rung.runs] for rung in (above, below))
    if len(tops) != len(bottoms):
        return [median(tops) / median(bottoms)]
    return [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]


def race(
    name: str,
    problem: Problem,
    target: float,
    reference: Reference,
    entrants: list[Entrant],
    rules: Rules,
) -> Heat:
    """The first round tries every rung. In the others, each contender's best takes its turn."""
    heat = Heat(name, target, [])

    def run(entrant: Entrant, rung: Rung) -> None:
        rung.record(lambda: entrant.contender(problem, rung.settings, rules.bounds), reference)
        rules.say(f"{name}: {describe(rung)}")

    def shelved(entrant: Entrant) -> Path:
        key = json.dumps([problem.fingerprint, target, entrant.name, entrant.ladder])
        return rules.shelf / f"{digest(key.encode())}.json"

    running = []
    for entrant in entrants:
        if rules.reuse and entrant.name != OURS and shelved(entrant).exists():
            earlier = json.loads(shelved(entrant).read_text())
            heat.rungs += [Rung(**rung | {"reused": True}) for rung in earlier]
            continue
        running.append(entrant)
        for settings in entrant.ladder:
            heat.rungs.append(rung := Rung(entrant.name, settings))
            run(entrant, rung)
            if entrant.until_met and rung.meets(target):
                break
    finalists = [(entrant, heat.best(entrant.name)) for entrant in running]
    for _ in range(1, rules.rounds):
        for entrant, best in finalists:
            if best and not best.failure and best.runs[0]["seconds"] <= rules.slow:
                run(entrant, best)
    rules.shelf.mkdir(parents=True, exist_ok=True)
    for entrant in running:
        own = [rung for rung in heat.rungs if rung.name == entrant.name]
        if entrant.name != OURS and any(rung.runs for rung in own):
            shelved(entrant).write_text(json.dumps([asdict(rung) for rung in own]))
    return heat


def describe_settings(settings: Settings) -> str:
    return ", ".join(f"{key} {value}" for key, value in settings.items())


def describe(rung: Rung) -> str:
    """With its latest run."""
    start = f"{rung.name} ({describe_settings(rung.settings)})"
    if rung.failure:
        return f"{start} FAILED: {rung.failure}"
    off = "" if rung.error is None else f", error {rung.error:.2%}"
    return f"{start}: {rung.runs[-1]['seconds']:.3g} s, {rung.runs[-1]['mib']:.0f} MiB{off}"
