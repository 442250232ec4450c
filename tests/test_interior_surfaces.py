"""Thin walls and sheets."""

import numpy as np
import pytest

import pchdg
from tests import surfaces
from tests.support import ROOT, difference, inside, pressures, refusal, solve
from tests.surfaces import case, drawn, monopole, sheet_in_duct

WAYS = [
    {"acceleration": "sweeps"},
    {"acceleration": "none"},
    {"patch_cells": 3},
    {"method": "hdg"},
    {"iteration": "direct"},
    {"iteration": "cgne"},
]
SHEET = {"type": "transfer", "impedance": "1-2j"}


def divided(dimension, lean=0.0):
    """A box that `inner` cuts right through, along y = lean x."""
    line = f"Point(21) = {{-1, {-lean}, 0}}; Point(22) = {{1, {lean}, 0}}; Line(21) = {{21, 22}};"
    if dimension == 2:
        return f"""Rectangle(1) = {{-1, -1.2, 0, 2, 2.4}}; {line}
            BooleanFragments{{ Surface{{1}}; Delete; }}{{ Curve{{21}}; Delete; }}
            Physical Surface("fluid") = Surface{{:}}; Physical Curve("inner") = {{21}};
        """
    return """Box(1) = {-0.4, -0.3, -0.3, 0.8, 0.3, 0.6}; Box(2) = {-0.4, 0, -0.3, 0.8, 0.4, 0.6};
        BooleanFragments{ Volume{:}; Delete; }{}
        Physical Volume("fluid") = Volume{:};
        Physical Surface("inner") = Surface In BoundingBox{-1, -0.01, -1, 1, 0.01, 1};
    """


@pytest.mark.parametrize("dimension, revolved", [(2, False), (2, True), (3, False)])
def test_a_sheet_in_a_duct_by_every_way(dimension, revolved, tmp_path):
    keys, expected = sheet_in_duct(tmp_path, dimension, revolved=revolved)
    found = solve(keys | {"solver": {"tolerance": 1e-10}}).receivers
    assert difference(found, expected) < 0.005
    for way in WAYS:
        other = solve(keys | {"solver": {"tolerance": 1e-10} | way}).receivers
        assert difference(other, found) < 1e-6, way


@pytest.mark.parametrize("impedance", ["0", "0.3j", "1e9"])
@pytest.mark.parametrize("flux", ["sym0", "sym2", "upwind"])
def test_a_sheet_with_the_papers_cell(flux, impedance, tmp_path):
    keys, expected = sheet_in_duct(tmp_path, 2, impedance, accuracy=None, order=4)
    keys["mesh"]["size"] = 0.15
    for way in {}, {"acceleration": "none"}, {"method": "hdg", "iteration": "direct"}:
        found = solve(keys | {"solver": {"flux": flux} | way}).receivers
        assert difference(found, expected) < 1e-4


def test_a_sheet_from_a_table(tmp_path):
    keys, expected = sheet_in_duct(tmp_path, 2)
    (tmp_path / "z.csv").write_text("frequency,real,imaginary\n0.5,1,1\n1.5,1,3\n")
    table = {"table": str(tmp_path / "z.csv"), "convention": "+jwt"}
    keys["boundaries"]["inner"]["impedance"] = table
    assert difference(solve(keys).receivers, expected) < 0.01


def test_a_sheet_between_two_fluids(tmp_path):
    keys, _ = sheet_in_duct(tmp_path, 2)
    z, points = 1 - 2j, surfaces.along_duct(2)
    del keys["incident"]
    keys["medium"] = {"speed": 1, "density": "where(y > 0, 3, 1)"}
    keys["boundaries"]["ends"] = {"type": "absorbing", "value": "where(y < 0, 2*exp(2j*pi*y), 0)"}
    expected = surfaces.in_duct(points, (z + 2) / (z + 4), 6 / (z + 4))
    assert difference(solve(keys).receivers, expected) < 0.01


