import numpy as np
import pytest

from pchdg.pipeline import run
from pchdg.solvers.refine import Refiner
from tests.support import box, duct, other_warnings, solve

EXACT = np.exp(2j * np.pi * (1 + 0.25j) * np.linspace(2, 18, 5))


def errors(keys):
    result = solve(keys)
    direct = solve(keys | {"solver": {"iteration": "direct"}})
    return result, np.abs(result.receivers / direct.receivers - 1)


@pytest.mark.parametrize(
    "solver",
    [
        {},
        {"acceleration": "sweeps"},
        {"patch_cells": 20},
        {"iteration": "cgne"},
        {"iteration": "direct"},
        {"tolerance": 1e-3},
    ],
)
def test_they_settle(solver):
    result = solve(duct(solver=solver))
    assert np.abs(result.receivers / EXACT - 1).max() < 1e-3
    assert not result.summary["warnings"]


def test_they_settle_for_shots_that_follow_an_easy_one():
    """The first shot opens the shortcut on the patches, which must not hide the later ones."""
    keys = duct(
        boundaries={"xmax": "absorbing", "default": "neumann"},
        shots={"points": [[17, 0.1], [16.5, 0.1], [1, 0.1], [2, 0.1]]},
        receivers={"points": [[18, 0.07]]},
        output={"fields": False},
        solver={"block": 1},
    )
    result, error = errors(keys)
    assert error.max() < 1e-3 and np.abs(result.receivers).min() < 1e-10


@pytest.mark.parametrize("keys", [duct(0.5), duct(solver={"max_iterations": 1})])
def test_those_that_cannot_settle_are_counted_and_warned_of_once(keys):
    result, error = errors(keys | {"frequency": [1, 1.01]})
    (warning,) = result.summary["warnings"]
    assert "solver.tolerance" in warning and result.converged
    for record, row in zip(result.summary["solves"], error[:, 0], strict=True):
        assert 0 < record["unresolved_receivers"] < 5
        assert row[: 5 - record["unresolved_receivers"]].max() < 1e-3


def test_the_warning_outlives_an_interruption(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(run, "publish", lambda *_: 1 / 0)
        solve(duct(0.5), output=tmp_path)
    resumed = solve(duct(0.5), output=tmp_path, resume=True)
    assert "solver.tolerance" in resumed.summary["warnings"][0]


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_nodal_line_or_a_soft_wall_is_not_weak(dimension, tolerance, monkeypatch):
    monkeypatch.delattr(Refiner, "_try_correction")
    rest = [0.5] * (dimension - 1)
    keys = box(
        dimension,
        boundaries={"xmin": "dirichlet", "xmax": "dirichlet", "default": "absorbing"},
        sources=[{"point": [0.3, *rest]}, {"point": [0.7, *rest], "amplitude": -1}],
        receivers={"points": [[0, *rest], [0.5, *rest]]},
        solver={"tolerance": tolerance},
    )
    assert not other_warnings(solve(keys))
