"""Errors against exact solutions."""

import numpy as np
import pytest

import pchdg
from tests.support import ROOT, box, refusal, solve


def plane_wave(dimension, size, order, flux="sym0", **keys):
    exact = {"type": "plane_wave", "direction": [1, 2, 3][:dimension]}
    boundaries = {"xmin": "dirichlet", "ymax": "neumann", "default": "absorbing"}
    settings = {
        "frequency": 0.6,
        "medium": {"speed": 1.3, "density": 2},
        "exact": exact,
        "sources": [],
    }
    solver = {"flux": flux, "tolerance": 1e-11 if dimension == 2 else 1e-7}
    summary = solve(
        box(dimension, size, order=order, boundaries=boundaries, solver=solver, **settings | keys)
    ).summary
    return summary["cells"] ** (-1 / dimension), summary["solves"][0]["error"]


@pytest.mark.parametrize("flux", ["sym0", "upwind"])
@pytest.mark.parametrize(
    ("dimension", "order"), [(2, 0), (2, 1), (2, 2), (2, 4), (3, 0), (3, 1), (3, 2)]
)
def test_slope_is_order_plus_one(dimension, order, flux):
    sizes = (0.2, 0.1, 0.05) if dimension == 2 else (0.3, 0.2, 0.13)
    slope = np.polyfit(*np.log([plane_wave(dimension, size, order, flux) for size in sizes]).T, 1)[
        0
    ]
    assert order + 0.75 < slope < order + 1.5


@pytest.mark.parametrize("dimension", [2, 3])
def test_sym2_converges_at_a_fixed_resolution_per_order(dimension):
    errors = [plane_wave(dimension, 0.5, order, "sym2")[1] for order in (1, 2, 3, 4)]
    assert (np.diff(np.log10(errors)) < -0.5).all()


@pytest.mark.parametrize("dimension", [2, 3])
def test_every_order_up_to_eight_gains(dimension):
    errors = [plane_wave(dimension, 2, order, frequency=1.2)[1] for order in range(9)]
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < 2e-5


@pytest.mark.parametrize("speed", [0.6, 3])
def test_interface_before_and_beyond_the_critical_angle(speed):
    changes = [
        "omega=10",
        "order=5",
        f"regions.right.speed={speed}",
        "mesh.parameters={h1: 0.1, h2: 0.1}",
        "solver.tolerance=1e-9",
    ]
    result = pchdg.solve(pchdg.load_case(ROOT / "mpi_runs/paper/plane_wave_4.yaml", changes))
    assert result.summary["solves"][0]["error"] < 1e-5
    near, far = np.abs(result.pressure([[0.6, 0.5], [0.95, 0.5]]))
    assert far / near == pytest.approx(
        1 if speed < 1 else np.exp(-0.35 * np.sqrt(50 - 100 / 9)), rel=1e-3
    )


@pytest.mark.parametrize("velocity", [None, ["2*x/(2j*omega)", "-1/(2j*omega)"]])
def test_a_polynomial_of_the_users_is_met_exactly(velocity):
    exact = {"type": "expression", "pressure": "x^2 - y", "velocity": velocity}
    source = {"volume": "(2 + omega^2*(x^2 - y))/(2j*omega)"}
    result = solve(box(medium={"speed": 1, "density": 2}, exact=exact, sources=[source]))
    assert result.summary["solves"][0]["error"] < 1e-9


def test_exact_solutions_refuse_a_medium_that_they_do_not_fit():
    refusal(
        box(medium={"speed": "1 + x"}, exact={"type": "plane_wave", "direction": [1, 0]}), "uniform"
    )
    refusal(box(3, 0.6, exact="cavity"), "2D solution")
