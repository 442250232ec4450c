"""The exact cases as they are, and twins of other sizes and materials."""

import numpy as np
import pytest
from scipy.special import j1

from tests.acoustics.cases import NAMES, assert_exact, solved, sphere
from tests.support import difference

WATER = np.array([1477.3, 1026.8])


@pytest.mark.parametrize("name", NAMES)
def test_exact_case(name):
    assert_exact(name, solved(name))


@pytest.mark.parametrize("hertz", [12e3, 200e3, 400e3])
@pytest.mark.parametrize(
    "name, inside, changes",
    [
        ("sphere-rigid", "rigid", []),
        ("sphere-rigid", "soft", ["boundaries.sphere=soft"]),
        ("sphere-gas", (345, 1.24) / WATER, []),
        ("sphere-weak", (1480.3, 1028.9) / WATER, []),
    ],
)
def test_backscatter_of_spheres(name, inside, changes, hertz):
    result = solved(name, f"frequency={hertz}", "incident.amplitude=3j", *changes)
    expected = 0.01 * sphere(2 * np.pi * hertz * 0.01 / WATER[0], -1, inside)
    assert difference(result.far_field.f, 3j * expected) < 0.01
    assert abs(result.far_field.level_db.item() - 20 * np.log10(abs(expected))) < 0.1


@pytest.mark.parametrize("hertz", [100, 12000])
def test_directivity_of_a_piston(hertz):
    far = solved("piston", f"frequency={hertz}", "far_field={count: 37}").far_field
    omega, (sines, cosines) = 2 * np.pi * hertz, far.directions.T
    across = np.maximum(omega / 343 * 0.1 * sines, 1e-9)
    expected = -1j * omega * 1.204 * 0.001 * 0.1**2 * j1(across) / across * (cosines >= 0)
    assert difference(far.f, expected) < 0.01
    assert far.directions[[0, 18, 36]].tolist() == [[0, 1], [1, 0], [0, -1]]


def test_a_null_is_warned_of_and_a_check_measures_the_far_field():
    null = 3.8317 / (2 * np.pi * 3000 / 343 * 0.1)
    changes = "receivers=", f"far_field={{directions: [[{null}, {(1 - null**2) ** 0.5}]]}}"
    assert "far below its mean" in solved("piston", *changes).summary["warnings"][0]
    result = solved("sphere-rigid", check=True)
    error = difference(result.far_field.f, 0.01 * sphere(2 * np.pi * 380 / WATER[0], -1))
    assert 0.3 < result.summary["solves"][0]["estimated_error"] / error < 3
