import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.sparse.linalg import lsqr

import pchdg
from pchdg.studies import media
from pchdg.studies.grid import deposit, interpolate
from tests.studies.surveys import check_derivatives, cube, grid, small, survey_of
from tests.support import difference, random_like, solve

FIXED = {"box": {"min": [0, 0], "max": [1, 1]}, "size": 0.3}
LENS = """SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.5, 0, 0.2};
BooleanFragments{Surface{1, 2}; Delete;}{}
Physical Surface("lens") = {2}; Physical Surface("rest") = {3};
Physical Curve("rim") = {Boundary{Surface{2};}};
"""


def paper(sampling="average", **solver):
    keys = small(mesh=FIXED, accuracy=None, frequency=1.5, solver={"tolerance": 1e-11} | solver)
    sides = {"xmin": {"type": "absorbing", "value": "y"}, "xmax": "open", "default": "absorbing"}
    return keys | {"medium": keys["medium"] | {"sampling": sampling}, "boundaries": sides}


def lossy(keys, **losses):
    """At two frequencies, which see different media."""
    medium = {name: value for name, value in keys["medium"].items() if name != "quality"}
    return keys | {"frequency": [1.5, 1], "medium": medium | losses}


CASES = {
    "open": small(),
    "uniform": small(frequency=2, medium={"speed": grid() | {"values": np.ones((9, 9))}}),
    "absorbing": small(frequency=2, boundaries={"default": "absorbing"}),
    "3D": cube(),
    "revolved": small(frequency=2, mesh=small()["mesh"] | {"axisymmetric": True}),
    "causal": lossy(small(), quality="10 + 10*x", reference_frequency=5),
    "by length": lossy(small(), attenuation={"db_per_length": 3}),
    "by length, constant": lossy(paper(), attenuation={"db_per_length": 3}),
    "complex density": lossy(paper("varying"), density="2 + x + 0.2j/f", quality=4),
    "sym0": paper(),
    "sym2": paper("varying", flux="sym2"),
    "upwind": paper("centroid", flux="upwind"),
    "hdg": paper(method="hdg", iteration="direct") | {"shots": None},
}


@pytest.mark.parametrize("name", CASES)
def test_derivatives_are_those_of_a_solve(name):
    survey = survey_of(CASES[name])
    assert difference(survey.forward(survey.speed), solve(CASES[name]).receivers) < 1e-9
    check_derivatives(survey)


@pytest.mark.parametrize("keys", [small(frequency=2), paper(method="hdg"), paper(flux="sym2")])
def test_many_shots_are_gathered_on_the_faces(keys):
    shots = {"line": {"from": [0.1, 0.2], "to": [0.9, 0.3], "count": 11}}
    check_derivatives(survey_of(keys | {"shots": shots, "solver": keys["solver"] | {"block": 4}}))


def test_regions_sheets_and_curved_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(media, "_KEPT_POINTS", 0)
    (tmp_path / "lens.geo").write_text(LENS)
    keys = small(
        mesh={"file": tmp_path / "lens.geo"},
        frequency=2,
        boundaries={"rim": {"type": "transfer", "impedance": 1}, "default": "open"},
        regions={"lens": {"speed": 1.3}},
    )
    keys["medium"]["speed"] = grid(nodes=21)
    gradient = check_derivatives(survey_of(keys))
    assert gradient[10, 10] == 0 and gradient[0].all()


@pytest.mark.parametrize("name", ["sym0", "uniform", "causal", "by length", "by length, constant"])
def test_another_speed_is_solved_as_its_own_case(name):
    """A layer, and a mesh that `accuracy` chooses, would differ between the two."""
    keys, other = CASES[name], grid(seed=5, mean=1.15)
    if keys["accuracy"] is None:
        keys = keys | {"boundaries": {"default": "absorbing"}}
    expected = solve(keys | {"medium": keys["medium"] | {"speed": other}}).receivers
    error = 0.02 if keys["accuracy"] else 1e-9
    assert difference(survey_of(keys).forward(other["values"]), expected) < error


def test_a_file_keeps_its_own_nodes(tmp_path):
    x, y = np.array([0, 0.1, 0.3, 0.7, 1]), np.linspace(1, 0, 4)
    values = 1 + 0.1 * x[:, None] + 0.2 * y
    np.savez(tmp_path / "vp.npz", vp=values.T / 4, x=x, y=y)
    keys = small(frequency=2, medium={"speed": {"file": tmp_path / "vp.npz", "scale": 4}})
    survey = survey_of(keys)
    assert np.allclose(survey.speed, values) and np.allclose(survey.axes[0], x)
    expected = solve(keys | {"medium": {"speed": "1.1 + 0.2*x"}}).receivers
    assert difference(survey.forward(np.tile(1.1 + 0.2 * x[:, None], 4)), expected) < 0.02
    check_derivatives(survey)


