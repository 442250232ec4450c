import json
import shutil
import sys
import time
from io import StringIO

import numpy as np
import pytest
import segyio
from mpi4py import MPI
from segyio import TraceField as Key

import pchdg
from pchdg.runtime.report import Report
from pchdg.studies import descent
from pchdg.studies.inversion import invert
from pchdg.studies.journal import Journal
from tests.support import ROOT, command, difference, finish, launch, save, signal_all, solve

HERTZ = [3.0, 5.0]
X, Y = np.meshgrid(np.arange(0, 1001, 50.0), np.arange(0, -601, -50.0), indexing="ij")
TRUE = 1500 + 150 * np.exp(-((X - 500) ** 2 + (Y + 300) ** 2) / 120**2)
SHOTS = np.array([[50, -100], [50, -300], [50, -500], [300, -50], [700, -50], [500, -550]])
RECEIVERS = np.array(
    [[950, -y] for y in range(50, 600, 100)] + [[x, -550] for x in (200, 500, 800)]
)


def case(speed=1500 + 0 * X, **keys):
    return {
        "mesh": {"box": {"min": [0, -600], "max": [1000, 0]}},
        "accuracy": 0.03,
        "medium": {"speed": {"values": speed, "spacing": [50, -50]}},
        "boundaries": {"ymax": "free", "default": "open"},
        "shots": {"points": SHOTS.tolist()},
        "receivers": {"points": RECEIVERS.tolist()},
        "output": {"pictures": False, "fields": False},
    } | keys


@pytest.fixture(scope="module")
def true(tmp_path_factory):
    folder = tmp_path_factory.mktemp("true")
    solve(case(TRUE, frequency=HERTZ, accuracy=0.003), output=folder)
    return folder


def inverted(folder, observed, keys=(), resume=False, **settings):
    """The speed, the misfits and the log."""
    settings = {"observed": observed, "stages": [[3], [5]], "iterations": 4} | settings
    whole, log = pchdg.Case(**case(inversion=settings) | dict(keys)), StringIO()
    invert(whole, MPI.COMM_SELF, folder, Report(log, log), resume)
    table = np.genfromtxt(folder / "misfit.csv", delimiter=",", names=True)
    return np.load(folder / "speed.npy"), table, log.getvalue()


def error(speed):
    return np.linalg.norm(speed - TRUE) / np.linalg.norm(1500 - TRUE)


@pytest.fixture(scope="module")
def plain(true, tmp_path_factory):
    return inverted(tmp_path_factory.mktemp("plain"), true)


def write_gathers(path, data, order=None, changes=(), endian="big"):
    """Traces from a time of 0.1 s whose transform is the data, times a factor for each shot."""
    spec, times = segyio.spec(), 0.1 + 0.008 * np.arange(125)
    pairs = [(s, r) for s in range(len(SHOTS)) for r in range(len(RECEIVERS))]
    pairs = pairs if order is None else [pairs[n] for n in order]
    spec.format, spec.samples, spec.tracecount, spec.endian = 5, 1000 * times, len(pairs), endian
    waves = np.exp(-2j * np.pi * np.outer(HERTZ, times))
    with segyio.create(path, spec) as file:
        for n, (s, r) in enumerate(pairs):
            file.trace[n] = ((1 + 1j * s) * data[:, s, r] @ waves).real.astype("f4")
            file.header[n] = {
                Key.FieldRecord: s + 1,
                Key.TraceNumber: r + 1,
                Key.SourceGroupScalar: -100,
                Key.SourceX: 100 * SHOTS[s, 0],
                Key.GroupX: 100 * RECEIVERS[r, 0],
                Key.ElevationScalar: 10,
                Key.SourceSurfaceElevation: 2,
                Key.SourceDepth: 2 - SHOTS[s, 1] // 10,
                Key.ReceiverGroupElevation: RECEIVERS[r, 1] // 10,
                Key.TRACE_SAMPLE_INTERVAL: 8000,
                Key.DelayRecordingTime: 100,
            } | dict(changes)
    return path


def test_it_finds_a_lens_from_a_result_folder(plain):
    speed, table, log = plain
    assert error(speed) < 0.6
    assert table["iteration"].tolist() == [0, 1, 2, 3, 4] * 2
    assert (np.diff(table["misfit"].reshape(2, 5)) < 0).all()
    assert "exp(-i omega t)" in log and "s left" in log and "warning" not in log


