"""`mesh.top` and `mesh.horizons`: the cells that follow them, and the waves on those cells."""

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import pchdg
from benchmarks.accuracy.exact.images import free_field
from pchdg.case.files import find_inputs
from pchdg.case.horizons import open_horizons
from pchdg.case.schema import wanted_accuracy
from pchdg.mesh.bends import distortion
from pchdg.mesh.simplex import subdivision
from pchdg.problem.meshing import whole_mesh
from pchdg.runtime.report import Report
from tests.support import ROOT, difference

BOXES = {2: {"min": [0, -500], "max": [1000, 0]}, 3: {"min": [0, 0, -300], "max": [400, 400, 0]}}
X = np.linspace(0, 1000, 501)
LENS = "60*sqrt(max(0, 1 - ((x - 500)/200)**2))"


def keys(dimension=2, mesh=None, **others):
    return {
        "mesh": {"box": BOXES[dimension]} | (mesh or {}),
        "frequency": 12 if dimension == 2 else 8,
        "medium": {"speed": 1500},
        "boundaries": {"xyz"[dimension - 1] + "max": "rigid", "default": "open"},
        "sources": [{"point": [200, 220, -120][3 - dimension :]}],
    } | others


def meshed(case, save=None):
    report = Report()
    mesh = whole_mesh(case, find_inputs(case, report), lambda *_: None, report, save)[0]
    return mesh.geometry[: mesh.geometry.visible], report.warnings


def trespass(case, cells):
    """How far any cell reaches above the top, or to both sides of a horizon."""
    inner = 0.96 * subdivision(cells.dimension, 4)[0] + 0.04 / (cells.dimension + 1)
    points = cells.points(np.arange(len(cells)), inner)
    horizons = open_horizons(case.mesh, find_inputs(case, Report()), Report())
    top, *rest = (points[..., -1] - each.at(points[..., :-1]) for each in horizons)
    return max([top.max(), *(np.minimum(gap.max(1), -gap.min(1)).max() for gap in rest)])


SURFACES = {
    "crossing planes": (2, None, ["-200 + 0.1*x", "-100 - 0.6*x"]),
    "kinks": (2, "30 - 0.2*abs(x - 431)", ["-20", "min(-200, -400 + 0.4*x)", -200]),
    "touching": (2, None, [-200, "-200 + (x - 500)**2/2000", "-(x - 300)**2/1000"]),
    "lens": (2, None, [f"-250 + {LENS}", f"-250 - {LENS}"]),
    "faults": (2, "20*(x > 700)", ["-100 - 150*(x > 400) + 9*sin(x/70)", "-200 - 150*(x > 400)"]),
    "thin": (2, None, ["-200 + 20*sin(x/150)", "-203 + 20*sin(x/150)"]),
    "ripples": (2, "3*sin(x/12)", ["-200 + 80*exp(-((x - 500)/15)**2)"]),
    "data": (
        2,
        {"points": [[0, 0], [300, 40], [300, 10], [620, -30], [1000, 5]]},
        [{"values": np.round(-300 + 30 * np.sin(X / 80), 1), "spacing": 2}],
    ),
    "3D planes": (3, "0.1*x - 0.05*y", [-150, "-400 + 1.2*x"]),
    "3D outcrop": (3, "20*sin(x/130)*cos(y/170)", ["-150 + 0.5*x + 10*sin(y/100)"]),
    "3D crossing": (3, "30*sin(x/130)", ["-10 + 20*cos(y/100)"]),
    "3D pinch-out": (3, None, ["min(-150, -250 + 0.4*x + 10*sin(y/100))", -150]),
}


@pytest.mark.parametrize("name", SURFACES)
def test_cells_stay_on_one_side(name):
    dimension, top, horizons = SURFACES[name]
    case = pchdg.Case(**keys(dimension, {"top": top, "horizons": horizons}))
    cells, warnings = meshed(case)
    assert not warnings and trespass(case, cells) < 0.05 and distortion(cells).min() > 0.15
    assert (cells.bends is None) == ("planes" in name or name == "kinks")