@pytest.fixture(scope="module")
def survey():
    return survey_of(small(frequency=2, solver={}))


def test_scipy_takes_it_as_it_is(survey):
    start, observed = survey.speed.ravel(), survey.forward(1.03 * survey.speed)
    first = survey.misfit_and_gradient(start, observed)[0]
    options = {"jac": True, "bounds": [(0.9, 1.3)] * start.size, "options": {"maxiter": 6}}
    assert minimize(survey.misfit_and_gradient, start, (observed,), **options).fun < 0.1 * first
    residual, jacobian = (observed - survey.forward(start)).ravel(), survey.jacobian(start)
    step = lsqr(jacobian, residual, iter_lim=5)[0]
    assert difference(jacobian @ step, residual) < 0.3


def test_missing_data_are_left_out(survey):
    observed = 2 * survey.forward(survey.speed)
    weights = np.ones(observed.shape[1:])
    weights[1], weights[0, 2] = 0, 0
    expected = survey.misfit_and_gradient(survey.speed, observed, weights)
    for gaps in (np.where(weights, observed, np.nan), np.ma.array(observed, mask=[weights == 0])):
        found = survey.misfit_and_gradient(survey.speed, gaps)
        assert found[0] == expected[0] and np.array_equal(found[1], expected[1])
    nothing = survey.misfit_and_gradient(survey.speed, np.inf * observed.real, 0)
    assert nothing[0] == 0 and not nothing[1].any()


def test_memory_does_not_grow_with_the_shots():
    peaks = []
    for count in (16, 64):
        shots = {"line": {"from": [0.1, 0.2], "to": [0.9, 0.3], "count": count}}
        survey = survey_of(paper(block=8) | {"shots": shots, "mesh": FIXED | {"size": 0.1}})
        tracemalloc.start()
        survey.misfit_and_gradient(survey.speed, np.zeros((1, count, 4)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_bad_arguments_are_named(survey):
    speed, data = survey.speed, np.zeros((1, 3, 4))
    for arguments, phrase in [
        ((speed[1:], data), r"speed has shape \(8, 9\), but needs \(9, 9\)"),
        ((speed * np.tri(9), data), r"speed\[0, 1\] is 0"),
        ((speed + 1j, data), "real numbers"),
        ((speed, data.T), "frequencies, shots, receivers"),
        ((speed, "data.npy"), "observed must be an array"),
        ((speed, data + np.inf), r"observed\[0, 0, 0\] is inf"),
        ((speed, data, -1), "not negative"),
        ((speed, data, np.ones(3)), "broadcasts"),
    ]:
        with pytest.raises(pchdg.InputError, match=phrase):
            survey.misfit_and_gradient(*arguments)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"medium": {"speed": 1}}, "on a grid"),
        ({"medium": {"speed": grid(), "porous": {"model": "miki", "resistivity": 1}}}, "porous"),
        ({"receivers": {"points": [[2, 0.5]]}}, "receiver 0 .* outside the mesh"),
        ({"receivers": None}, "needs receivers"),
        ({"shots": None}, "needs shots"),
        ({"incident": {"direction": [1, 0]}}, "Use shots"),
    ],
)
def test_bad_cases_are_named(keys, phrase):
    with pytest.raises(pchdg.InputError, match=phrase):
        survey_of(small(**keys))


def test_doubtful_values_earn_warnings_and_failed_solves_raise():
    survey = survey_of(small(frequency=1, receivers=small()["shots"]))
    survey.forward(0.6 * survey.speed)
    assert "receiver 0 lies on shot 0" in survey.warnings[-2]
    assert "Make a new Survey" in survey.warnings[-1]
    survey = survey_of(paper(max_iterations=1, acceleration="none"))
    for call in (survey.forward, lambda c: survey.misfit_and_gradient(c, np.zeros(12))):
        with pytest.raises(pchdg.ConvergenceError, match=r"at 1\.5 Hz missed"):
            call(survey.speed)


@given(st.lists(st.integers(1, 4), min_size=2, max_size=3), st.integers(0, 99))
def test_depositing_is_the_transpose_of_interpolating(shape, seed):
    places = np.random.default_rng(seed).uniform(-1, 4, (20, len(shape)))
    values, amounts, totals = random_like(shape), random_like([20]), np.zeros(shape, complex)
    deposit(amounts, places, totals)
    assert (totals * values).sum() == pytest.approx(amounts @ interpolate(values, places))
