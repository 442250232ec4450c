"""Whether a case's formulas hold at complex frequencies, and describe something causal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel

from pchdg.case.expression import Expression
from pchdg.case.impedance import ImpedanceTable
from pchdg.case.schema import Case
from pchdg.errors import InputError
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_LOSSES = ("quality", "attenuation")
_REAL_LOSSES = (".quality", ".db_per_wavelength", ".db_per_length")
_PLACES = np.array([0.37, -1.3, 41.0, -530.0])[:, None]


def check_causality(case: Case, omegas: Array, report: Report) -> bool:
    """A causal response is analytic where Im ω > 0, and real where ω is imaginary.

    Warns of one that is not, and returns whether all are.
    """
    for name, condition in case.boundaries.items():
        if isinstance(condition.impedance, ImpedanceTable):
            raise InputError(
                "traces are solved at complex frequencies, where a table has no values. Give a "
                "formula that fits it, such as 400 - 0.1j*omega.",
                f"boundaries.{name}.impedance",
            )
    acausal = []
    for key, formula in _formulas(case, ""):
        if "omega" in formula.variables and not _analytic(formula, omegas):
            raise InputError(
                f"traces are solved at complex frequencies, where '{formula.text}' has no meaning. "
                "Write it without abs, real, imag, conj or conditions on the frequency.",
                key,
            )
        if key.endswith(_REAL_LOSSES) or key.startswith("inversion"):
            continue
        values = _at(formula, 1j * np.abs(omegas[[0, -1]]))
        if (np.abs(values.imag) > 1e-3 * np.abs(values)).any():
            acausal.append(key)
    if acausal:
        report.warn(
            f"{acausal[0]} is not causal: it must be real at omega = 1j, as 400 - 2j*omega is. It "
            "is solved as written, so waves may show before they arrive, and accuracy may be "
            "missed."
        )
    media = {"medium": case.medium} | {f"regions.{k}": v for k, v in case.regions.items()}
    for key, medium in media.items():
        if medium.porous and medium.porous.model == "delany-bazley":
            acausal.append(key)
            report.warn(f"{key}.porous: delany-bazley is not causal. For traces, use miki or jca.")
        if medium.attenuation and medium.attenuation.db_per_length:
            continue
        lossless = isinstance(medium.quality, Expression) and medium.quality.text in ("inf", ".inf")
        lossy = [name for name in _LOSSES if getattr(medium, name) is not None and not lossless]
        if lossy and not (medium.reference_frequency or case.medium.reference_frequency):
            report.warn(
                f"{key}.{lossy[0]} without reference_frequency is not causal. It is solved as "
                "written, with one speed at all frequencies, so a wave starts a little before it "
                f"should. Give {key}.reference_frequency: the one in Hz at which the speed holds."
            )
            return False
    return not acausal


def _formulas(value: Any, key: str) -> Iterator[tuple[str, Expression]]:
    if isinstance(value, Expression):
        yield key[1:], value
    elif isinstance(value, BaseModel | dict):
        for name, item in dict(value).items():
            yield from _formulas(item, f"{key}.{name}")
    elif isinstance(value, tuple) and not key.endswith(".points"):  # those are many, and plain
        for number, item in enumerate(value):
            yield from _formulas(item, f"{key}.{number}")


def _at(formula: Expression, omega: Array) -> Array:
    return formula(omega=omega, x=_PLACES, y=_PLACES, z=_PLACES) + 0j


def _analytic(formula: Expression, omegas: Array) -> bool:
    """Whether its slope is the same along the real and the imaginary axis."""
    step = 1e-4 * omegas[0].imag
    try:
        along, up = (_at(formula, omegas + h) - _at(formula, omegas - h) for h in (step, 1j * step))
    except (ValueError, TypeError):
        return False
    slack = 1e-3 * np.abs(along) + 1e-11 * np.abs(_at(formula, omegas))
    return not (np.abs(up - 1j * along) > slack).any()
