"""Refusing a medium that gains energy, and warning of a model beyond its range."""

import numpy as np

from pchdg.case.laws import Law, disperses, is_complex
from pchdg.case.porous import doubts
from pchdg.errors import InputError
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_ROUNDING = 1e-12
_CONVENTION = (
    "Time dependence is exp(-i omega t), so losses give the speed a negative imaginary part and "
    "the density a positive one. Conjugate values that follow the sign convention exp(+j omega t)."
)


def check_passive(law: Law, omega: float, slowness: Array, density: Array) -> None:
    """Neither the inertia nor the compression may give energy to a wave.

    The empirical porous models do a little below their range. They are taken as published.
    """
    slowness, density = np.broadcast_arrays(slowness, density)
    at = f" at {omega / (2 * np.pi):.6g} Hz" if law.dispersive else ""
    if law.reference and not (slowness.real > 0).all():
        raise InputError(
            f"the losses are too strong for causal dispersion: the speed turns negative{at}. Take "
            "a reference_frequency within the band.",
            law.entries[2][0],
        )
    if law.porous and law.porous.model != "jca":
        return
    compliance = slowness**2 / density
    for values, name, blamed in (density, "density", (1, 0)), (compliance, "1/(ρc²)", (0, 1)):
        if (active := values.imag < -_ROUNDING * np.abs(values)).any():
            entries = [law.entries[column] for column in blamed]
            raise InputError(
                f"this medium gains energy{at}: with the speed {1 / slowness[active][0]:.6g} and "
                f"the density {density[active][0]:.6g}, {name} has a negative imaginary part. "
                f"{_CONVENTION}",
                next((e for e in entries if is_complex(e) or disperses(e)), entries[0])[0],
            )


def warn_of_range(
    law: Law, omegas: tuple[float, ...], speed: Array, density: Array, report: Report
) -> None:
    if law.porous:
        fluid = (float(np.median(values.real)) for values in (speed, density))
        for doubt in doubts(law.porous, omegas, *fluid):
            report.warn(f"{law.entries[2][0]}: {doubt}")
