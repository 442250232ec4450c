"""Who gets which frequencies and shots, and how many groups `auto` takes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pchdg
from pchdg.pipeline.costs import Costs
from pchdg.pipeline.dealing import Task, deal
from pchdg.pipeline.grouping import best_count
from pchdg.pipeline.planning import Budget, Demand
from pchdg.problem.choices import Choices
from pchdg.runtime.groups import group_sizes
from pchdg.runtime.memory import GIB
from tests.support import box, refusal


def solves(tasks):
    return [(task.frequency, shot) for task in tasks for shot in task.shots]


def time_of(hand, hertz, costs):
    shots = sum(costs.of_shot(hertz[number] / max(hertz)) for number, _ in solves(hand))
    return costs.setup * len({task.frequency for task in hand}) + shots


@given(st.lists(st.integers(1, 60), min_size=1, max_size=9), st.integers(1, 7), st.integers(0, 40))
def test_each_solve_is_dealt_once_and_no_group_lags(counts, groups, setup):
    hertz = [1.0 + number for number in range(len(counts))]
    tasks = [Task(number, range(count)) for number, count in enumerate(counts)]
    tasks += [Task(0, range(70, 74), whole=True)]
    costs = [Costs(0, setup / size, 1 / size) for size in group_sizes(7, groups)]
    found = deal(tasks, hertz, costs)
    dealt = [task for hand in found.hands for task in hand]
    assert sorted(solves(dealt)) == sorted(solves(tasks)) and tasks[-1] in dealt
    assert all(solves(hand) == sorted(solves(hand)) for hand in found.hands)
    times = [time_of(hand, hertz, each) for hand, each in zip(found.hands, costs, strict=True)]
    assert found.time == pytest.approx(max(times))
    even = time_of(tasks, hertz, Costs(0, setup, 1)) / 7
    assert found.time <= 1.02 * (even + 2 * costs[-1].setup + 4 * costs[-1].shot)


@pytest.mark.parametrize(("frequencies", "setups"), [(4, [2, 2]), (3, [2, 2]), (1, [1, 1])])
def test_only_the_odd_frequency_is_parted(frequencies, setups):
    tasks = [Task(number, range(100)) for number in range(frequencies)]
    hands = deal(tasks, [1.0] * frequencies, [Costs(0, 1, 1)] * 2).hands
    assert [len(hand) for hand in hands] == setups
    assert [len(solves(hand)) for hand in hands] == pytest.approx([50 * frequencies] * 2, abs=2)


def auto(ranks, frequencies=1, shots=1, cells=2000, dimension=2, gib=4, **demand):
    case = pchdg.Case(**box(frequency=[1 + n for n in range(frequencies)]))
    budget, choices = (
        Budget(case, ranks, gib * GIB, True, Demand(**demand)),
        Choices(0.01, 4, True, 1e-4),
    )
    return best_count(budget, budget.job(cells, dimension, choices, shots), choices.solver(case))


def test_auto_takes_the_smallest_groups_that_have_work_and_gain():
    assert [auto(ranks, 512) for ranks in (1, 2, 7, 64)] == [1, 2, 7, 64]
    assert auto(64) == 1 and auto(64, 4) == 4
    assert auto(8, shots=2, cells=200_000) == 1 < auto(8, shots=200, cells=20_000, dimension=3)
    assert auto(64, 512, at_once=4) == 4
    assert auto(64, 512, finished=dict.fromkeys(range(510), 1)) == 2


def test_auto_takes_larger_groups_in_less_memory():
    counts = [auto(64, 512, cells=400_000, dimension=3, gib=gib) for gib in (64, 4, 1, 0.1)]
    assert counts[0] == 64 > counts[1] > counts[2] > counts[3] == 1


@pytest.mark.parametrize("groups", [0, -2, 1.5, "many", True, [2]])
def test_groups_are_auto_or_a_count(groups):
    refusal(box(solver={"groups": groups}), "solver.groups", "auto, or a whole number")
