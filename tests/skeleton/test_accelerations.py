import numpy as np
import pytest

import pchdg
from pchdg.skeleton.patches import Patches
from pchdg.skeleton.sweeps import Sweeps
from tests.support import box, difference, inside, random_like, solve

MIXED = {
    "medium": {"speed": "1 + x"},
    "boundaries": {"xmin": "dirichlet", "ymin": "neumann", "default": "absorbing"},
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("size", [1, 7, 60])
def test_any_iterate_has_the_same_residual_on_patches_and_cells(dimension, size):
    with inside(
        box(dimension, 0.45 if dimension == 3 else 0.1, solver={"flux": "sym2"}, **MIXED)
    ) as (model, harmonic):
        system = harmonic.system
        b = random_like((len(model.exchange), model.reference.face_modes, 3))
        for reduction, tolerance in [
            (Patches(system, system.layout, size), 1e-12),
            (Patches(system, system.layout, size, single=True), 1e-5),
            (Sweeps(system, system.layout, 1 + size % 5), 1e-5),
        ]:
            rhs, expand = reduction.reduce(b)
            x, product = random_like(rhs.shape, 1), np.empty_like(rhs)
            reduction.operator.apply(x, product)
            assert (
                difference(system.norms(system.residual(b, expand(x))), system.norms(rhs - product))
                < tolerance
            )


@pytest.mark.parametrize(
    ("dimension", "order", "columns"),
    [(2, 0, 1), (2, 2, 5), (3, 3, 1), (3, 1, 16), (3, 3, 16), (2, 2, 32), (2, 0, 16)],
)
@pytest.mark.parametrize("rough", [False, True])
def test_sweep_matches_a_plain_loop(dimension, order, columns, rough):
    with inside(box(dimension, 0.4, order=order, solver={"flux": "sym2"}, **MIXED)) as (
        model,
        harmonic,
    ):
        sweeps = Sweeps(harmonic.system, harmonic.system.layout, 1, rough)
        matrices = harmonic.system.hybrid.scattering(slice(None))
        expected = random_like((sweeps.rows, model.reference.face_modes, columns))
        values = sweeps.load(expected)
        sweeps.sweep(values)
    for batch, lane in np.argwhere(sweeps.seated >= 0):
        rows, matrix = sweeps.slots[batch, :, lane], matrices[sweeps.seated[batch, lane]]
        product = matrix @ expected[rows].reshape(-1, columns)
        expected[rows] = product.reshape(len(rows), -1, columns)
    expected[sweeps.walls[0]] = sweeps.walls[1] @ expected[sweeps.walls[0]]
    assert difference(values[:-1], expected) < (3e-4 if rough else 1e-6)


@pytest.mark.parametrize("amplitude", [1e-60, 1, 1e60])
def test_single_precision_sweeps_meet_a_double_precision_tolerance(amplitude):
    keys = box(3, 0.4, sources=[{"point": [0.3, 0.4, 0.5], "amplitude": amplitude}], **MIXED)
    swept = solve(keys | {"solver": {"acceleration": "sweeps", "tolerance": 1e-11}})
    assert swept.summary["solves"][0]["residual"] <= 1e-11
    assert (
        difference(swept.receivers, solve(keys | {"solver": {"iteration": "direct"}}).receivers)
        < 1e-9
    )


def test_a_faint_column_is_swept_as_well_as_a_strong_one():
    with inside(box(3, 0.45, **MIXED)) as (model, harmonic):
        system, sizes = harmonic.system, np.array([1, 1e-25, 0])
        sweeps = Sweeps(system, system.layout, 2)
        b = random_like((len(model.exchange), model.reference.face_modes, 1)) * sizes
        rhs, expand = sweeps.reduce(b)
        for found in (rhs, expand(rhs), sweeps.scatter(b)):
            assert difference(1e25 * found[..., 1], found[..., 0]) < 1e-5
            assert not found[..., 2].any()


def test_expanding_is_one_more_iteration():
    """A given restart means GMRES, which takes the same first step as GCR, and no other."""
    keys, residuals = box(3, 0.4, **MIXED), []
    for more in ({}, {"restart": 2}):
        solver = {"acceleration": "sweeps", "sweeps": 2, "max_iterations": 1, **more}
        with pytest.raises(pchdg.ConvergenceError) as caught:
            solve(keys | {"solver": solver})
        residuals.append(caught.value.result.summary["solves"][0]["residual"])
    assert residuals[0] < 0.8 * residuals[1]


@pytest.mark.parametrize("fields", [True, False])
@pytest.mark.parametrize("acceleration", ["patches", "sweeps", "none"])
def test_shots_in_blocks_match_shots_alone(acceleration, fields):
    points = np.linspace([0.1, 0.2], [0.9, 0.7], 7)
    solver = {"acceleration": acceleration, "block": 3, "tolerance": 1e-10}
    survey = solve(box(shots={"points": points}, solver=solver, output={"fields": fields}))
    assert all(solve["residual"] <= 1e-10 for solve in survey.summary["solves"])
    for shot in (0, 4, 6):
        alone = solve(box(sources=[*box()["sources"], {"point": points[shot]}]))
        assert difference(survey.receivers[0, shot], alone.receivers) < 1e-8
