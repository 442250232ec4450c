"""The study's exact answers, against stored ones and against each other."""

import numpy as np
import pytest

from benchmarks.accuracy.exact import modes, partial_waves
from benchmarks.accuracy.exact.images import free_field, half_space
from benchmarks.accuracy.exact.partial_waves import Surroundings, plane_wave_on
from benchmarks.accuracy.exact.stratified import Column, stratified
from tests.support import ROOT

both = pytest.mark.parametrize("dimension", [2, 3])
either = pytest.mark.parametrize("rigid", [False, True])
TAU = 2 * np.pi


def apart(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def spread(low, high, dimension, count=12):
    return np.random.default_rng(0).uniform(low, high, (count, dimension))


def two_layers(frequency, levels, lower, upper, free_surface, source):
    def medium(y):
        speed, density = upper if y > levels[1] else lower
        return TAU * frequency / speed, density

    column = Column(np.array(levels, float), medium, False, free_surface)
    return lambda x: stratified(TAU * frequency, column, np.array(source, float), x)


def gradient(points):
    levels = np.linspace(-1500, 0, 7)
    speed, density = (
        np.load(ROOT / f"tests/exact/gradient/{name}.npy")[0, ::-1] for name in ("speed", "density")
    )

    def medium(y):
        return TAU * 10 / np.interp(y, levels, speed), np.interp(y, levels, density)

    return stratified(TAU * 10, Column(levels, medium, True, False), np.array([500, -300]), points)


def cylinder(points):
    water = Surroundings(2, TAU, 1000, 1)
    disc = partial_waves.uniform(water, TAU * 0.75, 2500)
    return plane_wave_on(water, disc, np.array([2, 1]) / 5**0.5, points)


STORED = {
    "free-2d": lambda x: free_field(TAU * 15, TAU / 100, 1000, np.array([400, 240]), x),
    "free-3d": lambda x: free_field(TAU * 15, TAU / 100, 1000, np.array([96, 80, 64]), x),
    "half-space": lambda x: half_space(
        TAU * 10, TAU / 150, 1000, np.array([1000, -10]), x, 0, rigid=False
    ),
    "pekeris-2d": two_layers(
        50, [-200, -100, 0], (1800 / (1 + 0.005j), 1800), (1500, 1000), True, [100, -30]
    ),
    "air-water": two_layers(100, [-20, 0, 10], (1500, 1000), (343, 1.204), False, [12, 3]),
    "gradient": gradient,
    "cylinder": cylinder,
    "pulsating-sphere": lambda x: (
        0.001
        * partial_waves.radiated(TAU * 275, Surroundings(3, TAU * 275 / 343, 1.204, 0.1), None, x)
    ),
}


@pytest.mark.parametrize("name", STORED)
def test_stored_answers_are_reproduced(name):
    table = np.loadtxt(ROOT / f"tests/exact/{name}/expected.csv", delimiter=",", skiprows=1)
    tolerance = 1e-5 if name == "gradient" else 1e-6  # that one was made with thin uniform layers
    assert apart(STORED[name](table[:, :-2]), table[:, -2:] @ [1, 1j]) < tolerance


@both
@pytest.mark.parametrize("free_surface", [False, True])
def test_a_uniform_column_gives_the_source_and_its_image(dimension, free_surface):
    points, source = spread(-20, 0, dimension), np.full(dimension, -3.0)
    points[0] = source + 0.05 * np.eye(dimension)[0]
    column = Column(np.array([-20.0, 0]), lambda y: (TAU, 2), False, free_surface)
    expected = (
        half_space(5, TAU, 2, source, points, 0, rigid=False)
        if free_surface
        else free_field(5, TAU, 2, source, points)
    )
    assert stratified(5, column, source, points) == pytest.approx(expected, rel=1e-7)


@both
def test_a_smooth_column_is_reciprocal_and_converged(dimension):
    column = Column(
        np.array([-3.0, 0]), lambda y: (TAU / (1.4 + 0.4 * np.sin(2 * y)), 1 - y), True, True
    )
    a, b = spread(-3, 0, dimension, 2)
    there = stratified(5, column, a, b[None])
    assert apart(stratified(5, column, b, a[None], fineness=2), there) < 1e-7


@both
def test_a_graded_body_that_is_uniform_gives_the_bessel_series(dimension):
    outside, points = Surroundings(dimension, TAU, 2, 3), spread(-3, 3, dimension)
    graded, uniform = (
        plane_wave_on(outside, interior, np.eye(dimension)[0], points)
        for interior in (
            partial_waves.graded(outside, lambda r: (5 + 0.1j, 3)),
            partial_waves.uniform(outside, 5 + 0.1j, 3),
        )
    )
    assert apart(graded, uniform) < 1e-7


@both
def test_a_body_of_the_same_fluid_scatters_nothing(dimension):
    outside, points = Surroundings(dimension, TAU, 2, 20), spread(-20, 20, dimension)
    same = partial_waves.uniform(outside, TAU, 2)
    found = plane_wave_on(outside, same, np.eye(dimension)[0], points)
    assert apart(found, np.exp(1j * TAU * points[:, 0])) < 1e-9


@both
@either
def test_an_impenetrable_body_is_the_limit_of_a_fluid_one(dimension, rigid):
    outside, points = Surroundings(dimension, TAU, 2, 1), spread(0.8, 2, dimension)
    limit, fluid = (
        plane_wave_on(outside, interior, np.eye(dimension)[0], points)
        for interior in (
            partial_waves.impenetrable(rigid),
            partial_waves.uniform(outside, 5, 1e12 if rigid else 1e-12),
        )
    )
    assert apart(limit, fluid) < 1e-9


@both
def test_an_oscillating_body_moves_the_fluid_with_it(dimension):
    outside, axis = Surroundings(dimension, 3, 2, 0.5), np.eye(dimension)[0]
    normal = np.ones(dimension) / dimension**0.5
    inner, outer = partial_waves.radiated(5, outside, axis, np.outer([0.49999, 0.50001], normal))
    assert (outer - inner) / 2e-5 / (1j * 5 * 2) == pytest.approx(normal @ axis, rel=1e-7)


@both
@pytest.mark.parametrize("closed", [False, True])
def test_modes_between_walls_sum_to_the_images(dimension, closed):
    k, sides = TAU + 1.5j, np.array([2, 1.3, 1.1])[:dimension]
    source, points = 0.9 * sides, spread(0, 0.8, dimension) * sides
    axes = [
        np.add.outer(2 * side * np.arange(-7, 8), [x, -x]).ravel()
        for side, x in zip(sides, source, strict=True)
    ]
    images = np.stack(np.meshgrid(axes[0] if closed else source[:1], *axes[1:]), axis=-1)
    expected = [free_field(5, k, 2, point, images).sum() for point in points]
    assert apart(modes.rigid_box(5, k, 2, sides, source, points, closed), expected) < 1e-8


def test_a_duct_without_losses_is_the_limit_of_one_with_them():
    sides, source, points = np.array([3, 1.3]), np.array([2.5, 0.4]), spread(0, 1.3, 2)
    lossless, lossy = (
        modes.rigid_box(5, k, 2, sides, source, points, False) for k in (TAU, TAU + 1e-10j)
    )
    assert apart(lossless, lossy) < 1e-8


@either
def test_a_flat_wedge_is_a_half_space(rigid):
    polar = np.array([[10, 1], [0.1, 2], [7.4, 0.3], [13.5, 3], [30, 1.5]])
    places = polar[:, :1] * np.c_[np.cos(polar[:, 1]), np.sin(polar[:, 1])]
    found = modes.wedge(5, TAU, 2, np.pi, polar[0], polar[1:], rigid)
    assert apart(found, half_space(5, TAU, 2, places[0], places[1:], 0, rigid)) < 1e-9


@either
def test_a_right_angled_wedge_has_three_images(rigid):
    polar = np.array([[2, 1], [0.1, 0.2], [1.4, 0.3], [3, 1.5]])
    places = polar[:, :1] * np.c_[np.cos(polar[:, 1]), np.sin(polar[:, 1])]
    near, far = (half_space(5, TAU, 2, places[0] * [s, 1], places[1:], 0, rigid) for s in (1, -1))
    found = modes.wedge(5, TAU, 2, np.pi / 2, polar[0], polar[1:], rigid)
    assert apart(found, near + far if rigid else near - far) < 1e-9
