"""The general cell: its slopes on straight and curved meshes, and what it conserves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0

from pchdg.dg.hybrid import Transmission
from pchdg.dg.reference import reference_cell
from tests.continuous import ROUND, geo
from tests.support import box, difference, inside, solve

ENRICHED = {"element": "enriched", "tolerance": 1e-11}
SMOOTH = {"speed": "1 + 0.3*sin(2*x + y)", "density": "2 + cos(x - 2*y)", "sampling": "varying"}


def error_at_points(mesh, dimension, order, **keys):
    """Of a plane wave, through three kinds of boundary if the mesh is a box."""
    direction, points = (
        np.array([1, 2, 2][:dimension]),
        np.random.default_rng(0).random((200, dimension)),
    )
    sides = {"xmin": "dirichlet", "ymax": "neumann"} if "box" in mesh else {}
    keys = (
        box(
            dimension,
            mesh=mesh,
            order=order,
            frequency=0.7,
            medium={"speed": 1, "density": 2},
            boundaries=sides | {"default": "absorbing"},
            sources=[],
            receivers={"points": points * (1 if "box" in mesh else 0.999 / dimension**0.5)},
            exact={"type": "plane_wave", "direction": direction},
            solver=ENRICHED | {"tolerance": 1e-11 if dimension == 2 else 1e-8},
        )
        | keys
    )
    result = solve(keys)
    phases = 1.4 * np.pi * result.receiver_points @ direction / np.linalg.norm(direction)
    return result.summary["cells"] ** (-1 / dimension), difference(
        result.receivers, np.exp(1j * phases)
    )


def slope(samples):
    return np.polyfit(*np.log(samples).T, 1)[0]


@pytest.mark.parametrize(("dimension", "order"), [(2, 1), (2, 2), (2, 3), (2, 5), (3, 1), (3, 3)])
def test_the_pressure_gains_an_order(dimension, order):
    sizes = (0.4, 0.2, 0.1) if dimension == 2 else (0.25, 0.2, 0.15)
    meshes = [box(dimension, size)["mesh"] for size in sizes]
    assert order + 1.6 < slope([error_at_points(m, dimension, order) for m in meshes]) < order + 2.9


@pytest.mark.parametrize("condition", ["absorbing", "neumann", "dirichlet"])
@pytest.mark.parametrize("order", [2, 4])
def test_curved_cells_keep_the_slope(order, condition, tmp_path):
    """The data are those of the true circle, so straight cells would stop at the second order."""
    rim = {"dirichlet": "besselj(0, omega)", "neumann": "1j*besselj(1, omega)"}
    value = rim.get(condition) or "{dirichlet} - {neumann}".format(**rim)
    keys = box(order=order, frequency=0.5, sources=[], solver=ENRICHED)
    keys["boundaries"] = {"default": {"type": condition, "value": value}}
    keys["receivers"] = {"line": {"from": [-0.6, -0.8], "to": [0.8, 0.6], "count": 200}}
    samples = []
    for size in (0.4, 0.2, 0.1):
        result = solve(keys | {"mesh": geo(tmp_path, ROUND[2], size=size)})
        exact = j0(np.pi * np.linalg.norm(result.receiver_points, axis=1))
        samples.append((size, difference(result.receivers, exact)))
    assert slope(samples) > order + 1.5


def test_curved_tetrahedra_keep_the_slope(tmp_path):
    keys = box(3, order=2, frequency=0.3, sources=[], solver=ENRICHED | {"tolerance": 1e-8})
    keys["boundaries"] = {"default": {"type": "dirichlet", "value": "sin(omega)/omega"}}
    keys["receivers"] = {"line": {"from": [-0.6, -0.8, 0], "to": [0, 0.6, 0.8], "count": 200}}
    samples = []
    for size in (0.6, 0.4, 0.27):
        result = solve(keys | {"mesh": geo(tmp_path, ROUND[3], size=size)})
        exact = np.sinc(0.6 * np.linalg.norm(result.receiver_points, axis=1))
        samples.append((result.summary["cells"] ** (-1 / 3), difference(result.receivers, exact)))
    assert slope(samples) > 3.4


@pytest.mark.parametrize(("element", "least"), [("enriched", 3.6), ("paper", 2.7)])
def test_a_varying_medium_keeps_the_slope(element, least):
    """p = sin(3x + y) needs the source below in ρ = 1/(1 + x), c = 1 + y, with Q = 5."""
    square = "(omega*(1 + 0.1j)/(1 + y))^2"
    source = f"(3*cos(3*x + y) + ({square} - 10)*(1 + x)*sin(3*x + y))/(1j*omega)"
    keys = box(
        medium={"speed": "1 + y", "density": "1/(1 + x)", "quality": 5, "sampling": "varying"},
        boundaries={"default": {"type": "dirichlet", "value": "sin(3*x + y)"}},
        sources=[{"volume": source}],
        receivers={"points": np.random.default_rng(0).random((200, 2))},
        solver={"element": element, "tolerance": 1e-11},
    )
    samples = []
    for size in (0.2, 0.1, 0.05):
        result = solve(keys | {"mesh": keys["mesh"] | {"size": size}})
        x, y = result.receiver_points.T
        samples.append((size, difference(result.receivers, np.sin(3 * x + y))))
    assert slope(samples) > least
    velocity = np.outer((1 + x) * np.cos(3 * x + y), [3, 1]) / (2j * np.pi)
    assert difference(result.velocity(result.receiver_points), velocity) < 2e-3


@pytest.mark.parametrize(("dimension", "order"), [(2, 3), (3, 2), (3, 3)])
@pytest.mark.parametrize("quality", ["inf", 10])
def test_s_is_symmetric_and_unitary_without_losses(dimension, order, quality, tmp_path):
    """In the variables of any real Y, on curved cells with a varying medium."""
    mesh, medium = geo(tmp_path, ROUND[dimension], size=0.7), SMOOTH | {"quality": quality}
    with inside(
        box(dimension, mesh=mesh, order=order, medium=medium, solver=ENRICHED, receivers=None)
    ) as (
        _,
        harmonic,
    ):
        cells = harmonic.system.cells
        real = np.abs(cells.admittance[..., :1])
        cells = replace(cells, admittance=real, outer_admittance=real)
        blocks = Transmission.symmetric(cells).scattering(slice(None))
    assert cells.geometry.bends is not None and min(cells.degrees) > 0
    assert np.allclose(blocks, blocks.swapaxes(1, 2), atol=1e-10)
    values = np.linalg.svd(blocks, compute_uv=False)
    if quality == "inf":
        assert np.abs(values - 1).max() < 1e-9
    else:
        assert values.max() < 1 + 1e-9 and values.min(axis=1).max() < 0.99


@pytest.mark.parametrize("dimension", [2, 3])
def test_single_precision_serves_its_tolerances(dimension):
    keys = box(
        dimension, 0.5, order=4, frequency=1.5, medium=SMOOTH, boundaries={"default": "open"}
    )
    with inside(keys | {"solver": ENRICHED | {"tolerance": 2e-5}}) as (_, harmonic):
        single = harmonic.system.hybrid
    double = replace(single, cells=replace(single.cells, single=False))
    found, expected = single.scattering(slice(None)), double.scattering(slice(None))
    assert found.dtype == np.complex64
    assert difference(found, expected) < 5e-6


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("order", range(7))
def test_p_meets_its_trace_in_all_modes_but_one(dimension, order):
    reference = reference_cell(dimension, order, True)
    assert np.linalg.matrix_rank(reference.jump.reshape(-1, reference.unknowns)) <= dimension - 2
    assert np.linalg.matrix_rank(reference.pressure) == reference.modes


@pytest.mark.parametrize(
    "solver",
    [
        {"method": "hdg", "iteration": "direct"},
        {"iteration": "direct"},
        {"acceleration": "sweeps"},
        {"acceleration": "none", "restart": 0},
        {"patch_cells": 10},
    ],
    ids=str,
)
def test_every_way_gives_the_same_solution(solver):
    sides = {"xmin": {"type": "impedance", "impedance": "2 + y"}, "default": "open"}
    keys = box(size=0.5, medium=SMOOTH, boundaries=sides, solver=ENRICHED)
    found = solve(keys | {"solver": ENRICHED | solver}).receivers
    assert difference(found, solve(keys).receivers) < 1e-8
