import numpy as np
import pytest
from scipy import sparse

from pchdg.solvers.spectrum import spectral_radius


@pytest.mark.parametrize("least", [1e-9, 3e-3, -2e-2])
def test_finds_a_known_radius_in_a_crowd(least):
    """Blocks [[0, λ], [λ, 0]] have the eigenvalues ±λ."""
    random = np.random.default_rng(1)
    angles = random.uniform(0, np.pi, 600)
    gaps = abs(least) * (1.02 + 4 * (angles - 1) ** 2) * random.uniform(1, 1.5, 600)
    gaps[np.abs(angles - 1.05).argmin()] = least
    matrix = sparse.kron(sparse.diags((1 - gaps) * np.exp(1j * angles)), [[0, 1], [1, 0]], "csr")
    radius = spectral_radius(matrix)
    assert radius.gap == pytest.approx(least, rel=1e-5)
    assert radius.accuracy < 1e-13
