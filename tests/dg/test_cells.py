import numpy as np
import pytest

from pchdg.dg import ldl
from pchdg.dg.fields import physical_residual
from pchdg.dg.reference import reference_cell
from pchdg.dg.templates import constant_terms
from pchdg.runtime.lanes import SINGLE_LANES
from pchdg.solvers.sparse import gathered_iteration
from tests.support import box, difference, inside, random_like, solve

JUMPS = {"speed": "1 + 2*(x > 0.5)", "density": "1 + 9*(y > 0.5)"}


@pytest.mark.parametrize(
    ("dimension", "order", "enriched"),
    [(2, 0, False), (2, 3, False), (3, 1, False), (2, 2, True), (3, 3, True)],
)
def test_kernels_match_numpy(dimension, order, enriched):
    reference = reference_cell(dimension, order, enriched)
    size, (start, term, value) = reference.unknowns, constant_terms(reference, 1)
    weights = random_like((11, 1 + 2 * reference.faces + 3 * dimension - 3))
    matrices, lower = np.zeros((11, size, size), complex), np.tril_indices(size)
    rows, columns = (np.repeat(index, np.diff(start)) for index in lower)
    np.add.at(matrices, (slice(None), rows, columns), weights[:, term] * value)
    varying = np.pad(
        random_like((4, len(lower[0]))).real, ((1, 0), (0, -len(lower[0]) % SINGLE_LANES))
    )
    which, factors = np.arange(22).reshape(11, 2) % 5, random_like((11, 2), 3).real.copy()
    parts = factors[..., None] * varying[which, : len(lower[0])]
    matrices[:, *lower] += parts.swapaxes(1, 2) @ [1, 1j]
    matrices += np.tril(matrices, -1).swapaxes(1, 2)
    terms = start, term, value, which, factors, varying
    inverse, inner = np.linalg.inv(matrices), reference.inner

    vectors = random_like((11, size), 2)
    expected = np.einsum("cij,cj->ci", matrices, vectors)
    ldl.multiply_in_place(weights, terms, vectors)
    assert difference(vectors, expected) < 1e-12
    trailing = np.empty((11, (size - inner) ** 2), complex)
    ldl.trailing_inverse(weights, terms, size, trailing)
    assert difference(trailing, inverse[:, inner:, inner:]) < 1e-9
    loads = random_like((11, size, 3), 1)
    expected = inverse @ loads
    ldl.solve_in_place(weights, terms, size, loads.reshape(11, -1))
    assert difference(loads, expected) < 1e-9


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("flux", ["sym0", "sym2"])
def test_symmetric_fluxes_contract(dimension, flux):
    keys = box(
        dimension,
        0.9 if dimension == 3 else 0.4,
        order=1,
        medium=JUMPS,
        solver={"flux": flux, "acceleration": "none"},
    )
    with inside(
        keys | {"boundaries": {"xmin": "dirichlet", "ymin": "neumann", "default": "absorbing"}}
    ) as (_, harmonic):
        blocks = harmonic.system.hybrid.scattering(slice(None))
        assert np.allclose(blocks, blocks.swapaxes(1, 2), atol=1e-13)
        assert 0.9 < np.linalg.norm(blocks, 2, axis=(1, 2)).max() < 1
        assert np.linalg.norm(gathered_iteration(harmonic.system).toarray(), 2) < 1


def test_upwind_does_not_contract_across_a_jump():
    with inside(box(medium=JUMPS, solver={"flux": "upwind", "acceleration": "none"})) as (
        _,
        harmonic,
    ):
        assert np.linalg.norm(gathered_iteration(harmonic.system).toarray(), 2) > 1.1


@pytest.mark.parametrize(("flux", "power"), [("sym0", -1), ("upwind", 0)])
def test_l2_scaling_is_the_papers_norm(flux, power):
    """With p = 1 on a unit side, b is 2/η for the symmetric variables and 2 for upwind's."""
    boundaries = {"xmin": {"type": "dirichlet", "value": 1}, "default": "neumann"}
    keys = box(
        medium={"speed": 2, "density": 3},
        sources=[],
        boundaries=boundaries,
        solver={"flux": flux, "scaling": "l2"},
    )
    with inside(keys) as (_, harmonic):
        assert np.linalg.norm(harmonic.system.right_hand_side(harmonic.sources)) == pytest.approx(
            2 * 6.0**power
        )


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("flux", ["sym0", "sym2", "upwind"])
def test_solution_satisfies_the_dg_system(dimension, flux):
    boundaries = {
        "xmin": {"type": "neumann", "value": "y"},
        "xmax": {"type": "dirichlet", "value": 1},
        "default": "absorbing",
    }
    keys = box(
        dimension,
        0.5,
        medium=JUMPS | {"quality": 9},
        boundaries=boundaries,
        solver={"flux": flux, "tolerance": 1e-12},
    )
    fields = solve(keys)._fields.modes(0)[:, None]
    with inside(keys) as (model, harmonic):
        system = harmonic.system
        solved, zero = (
            physical_residual(
                system.cells, system.boundary, harmonic.sources, f, model.exchange.swap
            )
            for f in (fields, 0 * fields)
        )
    assert np.sqrt(solved / zero) < 1e-10
