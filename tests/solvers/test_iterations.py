import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.solvers import ksp
from pchdg.solvers.monitor import Monitor, Stop
from pchdg.solvers.petsc import is_complex
from pchdg.solvers.sparse import gathered_iteration
from tests.support import REFERENCE, ROOT, box, inside, solve


def history(keys, folder):
    with pytest.raises(pchdg.ConvergenceError):
        solve(keys, output=folder)
    return np.genfromtxt(folder / "convergence.csv", delimiter=",", names=True)["residual"]


@pytest.mark.parametrize("iteration", ["richardson", "cgne", "gmres"])
def test_history_is_the_true_residual_of_the_textbook_method(iteration, tmp_path, monkeypatch):
    monkeypatch.setattr(ksp, "_FIRST_BASIS", 3)  # so that GMRES outgrows its room
    keys = box(
        size=0.5,
        solver={"iteration": iteration, "scaling": "l2", "restart": 0, "max_iterations": 8},
    )
    with inside(keys) as (_, harmonic):
        t = gathered_iteration(harmonic.system).toarray()
        b = harmonic.system.right_hand_side(harmonic.sources).ravel()
    a, expected, found = np.eye(len(b)) - t, [], history(keys, tmp_path)
    step, vector = {
        "richardson": (t, t @ b),
        "gmres": (a, a @ b),
        "cgne": (a @ a.conj().T, a @ a.conj().T @ b),
    }[iteration]
    images = []
    for _ in range(8):
        images.append(vector)
        span, target = np.transpose(images), b
        if iteration == "gmres" and not is_complex(MPI.COMM_SELF):
            span, target = np.vstack([span.real, span.imag]), np.concatenate([b.real, b.imag])
        basis = np.linalg.qr(span)[0]
        expected.append(
            np.linalg.norm(
                vector if iteration == "richardson" else target - basis @ (basis.conj().T @ target)
            )
        )
        vector = step @ vector
    assert np.allclose(found[1:], np.array(expected) / np.linalg.norm(b), rtol=1e-5)


@pytest.mark.parametrize("changes", [["solver.method=hdg"], ["solver.acceleration=none"]])
def test_a_diverging_fixed_point_is_foretold_and_stopped(changes):
    case = pchdg.load_case(
        REFERENCE / "cube-upwind/case.yaml", ["solver.iteration=fixed-point", *changes]
    )
    with pytest.raises(pchdg.ConvergenceError, match=r"diverges.*gmres") as caught:
        pchdg.solve(case)
    summary = caught.value.result.summary
    assert summary["solves"][0]["iterations"] < 2000
    assert "no guarantee" in summary["warnings"][0]


def test_a_tolerance_below_rounding_ends_soon():
    with pytest.raises(pchdg.ConvergenceError, match="below rounding") as caught:
        solve(box(solver={"tolerance": 1e-19}))
    assert caught.value.result.summary["solves"][0]["iterations"] < 500


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "solver", [{}, {"acceleration": "sweeps"}, {"iteration": "direct"}, {"iteration": "cgne"}]
)
def test_nan_is_never_convergence(solver, tmp_path):
    with pytest.raises(pchdg.ConvergenceError, match="not a number"):
        solve(box(medium={"speed": 1e200, "density": 1e200}, solver=solver), output=tmp_path)
    assert Monitor(1e-6, 10, [1.0, np.nan]).verdict(np.inf, 1) is Stop.BROKEN


def test_no_sources_give_zero_and_a_warning(tmp_path):
    result = solve(box(sources=[{"point": [0.5, 0.5], "amplitude": 0}]), output=tmp_path)
    assert not result.receivers.any()
    assert "field is zero" in result.summary["warnings"][0]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("trouble", ["resonance", "contrast"])
def test_auto_holds_up_where_restarted_gmres_stalls(dimension, trouble):
    keys = box(
        dimension,
        0.03 if dimension == 2 else 0.14,
        order=3 if dimension == 2 else 2,
        solver={"tolerance": 1e-8},
    )
    if trouble == "resonance":
        keys |= {
            "boundaries": {"default": "dirichlet"},
            "frequency": np.sqrt(4 + dimension - 1) / 2 * 1.0001,
        }
    else:
        keys["medium"] = {
            "speed": 1,
            "density": "where(abs(x - 0.4) + abs(y - 0.5) < 0.35, 1, 1000)",
            "sampling": "centroid",
        }
    assert solve(keys).summary["solves"][0]["residual"] <= 1e-8


def test_history_of_physical_residual_and_error(tmp_path):
    changes = ["omega=10", "mesh.parameters={h1: 0.2, h2: 0.2}", "output.history={every: 5}"]
    for reference, floor in (("exact", True), ("direct", False)):
        case = pchdg.load_case(
            ROOT / "mpi_runs/paper/plane_wave_1.yaml",
            [*changes, f"output.history.reference={reference}", "solver.scaling=l2"],
        )
        error = pchdg.solve(case, output=tmp_path).summary["solves"][0]["error"]
        rows = np.genfromtxt(tmp_path / "convergence.csv", delimiter=",", names=True)
        assert rows["error"][0] == rows["physical_residual"][0] == 1
        assert np.isnan(rows["error"][1]) and rows["error"][5] < 1
        assert rows["physical_residual"][-1] < 1e-5
        assert rows["error"][-1] == pytest.approx(error * floor, abs=1e-5)
