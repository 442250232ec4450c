"""Cases with point lists and text grids as users have them, against their clean twins' values."""

from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from tests.support import box, solve

FOLDER = Path(__file__).parent / "texts"
SEA = [6.27644 + 1.80279j, -7.62411 - 3.25460j]
INVERTED = [5.76943 - 2.79881j, -7.60521 - 3.25752j]
VALUES = {
    "points-hash-names": SEA,
    "points-header-depth-x": INVERTED,
    "points-header-ignored": INVERTED,
    "points-header-km": SEA,
    "points-header-y-x-depth": [0.00346165 + 0.0136969j, 0.0148909 + 0.00866511j],
    "points-specfem-stations": SEA,
    "points-sps": [0.00340041 + 0.0137118j, 0.0149471 + 0.00856889j],
    "text-grid-inf-refused": [3.02190 + 0.944167j],
    "text-grid-label-column": [2.26707 - 7.85928j],
    "text-grid-rows-dropped": [4.37524 + 1.40911j],
    "text-grid-xyz-table": [1.36092 - 8.20982j],
}
REFUSALS = {"points-header-id-x-y": "no z column", "text-grid-missing-row": "line 1: .*#N/A"}


def run(name):
    return pchdg.solve(pchdg.load_case(FOLDER / name / "case.yaml"), MPI.COMM_SELF)


@pytest.mark.parametrize("name", VALUES)
def test_the_value(name):
    assert run(name).receivers[0, 0] == pytest.approx(VALUES[name], rel=1e-3)


@pytest.mark.parametrize("name", REFUSALS)
def test_the_refusal(name):
    with pytest.raises(pchdg.InputError, match=REFUSALS[name]):
        run(name)


@pytest.mark.parametrize(
    ("header", "sign", "keys"),
    [
        ("x y vp", 1, {}),
        ("x y vp", 1, {"spacing": [0.25, -0.5], "origin": [0, 0], "shape": [5, 3], "axes": "yx"}),
        ("", 1, {"spacing": [0.25, 0.5], "origin": [0, -1]}),
        ("Easting Depth speed", -1, {}),
        ("x depth vp", -1, {"spacing": [0.25, -0.5]}),
    ],
)
def test_shuffled_nodes_give_the_model_of_their_formula(tmp_path, header, sign, keys):
    x, y = np.mgrid[0:1:5j, -1:0:3j].reshape(2, -1)
    rows = np.random.default_rng(0).permutation(np.column_stack([x, sign * y, 20 + 9 * x - 7 * y]))
    np.savetxt(tmp_path / "vp.dat", rows, header=header, comments="")
    case = box(
        mesh={"box": {"min": [0, -1], "max": [1, 0]}, "size": 0.5},
        frequency=20,
        sources=[{"point": [0.3, -0.4]}],
        receivers={"points": [[0.8, -0.7]]},
    )
    found, expected = (
        solve(case | {"medium": {"speed": speed}}).receivers
        for speed in ({"file": tmp_path / "vp.dat"} | keys, "20 + 9*x - 7*y")
    )
    assert found == pytest.approx(expected, rel=1e-8)
