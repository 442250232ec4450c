"""`--check`."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.errors import TooLarge
from pchdg.output.checkpoint import Checkpoint
from pchdg.pipeline.planning import Budget
from tests.continuous import exact_error
from tests.support import ROOT, box, command, solve, summary_of

FREE = ROOT / "tests/exact/free-2d/case.yaml"
COARSE = ["mesh.size={per_wavelength: 1.2}", "order=2"]


def estimate(result):
    return result.summary["solves"][0]["estimated_error"]


@pytest.mark.parametrize("name", ["free-2d", "gradient", "air-water"])
def test_the_estimate_is_near_the_truth(name):
    share, result = exact_error(name, MPI.COMM_SELF, check=True)
    assert 0.5 < estimate(result) / (0.01 * share) < 2
    assert result.summary["check"] == {"met": True, "refinements": 0}


def test_it_refines_until_the_accuracy_is_met():
    assert exact_error("free-2d", MPI.COMM_SELF, COARSE)[0] > 2
    share, result = exact_error("free-2d", MPI.COMM_SELF, COARSE, check=True)
    assert share < 1 and estimate(result) < 0.01
    assert result.summary["check"]["refinements"] > 0


def test_without_receivers_or_accuracy_it_measures_over_the_domain():
    shots = {"points": [[0.3, 0.3], [0.6, 0.5]]}
    keys = box(
        receivers=None, sources=[], shots=shots, frequency=[1, 2], boundaries={"default": "open"}
    )
    errors = np.reshape(
        [s["estimated_error"] for s in solve(keys, check=True).summary["solves"]], (2, 2)
    )
    assert errors.min() > 1e-3 and errors.max() < 0.3
    assert errors[1, 0] > 2 * errors[0, 0]


@pytest.mark.parametrize(
    "keys",
    [{}, {"frequency": None, "time": {"duration": 2, "step": 0.1, "wavelet": {"ricker": 1}}}],
)
def test_a_check_with_nothing_to_compare_is_not_met(keys):
    place = [0.3, 0.4]
    keys = box(sources=[{"point": place}], receivers={"points": [place]}, **keys)
    with pytest.raises(pchdg.ConvergenceError, match="every receiver lies on a point") as caught:
        solve(keys, check=True)
    assert "estimated_error" not in caught.value.result.summary["solves"][0]


def test_too_little_memory_is_a_failure_that_keeps_the_result(monkeypatch, tmp_path):
    def admit(self, cells, dimension, choices):
        if choices.level > 1:
            raise TooLarge("no room")

    monkeypatch.setattr(Budget, "admit", admit)
    with pytest.raises(pchdg.ConvergenceError, match="does not fit in memory") as caught:
        pchdg.solve(pchdg.load_case(FREE, COARSE), output=tmp_path, check=True)
    assert estimate(caught.value.result) > 0.01
    assert not summary_of(tmp_path)["check"]["met"]


def test_a_refined_run_resumes_with_what_the_check_found(monkeypatch, tmp_path):
    case, save = pchdg.load_case(FREE, [*COARSE, "frequency=[12, 15]"]), Checkpoint.save
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            Checkpoint, "save", lambda self, block: 1 / 0 if block.frequency else save(self, block)
        )
        pchdg.solve(case, output=tmp_path, check=True)
    resumed, whole = pchdg.solve(case, output=tmp_path, resume=True), pchdg.solve(case, check=True)
    assert np.allclose(resumed.receivers, whole.receivers, rtol=1e-9)
    assert estimate(resumed) == pytest.approx(estimate(whole))


def test_the_flag(tmp_path):
    command(FREE, "--check", "--output", tmp_path, "--set", "output.pictures=false")
    assert 0 < summary_of(tmp_path)["solves"][0]["estimated_error"] < 0.01
