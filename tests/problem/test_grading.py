"""Where `accuracy` splits tetrahedra, and what it asks of the iteration."""

import numpy as np
import pytest

from pchdg.problem import grading
from pchdg.problem.choices import Choices
from tests.support import difference, inside, solve

RECEIVERS = np.random.default_rng(0).uniform([0.05, 0.05, 0.5], 0.95, (12, 3))


def cube(**keys):
    return {
        "mesh": {"box": {"min": [0, 0, 0], "max": [1, 1, 1]}},
        "accuracy": 0.01,
        "frequency": 4,
        "medium": {"speed": 1},
        "boundaries": {"default": "open"},
        "sources": [{"point": [0.4, 0.55, 0.15]}],
        "receivers": {"points": RECEIVERS},
        "output": {"fields": False},
    } | keys


@pytest.fixture(scope="module")
def ungraded():
    """The draft, the error model and the target."""
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grading, "for_waves", lambda *given: seen.append(given[:3]) or given[0])
        with inside(cube(frequency=6)):
            return seen[0]


def test_a_mesh_that_only_just_misses_gains_few_cells(ungraded):
    draft, model, _ = ungraded
    target = model.error(draft.phases) / 2.02
    graded = grading.for_waves(draft, model, target, lambda _: None)
    assert model.error(graded.phases) <= 2 * target
    assert len(draft.phases) < len(graded.phases) < 1.15 * len(draft.phases)


def test_only_the_cells_around_sparse_receivers_shrink(ungraded):
    draft, model, target = ungraded
    phase, graded = (
        model.phase(target),
        grading.for_receivers(draft, model.phase(target), RECEIVERS),
    )
    before, after = (
        each.phases[each.holding(RECEIVERS, np.arange(len(each.phases)))]
        for each in (draft, graded)
    )
    assert after.max() <= 0.9 * phase < before.max()
    assert len(graded.phases) < len(draft.phases) + 15 * len(RECEIVERS)
    assert grading.are_sparse(draft, RECEIVERS)
    assert not grading.are_sparse(draft, draft.mesh.geometry.centres[::2])
    assert not grading.are_sparse(draft, RECEIVERS[:0])


@pytest.mark.parametrize("speed", ["where(z > 0.37, 1, 1.4)", "1 + 1.5 * abs(z - 0.37)"])
def test_a_rough_medium_on_the_way_to_sparse_receivers(speed):
    keys = cube(medium={"speed": speed}, frequency=3)
    fine = solve(keys | {"mesh": keys["mesh"] | {"horizons": [0.37]}, "accuracy": 2e-3})
    assert difference(solve(keys).receivers, fine.receivers) < 0.008


@pytest.mark.parametrize(
    ("slowdown", "travel", "dimension", "tolerance"),
    [(1, 30, 3, 3e-4), (1, 124, 3, 2e-4), (1, 400, 3, 1e-4), (4, 30, 3, 5e-5), (1, 30, 2, 1e-4)],
)
def test_the_tolerance_follows_how_far_waves_go(slowdown, travel, dimension, tolerance):
    choices = Choices(0.01, 4, True, 1e-4).tightened(slowdown, travel, dimension)
    assert choices.tolerance == tolerance
    assert choices.tightened(slowdown, travel, dimension) == choices
    assert choices.finer().tightened(slowdown, travel, dimension).tolerance == pytest.approx(
        tolerance / 10
    )


def test_the_eased_tolerance_costs_little_of_the_accuracy():
    eased, tight = solve(cube()), solve(cube(solver={"tolerance": 1e-7}))
    assert eased.summary["choices"]["tolerance"] == 3e-4
    assert difference(eased.receivers, tight.receivers) < 1.5e-3
