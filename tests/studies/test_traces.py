import pickle
import shutil

import numpy as np
import pytest
import segyio
from mpi4py import MPI
from segyio import TraceField as Key

import pchdg
from pchdg.output.checkpoint import Checkpoint
from tests.studies.gathers import echoes, ricker, solve_exact, tube, worst
from tests.support import box, command, refusal, save, solve


def test_two_shots_under_a_free_surface(tmp_path):
    result = solve_exact("ricker", MPI.COMM_SELF, output=tmp_path)
    cells = [band["cells"] for band in result.summary["traces"]["bands"]]
    assert 2 * cells[0] < max(cells) and (tmp_path / "gather.png").exists()
    assert np.array_equal(np.load(tmp_path / "traces.npy"), result.traces)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).traces, result.traces)
    with segyio.open(tmp_path / "traces.sgy", ignore_geometry=True) as file:
        assert np.allclose(file.samples, 1000 * result.times)
        assert np.array_equal(file.trace.raw[:], result.traces.reshape(16, -1).astype("f4"))
        keys = Key.FieldRecord, Key.TraceNumber, Key.SourceX, Key.SourceDepth, Key.GroupX
        keys += Key.ReceiverGroupElevation, Key.offset, Key.SourceGroupScalar
        assert [file.header[9][key] for key in keys] == [2, 2, 900, 450, 700, -60, -200, 1]


def test_endless_echoes_do_not_wrap_round_and_a_check_measures_the_error():
    result = solve(tube(), check=True)
    error = worst(result.traces, echoes(result))
    assert error < 0.02 and result.summary["check"] == {"met": True, "refinements": 0}
    assert result.summary["solves"][0]["estimated_error"] == pytest.approx(error, rel=0.3)
    with pytest.raises(pchdg.InputError, match="only its traces"):
        result.pressure([0.5, 0.05])


def test_a_wavelet_may_start_early_and_have_a_mean(tmp_path):
    def pulse(times):
        return np.exp(-((3 * times) ** 2))

    times = np.arange(-1.2, 1.2, 0.04)
    np.savetxt(tmp_path / "w.txt", np.c_[1000 * times, pulse(times)], "%.5f", header="t(ms) f")
    result = solve(tube({"file": tmp_path / "w.txt"}))
    assert worst(result.traces, echoes(result, pulse)) < 0.02 and not result.summary["warnings"]


@pytest.mark.parametrize(
    ("mesh", "source", "receivers"),
    [
        ({"min": [0, 0, 0], "max": [1, 0.6, 0.6]}, [0.2, 0.3, 0.3], [[0.8, 0.4, 0.2]]),
        ({"min": [0, 0], "max": [1, 1]}, [0, 0.3], [[0.8, 0.4], [0, 0.9], [1.2, 0.3]]),
    ],
)
def test_a_point_source_in_space(mesh, source, receivers):
    keys = tube(
        mesh={"box": mesh, "axisymmetric": len(source) == 2},
        accuracy=0.05,
        time={"duration": 3.6, "step": 0.05, "wavelet": {"ricker": 0.6, "delay": 1.5}},
        boundaries={"default": "open"},
        sources=[{"point": source, "amplitude": "2*exp(0.1j*omega)"}],
        receivers={"points": receivers},
    )
    result, distances = solve(keys), np.linalg.norm(np.subtract(receivers, source), axis=1)[:, None]
    ahead, behind = (ricker(result.times - distances + h, 0.6, 1.6) for h in (1e-5, -1e-5))
    assert worst(result.traces, ((ahead - behind) / 1e-5 / (4 * np.pi * distances))[None]) < 0.05


def test_a_stopped_run_goes_on_and_replaces_other_results(tmp_path, monkeypatch):
    solve(box(output={"pictures": False}), output=tmp_path)
    save_block, saved = Checkpoint.save, []

    def stopping(checkpoint, block):
        save_block(checkpoint, block)
        saved.extend(block.solves)
        if len(saved) == 11:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", stopping)
    with pytest.raises(KeyboardInterrupt):
        solve(tube(), output=tmp_path)
    with pytest.raises(pchdg.InputError, match=r"time\.wavelet\.ricker was"):
        solve(tube({"ricker": 2}), output=tmp_path, resume=True)
    for _ in range(2):
        result = solve(tube(), output=tmp_path, resume=True)
        assert worst(result.traces, echoes(result)) < 0.02
        assert len(saved) == len(result.summary["solves"])
    assert {path.name for path in tmp_path.glob("[!.]*")} == set(result.summary["files"])
    assert pchdg.Case(**result.summary["case"]).time == pchdg.Case(**tube()).time
    shutil.copy(tmp_path / "summary.json", tmp_path / "traces.npy")
    with pytest.raises(pchdg.InputError, match="not whole"):
        pchdg.read_result(tmp_path)


def test_doubtful_cases_are_warned_of():
    keys = tube(
        mesh={"box": {"min": [0, 0], "max": [3, 0.1]}},
        time={"duration": 2, "step": 0.4, "wavelet": {"ricker": 1}},
        medium={"speed": 1, "quality": 50},
        boundaries={"default": "rigid"},
        sources=[{"point": [0.1, 0.05], "amplitude": "1j"}],
        receivers={"points": [[0.1, 0.05], [2, 0.05]]},
    )
    warnings = " ".join(solve(keys).summary["warnings"])
    for phrase in ("aliased", "without reference_frequency", "amplitude is not causal"):
        assert phrase in warnings
    assert "receiver 0 lies on a point source" in warnings and "after the last sample" in warnings


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"frequency": 1}, "frequency: this cannot go with time"),
        ({"incident": {"direction": [1, 0]}}, "incident: this cannot"),
        ({"output": {"fields": True}}, "output.fields: this cannot"),
        ({"receivers": None}, "recorded at receivers"),
        ({"wavelet": {"ricker": 1, "delay": 150}}, "after the last sample"),
        ({"wavelet": {"ricker": 1e5}}, "more than 10,000 frequencies"),
        ({"wavelet": {"file": "none.txt"}}, "time.wavelet.file"),
        ({"wavelet": {"delay": 1}}, "exactly one of ricker, file"),
        ({"sources": [{"point": [0.5, 0.05], "amplitude": "abs(omega)"}]}, "complex frequencies"),
        (
            {"boundaries": {"endpoints": {"type": "impedance", "impedance": "abs(omega)"}}},
            "complex frequencies",
        ),
    ],
)
def test_refusals(keys, phrase):
    refusal(tube(**keys), phrase)


def test_other_commands(tmp_path):
    path = save(tmp_path, tube())
    assert "# solves: " in command(path, "--dry-run", cwd=tmp_path)[0]
    assert "give frequency instead" in command("spectrum", path, cwd=tmp_path, status=2)[1]
