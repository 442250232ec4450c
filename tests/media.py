"""A lined duct, and porous materials as the books write them, for exp(+jωt)."""

import numpy as np

AIR = {"speed": 343, "density": 1.204}
MATERIALS = {
    "delany-bazley": {"model": "delany-bazley", "resistivity": 20000},
    "miki": {"model": "miki", "resistivity": 20000},
    "jca": {
        "model": "jca",
        "resistivity": 20000,
        "porosity": 0.9,
        "tortuosity": 1.4,
        "viscous_length": 6e-5,
        "thermal_length": 1.5e-4,
    },
}
_SHAPE = """SetFactory("OpenCASCADE");
Rectangle(1) = {-0.2, 0, 0, 0.2, 0.03}; Rectangle(2) = {0, 0, 0, 0.05, 0.03};
BooleanFragments{Surface{1, 2}; Delete;}{}
Physical Surface("air") = {1}; Physical Surface("foam") = {2};
Physical Curve("inlet") = Curve In BoundingBox{-0.21, -1, -1, -0.19, 1, 1};
"""


def fluid_of(porous, f):
    """κ and ρ, for exp(−iωt)."""
    (c, rho), omega, sigma = AIR.values(), 2 * np.pi * f, porous["resistivity"]
    x = 1000 * f / sigma
    if porous["model"] == "jca":
        phi, alpha, viscous, thermal = list(porous.values())[2:]
        eta, prandtl, gamma = 1.84e-5, 0.71, 1.4
        g = np.sqrt(1 + 4j * alpha**2 * eta * rho * omega / (sigma * viscous * phi) ** 2)
        density = alpha * rho / phi * (1 + sigma * phi / (1j * omega * rho * alpha) * g)
        g = np.sqrt(1 + 1j * rho * omega * prandtl * thermal**2 / (16 * eta))
        heat = 1 + 8 * eta / (1j * thermal**2 * prandtl * omega * rho) * g
        modulus = rho * c**2 / phi / (gamma - (gamma - 1) / heat)
        return np.conj(omega * np.sqrt(density / modulus)), np.conj(density)
    if porous["model"] == "miki":
        z, k = 1 + (5.50 - 8.43j) * x**-0.632, 1 + (7.81 - 11.41j) * x**-0.618
    else:
        z, k = 1 + 9.08 * x**-0.75 - 11.9j * x**-0.73, 1 + 10.8 * x**-0.70 - 10.3j * x**-0.59
    return np.conj(omega / c * k), np.conj(rho * z * k)


def surface_pressure(porous, f):
    """The pressure on the layer in `lined_duct`, which a surface impedance Z fixes."""
    wavenumber, density = fluid_of(porous, f)
    z = 2j * np.pi * f * density / wavenumber / np.tan(0.05 * wavenumber)
    return z / (z + 343 * 1.204) * np.exp(0.4j * np.pi * f / 343)


def lined_duct(folder, porous, frequency):
    """A wave of amplitude ½ meets 50 mm of a material on a rigid end."""
    (folder / "duct.geo").write_text(_SHAPE)
    return {
        "mesh": {"file": str(folder / "duct.geo")},
        "accuracy": 1e-3,
        "frequency": frequency,
        "medium": AIR,
        "regions": {"foam": {"porous": porous}},
        "boundaries": {"inlet": {"type": "absorbing", "value": 1}, "default": "rigid"},
        "receivers": {"points": [[0, 0.013]]},
    }