def test_no_time_is_counted_twice(true, tmp_path):
    inverted(tmp_path, true, stages=[5])
    seconds = json.loads((tmp_path / "inversion.json").read_text())["seconds"]
    total = seconds.pop("total")
    assert seconds["gradient"] > 0 and sum(seconds.values()) <= total


@pytest.mark.parametrize("kind", ["npy", "segy", "foreign"])
def test_each_kind_of_data_gives_the_same_misfit(kind, true, plain, tmp_path):
    data = pchdg.read_result(true).receivers
    if kind == "npy":
        np.save(path := tmp_path / "data.npy", 1e-9j * data)
    else:
        others = {"order": np.arange(54)[::-1], "changes": {Key.FieldRecord: 7}, "endian": "little"}
        data = data / (1 + 1j * np.arange(6))[:, None] * np.exp(1j * np.arange(6))[:, None]
        path = write_gathers(tmp_path / "data.sgy", data, **others if kind == "foreign" else {})
    table = inverted(tmp_path / "out", path, {"frequency": HERTZ}, stages=[3], iterations=1)[1]
    assert table["misfit"] == pytest.approx(plain[1]["misfit"][:2], rel=1e-4)


@pytest.mark.parametrize(
    ("factor", "phrase"),
    [(0, "give no elevation of the receivers, so"), (-1, "receivers' elevations with the other")],
)
def test_odd_elevations_are_accepted_with_a_warning(factor, phrase, true, plain, tmp_path):
    data = pchdg.read_result(true).receivers / (1 + 1j * np.arange(6))[:, None]
    path = write_gathers(tmp_path / "data.sgy", data)
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for header in file.header:
            header[Key.ReceiverGroupElevation] *= factor
    _, table, log = inverted(tmp_path / "out", path, {"frequency": HERTZ}, stages=[3], iterations=1)
    assert phrase in log and log.count("warning") == 1
    assert table["misfit"] == pytest.approx(plain[1]["misfit"][:2], rel=1e-4)


def test_missing_traces_are_left_out(true, tmp_path):
    data = pchdg.read_result(true).receivers
    data[:, 1], data[:, 2, 3] = np.nan, 0
    np.save(tmp_path / "data.npy", data)
    lines = (true / "receivers.csv").read_text().splitlines()
    kept = [line for line in lines if not line[3:].startswith((",1,", ",2,3,"))]
    (tmp_path / "data.csv").write_text("\n".join(kept))
    found = [
        inverted(tmp_path / name[-3:], tmp_path / name, iterations=1, stages=[HERTZ])
        for name in ("data.npy", "data.csv")
    ]
    assert difference(found[0][0], found[1][0]) < 1e-10
    assert "44 of 54 traces" in found[1][2] and "first being shot 1" in found[1][2]


def test_bounds_fixed_nodes_and_the_models_own_format(true, tmp_path):
    (1.5 + 0 * X).T.astype(">f4").tofile(tmp_path / "vp.bin")
    grid = {"shape": X.shape, "spacing": [50, -50], "axes": "yx", "dtype": ">f4", "scale": 1000}
    keys = {"medium": {"speed": {"file": tmp_path / "vp.bin", **grid}}, "output": {}}
    settings = {"bounds": [1500, 1540], "fixed": "y > -120", "offsets": [100, 950], "stages": [5]}
    speed, table, _ = inverted(tmp_path / "out", true, keys, source="known", **settings)
    assert (speed.min(), speed.max()) == (1500, 1540) and (speed[Y > -120] == 1500).all()
    assert table["misfit"][-1] < 0.5 * table["misfit"][0]
    own = np.fromfile(tmp_path / "out/speed.bin", ">f4").reshape(X.T.shape)
    assert pytest.approx(speed, rel=1e-6) == 1000 * own.T
    record = json.loads((tmp_path / "out/inversion.json").read_text())
    assert record["finished"] and record["format_version"] and "model.png" in record["files"]


def test_a_speed_that_outgrows_its_mesh_gets_another(true, tmp_path, monkeypatch):
    monkeypatch.setattr(descent, "_VALID", (0.9, 1.16))
    speed, table, log = inverted(tmp_path, true, stages=[5], iterations=3)
    assert "moved too far" in log and table["iteration"].tolist() == [0, 1, 2, 3]
    assert error(speed) < 0.9


