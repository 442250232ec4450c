"""The benchmark's sections. Each runs its heats, and judges them against the targets."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.processes import ROOT, execute, python
from benchmarks.race import ladders, problems
from benchmarks.race.contenders import CORES, Run, command, pchdg
from benchmarks.race.heat import OURS, Entrant, Heat, Reference, Rules, Rung, describe, race
from benchmarks.race.problems import Problem
from benchmarks.race.references import reference
from benchmarks.race.verdicts import Row, growth_row, speed_row

Findings = Iterator[Heat | Row]
_FURTHER = "further shots"


def _heat(
    name: str,
    problem: Problem,
    peers: list[Entrant],
    rules: Rules,
    target: float = 0.01,
    checked: tuple[int, ...] = (0,),
) -> Heat:
    entrants = [Entrant(OURS, pchdg, [{"accuracy": target}]), *peers]
    return race(name, problem, target, reference(problem, rules, checked), entrants, rules)


def marmousi(rules: Rules) -> Findings:
    for target in (0.01, 0.002):
        name = f"Open Marmousi, {100 * target:g}%"
        yield (heat := _heat(name, problems.marmousi(), ladders.marmousi(target), rules, target))
        goal = "3 times as fast as NGSolve's best, in no more memory"
        yield speed_row(name, goal, heat, ["NGSolve"], speed=3, memory=1)


def shots_2d(rules: Rules) -> Findings:
    """pchdg solves shots in blocks, so its further ones cost what 100 take beyond one."""
    one = _heat("Marmousi, the first shot", problems.marmousi_survey(1), [], rules)
    survey, checked = problems.marmousi_survey(100), tuple(range(0, 100, 11))
    heat = _heat("Marmousi, 100 shots", survey, ladders.marmousi_survey(), rules, checked=checked)
    first, all_shots = one.rungs[0], heat.rungs[0]
    all_shots.failure = all_shots.failure or first.failure
    for run in [] if all_shots.failure else all_shots.runs:
        run[_FURTHER] = run["seconds"] - first.figure()
    yield from (one, heat)
    goal = "10 times as fast as NGSolve's with its factors ready"
    measure = "Each further Marmousi shot of 100"
    yield speed_row(measure, goal, heat, ["NGSolve"], speed=10, key=_FURTHER, count=99)


def whole_command(rules: Rules) -> Findings:
    """With imports, meshing, fields and pictures. The paper's set-up has no error to meet."""

    def timed(case: Path) -> Run:
        run = command(case, rules.bounds)
        return replace(run, phases={"command": run.details["command"]})

    problem, paper = problems.marmousi(), "mpi_runs/paper/marmousi.yaml"
    ours, theirs = Rung(OURS, {"accuracy": 0.01}), Rung("The paper's set-up", {"case": paper}, 0)
    turns: list[tuple[Rung, Path, Reference]] = [
        (ours, problem.case(0.01, fields=True), reference(problem, rules)),
        (theirs, ROOT / paper, {}),
    ]
    for rung, case, true in turns * (1 + rules.rounds):
        if not rung.failure:
            rung.record(partial(timed, case), true)
            rules.say(f"The whole command: {describe(rung)}")
    for rung in (ours, theirs):
        del rung.runs[:1]  # it filled the caches
    measure = "Open Marmousi at 1%, the whole command with fields and pictures"
    heat, goal = Heat(measure, 0.01, [ours, theirs]), "half the command of the paper's set-up"
    row = speed_row(measure, goal, heat, [theirs.name], speed=2)
    theirs.error = None
    yield from (heat, row)


def open_3d(rules: Rules) -> Findings:
    name = "Open 3D, 1%, one shot"
    yield (heat := _heat(name, problems.open_3d(), [ladders.time_stepping()], rules))
    yield speed_row(name, "as fast as Devito's best; aim at twice", heat, ["Devito"], speed=1)


def shots_3d(rules: Rules) -> Findings:
    name, peers = "Open 3D, 1%, 16 shots", [ladders.time_stepping()]
    yield (heat := _heat(name, problems.open_3d_survey(), peers, rules, checked=(0, 15)))
    yield speed_row(name, "3 times as fast as Devito", heat, ["Devito"], speed=3)


def direct(rules: Rules) -> Findings:
    name = "Open 3D, 1%, one shot, beside direct solvers"
    yield (heat := _heat(name, problems.open_3d(), ladders.direct(), rules))
    goal = "10 times as fast as the best direct solver, in a fifth of its memory"
    yield speed_row(name, goal, heat, ["NGSolve", "MUMPS"], speed=10, memory=0.2)


def growth(rules: Rules) -> Findings:
    alone, once, heats = [Entrant(OURS, pchdg, [{"accuracy": 0.01}])], replace(rules, rounds=1), []
    for frequency in (7, 21):
        name = f"The 3D model at {frequency} Hz"
        heats.append(race(name, problems.open_3d(frequency), 0.01, {}, alone, once))
    yield from heats
    yield growth_row(*(heat.rungs[0] for heat in heats))


def room(rules: Rules) -> Findings:
    for frequency in (20, 100, 300):
        name = f"A lined room at {frequency} Hz, 1%"
        yield (heat := _heat(name, problems.room(frequency), ladders.room(frequency), rules))
        goal = "as fast as NGSolve's best, with no time lost on a plan that fails"
        row = speed_row(name, goal, heat, ["NGSolve"], speed=1)
        lost = any(run["plans given up"] for run in heat.rungs[0].runs)
        yield replace(row, measured=f"{row.measured}; a plan failed", met=False) if lost else row


def kernel(rules: Rules) -> Findings:
    words = python("benchmarks.machine", problems.open_3d().case(0.01), ranks=CORES)
    rates = json.loads(execute(words, rules.bounds).splitlines()[-1])
    measured = (
        "{share:.0%}: {sweep:.1f} GB/s, where a read has {read:.1f} and the triad {triad:.1f}; "
        "zgemm does {zgemm:.0f} GFLOP/s"
    ).format(**rates)
    yield Row("The 3D kernel", measured, "80% of the measured bandwidth", rates["share"] >= 0.8)


SECTIONS: dict[str, Callable[[Rules], Findings]] = {
    "marmousi": marmousi,
    "shots-2d": shots_2d,
    "command": whole_command,
    "open-3d": open_3d,
    "shots-3d": shots_3d,
    "room": room,
    "kernel": kernel,
    "growth": growth,
    "direct": direct,
}
