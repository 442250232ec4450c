"""Impedances that are read from tables."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.readers.impedance import read_impedance_curve
from tests.support import box, difference, inside, refusal, solve

TABLE = "frequency,real,imaginary\n0.5,1,-1\n1,2,-2\n2,4,-4\n"


def walled(impedance, **keys):
    walls = {"xmax": {"type": "impedance", "impedance": impedance}, "default": "absorbing"}
    return box(**{"frequency": [0.5, 1.5, 2], "boundaries": walls} | keys)


def tabled(folder, text=TABLE, **keys):
    (folder / "z.csv").write_text(text, "utf-8")
    return {"table": str(folder / "z.csv"), "convention": "-iwt"} | keys


@pytest.mark.parametrize(
    ("keys", "formula"),
    [
        ({}, "2*f - 2j*f"),
        ({"convention": "+jwt"}, "2*f + 2j*f"),
        ({"convention": "exp(+i omega t)", "scale": 3}, "6*f + 6j*f"),
        ({"convention": "-jωt"}, "2*f - 2j*f"),
    ],
)
def test_a_table_is_its_interpolant_in_either_convention(keys, formula, tmp_path):
    found = solve(walled(tabled(tmp_path, **keys))).receivers
    assert difference(found, solve(walled(formula)).receivers) < 1e-9


def test_a_table_is_continued_to_a_complex_frequency(tmp_path):
    with inside(walled(tabled(tmp_path))) as (model, _):
        found = model.impedances["xmax"].at(model.mesh.frame, np.zeros(2), 2 * np.pi * (1.2 + 0.1j))
    assert np.isclose(found, (2 - 2j) * (1.2 + 0.1j))


def test_an_unstated_convention_is_warned_of(tmp_path):
    warnings = solve(walled(tabled(tmp_path, convention=None))).summary["warnings"]
    assert any("convention" in warning for warning in warnings)


def test_a_changed_table_is_not_resumed(tmp_path):
    case = pchdg.Case(**walled(tabled(tmp_path), frequency=1))
    result = pchdg.solve(case, MPI.COMM_SELF, output=tmp_path / "out")
    assert result.summary["inputs"]["boundaries.xmax.impedance"]["path"].endswith("z.csv")
    tabled(tmp_path, TABLE.replace("1,2,", "1,3,"))
    with pytest.raises(pchdg.InputError, match="impedance"):
        pchdg.solve(case, MPI.COMM_SELF, output=tmp_path / "out", resume=True)


SPELLINGS = {
    "bare": "500 400 -30\n1500 2500 40\n",
    "kilohertz": "f (kHz),Re(Z),Im(Z)\n0.5,400,-30\n1.5,2500,40\n",
    "in the name": "freq_kHz,z_real,z_imag\n0.5,400,-30\n1.5,2500,40\n",
    "in a remark": "# frequency in kHz\n0.5 400 -30\n1.5 2500 40\n",
    "a range in a remark": "# measured up to 2 kHz\n500 400 -30\n1500 2500 40\n",
    "a row of units": "f,R,X\nkHz,Pa s/m,Pa s/m\n0.5,400,-30\n1.5,2500,40\n",
    "one unit": "f,re,im\nkHz,-,-\n0.5,400,-30\n1.5,2500,40\n",
    "German": "Frequenz [kHz];Realteil [kRayl];Imaginärteil [Rayl]\n0,5;0,4;-30\n1,5;2,5;40\n",
    "reordered": "reactance,alpha,resistance,frequency\n-30,0.9,400,500\n40,0.5,2500,1500\n",
    "bracketed": "Hz\tImpedance (real)\tImpedance (imag)\n500\t400\t-30\n1500\t2500\t40\n",
    "kilopascals": "f,re [kPa·s/m],im [N s/m³]\n500,0.4,-30\n1500,2.5,40\n",
    "omega": f"omega,re,im\n{1000 * np.pi},400,-30\n{3000 * np.pi},2500,40\n",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_a_table(name, tmp_path):
    (tmp_path / "z.csv").write_text(SPELLINGS[name], "utf-8")
    spectrum = read_impedance_curve(tmp_path / "z.csv")
    assert np.allclose(spectrum.hertz, [500, 1500]) and not spectrum.warnings
    assert np.allclose(spectrum.values, [400 - 30j, 2500 + 40j])


REFUSED = {
    "order": (TABLE.replace("\n1,", "\n3,"), "line 4", "out of order"),
    "twice": (TABLE.replace("\n1,", "\n2,"), "line 4", "out of order"),
    "active": (TABLE.replace("1,2,", "1,-2,"), "line 3", "negative real part"),
    "above": (TABLE.replace("\n2,", "\n1.9,"), "line 4", "2 Hz is outside"),
    "below": (TABLE.replace("0.5", "0.6"), "line 2", "0.5 Hz is outside"),
    "gap": (TABLE.replace("1,2,", "1,n/a,"), "line 3"),
    "polar": (TABLE.replace("real,imaginary", "magnitude,phase"), "Name one each"),
    "normalised": (TABLE.replace("real,imaginary", "Re(Z/rho c),Im(Z/rho c)"), "Add scale"),
    "unit": (TABLE.replace("frequency", "frequency (rpm)"), "'rpm'"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_wrong_table_is_refused_with_its_line(name, tmp_path):
    text, *phrases = REFUSED[name]
    refusal(walled(tabled(tmp_path, text)), "boundaries.xmax.impedance", "z.csv", *phrases)


def test_wrong_keys_are_refused(tmp_path):
    refusal(walled(tabled(tmp_path, convention="plus")), "convention", "+jwt")
    refusal(walled(tabled(tmp_path, sha256="0" * 64)), "impedance.table", "sha256")
    refusal(walled({"table": str(tmp_path / "zz.csv")}), "impedance.table", "does not exist")
