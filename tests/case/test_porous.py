"""Porous models and causal losses take energy, and are analytic in the frequency."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pchdg
from pchdg.case.laws import laws
from pchdg.problem.passivity import check_passive
from tests.media import AIR, MATERIALS, fluid_of
from tests.support import box


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def fluid(medium, omega, quality=np.inf):
    law = laws(pchdg.Case(**box(medium=AIR | medium)))[None]
    return law.fluid(omega, *map(np.array, (*AIR.values(), quality)))


def takes_energy(slowness, density):
    return slowness.real > 0 and density.imag >= 0 and (slowness**2 / density).imag >= 0


JCA = st.fixed_dictionaries(
    {
        "model": st.just("jca"),
        "resistivity": decades(2, 7),
        "porosity": st.floats(0.05, 1),
        "tortuosity": st.floats(1, 10),
        "viscous_length": decades(-6, -3),
        "thermal_length": decades(-6, -3),
    }
)


@given(JCA, decades(-1, 5))
def test_jca_is_passive_and_is_the_books(porous, f):
    slowness, density = fluid({"porous": porous}, 2 * np.pi * f)
    assert takes_energy(slowness, density)
    ordered = {key: porous[key] for key in MATERIALS["jca"]}
    assert np.allclose([2 * np.pi * f * slowness, density], fluid_of(ordered, f), 1e-9, 0)


@pytest.mark.parametrize(("model", "lowest"), [("delany-bazley", 0.011), ("miki", 0.0011)])
def test_the_fitted_models_are_passive_down_to_a_limit(model, lowest):
    porous = MATERIALS[model]
    for ratio in (0.8 * lowest, *np.geomspace(lowest, 1, 30)):
        omega = 2 * np.pi * ratio * porous["resistivity"]
        assert takes_energy(*fluid({"porous": porous}, omega)) == (ratio >= lowest)


@pytest.mark.parametrize(
    "medium",
    [
        {"porous": MATERIALS["jca"]},
        {"porous": MATERIALS["delany-bazley"]},
        {"quality": 30, "reference_frequency": 10},
        {"attenuation": {"db_per_length": 0.3}},
    ],
)
@given(decades(1, 4), st.floats(0, np.pi / 2))
def test_a_medium_is_analytic_above_the_real_axis(medium, size, angle):
    omega = size * np.exp(1j * angle)
    along, up = (
        np.subtract(fluid(medium, omega + step, 30), fluid(medium, omega - step, 30)) / step
        for step in (1e-4 * size, 1e-4j * size)
    )
    assert np.allclose(along, up, 1e-5, 1e-12)


@given(st.floats(-0.7, 0.7), st.floats(-0.7, 0.7))
def test_a_medium_is_refused_just_if_it_gains_energy(inertia, compression):
    law = laws(pchdg.Case(**box(medium={"speed": "1 - 1j"})))[None]
    density, compliance = 2 * np.exp([1j * inertia]), 3 * np.exp([1j * compression])
    if min(inertia, compression) >= 0:
        check_passive(law, 1.0, np.sqrt(density * compliance), density)
    elif min(inertia, compression) < -1e-9:
        with pytest.raises(pchdg.InputError, match="sign convention"):
            check_passive(law, 1.0, np.sqrt(density * compliance), density)
