import json
import os
import random
import re
import shutil
import signal
import sys
import time

import numpy as np
import pytest

import pchdg
from pchdg.case.files import Input
from pchdg.output.folder import Folder
from pchdg.output.resume import resumable
from pchdg.pipeline import run
from tests.support import (
    ROOT,
    box,
    command,
    difference,
    finish,
    launch,
    save,
    signal_all,
    solve,
    summary_of,
)

PLAIN = {"pictures": False}


def start(case, ranks):
    return launch(sys.executable, "-m", "pchdg", case, "--resume", ranks=ranks, cwd=case.parent)


def wait_for(process, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_sweep_killed_at_random_moments(tmp_path):
    keys = box(
        size=0.08,
        frequency={"start": 1, "stop": 2.9, "step": 0.1},
        shots={"points": [[0.2, 0.2], [0.5, 0.6], [0.8, 0.3]]},
    )
    case = save(tmp_path, keys | {"solver": {"tolerance": 1e-11, "block": 2}, "output": PLAIN})
    out = tmp_path / "results/case"
    chance, stamps = random.Random(5), {}

    def blocks():
        return {path: path.stat().st_mtime_ns for path in out.glob(".pchdg/work/block-*")}

    for ranks, number in ((2, signal.SIGKILL), (3, signal.SIGTERM), (1, signal.SIGKILL)):
        process, goal = start(case, ranks), len(stamps) + chance.randint(1, 6)
        wait_for(process, lambda goal=goal: len(blocks()) >= goal)
        time.sleep(chance.uniform(0, 0.03))
        signal_all(process, number)
        finish(process, None)
        assert stamps.items() <= blocks().items()
        stamps = blocks()
    log, _ = finish(start(case, 2))
    blocks = re.findall(r"(?:shots (\d) to (\d))?: converged in", log)
    solved = sum(int(last or 0) - int(first or 0) + 1 for first, last in blocks)
    saved = sum(int(path.name.split("-")[3]) - int(path.name.split("-")[2]) for path in stamps)
    assert solved == 60 - saved and "in 2 groups" in log
    resumed, straight = pchdg.read_result(out), solve(keys)
    assert difference(resumed.receivers, straight.receivers) < 1e-9
    for index in (0, 19):
        assert (
            difference(
                *(
                    r.velocity([[0.4, 0.9]], frequency_index=index, shot=2)
                    for r in (resumed, straight)
                )
            )
            < 1e-8
        )
    assert "already finished" in command(case, "--resume", cwd=tmp_path)[0]


@pytest.mark.parametrize("method", ["chdg", "hdg"])
def test_a_long_solve_goes_on_from_its_iterate(method, tmp_path):
    solver = {"method": method, "acceleration": "none", "tolerance": 1e-9}
    keys = box(size=0.12, solver=solver, output=PLAIN | {"checkpoint_seconds": 1e-6})
    case, out = save(tmp_path, keys), tmp_path / "results/case"
    process, seen = start(case, 2), set()
    wait_for(
        process,
        lambda: (
            seen.update(p.stat().st_mtime_ns for p in out.glob(".pchdg/work/iterate-*"))
            or len(seen) > 5
        ),
    )
    signal_all(process, signal.SIGKILL)
    finish(process, None)
    resumed, straight = solve(keys | {"output": PLAIN}, output=out, resume=True), solve(keys)
    assert difference(resumed.receivers, straight.receivers) < 1e-6
    assert np.genfromtxt(out / "convergence.csv", delimiter=",", names=True)["residual"][0] < 0.5
    assert summary_of(out)["solves"][0]["iterations"] < straight.summary["solves"][0]["iterations"]


def test_a_changed_case_or_input_is_refused(tmp_path):
    (tmp_path / "r.csv").write_text("0.5,0.5")
    keys, out = box(receivers={"file": tmp_path / "r.csv"}, output=PLAIN), tmp_path / "out"
    solve(keys, output=out)
    with pytest.raises(pchdg.InputError, match="order was 2 and is 3"):
        solve(keys | {"order": 3}, output=out, resume=True)
    (tmp_path / "r.csv").write_text("0.5,0.6")
    with pytest.raises(pchdg.InputError, match=r"r\.csv \(receivers\) has changed"):
        solve(keys, output=out, resume=True)


def test_a_stored_case_runs_from_any_folder_and_resumes_with_other_groups(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "z.csv").write_text("0.5,1,-1\n2,4,3\n")
    np.save(tmp_path / "bed.npy", [0.6, 0.7])
    wall = {"type": "impedance", "impedance": {"table": "z.csv", "convention": "-iwt"}}
    keys = box(boundaries={"default": wall}, output=PLAIN)
    keys["mesh"]["horizons"] = ["0.3", {"file": "bed.npy", "spacing": 1}]
    stored = solve(keys, output="out").summary["case"]
    monkeypatch.chdir(tmp_path / "out")
    stored["solver"]["groups"] = 4
    assert solve(stored, output=".", resume=True).summary["case"]["solver"]["groups"] == "auto"
    (tmp_path / "z.csv").write_text("0.5,1,-1\n2,4,2\n")
    with pytest.raises(pchdg.InputError, match=r"z\.csv .* has changed"):
        solve(stored, output=".", resume=True)


@pytest.fixture
def released(tmp_path):
    """A finished run of the first release, and its case."""
    folder = shutil.copytree(ROOT / "tests/output/stored/format-1", tmp_path / "out")
    return folder, summary_of(folder)["case"]


def test_a_released_run_resumes_though_the_schema_has_grown(released):
    folder, keys = released
    for output in ({}, {"pictures": True}, PLAIN):
        assert solve(keys | {"output": output}, output=folder, resume=True).summary["case"] == keys
    with pytest.raises(pchdg.InputError, match=r"output\.history\.every was not set"):
        solve(keys | {"output": {"history": {}}}, output=folder, resume=True)


def test_a_key_that_the_stored_case_lacks_must_have_its_default(released):
    folder, keys = released
    summary = summary_of(folder)
    del summary["case"]["solver"]["flux"], summary["case"]["incident"]["amplitude"]
    (folder / "summary.json").write_text(json.dumps(summary))
    assert resumable(Folder(folder), pchdg.Case(**keys), {}) == "finished"
    keys["solver"]["flux"] = "sym2"
    with pytest.raises(pchdg.InputError, match=r"solver\.flux was not set and is sym2"):
        resumable(Folder(folder), pchdg.Case(**keys), {})


def test_an_input_that_the_stored_run_did_not_record_must_be_older(released, tmp_path):
    (folder, keys), linked = released, tmp_path / "linked.h5"
    linked.touch()
    inputs, written = {"medium.speed.link.0": Input(linked, "0")}, (folder / "summary.json").stat()
    os.utime(linked, (0, written.st_mtime - 10))
    assert resumable(Folder(folder), pchdg.Case(**keys), inputs) == "finished"
    os.utime(linked, (0, written.st_mtime + 10))
    with pytest.raises(pchdg.InputError, match=r"linked\.h5 .* has changed"):
        resumable(Folder(folder), pchdg.Case(**keys), inputs)


def test_the_first_releases_checkpoints_are_taken_up(tmp_path, monkeypatch):
    keys, work = box(frequency=[1, 0.5]), tmp_path / ".pchdg/work"
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(run, "publish", None)
        solve(keys, output=tmp_path)
    first, second = sorted(work.glob("block-*"))
    first.rename(work / "block-00000-0000000-0000001.h5")
    second.unlink()
    record = json.loads((work / "run.json").read_text())
    del record["case"]["output"]["pictures"]
    (work / "run.json").write_text(json.dumps(record))
    opened, open_stage = [], run.open_stage
    monkeypatch.setattr(run, "open_stage", lambda *a, **o: opened.append(a) or open_stage(*a, **o))
    resumed = solve(keys | {"output": PLAIN}, output=tmp_path, resume=True)
    assert len(opened) == 1 and difference(resumed.receivers, solve(keys).receivers) < 1e-9