def test_a_sheet_keeps_the_cells_symmetric_contractions(tmp_path):
    keys, _ = sheet_in_duct(tmp_path, 2, revolved=True, accuracy=None)
    keys["mesh"]["size"] = 0.2
    with inside(keys) as (_, harmonic):
        blocks = harmonic.system.hybrid.scattering(slice(None))
    assert np.allclose(blocks, blocks.swapaxes(1, 2))
    assert np.linalg.norm(blocks, 2, axis=(1, 2)).max() <= 1 + 1e-12


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_thin_wall_has_its_value_on_both_sides(dimension, tmp_path):
    boundaries = {"inner": {"type": "rigid", "value": -1}, "ends": "absorbing", "default": "rigid"}
    points = surfaces.along_duct(dimension)
    keys = case(drawn(tmp_path, surfaces.duct(dimension)), boundaries, points)
    for way in {}, *WAYS:
        found = solve(keys | {"solver": way}).receivers
        assert difference(found, np.exp(2j * np.pi * np.abs(points[:, 1]))) < 0.01, way


@pytest.mark.parametrize("accuracy", [0.01, None])
def test_an_absorbing_wall_casts_a_shadow(accuracy, tmp_path):
    keys, _ = sheet_in_duct(tmp_path, 2, accuracy=accuracy)
    keys["mesh"]["size"], keys["boundaries"]["inner"] = 0.15, "absorbing"
    expected = surfaces.in_duct(surfaces.along_duct(2), 0, 0)
    assert difference(solve(keys).receivers, expected) < 0.01


@pytest.mark.parametrize("revolved", [False, True])
@pytest.mark.parametrize(
    "condition",
    [SHEET, {"type": "rigid"}, {"type": "soft"}, {"type": "impedance", "impedance": "2+1j"}],
    ids=lambda condition: condition["type"],
)
def test_a_plane_wave_on_a_shell(condition, revolved, tmp_path):
    points = np.array([[0, -0.7], [0.3, -0.3], [0.6, 0.1], [0, 0.5], [0.1, 0.2], [0.3, -0.2]])
    mesh = drawn(tmp_path, surfaces.shell(revolved), axisymmetric=revolved)
    boundaries = {"inner": condition, "default": "open"}
    keys = case(mesh, boundaries, points, accuracy=1e-3, incident={"direction": [0, 1]})
    total, incident = surfaces.by_shell(points, revolved, condition)
    assert difference(solve(keys).receivers.ravel() - incident, total - incident) < 1e-3


def test_a_weak_sheet_scatters_to_the_accuracy(tmp_path):
    points, sheet = np.array([[0, -0.7], [0.6, 0.1], [0.1, 0.2]]), SHEET | {"impedance": "1e-4"}
    boundaries = {"inner": sheet, "default": "open"}
    keys = case(drawn(tmp_path, surfaces.shell(False)), boundaries, points)
    total, incident = surfaces.by_shell(points, False, sheet)
    keys |= {"incident": {"direction": [0, 1]}, "solver": {"acceleration": "none"}}
    assert difference(solve(keys).scattered, total - incident) < 0.01


def test_a_sheet_between_ports():
    folder = ROOT / "tests/exact/sheet"
    found = pchdg.solve(pchdg.load_case(folder / "case.yaml")).receivers
    assert difference(found, pressures(folder / "expected.csv")) < 0.01


@pytest.mark.parametrize("accuracy", [1e-2, 1e-4])
def test_the_screen(accuracy):
    folder = ROOT / "tests/exact/screen"
    result = pchdg.solve(pchdg.load_case(folder / "case.yaml", [f"accuracy={accuracy}"]))
    incident = (result.receivers - result.scattered).ravel()
    assert difference(result.scattered, pressures(folder / "expected.csv") - incident) < accuracy


