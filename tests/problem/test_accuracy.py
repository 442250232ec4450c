"""`accuracy`, against the continuous problem."""

import numpy as np
import pytest
import yaml
from mpi4py import MPI

import pchdg
from benchmarks.accuracy import error, problem
from pchdg.case.schema import as_data
from pchdg.mesh.simplex import basis, degree_of, quadrature
from tests.continuous import PRESSURES, ROUND, exact_error, geo
from tests.mesh.writers import saved
from tests.support import ROOT, box, command, difference, inside, pressures, refusal, save, solve

CYLINDER = ROOT / "tests/exact/cylinder"


def stated(accuracy=0.01, **keys):
    keys = box(boundaries={"default": "open"}, frequency=3, accuracy=accuracy) | keys
    return {k: v for k, v in keys.items() if k not in ("order", "solver")} | {
        "mesh": {"box": {"min": [0, 0], "max": [1, 1]}}
    }


@pytest.mark.parametrize("name", PRESSURES)
def test_exact_cases(name):
    share, result = exact_error(name, MPI.COMM_SELF)
    assert share < 1
    assert not result.summary["warnings"]


@pytest.mark.parametrize(
    "seed", [*range(17), 19, 22, 31, 532, 1061, 2077, 2199, 8369, 12393, 20458, 20809]
)
def test_random_problems(seed, tmp_path):
    posed = problem(seed, tmp_path)
    assert error(posed, solve(posed.keys | {"output": {"fields": False}})) < posed.keys["accuracy"]


def test_a_box_without_a_size_means_one_percent():
    assert np.array_equal(solve(stated(None)).receivers, solve(stated(0.01)).receivers)


def test_the_users_keys_win_and_the_resolved_case_runs_again():
    keys = stated() | {"order": 2, "solver": {"tolerance": 1e-9}}
    choices = solve(keys).summary["choices"]
    assert (choices["order"], choices["tolerance"], choices["element"]) == (2, 1e-9, "enriched")
    assert solve(stated() | {"solver": {"flux": "sym2"}}).summary["choices"]["element"] == "paper"
    again = as_data(pchdg.Case(**stated()))
    assert np.array_equal(solve(again).receivers, solve(stated()).receivers)
    refusal(stated() | {"solver": {"flux": "sym2", "element": "enriched"}}, "belongs to element")


@pytest.mark.parametrize("keys", [{"order": 2}, {"solver": {"element": "paper"}}], ids=str)
def test_the_sizes_make_up_for_what_the_user_chose(keys):
    name, value = next(iter(keys.items()))
    assert exact_error("free-2d", MPI.COMM_SELF, [f"{name}={value}"])[0] < 1


@pytest.mark.parametrize("frequency", [1500, 5000])
def test_a_mesh_file_keeps_its_curves_and_is_split_as_needed(frequency, tmp_path):
    case = pchdg.load_case(CYLINDER / "case.yaml")
    cells = saved(case, tmp_path / "coarse.msh")[0].geometry.visible
    changes = [f"frequency={frequency}"]
    fine = pchdg.solve(pchdg.load_case(CYLINDER / "case.yaml", [*changes, "accuracy=1e-4"]))
    found = pchdg.solve(
        pchdg.load_case(CYLINDER / "case.yaml", [*changes, f"mesh.file={tmp_path}/coarse.msh"])
    )
    assert difference(found.scattered, fine.scattered) < 0.01
    assert (found.summary["cells"] > 3 * cells) == (frequency > 1500)


def test_stored_fields_follow_curved_cells_and_leave_out_the_layer(tmp_path):
    result = pchdg.solve(CYLINDER / "case.yaml", output=tmp_path)
    stored = pchdg.read_result(tmp_path)
    assert (
        difference(stored.pressure(result.receiver_points), pressures(CYLINDER / "expected.csv"))
        < 0.01
    )
    rim = np.array([[1.2, 1.6], [-1.6, 1.2]])
    assert np.isfinite(stored.pressure(rim)).all()
    with pytest.raises(pchdg.InputError, match="outside"):
        stored.pressure(1.02 * rim)


def test_a_weak_scatterer_is_not_lost_in_the_incident_wave():
    """To first order in the contrast, the scattered field is proportional to it."""
    weak, weaker = (
        pchdg.solve(
            pchdg.load_case(CYLINDER / "case.yaml", [f"regions.disc={{speed: {speed}}}"])
        ).scattered
        for speed in (1500.1, 1500.001)
    )
    assert difference(100 * weaker, weak) < 2e-3


@pytest.mark.parametrize("accuracy", [0.01, 0.001])
def test_a_jump_inside_cells_is_refined_or_reported(accuracy):
    medium = {"speed": "where(y > 0.55, 1, 1.7)", "density": "where(y > 0.55, 1, 3)"}
    keys = stated(accuracy, medium=medium)
    fine = solve(keys | {"mesh": keys["mesh"] | {"horizons": [0.55]}, "accuracy": 1e-5})
    found = solve(keys)
    warned = any("jumps" in text for text in found.summary["warnings"])
    assert warned or difference(found.receivers, fine.receivers) < accuracy
    assert accuracy < 0.01 or difference(found.receivers, fine.receivers) < accuracy


def test_a_projection_never_turns_negative():
    medium = {"speed": 1, "density": "where(y > 0.5137, 1, 1000)", "sampling": "varying"}
    with inside(box(order=4, medium=medium, solver={"element": "enriched"})) as (model, _):
        modes = model.coefficients.lightness
        values = modes @ basis(degree_of(2, modes.shape[1]), quadrature(2, 30)[0]).T
    assert modes[:, 1:].any() and values.min() > 0


def test_a_round_room_converges_with_its_accuracy(tmp_path):
    keys = stated(medium={"speed": 1, "quality": 20}, boundaries={"default": "rigid"})
    keys |= {"mesh": geo(tmp_path, ROUND[2]), "receivers": {"points": [[0.6, 0.8], [-0.5, 0]]}}
    coarse, fine = (solve(keys | {"accuracy": accuracy}).receivers for accuracy in (1e-3, 1e-6))
    assert difference(coarse, fine) < 1e-3


def test_the_dry_run_shows_the_choices(tmp_path):
    out, _ = command(save(tmp_path, stated()), "--dry-run", "--quiet", cwd=tmp_path)
    assert "# choices: element enriched, order 4" in out
    assert "order" not in yaml.safe_load(out)


@pytest.mark.parametrize(
    ("keys", "phrase", "cure"),
    [
        ({"boundaries": {"default": "absorbing"}}, "at a slant", "open"),
        ({"medium": {"speed": "1 + 0.4*sin(20*x)"}, "frequency": 2}, "varies much", "accuracy"),
        (
            {"mesh": {"box": {"min": [0, 0], "max": [30, 1]}, "size": 0.25}},
            "dispersion",
            "accuracy",
        ),
    ],
    ids=["slant", "medium", "dispersion"],
)
def test_released_keys_are_warned_of_what_they_leave_out(keys, phrase, cure):
    warnings = solve(box(boundaries={"default": "open"}) | keys).summary["warnings"]
    assert any(phrase in text and cure in text for text in warnings)


def test_a_well_resolved_duct_gets_no_warning():
    sides = {"xmin": {"type": "absorbing", "value": 2}, "xmax": "absorbing", "default": "rigid"}
    assert not solve(box(order=3, sources=[], boundaries=sides)).summary["warnings"]
