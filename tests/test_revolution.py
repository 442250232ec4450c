"""Axisymmetric cases, against closed forms and their 3D twins. ρ = c = 1."""

import numpy as np
import pytest
from scipy import special

from tests import surfaces
from tests.mesh.writers import write_msh
from tests.support import difference, refusal, solve
from tests.surfaces import case, drawn, monopole

BOX = {"box": {"min": [0, -2], "max": [3, 2]}, "axisymmetric": True}
OPEN = {"default": "open"}
ANYWHERE = np.array([[1.5, -1], [2.9, 1.9], [0.6, 1.2], [2, 0.1]])
ON_AXIS = np.array([[0, -1.9], [0, -1.1], [0, 1.3], [0, 2]])
CLOSE = np.array([[0, 0.15], [0.05, 0.1], [0.02, 0.06]])
HOLLOW = """Disk(1) = {0, 0, 0, 0.8}; Disk(2) = {0, 0, 0, 0.4}; Rectangle(3) = {-1, -1, 0, 1, 2};
    BooleanDifference{ Surface{1}; Delete; }{ Surface{2, 3}; Delete; }
    Physical Surface("fluid") = Surface{:};
    Physical Curve("sphere") = Curve In BoundingBox{-0.5, -0.5, -1, 0.5, 0.5, 1};
"""
AROUND = np.array([[0, -0.7], [0.3, -0.3], [0.6, 0.1], [0, 0.5]])


def ring(points, radius, height):
    angles, points = (np.arange(500) + 0.5) * np.pi / 500, np.c_[points, np.zeros(len(points))]
    places = [[radius * np.cos(angle), height, radius * np.sin(angle)] for angle in angles]
    return np.mean([monopole(points, place) for place in places], axis=0)


@pytest.mark.parametrize("accuracy", [1e-2, 1e-4])
@pytest.mark.parametrize("radius", [0, 0.7])
@pytest.mark.parametrize("points", [ANYWHERE, ON_AXIS, CLOSE], ids=["anywhere", "axis", "close"])
def test_a_monopole_and_a_ring(points, radius, accuracy):
    keys = case(BOX, OPEN, points, accuracy=accuracy, sources=[{"point": [radius, 0.1]}])
    assert difference(solve(keys).receivers, ring(points, radius, 0.1)) < accuracy


@pytest.mark.parametrize(
    "solver",
    [
        {"acceleration": "sweeps"},
        {"acceleration": "none"},
        {"method": "hdg", "iteration": "direct"},
        {"flux": "upwind", "scaling": "l2"},
        {"flux": "sym2"},
        {"element": "paper"},
    ],
    ids=str,
)
def test_every_way(solver):
    keys = case(BOX, OPEN, ANYWHERE, sources=[{"point": [0, 0.1]}], solver=solver)
    assert difference(solve(keys).receivers, ring(ANYWHERE, 0, 0.1)) < 0.01


@pytest.mark.parametrize("kind", ["rigid", "impedance"])
def test_a_pulsating_sphere(kind, tmp_path):
    pressure = monopole([[0.4, 0, 0]], np.zeros(3))[0]
    inward = -pressure * (1 + 1j / (0.8 * np.pi))
    sphere = {"type": kind, "value": str(inward)}
    if kind == "impedance":
        sphere |= {"impedance": 2, "value": str(pressure - 2 * inward)}
    mesh = drawn(tmp_path, HOLLOW, axisymmetric=True)
    found = solve(case(mesh, {"sphere": sphere} | OPEN, AROUND, accuracy=1e-4)).receivers
    assert difference(found, ring(AROUND, 0, 0)) < 1e-4


def test_a_rigid_sphere_scatters(tmp_path):
    mesh, boundaries = drawn(tmp_path, HOLLOW, axisymmetric=True), {"sphere": "rigid"} | OPEN
    result = solve(case(mesh, boundaries, AROUND, incident={"direction": [0, 1]}))
    total, incident = surfaces.by_shell(AROUND, True, {"type": "rigid"})
    assert difference(result.scattered, total - incident) < 0.01


