"""`interpolate: true`, against the same sweep solved in full."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.case.schema import frequencies
from pchdg.output.checkpoint import Checkpoint
from tests.support import ROOT, box, difference, refusal, solve


def room(interpolate=True, **keys):
    """Two shots in a nearly rigid room, with a few sharp resonances."""
    return box(
        frequency={"start": 0.3, "stop": 1.09, "step": 0.01, "interpolate": interpolate},
        boundaries={"xmin": {"type": "impedance", "impedance": 100}, "default": "rigid"},
        sources=[],
        shots={"points": [[0.31, 0.42], [0.7, 0.2]]},
    ) | {"solver": {"block": 1}, **keys}


@pytest.fixture(scope="module")
def full():
    return solve(room(False, solver={"iteration": "direct"}))


def check(result, full):
    errors = np.linalg.norm(result.receivers - full.receivers, axis=2)
    assert (errors < 1e-3 * np.linalg.norm(full.receivers, axis=2)).all()
    solved, listed = result.summary["sweep"]["solved"], full.frequencies.tolist()
    assert result.frequencies.tolist() == listed and len(solved) < 30
    assert [each["frequency"] for each in result.summary["solves"][::2]] == solved
    where = {"frequency_index": listed.index(solved[3]), "shot": 1}
    assert difference(*(each.pressure([0.5, 0.6], **where) for each in (result, full))) < 1e-5
    with pytest.raises(pchdg.InputError, match="Hz was interpolated"):
        result.pressure([0.5, 0.6], frequency_index=listed.index(min({*listed} - {*solved})))


def test_in_memory(full):
    check(result := solve(room()), full)
    assert result.summary["choices"]["tolerance"] == 1e-8


def test_a_stopped_sweep_goes_on(full, tmp_path, monkeypatch):
    save, saved = Checkpoint.save, []

    def stopping(checkpoint, block):
        save(checkpoint, block)
        saved.extend([] if block.fitted else block.solves)
        if len(saved) == 15:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", stopping)
    with pytest.raises(KeyboardInterrupt):
        solve(room(), output=tmp_path)
    result = solve(room(), output=tmp_path, resume=True)
    check(result, full)
    assert len(saved) == len(result.summary["solves"])
    assert "response.png" in result.summary["files"]


def test_a_check_measures_every_frequency():
    sweep = {"start": 0.2, "stop": 0.4, "per_octave": 30, "interpolate": True}
    summary = solve(room(frequency=sweep, accuracy=0.05, solver={}), check=True).summary
    errors = summary["sweep"]["estimated_error"]
    assert summary["check"]["met"] and len(errors) == 62 and 0 < max(errors) < 0.05


def test_with_nothing_to_fit_all_is_solved():
    sweep = {"start": 1, "stop": 1.2, "step": 0.1, "interpolate": True}
    summary = solve(room(frequency=sweep, receivers=None)).summary
    assert len(summary["solves"]) == 6 and "every frequency" in summary["warnings"][-1]


def test_a_muffler_takes_a_fifth_of_the_solves():
    def muffler(*changes):
        case = pchdg.load_case(folder / "case.yaml", ["output.fields=false", *changes])
        return pchdg.solve(case, MPI.COMM_SELF)

    folder = ROOT / "tests/exact/muffler"
    fitted = muffler("frequency.stop=4040")
    rest = muffler("frequency={start: 3410, stop: 4040, step: 10}", "accuracy=0.001")
    exact = np.genfromtxt(folder / "expected.csv", delimiter=",", names=True)
    expected = np.append(exact["loss_db"], rest.ports.loss_db[:, 0, 1])
    assert len(fitted.frequencies) == 400 and len(fitted.summary["solves"]) <= 80
    assert np.abs(fitted.ports.loss_db[:, 0, 1] - expected).max() < 0.2


def test_octaves():
    case = pchdg.Case(**box(frequency={"start": 125, "stop": 1000, "per_octave": 3}))
    assert frequencies(case)[0][::3] == (125, 250, 500, 1000)
    refusal(box(frequency={"start": 1, "stop": 2, "step": 1, "per_octave": 3}), "exactly one")
    refusal(box(frequency={"start": 1, "stop": 2, "per_octave": 1e6}), "fewer per_octave")
