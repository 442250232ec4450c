"""Partitions balance the cells' costs, and their numbers follow a recursive bisection."""

from dataclasses import replace

import numpy as np
import pytest

import pchdg
from pchdg.mesh.partition import partition, weights
from tests.continuous import ROUND, geo
from tests.mesh.writers import saved
from tests.support import box


@pytest.mark.parametrize(("dimension", "size"), [(2, 0.03), (3, 0.11)])
def test_dear_cells_count_for_more(dimension, size):
    plain = saved(pchdg.Case(**box(dimension, size)))[0]
    costs = np.where(plain.geometry.centres.sum(axis=1) < 0.25 * dimension, 7.0, 1.0)
    neighbours = plain.partner.reshape(plain.cells.shape) // (dimension + 1)
    before, after = partition(plain, 16), partition(replace(plain, costs=costs), 16)

    def most(owner, work):
        return 16 * np.bincount(owner, work).max() / work.sum()

    def cut(owner):
        return (owner[neighbours] != owner[:, None]).sum()

    assert most(after, costs) < 0.6 * most(before, costs)
    assert most(after, costs + 3) < 1.5
    assert most(after, 0 * costs + 1) < 1.35
    assert cut(after) < 1.15 * cut(before)
    assert cut(after // 8) < 0.35 * cut(after)


def test_a_few_cheap_cells_do_not_pile_up_on_one_rank():
    assert np.ptp(weights(np.repeat([1.0, 7.0], [10, 1000]))) == 0


def test_costs_know_curves_and_the_medium(tmp_path):
    keys = box(boundaries={"default": "open"}, accuracy=0.01, sources=[])
    medium = dict.fromkeys(["speed", "density"], "1 + 0.2*max(x - 0.5, 0)")
    mesh = saved(pchdg.Case(**keys | {"medium": medium}))[0]
    x, own = mesh.geometry.anchored.corners[..., 0], mesh.geometry.visible
    assert set(mesh.costs[x.max(axis=1) < 0.5]) == {1}
    assert 1 < mesh.costs[:own].max() < mesh.costs[own:].max()
    mesh = saved(pchdg.Case(**keys | {"mesh": geo(tmp_path, ROUND[2], size=0.3)}))[0]
    assert np.array_equal(np.flatnonzero(mesh.costs > 1), mesh.bends.cells)