def test_a_volume_source():
    """Outside itself, a Gaussian is a monopole."""
    source = {"volume": "exp(-(x**2 + y**2)/0.3**2)"}
    strength = np.pi**1.5 * 0.3**3 * np.exp(-((0.3 * np.pi) ** 2))
    found = solve(case(BOX, OPEN, ANYWHERE, sources=[source])).receivers
    assert difference(found, strength * ring(ANYWHERE, 0, 0)) < 0.01


def test_a_disc_agrees_with_its_3d_twin(tmp_path):
    """A thin rigid disc. In 3D, the cells along its curved rim are very thin."""
    flat = """Rectangle(1) = {0, -0.5, 0, 0.5, 1};
        Point(11) = {0, 0, 0}; Point(12) = {0.3, 0, 0}; Line(11) = {11, 12};
        BooleanFragments{ Surface{1}; Delete; }{ Curve{11}; Delete; }
        Physical Surface("fluid") = Surface{:}; Physical Curve("disc") = {11};"""
    solid = """Box(1) = {-0.5, -0.5, -0.5, 1, 1, 1};
        Disk(11) = {0, 0, 0, 0.3}; Rotate{{1, 0, 0}, {0, 0, 0}, Pi/2}{ Surface{11}; }
        Surface{11} In Volume{1};
        Physical Volume("fluid") = {1}; Physical Surface("disc") = {11};"""
    points, found = np.array([[0.1, 0.1, 0], [0.45, -0.1, 0], [0, 0.45, 0], [0.3, -0.3, 0]]), []
    for text, count, accuracy in (flat, 2, 1e-4), (solid, 3, 0.01):
        mesh = drawn(tmp_path, text, axisymmetric=count == 2)
        keys = case(mesh, {"disc": "rigid"} | OPEN, points[:, :count], accuracy=accuracy)
        found.append(solve(keys | {"incident": {"direction": [0, 1, 0][:count]}}).scattered)
    assert difference(found[1], found[0]) < 0.01


def test_the_papers_cell_converges_on_a_mesh_file(tmp_path):
    """In the energy norm of the body, to a mode of a round duct."""
    root, errors = special.jnp_zeros(0, 1)[0], []
    series = " + ".join(
        f"({(-(root**2) / 4) ** n / special.factorial(n) ** 2})*x**{2 * n}" for n in range(14)
    )
    exact = {"type": "expression", "pressure": f"({series})*exp(1j*y*sqrt(omega**2 - {root**2}))"}
    for count in 6, 12:
        nodes = [[i / count, j / count, 0] for j in range(count + 1) for i in range(count + 1)]
        firsts = [j * (count + 1) + i for j in range(count) for i in range(count)]
        cells = [(1, [n, n + step, n + count + 2]) for n in firsts for step in (1, count + 1)]
        mesh = {"file": write_msh(tmp_path / "duct.msh", nodes, cells), "axisymmetric": True}
        keys = case(mesh, {"default": "absorbing"}, [[0, 0.5]], accuracy=None, order=2, exact=exact)
        errors.append(solve(keys).summary["solves"][0]["error"])
    assert 7 < errors[0] / errors[1] < 9.5 and errors[1] < 2e-3


def test_what_is_refused():
    keys = case(BOX, OPEN, ANYWHERE, sources=[{"point": [1, 0]}])

    def spanning(low, high):
        return keys | {"mesh": BOX | {"box": {"min": low, "max": high}}}

    refusal(spanning([-1, -2], [3, 2]), "mesh.axisymmetric", "negative radius")
    refusal(spanning([0, 0, 0], [1, 1, 1]), "mesh.axisymmetric", "is 3D")
    refusal(spanning([0.5, -2], [3, 2]), "faces the axis")
    refusal(keys | {"incident": {"direction": [1, 1]}}, "incident.direction", "along the axis")
    refusal(keys | {"exact": "cavity"}, "not axisymmetric")
    refusal(keys | {"boundaries": {"xmin": "soft"} | OPEN}, "lies on the axis")
    named = solve(keys | {"boundaries": {"xmin": "rigid"} | OPEN}).receivers
    assert np.array_equal(named, solve(keys).receivers)