wave = st.builds(
    "{} + {}*sin(x/{}) + {}*abs(x - 400)".format,
    st.sampled_from([-100, -150, -480]),
    st.sampled_from([0, 20, 50]),
    st.sampled_from([60, 200]),
    st.sampled_from([0, 0.3, -0.1]),
)


@settings(max_examples=6)
@given(st.lists(wave, min_size=2, max_size=4))
def test_any_horizons(horizons):
    case = pchdg.Case(**keys(2, {"horizons": horizons}))
    cells = meshed(case)[0]
    assert trespass(case, cells) < 0.05 and distortion(cells).min() > 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_tilted_top_has_an_image(dimension):
    slope = np.array([0.2, -0.1][: dimension - 1])
    plan = np.random.default_rng(0).uniform(20, 380, (12, dimension - 1))
    points = np.c_[plan, plan @ slope - np.tile([0, 40], 6)]
    mesh = {"top": "0.2*x" + " - 0.1*y" * (dimension == 3)}
    case = pchdg.Case(**keys(dimension, mesh, receivers={"points": points}))
    source, normal = np.array(case.sources[0].point), np.r_[-slope, 1]
    image = source - 2 * normal * (source @ normal) / (normal @ normal)
    omega = 2 * np.pi * case.frequency
    exact = sum(free_field(omega, omega / 1500, 1, at, points) for at in (source, image))
    assert difference(pchdg.solve(case).receivers, exact) < 0.01


def test_an_arc_matches_the_same_one_in_a_script(tmp_path):
    (tmp_path / "arc.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, -500, 0, 1000, 500};\n'
        "Disk(2) = {500, -1000, 0, 800};\n"
        "BooleanIntersection(3) = {Surface{2}; Delete;}{Surface{1};};\n"
        "BooleanFragments{Surface{1, 3}; Delete;}{}\n"
    )
    arc = "-1000 + sqrt(800**2 - (x - 500)**2)"
    common = keys(
        medium={"speed": f"where(y > {arc}, 1500, 2500)", "density": f"where(y > {arc}, 1, 2)"},
        boundaries={"default": "open"},
        receivers={"line": {"from": [50, -50], "to": [950, -450], "count": 20}},
        accuracy=0.001,
    )
    drawn = pchdg.solve(pchdg.Case(**common | {"mesh": {"file": tmp_path / "arc.geo"}}))
    built = pchdg.solve(pchdg.Case(**common | {"mesh": {"box": BOXES[2], "horizons": arc}}))
    assert not built.summary["warnings"]
    assert difference(built.receivers, drawn.receivers) < 0.001


def test_the_pekeris_waveguide():
    folder = ROOT / "tests/exact/pekeris-2d"
    table = np.genfromtxt(folder / "expected.csv", delimiter=",", names=True)
    found = pchdg.solve(folder / "case.yaml").receivers
    assert difference(found, table["p_real"] + 1j * table["p_imag"]) < 0.01


@pytest.mark.parametrize("size", [None, 60])
def test_points_on_the_top(size):
    points = np.c_[X, 40 * np.sin(X / 90)]
    case = keys(
        mesh={"top": "40*sin(x/90)", "size": size},
        boundaries={"ymax": "free", "default": "open"},
        shots={"points": [points[77], [500, -200]]},
        receivers={"points": np.vstack([points, [300, -300]])},
        sources=[],
    )
    result = pchdg.solve(pchdg.Case(**case))
    silent, heard = np.abs(result.receivers[0])
    assert np.array_equal(result.receiver_points[:-1], points)
    assert not silent.any() and any("radiates nothing" in w for w in result.summary["warnings"])
    assert np.median(heard[:-1]) < 0.01 * heard[-1]
    with pytest.raises(pchdg.InputError, match="outside the mesh"):
        pchdg.solve(pchdg.Case(**case | {"receivers": {"points": [[500, 0]]}}))