@pytest.mark.parametrize(
    ("change", "phrase"), [(np.conj, "when conjugated"), (lambda d: 50j * d, "source: estimate")]
)
def test_data_of_another_convention_earn_a_warning(change, phrase, true, tmp_path):
    np.save(tmp_path / "data.npy", change(pchdg.read_result(true).receivers[1:]))
    settings = {"stages": [5], "iterations": 1, "source": "known"}
    assert phrase in inverted(tmp_path, tmp_path / "data.npy", **settings)[2]


def moved(points):
    return {"points": points + np.eye(len(points), 2, -2)}


@pytest.mark.parametrize(
    ("observed", "keys", "settings", "phrase"),
    [
        ("true", {"shots": moved(SHOTS)}, {}, r"shot 2 is at \(50, -500\) .* \(51, -500\)"),
        ("true", {"shots": {"points": SHOTS[:5]}}, {}, "has 6 shots, but the case has 5"),
        ("true", {"receivers": {"points": [*RECEIVERS, [9, -9]]}}, {}, "has 9 receivers, but"),
        ("data.csv", {"shots": {"points": [*SHOTS, [9, -9]]}}, {}, "has no shot 6"),
        ("data.csv", {"receivers": moved(RECEIVERS)}, {}, "receiver 2 is at"),
        ("data.csv", {"shots": {"points": SHOTS[:5]}}, {}, "line 47: there is no shot 5"),
        ("data.csv", {}, {"stages": [3, 4]}, "no data at 4 Hz; it has 3, 5"),
        ("twice.csv", {}, {}, "line 110: .* came before"),
        ("spoilt.csv", {}, {}, "line 110: expected a number"),
        ("data.npy", {}, {"stages": [3]}, "has 2 frequencies, but the case has 1"),
        ("data.sgy", {"receivers": moved(10 * RECEIVERS // 11)}, {}, "trace 1 .* its receiver"),
        ("data.sgy", {}, {"source": "known"}, "use source: estimate"),
        ("twice.sgy", {}, {}, "trace 3 .* second one of shot 0 at receiver 1"),
        ("short.sgy", {}, {}, "cannot be read as SEG-Y"),
        ("nowhere", {}, {}, "first solve the case"),
        ("true", {}, {"offsets": [5000, 6000]}, "no data are left at 3 Hz"),
        ("true", {}, {"bounds": [1.4, 5.6]}, "Check the units"),
        ("true", {}, {"bounds": [2000, 1400]}, "below the second"),
        ("true", {}, {"fixed": "y < 1"}, "every node"),
        ("true", {"inversion": None, "frequency": 3}, {}, "inversion: this key is missing"),
    ],
)
def test_refusals(observed, keys, settings, phrase, true, tmp_path):
    data, table = pchdg.read_result(true).receivers, (true / "receivers.csv").read_text()
    shutil.copytree(true, tmp_path / "true")
    np.save(tmp_path / "data.npy", data)
    for name, more in {"data": "", "twice": table.splitlines()[1], "spoilt": "3,0,zero"}.items():
        (tmp_path / f"{name}.csv").write_text(table + more)
    whole = write_gathers(tmp_path / "data.sgy", data).read_bytes()
    (tmp_path / "short.sgy").write_bytes(whole[:-100])
    write_gathers(tmp_path / "twice.sgy", data, [0, 1, 1])
    with pytest.raises(pchdg.InputError, match=phrase):
        inverted(tmp_path / "out", tmp_path / observed, keys, **settings)
    assert not (tmp_path / "out/speed.npy").exists()


def test_a_failure_spares_earlier_results_and_resuming_repeats_nothing(
    true, plain, tmp_path, monkeypatch
):
    earlier = inverted(tmp_path, true, stages=[3], iterations=1)[0]
    saving = Journal.save_evaluation

    def fail(journal, state, number, *rest):
        if state.stage == 1 and number == 3:
            raise OSError("the disk is full")
        saving(journal, state, number, *rest)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk"):
        patch.setattr(Journal, "save_evaluation", fail)
        inverted(tmp_path, true)
    assert np.array_equal(np.load(tmp_path / "speed.npy"), earlier)
    assert (tmp_path / "unfinished-speed.npy").exists()
    with pytest.raises(pchdg.InputError, match="iterations was 4 and is 5"):
        inverted(tmp_path, true, resume=True, iterations=5)
    speed, table, log = inverted(tmp_path, true, resume=True)
    assert difference(speed, plain[0]) < 1e-10 and len(table) == 10
    assert "iteration 1 " not in log and not list(tmp_path.glob("unfinished*"))
    assert "already finished" in inverted(tmp_path, true, resume=True)[2]


def test_dropping_an_unfinished_inversion_is_warned_of(true, tmp_path, monkeypatch):
    def log():
        return inverted(tmp_path, true, stages=[3], iterations=1)[2]

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Journal, "finish", lambda _: 1 / 0)
        log()
    assert "starting afresh" in log()
    assert "starting afresh" not in log()


def test_the_command_goes_on_after_a_kill_on_other_ranks(true, plain, tmp_path):
    np.save(tmp_path / "start.npy", 1500 + 0 * X)
    settings = {"observed": str(true), "stages": [[3], [5]], "iterations": 4}
    medium = {"speed": {"file": "start.npy", "spacing": [50, -50]}}
    save(tmp_path, case(inversion=settings, medium=medium))
    job = launch(sys.executable, "-m", "pchdg", "invert", "case.yaml", cwd=tmp_path)
    saved, deadline = tmp_path / "results/case/speed.npy", time.time() + 200
    while not saved.exists() and job.poll() is None and time.time() < deadline:
        time.sleep(0.01)
    signal_all(job, 9)
    finish(job, -9)
    out, _ = command("invert", "case.yaml", "--resume", cwd=tmp_path, ranks=3)
    assert "3 rank(s)" in out and "(3 Hz), iteration 0" not in out
    assert difference(np.load(saved) - 1500, plain[0] - 1500) < 1e-2


def test_in_3d_from_an_expression(tmp_path):
    points = np.random.default_rng(0).uniform(0.05, 0.95, (14, 3))
    keys = {
        "mesh": {"box": {"min": [0, 0, 0], "max": [1, 1, 1]}, "size": 0.5},
        "accuracy": None,
        "order": 2,
        "frequency": 1,
        "boundaries": {"default": "absorbing"},
        "shots": {"points": points[:3]},
        "receivers": {"points": points[3:]},
        "output": {"fields": False},
    }
    solve(keys | {"medium": {"speed": 1.05}, "output": {"pictures": False}}, output=tmp_path)
    keys["medium"] = {"speed": 1}
    speed, table, log = inverted(tmp_path, tmp_path, keys, stages=None, source="known")
    assert speed.shape == (7, 7, 7) and speed[2:5, 2:5, 2:5].mean() == pytest.approx(1.05, abs=0.02)
    assert table["misfit"][-1] < 0.1 * table["misfit"][0] and "could not" not in log
    assert pchdg.read_result(tmp_path).converged


def test_the_shipped_example_reduced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fewer = ["shots.line.count=6", "output.pictures=false"]
    data = pchdg.load_case(ROOT / "mpi_runs/lenses_data.yaml", [*fewer, "frequency=[3, 4.5]"])
    pchdg.solve(data, MPI.COMM_SELF, output="results/lenses_data")
    less = ["inversion.stages=[3, 4.5]", "inversion.iterations=6"]
    start = pchdg.load_case(ROOT / "mpi_runs/lenses.yaml", [*fewer, *less])
    invert(start, MPI.COMM_SELF, tmp_path, Report())
    x, y = np.meshgrid(20.0 * np.arange(181), 20.0 * np.arange(-60, 1), indexing="ij")
    first, wanted = start.medium.speed(y=y).real, data.medium.speed(x=x, y=y).real
    assert difference(np.load("speed.npy") - first, wanted - first) < 0.85


def test_traces_that_pchdg_wrote_with_a_known_wavelet(tmp_path):
    timed = {"time": {"duration": 1.8, "step": 0.01, "wavelet": {"ricker": 3, "delay": 0.4}}}
    solve(case(TRUE, accuracy=0.01, **timed), output=tmp_path / "true")
    speed, table, log = inverted(tmp_path / "a", tmp_path / "true", timed, source="known")
    assert error(speed) < 0.7 and table["misfit"][-1] < 0.2 * table["misfit"][0]
    assert "warning" not in log
    with pytest.raises(pchdg.InputError, match="next to nothing at 14 Hz"):
        inverted(tmp_path / "b", tmp_path / "true", timed, source="known", stages=[[14]])
