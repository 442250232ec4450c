"""Against the discrete solutions of an independent implementation."""

import pytest

import pchdg
from tests.support import REFERENCE, REFERENCES, difference, pressures

pytestmark = pytest.mark.mpi


def check(name, settings):
    case = pchdg.load_case(
        REFERENCE / name / "case.yaml", [f"solver.{s}" for s in settings.split()]
    )
    assert (
        difference(pchdg.solve(case).receivers, pressures(REFERENCE / name / "expected.csv")) < 1e-8
    )


@pytest.mark.parametrize("acceleration", ["auto", "none"])
@pytest.mark.parametrize("name", REFERENCES)
def test_with_and_without_acceleration(name, acceleration):
    check(name, f"acceleration={acceleration}")


@pytest.mark.parametrize("name", REFERENCES)
def test_every_other_way(name, comm):
    ways = ["acceleration=sweeps", "iteration=direct", "method=hdg iteration=direct"]
    if comm.size in (1, 3):
        ways += [
            "patch_cells=5",
            "iteration=cgne",
            "iteration=richardson",
            "method=hdg",
            "scaling=l2",
        ]
    if comm.size in (1, 3) and name in ("square-upwind", "cube-sym0"):
        ways += ["method=hdg iteration=cgne", "iteration=cgne acceleration=sweeps"]
    if comm.size == 3 and name == "cube-sym2":
        ways += ["iteration=richardson acceleration=none", "iteration=cgne acceleration=none"]
    for way in ways:
        check(name, way)
