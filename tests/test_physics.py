"""Against closed forms."""

import numpy as np
import pytest
from scipy.special import h1vp, h2vp, hankel1, hankel2, jv, jvp

import pchdg
from tests.support import ROOT, box, difference, refusal, solve


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("flux", ["sym0", "sym2", "upwind"])
def test_reciprocity_in_a_lossy_heterogeneous_medium(dimension, flux):
    points = {"points": np.random.default_rng(2).random((4, dimension))}
    medium = {"speed": "1 + x*y", "density": "1 + 5*(x > y)", "quality": "5 + 40*x"}
    boundaries = {
        "xmin": "dirichlet",
        "xmax": {"type": "impedance", "impedance": "2 + 9j/omega"},
        "default": "absorbing",
    }
    keys = box(
        dimension,
        0.4,
        medium=medium,
        boundaries=boundaries,
        sources=[],
        shots=points,
        receivers=points,
    )
    matrix = solve(keys | {"solver": {"flux": flux, "tolerance": 1e-11}}).receivers[0]
    assert difference(matrix, matrix.T) < 1e-9


def duct(end, **medium):
    x = np.linspace(0, 1, 9)
    boundaries = {"xmin": {"type": "neumann", "value": -1}, "xmax": end, "default": "neumann"}
    keys = {
        "order": 6,
        "frequency": [300, 500],
        "medium": {"speed": 343, "density": 1.2} | medium,
        "boundaries": boundaries,
    }
    mesh = {"box": {"min": [0, 0], "max": [1, 0.1]}, "size": 0.1}
    result = solve(box(mesh=mesh, sources=[], receivers={"points": np.c_[x, 0 * x + 0.03]}, **keys))
    return x, 2 * np.pi * result.frequencies[:, None], result.receivers[:, 0]


def test_lossy_duct():
    x, omega, found = duct("absorbing", quality=5)
    wavenumber = omega / 343 * (1 + 0.1j)
    assert difference(found, 1.2 * omega / wavenumber * np.exp(1j * wavenumber * x)) < 1e-7


def test_impedance_tube():
    x, omega, found = duct({"type": "impedance", "impedance": "800 + 1j*omega/10"})
    k, eta, z = omega / 343, 343 * 1.2, 800 + 0.1j * omega
    reflection = (z - eta) / (z + eta) * np.exp(2j * k)
    assert (
        difference(
            found, eta * (np.exp(1j * k * x) + reflection * np.exp(-1j * k * x)) / (1 - reflection)
        )
        < 1e-7
    )


def test_an_active_wall_is_refused_at_any_frequency():
    wall = {"type": "impedance", "impedance": "10 - omega + 3j"}
    refusal(
        box(frequency=[1, 2], boundaries={"default": wall}),
        "2 Hz",
        "feed energy",
        "exp(-i omega t)",
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_free_space_greens_function(dimension):
    """Losses hide the boundary's reflections; what is left is the mesh near the source."""
    radii, omega = np.linspace(0.4, 0.6, 5), 2 * np.pi
    mesh = {
        "box": {"min": [-1.5] * dimension, "max": [1.5] * dimension},
        "size": 0.1 if dimension == 2 else 0.25,
    }
    points = radii[:, None] * np.array([0.6, 0.8] if dimension == 2 else [0.48, 0.64, 0.6])
    keys = {
        "medium": {"speed": 1, "density": 2, "quality": 1.2},
        "sources": [{"point": [0] * dimension}],
    }
    result = solve(
        box(
            mesh=mesh,
            order=4 if dimension == 2 else 3,
            receivers={"points": points},
            solver={},
            **keys,
        )
    )
    k = omega * (1 + 0.5j / 1.2)
    green = (
        0.25j * hankel1(0, k * radii)
        if dimension == 2
        else np.exp(1j * k * radii) / (4 * np.pi * radii)
    )
    assert difference(result.receivers, -2j * omega * green) < (1e-3 if dimension == 2 else 1e-2)


@pytest.mark.parametrize("rim", ["open", "absorbing"])
def test_rigid_cylinder_against_its_series(rim):
    """An absorbing rim's echo is in the series."""
    changes = [f"boundaries.far={rim}", "accuracy=0.001"]
    result = pchdg.solve(pchdg.load_case(ROOT / "mpi_runs/cylinder.yaml", changes))
    k, n = 2 * np.pi * 600 / 343, np.arange(-25, 26)[:, None]
    x, y = result.receiver_points.T
    kr, ka, kb = k * np.hypot(x, y), 0.5 * k, 3 * k
    angular = 1j**n * np.exp(1j * n * np.arctan2(y, x))
    back = -(h1vp(n, kb) - 1j * hankel1(n, kb)) / (h2vp(n, kb) - 1j * hankel2(n, kb))
    echo = back if rim == "absorbing" else 0
    radial = (
        -jvp(n, ka) * (hankel1(n, kr) + echo * hankel2(n, kr)) / (h1vp(n, ka) + echo * h2vp(n, ka))
    )
    assert difference(result.scattered, (angular * radial).sum(axis=0)) < 1e-3
    assert difference(result.receivers - result.scattered, np.exp(1j * k * x)) < 1e-13


def test_penetrable_inclusion_against_its_series():
    """The core of radius 1/4 is slower and denser; the series has the absorbing rim too."""
    points = np.array([[0.4, 0.1], [-0.3, 0.2], [0, -0.35]])
    k = 8.0
    inner = 10.0
    contrast = 10 / 8 / 3
    mesh = {"file": str(ROOT / "meshes/cavity.geo"), "parameters": {"h1": 0.015, "h2": 0.03}}
    keys = {
        "regions": {"core": {"speed": 0.8, "density": 3}},
        "incident": {"direction": [1, 0]},
        "sources": [],
    }
    result = solve(box(mesh=mesh, frequency=k / (2 * np.pi), receivers={"points": points}, **keys))
    n, kr, ka, kb = np.arange(-10, 11)[:, None], k * np.hypot(*points.T), k / 4, k / 2
    echo = -(h1vp(n, kb) - 1j * hankel1(n, kb)) / (h2vp(n, kb) - 1j * hankel2(n, kb))
    load = contrast * jvp(n, inner / 4) / jv(n, inner / 4)
    size = -(jvp(n, ka) - load * jv(n, ka)) / (
        h1vp(n, ka) + echo * h2vp(n, ka) - load * (hankel1(n, ka) + echo * hankel2(n, ka))
    )
    series = (
        1j**n
        * np.exp(1j * n * np.arctan2(*points.T[::-1]))
        * size
        * (hankel1(n, kr) + echo * hankel2(n, kr))
    )
    assert difference(result.scattered, series.sum(axis=0)) < 3e-3


def test_an_incident_wave_needs_a_uniform_way_in():
    refusal(
        box(incident={"direction": [1, 0]}, medium={"speed": "1 + x"}),
        "uniform along the absorbing",
    )
    refusal(
        box(incident={"direction": [1, 0]}, boundaries={"default": "neumann"}), "there are none"
    )
