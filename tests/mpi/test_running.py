import resource

import numpy as np
import psutil
import pytest

from pchdg.runtime import memory
from tests.support import duct, solve

pytestmark = pytest.mark.mpi


def test_weak_receivers_settle(comm):
    result = solve(duct(), comm)
    exact = np.exp(2j * np.pi * (1 + 0.25j) * np.linspace(2, 18, 5))
    assert np.abs(result.receivers / exact - 1).max() < 1e-3
    assert not result.summary["warnings"]
    assert "solver.tolerance" in solve(duct(0.5), comm).summary["warnings"][0]


@pytest.mark.parametrize(("name", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_ulimit_bounds_each_rank_alone(comm, name, used):
    kind, room = getattr(resource, name), 100 << 20
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), used) + room, before[1]))
    try:
        found = memory.memory_per_rank(comm)
    finally:
        resource.setrlimit(kind, before)
    assert found == pytest.approx(room, rel=0.1)


def test_a_control_group_is_shared(comm, monkeypatch):
    monkeypatch.setattr(memory, "_cgroup_headroom", lambda: [42 << 20])
    assert memory.memory_per_rank(comm) == (42 << 20) // comm.size
