"""`open`: the layer on all kinds of boundary, and the boundaries that it refuses."""

import numpy as np
import pytest
from scipy.special import hankel1

from tests.continuous import ROUND, geo
from tests.support import box, difference, refusal, solve

OCC = 'SetFactory("OpenCASCADE");'


def polygon(points, walls=()):
    count = len(points)
    lines = [f"Point({n + 1}) = {{{x}, {y}, 0}};" for n, (x, y) in enumerate(points)]
    lines += [f"Line({n + 1}) = {{{n + 1}, {(n + 1) % count + 1}}};" for n in range(count)]
    lines += [f'Physical Curve("wall") = {{{", ".join(map(str, walls))}}};'] * bool(walls)
    return "\n".join([*lines, f"Curve Loop(1) = {{1:{count}}}; Plane Surface(1) = {{1}};"])


def monopole(points, source):
    r = np.linalg.norm(points - source, axis=1)
    if points.shape[1] == 2:
        return np.pi / 2 * hankel1(0, 2 * np.pi * r)
    return -0.5j * np.exp(2j * np.pi * r) / r


def case(mesh, source, points, **keys):
    return {
        "mesh": mesh,
        "accuracy": 0.003,
        "frequency": 1,
        "medium": {"speed": 1},
        "boundaries": {"default": "open"},
        "sources": [{"point": source}],
        "receivers": {"points": points},
    } | keys


PYRAMID = """Point(1) = {-2, -2, -1}; Point(2) = {2, -2, -1}; Point(3) = {2, 2, -1};
Point(4) = {-2, 2, -1}; Point(5) = {0, 0, 1.6};
For i In {1:4}
  Line(i) = {i, i % 4 + 1}; Line(4 + i) = {i, 5};
EndFor
For i In {1:4}
  Curve Loop(i) = {i, 5 + i % 4, -4 - i}; Plane Surface(i) = {i};
EndFor
Curve Loop(5) = {1:4}; Plane Surface(5) = {5}; Surface Loop(1) = {1:5}; Volume(1) = {1};"""


@pytest.mark.parametrize(
    ("script", "dimension"),
    [
        (polygon([(-3, -1), (3, -1), (0, 1.5)]), 2),
        (OCC + "Disk(1) = {0, 0, 0, 3, 1};", 2),
        (OCC + "Rectangle(1) = {-1.5, -1, 0, 3, 2, 0.4};", 2),
        (OCC + "Cylinder(1) = {0, 0, -0.8, 0, 0, 1.6, 1};", 3),
        (PYRAMID, 3),
    ],
    ids=["triangle", "ellipse", "rounded", "cylinder", "pyramid"],
)
def test_any_convex_boundary_lets_waves_out(script, dimension, tmp_path):
    points = np.array([[0.7, -0.5, -0.6], [0.1, 0.7, 0.3], [0.6, 0.3, 0.4]])[:, :dimension]
    source = np.array([-0.6, -0.2, -0.1])[:dimension]
    result = solve(case(geo(tmp_path, script), source, points, accuracy=0.01))
    assert difference(result.receivers, monopole(points, source)) < 0.01


@pytest.mark.parametrize(("wall", "sign"), [("rigid", 1), ("free", -1)])
@pytest.mark.parametrize("lean", [-0.8, 0, 0.8])
def test_a_plane_wall_goes_on_as_a_plane(lean, wall, sign, tmp_path):
    mesh = geo(tmp_path, polygon([(-2, 0), (2, 0), (2 + lean, 2), (-2 - lean, 2)], [1]))
    points, source = np.array([[1.8, 0.1], [-1.7, 0.5], [0.3, 1.9]]), np.array([0.2, 0.4])
    result = solve(case(mesh, source, points, boundaries={"wall": wall, "default": "open"}))
    expected = monopole(points, source) + sign * monopole(points, source * [1, -1])
    assert difference(result.receivers, expected) < 0.003


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("element", ["paper", "enriched"])
def test_reciprocity_holds_with_a_layer(dimension, element):
    points = {"points": [[0.2, 0.3, 0.8][:dimension], [0.9, 0.75, 0.1][:dimension]]}
    keys = box(
        dimension,
        0.5,
        medium={"speed": "1 + x*y", "density": "1 + y", "quality": 30, "sampling": "varying"},
        boundaries={"ymax": "free", "xmin": "rigid", "default": "open"},
        sources=[],
        shots=points,
        receivers=points,
        solver={"element": element, "tolerance": 1e-10},
    )
    pressures = solve(keys).receivers[0]
    assert pressures[0, 1] == pytest.approx(pressures[1, 0], rel=1e-7)


@pytest.mark.parametrize("flux", ["sym0", "sym2", "upwind"])
@pytest.mark.parametrize("side", ["pml", {"type": "open", "thickness": 0.4}])
def test_open_works_without_accuracy(side, flux):
    keys = box(size=0.1, order=3, frequency=1, boundaries={"default": side}, solver={"flux": flux})
    result = solve(keys)
    assert difference(result.receivers, monopole(result.receiver_points, [0.31, 0.42])) < 0.005
    assert (
        result.summary["cells"]
        == solve(keys | {"boundaries": {"default": "absorbing"}}).summary["cells"]
    )
    assert result.summary["choices"]["layer_cells"] and not result.summary["warnings"]


def test_a_thickness_that_cannot_absorb_gets_a_warning():
    result = solve(box(boundaries={"default": {"type": "open", "thickness": 0.01}}))
    assert "thickness is too thin" in result.summary["warnings"][0]


@pytest.mark.parametrize(("wall", "sign"), [("rigid", 1), ("soft", -1)])
def test_an_incident_wave_is_reflected_by_a_plane_that_goes_on(wall, sign):
    keys = box(
        sources=[], boundaries={"ymin": wall, "default": "open"}, incident={"direction": [3, -4]}
    )
    result = solve(keys)
    x, y = 2 * np.pi * result.receiver_points.T
    assert difference(result.scattered, sign * np.exp(0.6j * x + 0.8j * y)) < 1e-9


@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        (polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]), "not convex"),
        (
            ROUND[2]
            + "Disk(2) = {-0.4, 0, 0, 0.2};"
            + "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}",
            "not convex",
        ),
        (polygon([(0, 0), (1, 0), (2, 0), (2, 1), (0, 1)], [1]), "tangentially"),
    ],
    ids=["corner", "hole", "flush"],
)
def test_a_boundary_where_no_layer_works_is_refused(script, phrase, tmp_path):
    sides = {"wall": "rigid"} if "wall" in script else {}
    keys = case(
        geo(tmp_path, script), [0.3, 0.3], [[0.5, 0.5]], boundaries=sides | {"default": "open"}
    )
    refusal(keys, phrase, "boundaries.default")


def test_a_wave_cannot_enter_between_slanting_walls(tmp_path):
    mesh = geo(tmp_path, polygon([(0, 0), (2, 0), (1.7, 1)], [1, 3]))
    keys = case(mesh, [1, 0.2], [[1.5, 0.5]], boundaries={"wall": "rigid", "default": "open"})
    refusal(keys | {"incident": {"direction": [-1, -0.2]}}, "right angles")
