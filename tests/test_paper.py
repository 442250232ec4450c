"""Quick versions of what `make paper` shows in full."""

import numpy as np
import pytest

import pchdg
from benchmarks.paper_tables import PAPER
from pchdg.case.schema import as_data
from pchdg.solvers.sparse import gathered_iteration
from pchdg.solvers.spectrum import spectral_radius
from tests.support import ROOT, inside

SMALL = ["omega=12", "mesh.parameters={h1: 0.25, h2: 0.2}"]


def load(name, *changes):
    return pchdg.load_case(ROOT / f"mpi_runs/paper/{name}.yaml", changes)


def iterations(name, *changes):
    try:
        result = pchdg.solve(
            load(
                name,
                *SMALL,
                "solver={scaling: l2, restart: 0, tolerance: 1e-4, max_iterations: 1500}",
                *changes,
            )
        )
    except pchdg.ConvergenceError:
        return np.inf
    return result.summary["solves"][0]["iterations"]


@pytest.mark.parametrize(("name", "flux"), PAPER)
def test_errors_are_the_papers(name, flux):
    error = pchdg.solve(load(name, f"solver.flux={flux}")).summary["solves"][0]["error"]
    assert 1 / 1.6 < error / PAPER[name, flux][1] < 1.6


@pytest.mark.parametrize(
    ("name", "flux"), [(name, flux) for name, flux in PAPER if name[-1] in "34"]
)
def test_the_radius_exceeds_one_only_for_upwind_across_a_jump(name, flux):
    """A radius above one shows quickly, so those cases run at full size."""
    gap = PAPER[name, flux][0]
    coarser = ("omega=20", "mesh.parameters={h1: 0.25, h2: 0.15}") if gap > 0 else ()
    keys = as_data(load(name, *coarser, f"solver={{flux: {flux}, acceleration: none}}"))
    keys["mesh"]["file"] = str(ROOT / "mpi_runs/paper" / keys["mesh"]["file"])
    with inside(keys) as (_, harmonic):
        assert spectral_radius(gathered_iteration(harmonic.system)).gap * gap > 0


@pytest.mark.parametrize("iteration", ["gmres", "cgne"])
def test_chdg_needs_fewer_iterations_than_hdg(iteration):
    way = f"solver.iteration={iteration}"
    assert iterations("plane_wave_4", way) < iterations("plane_wave_4", way, "solver.method=hdg")


def test_the_fixed_point_stalls_only_in_the_cavity():
    assert iterations("plane_wave_1", "solver.iteration=richardson") < 1500
    assert iterations("cavity_1", "solver.iteration=richardson") == np.inf
