import numpy as np
import pytest

from pchdg.dg.reference import reference_cell
from pchdg.dg.templates import _products, _varying_terms, varying_sums
from pchdg.mesh.simplex import basis, quadrature
from tests.support import difference, random_like


@pytest.mark.parametrize(("dimension", "degree", "coefficient"), [(2, 0, 3), (2, 6, 2), (3, 4, 5)])
def test_triple_products_are_those_of_a_plain_quadrature(dimension, degree, coefficient):
    points, weights = quadrature(dimension, 2 * degree + coefficient)
    modes, further = basis(degree, points), basis(coefficient, points)[:, 1:]
    expected = np.einsum("q,qm,qi,qj->mij", weights, further, modes, modes, optimize=True)
    assert np.allclose(_products(dimension, degree, coefficient), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("dtype", "error"), [(np.complex64, 1e-6), (complex, 1e-14)])
def test_weights_of_one_phase_take_one_row(dtype, error):
    reference, degrees = reference_cell(2, 2, True), (1, 3)
    terms = np.vstack(_varying_terms(reference, degrees, np.dtype(float)))
    weights = random_like((6, len(terms)))
    weights[:5] = weights[:5].real * np.array([[0], [1], [-1j], [0.3 - 2j], [1 + 1j]])
    weights[4, -1] *= 1 + 100j * error
    rows, factors, sums = varying_sums(reference, degrees, *np.split(weights.astype(dtype), [6], 1))
    assert len(sums) == 1 + 3 + 2 * 2
    found = (factors[..., None] * sums[rows]).swapaxes(1, 2) @ [1, 1j]
    assert not found[0].any()
    assert max(map(difference, found[1:], weights[1:] @ terms)) < error
