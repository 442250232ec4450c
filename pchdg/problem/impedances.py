"""The impedances of a case's walls and sheets, at any points and frequency."""

from dataclasses import dataclass, replace

import numpy as np

from pchdg.case.expression import Expression
from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.impedance import ImpedanceTable
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError, blaming, point_text
from pchdg.readers.impedance import ImpedanceCurve, read_impedance_curve
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_SLACK = 1e-6
"""By which a frequency may pass a table's end, which may have been rounded."""


@dataclass(frozen=True)
class Impedance:
    key: str
    given: Expression | ImpedanceCurve

    def at(self, frame: Frame, points: Array, omega: complex) -> Array:
        """Z at points (..., dimension); refused where it would feed energy in."""
        if isinstance(self.given, ImpedanceCurve):
            return np.full(points.shape[:-1], _looked_up(self.given, omega, self.key))
        values = frame.evaluate(self.given, points, self.key, omega)
        real = (
            frame.evaluate(self.given, points, self.key, omega.real)
            if omega.imag and omega.real
            else values
        )
        if (active := real.real < -1e-14 * np.abs(real)).any():
            raise InputError(
                f"Z is {real[active][0]:.6g} at {omega.real / (2 * np.pi):.6g} Hz and "
                f"{point_text(points[active][0])}. A negative real part would feed energy in. "
                "Check its signs: the time convention is exp(-i omega t), so conjugate a Z "
                "written for exp(+i omega t), and n points outward.",
                self.key,
            )
        return values


Impedances = dict[str, Impedance]
"""By entry of `boundaries`."""


def read_impedances(case: Case, inputs: Inputs, report: Report) -> Impedances:
    """A table must cover all of the case's frequencies."""
    found = {}
    for name, condition in case.boundaries.items():
        key, given = f"boundaries.{name}.impedance", condition.impedance
        if isinstance(given, ImpedanceTable):
            found[name] = Impedance(key, _read(given, inputs, key, report))
            for omega in min(frequencies(case)[1]), max(frequencies(case)[1]):
                found[name].at(Frame(None), np.zeros(3), omega)
        elif given:
            found[name] = Impedance(key, given)
    return found


def _read(table: ImpedanceTable, inputs: Inputs, key: str, report: Report) -> ImpedanceCurve:
    with blaming(key):
        curve = read_impedance_curve(inputs[key].path, table.decimal)
    if curve.normalised and table.scale is None:
        raise InputError(
            f"{curve.path} holds a normalised impedance, by its headings. Add scale, with the "
            "fluid's density times its speed.",
            key,
        )
    for warning in curve.warnings:
        report.warn(warning)
    if table.convention is None and curve.values.imag.any():
        report.warn(
            f"{key}: the table is taken to be for exp(-i omega t), but most instruments and books "
            'use the other sign. Say which, with convention: "+jwt" or "-iwt".'
        )
    values = curve.values * (table.scale or 1)
    return replace(curve, values=values.conj() if table.convention == "+jwt" else values)


def _looked_up(curve: ImpedanceCurve, omega: complex, key: str) -> complex:
    """Linear between the rows; and off the real axis, to first order."""
    hertz, values, f = curve.hertz, curve.values, omega / (2 * np.pi)
    if not hertz[0] * (1 - _SLACK) <= f.real <= hertz[-1] * (1 + _SLACK):
        line = curve.lines[0 if f.real < hertz[0] else -1]
        raise InputError(
            f"{curve.path}, line {line}: the table covers {hertz[0]:.9g} to {hertz[-1]:.9g} "
            f"Hz, and {f.real:.9g} Hz is outside it. Extend the table, or keep the frequencies "
            "within it.",
            key,
        )
    value = complex(np.interp(f.real, hertz, values))
    if f.imag and len(hertz) > 1:
        value += 1j * f.imag * complex(np.interp(f.real, hertz, np.gradient(values, hertz)))
    return complex(max(value.real, 0), value.imag)