def test_files_are_inputs_and_agree(tmp_path):
    heights = 30 * np.sin(X / 120)
    np.savetxt(
        tmp_path / "top.csv",
        np.c_[heights, X][::-1],
        delimiter=",",
        header="elevation,x",
        comments="",
    )
    heights.astype("<f4").tofile(tmp_path / "top.f32")
    tops = [
        "30*sin(x/120)",
        tmp_path / "top.csv",
        {"file": tmp_path / "top.f32", "shape": 501, "spacing": 2},
    ]
    cases = [
        pchdg.Case(**keys(2, {"top": top}, receivers={"points": [[800, -50]]})) for top in tops
    ]
    first, *others = (pchdg.solve(case).receivers for case in cases)
    assert all(difference(other, first) < 0.005 for other in others)
    assert all("mesh.top" in find_inputs(case, Report()) for case in cases[1:])


def test_scattered_points(tmp_path):
    plan = np.random.default_rng(0).uniform(-20, 420, (200, 2))
    np.savetxt(tmp_path / "top.xyz", np.c_[plan, 20 * np.sin(plan.sum(axis=1) / 200)])
    cells = meshed(pchdg.Case(**keys(3, {"top": str(tmp_path / "top.xyz")})))[0]
    assert trespass(pchdg.Case(**keys(3, {"top": "20*sin((x + y)/200)"})), cells) < 0.05


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_saved_mesh_keeps_the_curves_and_the_accuracy(dimension, tmp_path):
    box = {end: [value / 1000 for value in at] for end, at in BOXES[dimension].items()}
    mesh = {"box": box, "scale": 1000, "top": "20*sin(x/150)", "horizons": [-200]}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(keys(dimension, mesh)))
    case = pchdg.load_case(tmp_path / "case.yaml")
    meshed(case, tmp_path / "saved.msh")
    again = pchdg.load_case(tmp_path / "case.yaml", ["mesh.file=saved.msh"])
    cells = meshed(again)[0]
    assert wanted_accuracy(again) == 0.01 and cells.bends is not None
    assert trespass(case, cells) < 0.05


@pytest.mark.parametrize(
    ("mesh", "words"),
    [
        ({"horizons": [100]}, "never enters the box"),
        ({"horizons": [-200, -200.01]}, "gets no cells"),
        ({"horizons": [{"points": [[300, -100], [600, -200]]}]}, "continued to the sides"),
    ],
)
def test_warnings(mesh, words):
    assert words in "".join(meshed(pchdg.Case(**keys(2, mesh)))[1])


@pytest.mark.parametrize(
    ("dimension", "mesh", "words"),
    [
        (2, {"top": "y"}, "mesh.top.*expression of x"),
        (2, {"horizons": [-9, "sqrt(x - 5)"]}, "mesh.horizons.1.*real and finite"),
        (2, {"top": "-x"}, "Lower box.min"),
        (2, {"top": {"points": [[0, 0], [1, 1]]}}, "does not cover the box"),
        (2, {"top": {"points": [[0, 0, 0], [1, 1, 1]]}}, "3 coordinates"),
        (2, {"top": {"values": np.ones((3, 3)), "spacing": [500, 500]}}, "a 1D one is needed"),
        (2, {"top": "absent.csv"}, "does not exist"),
        (2, {"box": None, "file": "a.geo", "top": 0}, "need a box"),
        (3, {"top": {"points": [[0, 0, 0], [1, 1, 1], [2, 2, 0]]}}, "along one line"),
        (3, {"horizons": ["-100 - 50*(x > 200)"]}, "all but vertical"),
    ],
)
def test_bad_input(dimension, mesh, words):
    with pytest.raises(pchdg.InputError, match=words):
        meshed(pchdg.Case(**keys(dimension, mesh)))


def test_the_medium_must_cover_a_high_top():
    grid = {"values": np.full((11, 11), 1500), "spacing": [100, -50]}
    with pytest.raises(pchdg.InputError, match="does not cover"):
        meshed(pchdg.Case(**keys(2, {"top": "0.1*x"}, medium={"speed": grid})))
    assert not meshed(pchdg.Case(**keys(2, {"top": "-40*sin(x/99)**2"}, medium={"speed": grid})))[1]
