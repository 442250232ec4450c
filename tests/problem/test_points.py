"""Points on the boundary."""

from pathlib import Path

import numpy as np
import pytest

import pchdg
from tests.continuous import ROUND, geo
from tests.support import box, refusal, solve

HERE = Path(__file__).parent


def test_a_receiver_on_a_curve_is_found_beyond_the_straight_cells():
    path = HERE / "points-on-curved-boundary/case.yaml"
    assert pchdg.solve(path).receivers.item() == pytest.approx(2.53142 - 8.33702j, rel=0.02)
    with pytest.raises(pchdg.InputError, match="outside the mesh"):
        pchdg.solve(pchdg.load_case(path, ["receivers.points=[[270, 40]]"]))


def test_a_flat_side_allows_no_more_than_rounding():
    refusal(box(receivers={"points": [[0.5, 1.0001]]}), "outside the mesh")


def test_a_source_on_a_free_surface_radiates_nothing():
    result = pchdg.solve(HERE / "source-on-free-surface/case.yaml")
    assert not result.receivers.any()
    assert "source 0 at (130, 0) lies on the boundary 'ymax'" in result.summary["warnings"][0]


@pytest.mark.parametrize("dimension", [2, 3])
def test_only_the_shots_on_a_soft_side_are_silent(dimension):
    points = np.array([[0, 0.4, 0.3], [0, 1, 1], [1e-3, 0.4, 0.3], [1, 0.5, 0.5]])[:, :dimension]
    keys = box(dimension, 0.5, sources=[], shots={"points": points})
    result = solve(keys | {"boundaries": {"xmin": "soft", "default": "absorbing"}})
    assert result.receivers[0].any(axis=1).tolist() == [False, False, True, True]
    assert any("holds for 1 more" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("element", ["paper", "enriched"])
def test_a_source_on_a_soft_curve_is_silent_too(element, tmp_path):
    keys = box(mesh=geo(tmp_path, ROUND[2], size=0.3), boundaries={"default": "soft"})
    keys |= {"sources": [{"point": [0.6, 0.8]}], "receivers": {"points": [[0, 0.2]]}}
    assert not solve(keys | {"solver": {"element": element}}).receivers.any()


def test_a_receiver_on_a_shot_is_warned_of_even_after_rounding():
    def warnings(x):
        shots, receivers = [[0.5, 0.5], [0.1 + 0.2, 0.4]], [[0.7, 0.7], [x, 0.4]]
        keys = box(sources=[], shots={"points": shots}, receivers={"points": receivers})
        return " ".join(solve(keys).summary["warnings"])

    assert "receiver 1 lies on a point source of shot 1" in warnings(0.3)
    assert "point source" not in warnings(0.3 + 1e-8)
