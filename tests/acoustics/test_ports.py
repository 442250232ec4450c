"""Ports: plane waves, powers, higher modes and refusals."""

import numpy as np
import pytest

from tests.acoustics.cases import EXACT, solved
from tests.support import difference, refusal, solve

PIPES = """SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0.45, 0, 0.025};
Cylinder(2) = {0, 0.1, 0, 0, 0.25, 0, 0.08};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Volume("air") = {3};
Physical Surface("inlet") = Surface In BoundingBox{-1, -0.01, -1, 1, 0.01, 1};
Physical Surface("outlet") = Surface In BoundingBox{-1, 0.44, -1, 1, 0.46, 1};
"""
STEP = """DefineConstant[lead = 0.5];
Point(1) = {-lead, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Point(5) = {0, 0.4, 0}; Point(6) = {-lead, 0.4, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1}; Physical Surface(1) = {1};
Physical Curve("narrow") = {6}; Physical Curve("wide") = {2}; Physical Curve("bent") = {3, 4};
"""


def duct(dimension=2, **keys):
    return {
        "mesh": {"box": {"min": [0] * dimension, "max": [1, 0.2, 0.3][:dimension]}},
        "accuracy": 0.002,
        "frequency": 1.3,
        "medium": {"speed": 1, "density": 2},
        "boundaries": {"default": "rigid"},
        "ports": {"xmin": "2j", "xmax": 0},
    } | keys


def step(folder, lead=0.5, **keys):
    (folder / "step.geo").write_text(STEP)
    mesh = {"file": folder / "step.geo", "parameters": {"lead": lead}}
    return duct(mesh=mesh, ports={"narrow": 1, "wide": 0}) | keys


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("speed, density", [(1, 2), (1 - 0.1j, 2 + 0.3j)])
def test_a_plane_wave_passes_without_an_echo(dimension, speed, density):
    medium = {"speed": str(speed), "density": str(density)}
    result = solve(duct(dimension, medium=medium))
    ports, passed = result.ports, np.exp(2j * np.pi * 1.3 / speed)
    assert ports.names == ("xmin", "xmax")
    assert difference(ports.out, [0, 2j * passed]) < 0.002
    power = 2 * (0.2 if dimension == 2 else 0.06) * (1 / (speed * density) + 0j).real
    assert difference(ports.power_in, [power, 0]) < 1e-9
    assert abs(ports.loss_db[0, 0, 1] + 20 * np.log10(abs(passed))) < 0.02
    assert difference(result.pressure([[0] * dimension]), 2j) < 0.01


@pytest.mark.parametrize(
    "solver", [{}, {"method": "hdg", "iteration": "direct"}, {"flux": "upwind"}]
)
def test_the_papers_cell_takes_ports_and_shots(solver):
    keys = duct(accuracy=None, order=4, solver=solver, shots={"points": [[0.5, 0.1], [0.4, 0.1]]})
    keys["mesh"]["size"], keys["ports"]["xmin"] = 0.1, 0
    ways = np.array([[0.5, 0.5], [0.4, 0.6]])
    assert difference(solve(keys).ports.out, 2 / (2 * 0.2) * np.exp(2.6j * np.pi * ways)) < 0.005


def test_power_balances_and_waves_are_reciprocal_below_and_above_the_cut_on(tmp_path):
    keys = step(tmp_path, frequency=[0.05, 0.45, 0.55, 0.9, 1.4])
    there, back = (solve(keys | {"ports": {"narrow": a, "wide": 1 - a}}).ports for a in (1, 0))
    assert np.abs([there.absorption, back.absorption]).max() < 0.002
    assert difference(there.out[..., 1], 0.4 * back.out[..., 0]) < 0.002
    plane = np.abs(there.out[:, 0, 1]) ** 2 / 4 / there.power_out[:, 0, 1]
    assert np.allclose(plane[:2], 1, atol=1e-3) and (plane[2:] < 0.7).all()


def test_each_travelling_mode_takes_its_power_out():
    source = {"point": [0.5, 0.03, 0.04]}
    keys = duct(3, accuracy=0.01, frequency=3, sources=[source], ports={"xmin": 0, "xmax": 0})
    m, n = np.array([[0, 0], [0, 1], [1, 0]]).T
    cosines = np.sqrt(1 - ((m / 0.2) ** 2 + (n / 0.3) ** 2) / 36)
    shapes = (1 + m) * (1 + n) * (np.cos(m * np.pi * 0.15) * np.cos(n * np.pi * 0.04 / 0.3)) ** 2
    expected = 2 / (8 * 0.06) * (shapes / cosines).sum()
    assert np.abs(solve(keys).ports.power_out / expected - 1).max() < 0.01


def test_a_port_may_stand_close_to_a_junction(tmp_path):
    hertz = [0.3, 1.1]
    near, far = (solve(step(tmp_path, lead, frequency=hertz)).ports for lead in (0.01, 1.01))
    shift = np.exp(2j * np.pi * np.outer(hertz, [2, 1]))
    assert difference(near.out[:, 0] * shift, far.out[:, 0]) < 0.003


def test_a_round_muffler_agrees_with_its_3d_twin(tmp_path):
    (tmp_path / "pipes.geo").write_text(PIPES)
    changes = f"mesh={{file: {tmp_path / 'pipes.geo'}}}", "boundaries={default: rigid}"
    flat, solid = (
        solved("muffler", "frequency=900", "accuracy=0.02", *c).ports for c in ((), changes)
    )
    assert difference(solid.out, flat.out) < 0.01
    assert difference(solid.power_in, flat.power_in) < 1e-3


def test_refusals(tmp_path):
    refusal(step(tmp_path, ports={"bent": 1}), "ports.bent", "not plane")
    refusal(step(tmp_path, ports={"narow": 1}), "ports.narow", "narrow")
    refusal(duct(medium={"speed": "1 + y"}), "ports.xmin", "not uniform")
    refusal(duct(boundaries={"xmin": "soft", "default": "rigid"}), "remove it from boundaries")
    refusal(duct(incident={"direction": [1, 0]}), "ports cannot go with incident")
    refusal(duct(ports={"xmin": "x"}), "ports.xmin")
    refusal(duct(mesh={"file": EXACT / "sheet/shape.geo"}, ports={"sheet": 1}), "ports.sheet")
    turned = {"box": {"min": [0, 0], "max": [1, 1]}, "axisymmetric": True}
    refusal(duct(mesh=turned, ports={"xmax": 1}), "ports.xmax", "not plane")
