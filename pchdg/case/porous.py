"""Porous materials as equivalent fluids, for exp(−iωt), and the ranges in which they hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from pchdg.case.losses import Porous
from pchdg.runtime.arrays import Array

_POWER_LAWS = {
    "delany-bazley": (((9.08, 0.75), (11.9j, 0.73)), ((10.8, 0.70), (10.3j, 0.59))),
    "miki": (((5.50 + 8.43j, 0.632),), ((7.81 + 11.41j, 0.618),)),
}
"""The terms a X⁻ᵇ of Z/ρc − 1 and of κc/ω − 1, with X = 1000 f/σ."""
_FITTED = (0.01, 1.0)
"""The range of f/σ in the measurements behind both."""
_AIR = (250, 700)
"""Its speed of sound, from the coldest to an exhaust's."""


def equivalent_fluid(
    porous: Porous, omega: complex, speed: Array, density: Array
) -> tuple[Array, Array]:
    """κ/ω and ρ, given the fluid in the pores."""
    if porous.model == "jca":
        inertia, compliance = _jca(porous, omega, speed, density)
        return np.sqrt(inertia) * np.sqrt(compliance), inertia
    x = 1000 * omega / (2 * np.pi * porous.resistivity)
    impedance, wavenumber = (
        1 + sum(a * x**-b for a, b in terms) for terms in _POWER_LAWS[porous.model]
    )
    return wavenumber / speed, density * impedance * wavenumber


def _jca(porous: Porous, omega: complex, speed: Array, density: Array) -> tuple[Array, Array]:
    """Johnson's density, and Champoux and Allard's compliance."""
    assert porous.porosity and porous.tortuosity and porous.viscous_length and porous.thermal_length
    viscosity, gamma = porous.viscosity or 1.84e-5, porous.gamma or 1.4
    rate, drag = -1j * omega * density, porous.resistivity * porous.porosity / porous.tortuosity
    viscous = drag / rate * np.sqrt(1 + 4 * viscosity * rate / (drag * porous.viscous_length) ** 2)
    heat = rate * (porous.prandtl or 0.71) * porous.thermal_length**2 / (8 * viscosity)
    thermal = np.sqrt(1 + heat / 2) / heat
    return (
        density * porous.tortuosity / porous.porosity * (1 + viscous),
        porous.porosity * (gamma - (gamma - 1) / (1 + thermal)) / (density * speed**2),
    )


def doubts(porous: Porous, omegas: Sequence[float], speed: float, density: float) -> Iterator[str]:
    """Where the model is used beyond what it was made for."""
    fluid = np.array(speed), np.array(density)
    if porous.model == "jca":
        assert porous.viscous_length and porous.thermal_length
        if porous.thermal_length < porous.viscous_length:
            yield "thermal_length is below viscous_length, as in no real material. Swap them?"
        wavenumber = abs(max(omegas) * equivalent_fluid(porous, max(omegas), *fluid)[0])
        if wavenumber * porous.thermal_length > 0.5:
            yield (
                f"at {max(omegas) / (2 * np.pi):.6g} Hz the pores are not small against the "
                "wavelength, which is outside jca's range of validity. Are its lengths in metres?"
            )
        return
    if not _AIR[0] <= speed <= _AIR[1]:
        yield (
            f"{porous.model} is valid for air in SI units, but the speed is {speed:.6g}. Use jca "
            "for other fluids or units."
        )
    low, high = (porous.resistivity * bound for bound in _FITTED)
    hertz = np.array(omegas) / (2 * np.pi)
    if len(beyond := hertz[(hertz < low * (1 - 1e-9)) | (hertz > high * (1 + 1e-9))]):
        which = f"{beyond[0]:.6g} Hz lies" if len(beyond) == 1 else f"{len(beyond)} frequencies lie"
        slowness, inertia = equivalent_fluid(porous, min(omegas), *fluid)
        gain = (
            f" At {hertz.min():.6g} Hz its compression gains energy, so absorption may be negative."
        )
        yield (
            f"{which} outside {porous.model}'s range of validity, {low:.6g} to {high:.6g} Hz "
            f"(f/resistivity from {_FITTED[0]:g} to {_FITTED[1]:g})."
            f"{gain if (slowness**2 / inertia).imag < 0 else ''} Use jca there."
        )
