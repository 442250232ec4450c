"""Media that are complex or depend on the frequency, against plane waves in a duct."""

import h5py
import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.case.laws import laws
from pchdg.problem import dispersion
from pchdg.problem.harmonic import at_frequency
from tests.media import AIR, MATERIALS, fluid_of, lined_duct, surface_pressure
from tests.support import ROOT, box, difference, inside, refusal, save, solve

PLACES = np.linspace(0.1, 1.9, 7)


def tube(medium, frequency, **keys):
    """p = exp(iκx), if the absorbing end has the medium's own impedance."""
    return {
        "mesh": {"box": {"min": [0, 0], "max": [2, 0.1]}},
        "accuracy": 1e-4,
        "frequency": frequency,
        "medium": medium,
        "boundaries": {
            "xmin": {"type": "dirichlet", "value": 1},
            "xmax": "absorbing",
            "default": "rigid",
        },
        "receivers": {"points": [[x, 0.04] for x in PLACES]},
    } | keys


@pytest.mark.parametrize("model", MATERIALS)
def test_a_layer_has_its_surface_impedance(model, tmp_path):
    hertz = [250, 700, 2000]
    result = solve(lined_duct(tmp_path, MATERIALS[model], hertz))
    for f, (pressure,) in zip(hertz, result.receivers[:, 0], strict=True):
        assert abs(pressure / surface_pressure(MATERIALS[model], f) - 1) < 1e-3
    assert not result.summary["warnings"]


CAUSAL = 1 - np.log(np.array([1, 3]) / 2) / (10 * np.pi) + 0.05j
WAVES = {
    "complex speed": ({"speed": "2 - 0.1j"}, 1 / np.array([2 - 0.1j] * 2)),
    "complex density": ({"speed": "2 - 0.2j", "density": "3 + 0.4j"}, [1 / (2 - 0.2j)] * 2),
    "slowest at first": ({"speed": "0.1*f^3 - 0.01j"}, [1 / (0.1 - 0.01j), 1 / (2.7 - 0.01j)]),
    "quality of omega": ({"speed": 2, "quality": "omega"}, 0.5 + 0.125j / np.pi / np.array([1, 3])),
    "causal": ({"speed": 2, "quality": 10, "reference_frequency": 2}, CAUSAL / 2),
}


@pytest.mark.parametrize("name", WAVES)
def test_a_plane_wave_has_the_medium_s_wavenumber(name):
    medium, slownesses = WAVES[name]
    found = solve(tube(medium, [1, 3])).receivers[:, 0]
    for f, slowness, pressure in zip([1, 3], slownesses, found, strict=True):
        assert difference(pressure, np.exp(2j * np.pi * f * slowness * PLACES)) < 1e-3


@pytest.mark.parametrize(
    ("attenuation", "slopes"),
    [
        ({"db_per_wavelength": 4}, [2, 6]),
        ({"db_per_length": 5}, [5, 5]),
        ({"db_per_length": "0.5*f^2"}, [0.5, 4.5]),
        ({"db_per_length": 0}, [0, 0]),
    ],
)
def test_the_level_falls_by_the_decibels_given(attenuation, slopes):
    keys = tube({"speed": 2, "attenuation": attenuation}, [1, 3])
    levels = 20 * np.log10(np.abs(solve(keys).receivers[:, 0]))
    assert np.abs(levels + np.outer(slopes, PLACES)).max() < 0.01


@pytest.mark.parametrize("solver", [{"flux": "upwind"}, {"flux": "sym2"}, {"method": "hdg"}])
def test_the_paper_s_cell_takes_a_porous_medium(solver):
    porous = MATERIALS["miki"] | {"resistivity": 5000}
    keys = box(
        size=0.1,
        order=4,
        frequency=100,
        medium=AIR | {"porous": porous},
        sources=[],
        exact={"type": "plane_wave", "direction": [1, 2]},
        solver=solver | {"tolerance": 1e-9},
    )
    result = solve(keys)
    along = np.array(keys["receivers"]["points"]) @ [1, 2] / 5**0.5
    assert difference(result.receivers, np.exp(1j * fluid_of(porous, 100)[0] * along)) < 1e-4


def test_waves_leave_a_porous_medium_through_an_open_boundary():
    from scipy.special import hankel1

    porous = MATERIALS["jca"] | {"resistivity": 3000}
    keys = box(size=None, order=None, solver=None, accuracy=0.005, frequency=[40, 400])
    keys |= {"medium": AIR | {"porous": porous}, "boundaries": {"default": "open"}}
    radii = np.linalg.norm(np.array(keys["receivers"]["points"]) - [0.31, 0.42], axis=1)
    for f, found in zip([40, 400], solve(keys).receivers[:, 0], strict=True):
        wavenumber, density = fluid_of(porous, f)
        assert difference(found, np.pi * f * density / 2 * hankel1(0, wavenumber * radii)) < 0.005