@pytest.mark.parametrize(
    "dimension, lean, wall, image",
    [(2, 0, "rigid", 1), (2, 0, "soft", -1), (2, 0.3, "rigid", 1), (3, 0, "rigid", 1)],
)
def test_a_wall_goes_on_through_the_layer(dimension, lean, wall, image, tmp_path):
    points = np.array([[0.35, 0.2, 0.2], [-0.3, 0.05, -0.25], [0.3, 0.35, 0], [0.3, -0.2, 0.1]])
    points, source = points[:, :dimension], np.array([-0.1, 0.2, 0.05][:dimension])
    normal = np.array([-lean, 1, 0][:dimension]) / np.hypot(lean, 1)
    mesh, boundaries = drawn(tmp_path, divided(dimension, lean)), {"inner": wall, "default": "open"}
    found = solve(case(mesh, boundaries, points, sources=[{"point": source.tolist()}])).receivers
    mirrored = source - 2 * (source @ normal) * normal
    expected = monopole(points, source) + image * monopole(points, mirrored)
    assert difference(found, expected * (points @ normal > 0)) < 0.01
    assert abs(found.ravel()[-1]) < 1e-12


def test_a_sheet_goes_on_through_the_layer(tmp_path):
    """Against a sum of plane waves, along a path that passes the branch points."""
    points, source = np.array([[0.9, -0.1], [-0.8, -0.5], [0, -1]]), [0.1, 0.3]
    mesh, boundaries = drawn(tmp_path, divided(2)), {"inner": SHEET, "default": "open"}
    keys = case(mesh, boundaries, points, accuracy=1e-3, sources=[{"point": source}])
    t, step = np.linspace(-15, 15, 30001, retstep=True)
    along, slope = t - 0.2j * np.tanh(t), 1 - 0.2j / np.cosh(t) ** 2
    across, (x, y) = np.sqrt(1 - along**2), (points - source).T[..., None]
    waves = np.exp(2j * np.pi * (along * x - across * y)) / across * 2 / (2 + (1 - 2j) * across)
    assert difference(solve(keys).receivers, waves @ slope * step / 2) < 1e-3


def test_reciprocity_across_a_sheet_that_varies(tmp_path):
    points = [[0.1, 0.2], [0.6, -0.2], [-0.3, 0.6]]
    boundaries = {"inner": SHEET | {"impedance": "2 + 3*x - 1j*omega*y**2"}, "default": "open"}
    mesh, solver = drawn(tmp_path, surfaces.shell(False)), {"tolerance": 1e-11}
    keys = case(mesh, boundaries, points, shots={"points": points}, solver=solver)
    found = solve(keys).receivers.reshape(3, 3)
    assert difference(found, found.T) < 1e-8


def test_what_is_refused(tmp_path):
    keys, _ = sheet_in_duct(tmp_path, 2)
    for boundaries, phrase in [
        ({"ends": SHEET}, "fluid on both sides"),
        ({"default": SHEET}, "needs an interior surface"),
        ({"inner": "open"}, "only the outer boundary can be open"),
        ({"inner": "transfer"}, "type transfer needs the key impedance"),
        ({"inner": SHEET | {"value": 1}}, "takes no value"),
        ({"inner": SHEET | {"impedance": -1}}, "feed energy in"),
    ]:
        refusal(keys | {"boundaries": keys["boundaries"] | boundaries}, phrase)
    refusal(keys | {"sources": [{"point": [0.1, 0]}]}, "interior surface 'inner'")
    left = 'Physical Curve("left") = Curve In BoundingBox{-2, -2, -1, -0.9, 2, 1};'
    keys = case(drawn(tmp_path, divided(2) + left), {"inner": SHEET, "default": "rigid"}, [[0, 1]])
    refusal(keys | {"ports": {"left": 1}}, "ports.left", "divides this port")
    walls = {"inner": "rigid", "default": "open"}
    refusal(case(drawn(tmp_path, divided(2, 0.6)), walls, [[0, 1]]), "at a slant", "right angle")
    for inner in "rigid", SHEET:
        keys = case(drawn(tmp_path, divided(2)), walls | {"inner": inner}, [[0, 1]])
        refusal(keys | {"incident": {"direction": [1, 1]}}, "reaches the open boundary")


def test_a_receiver_on_a_surface_is_warned_of(tmp_path):
    boundaries = {"inner": SHEET, "default": "open"}
    keys = case(drawn(tmp_path, surfaces.shell(False)), boundaries, [[0.24, 0.32], [0.24, 0.33]])
    (warning,) = solve(keys | {"incident": {"direction": [0, 1]}}).summary["warnings"]
    assert "(0.24, 0.32) lies on the interior surface 'inner'." in warning
