"""Far fields, and receivers outside the mesh."""

import numpy as np
import pytest
from scipy.special import hankel1

from tests.acoustics.cases import EXACT, solved
from tests.support import difference, refusal, solve

K = 2 * np.pi * 1.5


def free(dimension=2, **keys):
    return {
        "mesh": {"box": {"min": [0] * dimension, "max": [1] * dimension}},
        "accuracy": 0.005,
        "frequency": 1.5,
        "medium": {"speed": 1, "density": 3},
        "boundaries": {"default": "open"},
        "sources": [{"point": [0.4, 0.3, 0.5][:dimension]}],
        "far_field": {"count": 16},
        "output": {"fields": False},
    } | keys


def of_source(source, points, vectors, k=K):
    """The pressure and the far field of a unit source."""
    distances, phases = np.linalg.norm(points - source, axis=1), np.exp(-1j * k * vectors @ source)
    if len(source) == 2:
        waves = 0.25j * hankel1(0, k * distances), np.sqrt(1j / (8 * np.pi * k)) * phases
    else:
        waves = np.exp(1j * k * distances) / (4 * np.pi * distances), phases / (4 * np.pi)
    return -3j * K * np.concatenate(waves)


def assert_close(result, shot, expected):
    pressures, far = np.split(expected, [len(result.receiver_points)])
    assert np.abs(result.receivers[0, shot] / pressures - 1).max() < 0.01
    assert difference(result.far_field.f[0, shot], far) < 0.005


@pytest.mark.parametrize(
    "dimension, wall, quality", [(2, "open", 10), (2, "rigid", np.inf), (3, "soft", np.inf)]
)
def test_shots_are_heard_just_outside_and_far_away(dimension, wall, quality):
    points = [[1.00001, 0.37, 0.4], [1.001, 1.001, 0.7], [0.2, 1.03, 0.5], [-9, 4, 2], [0.9] * 3]
    points, shots = np.array(points)[:, :dimension], np.array([[0.4, 0.3, 0.5], [0.7, 0.1, 0.3]])
    shots, sign = shots[:, :dimension], {"open": 0, "rigid": 1, "soft": -1}[wall]
    keys = free(dimension, sources=[], shots={"points": shots}, receivers={"points": points})
    keys["boundaries"]["ymin"], keys["medium"]["quality"] = wall, str(quality)
    result = solve(keys)
    vectors, k = result.far_field.directions, K * (1 + 0.5j / quality)
    for number, shot in enumerate(shots):
        image = shot * [1, -1, 1][:dimension]
        expected = of_source(shot, points, vectors, k) + sign * of_source(image, points, vectors, k)
        expected[len(points) :] *= (vectors[:, 1] >= 0) | (sign == 0)
        assert_close(result, number, expected)


def test_two_planes_at_a_right_angle():
    points, walls = np.array([[0, 3], [2, 0.1]]), {"xmin": "rigid", "ymin": "soft"}
    keys = free(receivers={"points": points}, far_field={"directions": [[1, 2], [3, 1]]})
    result = solve(keys | {"boundaries": walls | {"default": "open"}})
    images = [(y, np.array([0.4 * x, 0.3 * y])) for x in (1, -1) for y in (1, -1)]
    vectors = result.far_field.directions
    assert_close(result, 0, sum(s * of_source(at, points, vectors) for s, at in images))


def test_a_body_of_revolution_is_heard_off_its_axis():
    points = np.array([[1.00001, 0.37], [0.003, 1.0001], [0.5, 1.02], [30, -20], [0, -2]])
    keys = free(sources=[{"point": [0, 0.3]}], receivers={"points": points})
    keys["mesh"]["axisymmetric"] = True
    result = solve(keys)
    solid = (np.pad(each, ((0, 0), (0, 1))) for each in (points, result.far_field.directions))
    assert_close(result, 0, of_source(np.array([0, 0.3, 0]), *solid))


def test_the_scattered_field_outside_continues_that_inside():
    radii = np.array([0.9999, 1.0001])[:, None, None]
    points = (radii * [[0.6, 0.8], [-1, 0], [0.28, -0.96]]).reshape(-1, 2).tolist()
    result = solved("screen", f"receivers={{points: {points}}}", "accuracy=0.001")
    assert difference(*result.scattered.reshape(2, -1)) < 0.005
    assert difference(*result.receivers.reshape(2, -1)) < 0.005


def test_reciprocity_and_the_optical_theorem():
    lump = "1 + 0.5*exp(-80*((x - 0.48)**2 + 2*(y - x)**2))"
    keys = free(sources=[], medium={"speed": lump}, far_field={"count": 72})
    first, second = (
        solve(keys | {"incident": {"direction": d}}).far_field.f[0, 0] for d in ([1, 0], [0, -1])
    )
    assert difference(first[18], second[36]) < 0.005
    lost = -np.sqrt(8 * np.pi / K) * (np.exp(0.25j * np.pi) * first[0]).real
    assert difference(2 * np.pi * np.mean(np.abs(first) ** 2), lost) < 0.005


def test_the_optical_theorem_for_a_body_of_revolution():
    far = solved("sphere-gas", "far_field={count: 181}").far_field
    scattered = 2 * np.pi**2 / 180 * np.abs(far.f[0, 0]) ** 2 @ far.directions[:, 0]
    assert difference(scattered, 2 * 1477.3 / 38000 * far.f[0, 0, 0].imag) < 0.01


def test_refusals():
    outside = {"far_field": None, "receivers": {"points": [[0.5, 0.5], [0.5, -1]]}}
    for keys, key in ({}, "far_field"), (outside, "receiver 1"):
        refusal(free(medium={"speed": "1 + y"}, **keys), key, "not uniform")
        refusal(free(boundaries={"default": "absorbing"}, **keys), key)
        refusal(free(boundaries={"ymax": "open", "default": "rigid"}, **keys), key, "only a rigid")
        lined = {"ymin": {"type": "impedance", "impedance": 2}, "default": "open"}
        refusal(free(boundaries=lined, **keys), key, "'ymin'")
    refusal(free(boundaries={"ymin": "rigid", "default": "open"}, **outside), "behind a wall")
    ball = {"file": EXACT / "sphere-rigid/shape.geo", "axisymmetric": True, "scale": 50}
    for point in [0.1, 0.45], [-3, 0]:
        keys = free(mesh=ball, sources=[], receivers={"points": [point]})
        refusal(keys | {"boundaries": {"sphere": "rigid", "outer": "open"}}, "receiver 0")
    refusal(free(far_field={"directions": [[0, 0]]}), "far_field.directions")
    refusal(free(far_field={"directions": [[1, 0, 1]]}), "far_field.directions", "2D")
    refusal(free(far_field={}), "exactly one")
    refusal(free(output={"levels": 2e-5}), "add receivers")
