import json
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest

from benchmarks.processes import Bounds, Failed, execute
from benchmarks.race import __main__ as command
from benchmarks.race import ladders, problems, references
from benchmarks.race.contenders import Run
from benchmarks.race.heat import OURS, Entrant, Rules, Rung, error, race, ratios
from benchmarks.race.verdicts import growth_row, speed_row
from pchdg import load_case

ROOM = problems.room(20)
TRUE = {0: np.ones(3)}


@pytest.fixture
def rules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Rules(tmp_path / "peers", Bounds(), say=lambda text: None)


def entrant(name, *rungs, log=None, **keys):
    """Each rung is its seconds and its error; without an error it fails."""

    def contender(problem, settings, bounds):
        if log is not None:
            log.append((name, settings["seconds"]))
        if settings["error"] is None:
            raise Failed("out of memory")
        return Run({"solve": settings["seconds"]}, 100, np.full((1, 3), 1 + settings["error"]))

    return Entrant(name, contender, [{"seconds": s, "error": e} for s, e in rungs], **keys)


def heat_of(rules, *entrants):
    return race("heat", ROOM, 0.01, TRUE, list(entrants), rules)


def row_of(heat, speed=3, **keys):
    return speed_row("measure", "target", heat, ["peer"], speed, **keys)


def test_the_fastest_rung_that_meets_the_error_takes_turns_with_pchdg(rules):
    log = []
    peer = entrant("peer", (1, 0.02), (9, 0.001), (4, 0.009), (2, None), (3, np.nan), log=log)
    heat = heat_of(rules, entrant(OURS, (1, 0.005), log=log), peer)
    assert log[6:] == [(OURS, 1), ("peer", 4)] * 2
    assert ratios(heat.best("peer"), heat.best(OURS)) == [4, 4, 4]
    assert row_of(heat).met
    assert not row_of(heat, speed=5).met
    assert not row_of(heat, memory=0.5).met


def test_a_rising_ladder_stops_at_the_error_and_a_slow_rung_runs_once(rules):
    log = []
    peer = entrant("peer", (30, 0.02), (40, 0.009), (50, 0.001), log=log, until_met=True)
    heat = heat_of(rules, entrant(OURS, (2, 0.005)), peer)
    assert log == [("peer", 30), ("peer", 40)]
    assert ratios(heat.best("peer"), heat.best(OURS)) == [20]


def test_ratios_pair_the_rounds():
    above, below = (
        Rung("", {}, runs=[{"seconds": s} for s in times]) for times in ((2, 40, 9), (1, 10, 3))
    )
    assert ratios(above, below) == [2, 4, 3]


def test_the_error_is_the_worst_checked_shots():
    pressures = np.array([[3, 4.5], [0, 0], [3, 5]])
    assert error(pressures, dict.fromkeys((0, 2), np.array([3, 4]))) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("ours", "peer", "met", "words"),
    [
        (0.005, None, None, "no peer met"),
        (0.005, 0.02, None, "no peer met"),
        (0.02, 0.005, False, "MISSES"),
        (0.02, None, False, "MISSES"),
        (None, 0.005, False, "out of memory"),
    ],
)
def test_no_target_is_met_unless_both_sides_meet_the_error(rules, ours, peer, met, words):
    row = row_of(heat_of(rules, entrant(OURS, (1, ours)), entrant("peer", (10, peer))))
    assert row.met is met
    assert words in row.measured


def test_reused_peers_do_not_run_and_are_marked(rules):
    log = []
    sides = entrant(OURS, (1, 0.005), log=log), entrant("peer", (4, 0.005), log=log)
    assert "ONE RUN" not in row_of(heat_of(rules, *sides)).measured
    log.clear()
    again = replace(rules, reuse=True)
    assert "NOT FROM ONE RUN" in row_of(heat_of(again, *sides)).measured
    assert log == [(OURS, 1)] * 3
    assert not heat_of(again, entrant("peer", (5, 0.005))).rungs[0].reused


@pytest.mark.parametrize(
    ("mib", "solve", "met"), [(9000, 60, True), (13000, 60, False), (9000, 90, False)]
)
def test_growth(mib, solve, met):
    keys = ("cells", "mib", "solve", "applications", "seconds")
    small, large = (
        Rung(OURS, {}, runs=[dict(zip(keys, figures, strict=True))])
        for figures in ((20, 700, 1, 10, 2), (400, mib, solve, 30, 99))
    )
    assert growth_row(small, large).met is met


def test_references_are_kept_for_each_problem_and_shot(rules, monkeypatch):
    asked = []

    def finest(problem, settings, bounds):
        asked.append(len(problem.shots))
        return Run({}, 0, problem.frequency * problem.shots)

    monkeypatch.setattr(ladders, "finest", lambda problem: (finest, {}))
    survey = replace(ROOM, shots=np.vstack([ROOM.shots, 2 * ROOM.shots, 3 * ROOM.shots]))
    references.reference(ROOM, rules)
    assert references.reference(survey, rules, (0, 2))[2] == pytest.approx(60 * ROOM.shots[0])
    references.reference(replace(survey, frequency=30), rules, (0, 2))
    assert asked == [1, 1, 2]


def test_a_section_that_fails_leaves_the_others(rules, monkeypatch):
    def broken(rules):
        raise Failed("no reference")

    def sound(rules):
        peer = entrant("peer", (4, 0.005), (2, None))
        yield (heat := heat_of(rules, entrant(OURS, (1, 0.005)), peer))
        yield row_of(heat)

    monkeypatch.setattr(command, "SECTIONS", {"broken": broken, "sound": sound})
    command.main([])
    command.main(["broken"])
    assert json.loads((problems.WORK / "bench.json").read_text())["sound"]["rows"][0]["met"]
    table = (problems.WORK / "bench.md").read_text("utf-8")
    assert all(words in table for words in ("no reference", "4 times as fast", "out of memory"))
    assert (problems.WORK / "bench.png").read_bytes().startswith(b"\x89PNG")


def test_pchdg_gets_the_peers_problem(rules):
    speed = np.arange(300.0, 324).reshape(2, 3, 4)
    case = load_case(path := replace(ROOM, speed=speed).case(0.002))
    assert (case.accuracy, case.mesh.size) == (0.002, None)
    assert list(case.medium.speed.spacing) == [5, 2, -1]
    assert np.load(path.with_name("speed.npy"))[1, 2, 0] == speed[1, 2, -1]


def test_a_crash_and_a_missing_program_are_failures(tmp_path):
    with pytest.raises(Failed, match="exit status 1: ZeroDivisionError"):
        execute([sys.executable, "-c", "1/0"])
    with pytest.raises(Failed, match="did not start"):
        execute([tmp_path / "absent"])


@pytest.mark.parametrize(
    ("bounds", "words"), [(Bounds(seconds=0.1), "out of time"), (Bounds(30, 1e-6), "out of memory")]
)
def test_a_program_beyond_its_bounds_is_ended_with_its_children(tmp_path, bounds, words):
    with pytest.raises(Failed, match=words):
        execute(["sh", "-c", 'sleep 60 & echo $! > "$0"; wait', tmp_path / "pid"], bounds)
    try:
        assert psutil.Process(int((tmp_path / "pid").read_text())).status() != "sleeping"
    except psutil.NoSuchProcess:
        return