def test_a_porous_cylinder_scatters_as_its_series_says(tmp_path):
    from scipy.special import h1vp, hankel1, jv, jvp

    (tmp_path / "disc.geo").write_text(
        'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 0.2}; Disk(2) = {0, 0, 0, 0.5};\n'
        "BooleanFragments{Surface{1, 2}; Delete;}{}\n"
        'Physical Surface("foam") = {1}; Physical Surface("air") = {2};\n'
    )
    angles, n, hertz = np.linspace(0, 6, 12), np.arange(-20, 21)[:, None], [200, 800]
    keys = {
        "mesh": {"file": str(tmp_path / "disc.geo")},
        "accuracy": 0.01,
        "frequency": hertz,
        "medium": AIR,
        "regions": {"foam": {"porous": MATERIALS["miki"]}},
        "boundaries": {"default": "open"},
        "incident": {"direction": [1, 0]},
        "receivers": {"points": 0.4 * np.column_stack([np.cos(angles), np.sin(angles)])},
    }
    for f, found in zip(hertz, solve(keys).scattered[:, 0], strict=True):
        (wavenumber, density), ka = fluid_of(MATERIALS["miki"], f), 0.4 * np.pi * f / 343
        inner = 0.2 * wavenumber
        y = inner / ka * 1.204 / density * jvp(n, inner) / jv(n, inner)
        terms = (y * jv(n, ka) - jvp(n, ka)) / (h1vp(n, ka) - y * hankel1(n, ka))
        series = (1j**n * terms * hankel1(n, 2 * ka) * np.exp(1j * n * angles)).sum(axis=0)
        assert difference(found, series) < 0.01


GRID = {"values": np.random.default_rng(0).uniform(1, 1.2, (4, 4)), "spacing": [1 / 3, 1 / 3]}
VARYING = {
    "causal": {"speed": GRID, "quality": "8 + 9*x", "reference_frequency": 3},
    "per length": {"speed": GRID, "density": "1 + y", "attenuation": {"db_per_length": "2*x"}},
    "of f": {"speed": GRID, "density": "1 + f", "attenuation": {"db_per_length": "f^2"}},
    "speed of f": {"speed": "1 + f/9", "density": GRID, "attenuation": {"db_per_length": "y"}},
    "porous": {"speed": GRID, "density": "1 + y", "porous": {"model": "miki", "resistivity": 40}},
}


@pytest.mark.parametrize("name", VARYING)
@pytest.mark.parametrize("sampling", ["varying", "average"])
def test_a_sweep_projects_once_and_loses_nothing_by_it(name, sampling, monkeypatch):
    keys, omega = box(medium=VARYING[name] | {"sampling": sampling}, frequency=[1, 2]), 5 + 0.7j
    with monkeypatch.context() as patch:
        patch.setattr(dispersion, "_separates", lambda _: False)
        with inside(keys) as (model, _):
            expected = model.at(omega)
    with inside(keys) as (model, _):
        monkeypatch.setattr(dispersion, "sample_medium", None)
        found = model.at(omega)
    for part in ("lightness", "compliance"):
        ours, theirs = (getattr(each.coefficients, part)[:, :3] for each in (found, expected))
        assert difference(ours, theirs) < 1e-4
    assert difference(found.outside.wavenumber(omega), expected.outside.wavenumber(omega)) < 0.01


def test_an_expression_of_place_and_frequency_is_that_of_each_frequency():
    keys = box(frequency=[1, 2], medium={"speed": "1 + x*f/4 - 0.1j*y", "sampling": "varying"})
    first = keys | {"frequency": 1, "medium": keys["medium"] | {"speed": "1 + x/4 - 0.1j*y"}}
    assert difference(solve(keys).receivers[0], solve(first).receivers) < 1e-9


def test_a_complex_frequency_continues_the_medium():
    omega = 6 + 0.8j
    with inside(box(medium={"speed": 2, "quality": 10, "reference_frequency": 2})) as (model, _):
        cells = at_frequency(model, omega, model.solver).system.hybrid.cells
    slowness = (1 - np.log(omega / (4 * np.pi)) / (10 * np.pi) + 0.05j) / 2
    assert np.allclose(cells.coefficients.compliance, slowness**2, rtol=1e-12)
    assert np.allclose(cells.medium.wavenumber(omega), omega * slowness, rtol=1e-12)


@pytest.mark.parametrize(
    ("medium", "region", "slowness"),
    [
        ({"quality": 5}, {"attenuation": {"db_per_length": 0}}, 0.5),
        ({"attenuation": {"db_per_length": 3}}, {"quality": 5}, 0.5 + 0.05j),
        ({"porous": MATERIALS["miki"]}, {"quality": "inf"}, 0.5),
        ({"quality": 5}, {"speed": "1/(1 + 0.2j)"}, 1 + 0.2j),
        ({"speed": "1/(1 + 0.2j)"}, {"quality": 5}, 1 + 0.1j),
        ({"quality": 5}, {"speed": 1}, 1 + 0.1j),
        ({"reference_frequency": "1/e"}, {"quality": 1}, (1 - 1 / np.pi + 0.5j) / 2),
        ({"quality": 1}, {"reference_frequency": "1/e"}, (1 - 1 / np.pi + 0.5j) / 2),
    ],
)
def test_a_region_s_losses_replace_the_medium_s(medium, region, slowness, tmp_path):
    keys = lined_duct(tmp_path, None, 1) | {"regions": {"foam": region}}
    with inside(keys | {"medium": {"speed": 2} | medium}) as (model, _):
        foam = model.mesh.geometry.centres[:, 0] > 0
        assert np.allclose(model.medium[foam].wavenumber(1), slowness)


