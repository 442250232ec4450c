"""Other people's files, which are not part of the project."""

import numpy as np
import pytest

import pchdg
from pchdg.case.files import find_inputs
from pchdg.case.grids import open_grids
from pchdg.runtime.report import Report
from tests.support import DATA, box, command, difference, needs_data, pressures, refusal, solve

pytestmark = needs_data
MARMOUSI = DATA.parent / "reference/marmousi"


@pytest.mark.parametrize("path", sorted(DATA.glob("meshes/*")), ids=lambda path: path.name)
def test_meshes(path):
    keys = box(
        mesh={"file": path},
        order=1,
        frequency=0.05,
        sources=[{"volume": 1}],
        receivers=None,
        solver={},
    )
    if "quad.msh" in path.name:
        refusal(keys, "quadrilateral")
    else:
        assert solve(keys).converged


@pytest.mark.parametrize(
    ("name", "shape", "total"),
    [
        ("segy/zephyr_xhlayr_vp.segy", (100, 200), 66786758.8),
        ("segy/spyro_immersed_disk_true_vp.segy", (100, 65), 19379.8),
        ("segy/segyio_small-lsb.sgy", (5, 5, 50), 4025.306),
        ("marmousi/marmousi1_vp_24m_marmhard.dat", (384, 122), None),
    ],
)
def test_models(name, shape, total):
    grid = {"file": DATA / name, "spacing": [1] * len(shape), "shape": None if total else shape}
    case = pchdg.Case(**box(len(shape), 0.6, medium={"speed": grid}))
    values = (
        open_grids(case, find_inputs(case, Report()))["medium.speed"]
        .nodes(np.array([[0] * len(shape), shape]))
        .values
    )
    assert values.shape == shape
    assert values.sum() == pytest.approx(total or np.loadtxt(DATA / name).sum(), rel=1e-5)
    assert pchdg.solve(case).converged


@pytest.mark.skipif(not MARMOUSI.is_dir(), reason="no reference/marmousi beside PCHDG_TEST_DATA")
def test_marmousi_reference(tmp_path):
    command(MARMOUSI / "case.yaml", "--output", tmp_path, ranks=2)
    expected = pressures(MARMOUSI / "expected.csv")
    assert difference(pressures(tmp_path / "receivers.csv"), expected) < 1e-4
