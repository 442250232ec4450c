from math import comb, factorial, prod

import numpy as np
import pytest

from pchdg.mesh.layered import layered
from pchdg.mesh.simplex import basis, basis_derivatives, quadrature, subdivision


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("order", [0, 1, 4, 10])
def test_basis_is_orthonormal(dimension, order):
    points, weights = quadrature(dimension, 2 * order)
    values = basis(order, points)
    assert np.allclose(
        (values.T * weights) @ values, np.eye(comb(order + dimension, order)), atol=1e-12
    )


@pytest.mark.parametrize("powers", [(3, 2), (0, 4, 3), (1, 2, 0, 5), (0, 0, 0, 7)])
def test_quadrature_is_exact(powers):
    dimension = len(powers) - 1
    points, weights = quadrature(dimension, sum(powers))
    exact = factorial(dimension) * prod(map(factorial, powers)) / factorial(sum(powers) + dimension)
    assert weights @ np.prod(points**powers, axis=1) == pytest.approx(exact, rel=1e-13)


def test_derivatives_match_differences():
    points, step = quadrature(3, 3)[0], 1e-6 * np.array([-1, 0, 1, 0])
    difference = (basis(4, points + step) - basis(4, points - step)) / 2e-6
    assert np.allclose(basis_derivatives(4, points)[1], difference, atol=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("parts", [1, 2, 5])
def test_subdivision_tiles_with_one_orientation(dimension, parts):
    points, cells = subdivision(dimension, parts)
    assert len(np.unique(np.sort(cells), axis=0)) == parts**dimension
    assert np.allclose(np.linalg.det(points[cells]), parts**-dimension)


@pytest.mark.parametrize(("dimension", "exact", "order"), [(2, 4, 0), (2, 30, 10), (3, 21, 8)])
def test_the_basis_and_the_rule_are_products_by_layers(dimension, exact, order):
    (points, weights), rule = quadrature(dimension, exact), layered(dimension, exact, order)
    whole = (rule.along[:, None] * rule.across[:, rule.of_face]).reshape(len(points), -1)
    assert np.allclose(whole, basis(order, points), rtol=1e-11, atol=1e-11)
    assert np.allclose(np.outer(rule.along_weights, rule.across_weights).ravel(), weights, atol=0)