def test_the_stored_medium_and_velocity_are_the_porous_ones(tmp_path):
    porous = MATERIALS["miki"] | {"resistivity": 2000}
    keys = tube(AIR | {"porous": porous}, [50, 100])
    pchdg.solve(pchdg.Case(**keys), MPI.COMM_SELF, output=tmp_path / "out")
    wavenumber, density = fluid_of(porous, 100)
    with h5py.File(tmp_path / "out/solution.h5") as file:
        cells, first = file["cells"], file["solves/0/coefficients"][:, :2, 0]
        stored = 200 * np.pi / cells["speed"][:] * (1 + 0.5j / cells["quality"][:])
        assert np.allclose(stored, wavenumber)
        assert np.allclose(cells["density"][:] + 1j * cells["density_imag"][:], density)
    wavenumber, density = fluid_of(porous, 50)
    assert difference(first[:, 1] * 100 * np.pi * density / wavenumber, first[:, 0]) < 1e-3


JCA = MATERIALS["jca"]
REFUSED = {
    "speed": ({"speed": "1 + 0.1j"}, "medium.speed", "gains energy", "exp(-i omega t)"),
    "density": ({"density": "1 - 0.1j"}, "medium.density", "gains energy", "sign convention"),
    "compression": ({"density": "1 + 0.1j"}, "medium.density", "gains energy"),
    "one frequency": ({"speed": "1 + 0.1j*(f == 2)"}, "gains energy at 2 Hz"),
    "one corner": ({"speed": "1 + 0.1j*(x + y - 1.5)"}, "gains energy"),
    "negative later": ({"speed": "2.5 - f"}, "medium.speed", "3 Hz", "greater than zero"),
    "quality": ({"quality": "2 - f"}, "medium.quality", "greater than zero"),
    "decibels": ({"attenuation": {"db_per_length": -1}}, "db_per_length", "not negative"),
    "decibels of x": ({"attenuation": {"db_per_wavelength": "x - 0.5"}}, "not negative"),
    "two losses": ({"quality": 3, "attenuation": {"db_per_length": 1}}, "keep one"),
    "causal": ({"quality": 0.5, "reference_frequency": 0.01}, "too strong"),
    "porosity": ({"porous": JCA | {"porosity": 1.2}}, "porosity", "at most 1"),
    "tortuosity": ({"porous": JCA | {"tortuosity": 0.5}}, "tortuosity", "at least 1"),
    "missing": ({"porous": JCA | {"thermal_length": None}}, "needs thermal_length"),
    "unused": ({"porous": JCA | {"model": "miki"}}, "only resistivity"),
}


@pytest.mark.parametrize("name", REFUSED)
@pytest.mark.parametrize("size", [0.25, None])
def test_an_impossible_medium_is_refused(name, size):
    medium, *phrases = REFUSED[name]
    refusal(box(size=size, frequency=[1, 2, 3], medium={"speed": 1} | medium), *phrases)


@pytest.mark.parametrize(
    ("porous", "phrase"),
    [
        (MATERIALS["miki"], "100 Hz lies outside miki's range of validity, 200 to 20000 Hz"),
        (MATERIALS["delany-bazley"], "gains energy"),
        (JCA | {"viscous_length": 60, "thermal_length": 150}, "in metres"),
    ],
)
def test_a_model_beyond_its_range_warns_and_is_solved_as_published(porous, phrase, tmp_path):
    result = solve(lined_duct(tmp_path, porous, 100))
    (warning,) = result.summary["warnings"]
    assert warning.startswith("regions.foam.porous") and phrase in warning
    assert abs(result.receivers.item() / surface_pressure(porous, 100) - 1) < 1e-3


def test_released_media_are_plain():
    case = pchdg.Case(**box(medium={"speed": GRID, "density": "1 + x", "quality": 30}))
    assert laws(case)[None].plain


def test_setting_one_loss_drops_the_other(tmp_path):
    path = save(tmp_path, box(medium={"speed": 1, "quality": 9}))
    medium = pchdg.load_case(path, ["medium.attenuation.db_per_length=2"]).medium
    assert medium.quality is None and medium.attenuation.db_per_length() == 2


@pytest.mark.parametrize("name", ["porous-miki", "porous-jca"])
def test_a_port_gives_the_layer_s_absorption(name, tmp_path):
    case = ROOT / "tests/exact" / name
    pchdg.solve(case / "case.yaml", MPI.COMM_SELF, output=tmp_path)
    ports, expected = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in (tmp_path / "ports.csv", case / "expected.csv")
    )
    assert np.abs(1 - ports["power_out"] / ports["power_in"] - expected["absorption"]).max() < 0.005
