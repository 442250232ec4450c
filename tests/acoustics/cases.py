"""The cases with exact answers, how each is judged, and closed forms for their twins."""

import numpy as np
from mpi4py import MPI
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import pchdg
from tests.support import ROOT, difference

EXACT = ROOT / "tests/exact"
NAMES = (
    *("sphere-rigid-3d", "sphere-rigid", "sphere-gas", "sphere-weak", "muffler"),
    *("porous-miki", "porous-jca", "piston", "sheet", "screen"),
)


def solved(name, *changes, comm=MPI.COMM_SELF, **options):
    case = pchdg.load_case(EXACT / name / "case.yaml", ["output.fields=false", *changes])
    return pchdg.solve(case, comm, **options)


def assert_exact(name, result):
    table = np.genfromtxt(EXACT / name / "expected.csv", delimiter=",", names=True)
    columns = table.dtype.names
    if "level_db" in columns:
        assert np.abs(result.far_field.level_db - table["level_db"]).max() < 0.1
        assert difference(result.far_field.f, table["f_real"] + 1j * table["f_imag"]) < 0.01
    elif "loss_db" in columns:
        loss = result.ports.loss_db[:, 0, 1]
        assert (np.abs(loss - table["loss_db"]) < 0.2 + table["slack_db"]).all()
    elif "absorption" in columns:
        assert np.abs(result.ports.absorption[:, 0] - table["absorption"]).max() < 0.005
    else:
        assert difference(result.receivers, table["p_real"] + 1j * table["p_imag"]) < 0.01
    assert not result.summary["warnings"]


def sphere(ka, cosines, inside="rigid"):
    """f/a of a sphere. `inside` is rigid, soft, or the ratios of speed and of density."""
    n = np.arange(int(ka + 4 * ka ** (1 / 3)) + 8)
    j, dj = spherical_jn(n, ka), spherical_jn(n, ka, True)
    h, dh = j + 1j * spherical_yn(n, ka), dj + 1j * spherical_yn(n, ka, True)
    if isinstance(inside, str):
        p, u = (1, 0) if inside == "rigid" else (0, 1)
    else:
        p, u = spherical_jn(n, ka / inside[0]), spherical_jn(n, ka / inside[0], True)
        u = u / (inside[0] * inside[1])
    terms = 1j * (2 * n + 1) * (p * dj - u * j) / (p * dh - u * h) / ka
    return eval_legendre(n, np.asarray(cosines, float)[..., None]) @ terms
