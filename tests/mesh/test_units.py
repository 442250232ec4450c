"""A file's own unit or factor counts once."""

import numpy as np
import pytest

from pchdg import InputError
from pchdg.mesh.session import gmsh_session
from pchdg.readers.cad import length_unit
from pchdg.runtime.report import Report
from tests.mesh.writers import raw_mesh

UNITS = {"MM": 0.001, "M": 1, "CM": 0.01, "INCH": 0.0254}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    """A cube with a side of 100 in its file's unit."""
    folder = tmp_path_factory.mktemp("cubes")
    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 100, 100, 100)
        gmsh.model.occ.synchronize()
        for suffix in ("step", "iges"):
            gmsh.write(str(folder / f"MM.{suffix}"))
    step, iges = ((folder / f"MM.{suffix}").read_text() for suffix in ("step", "iges"))
    unit = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
    inch = (
        "( CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9003) );\n"
        f"#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9002);\n#9002 = {unit}\n"
        "#9003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);"
    )
    (folder / "M.step").write_text(step.replace(".MILLI.", "$"))
    (folder / "CM.step").write_text(step.replace(".MILLI.", ".CENTI."))
    (folder / "INCH.step").write_text(step.replace(unit, inch))
    (folder / "M.iges").write_text(iges.replace(",2,2HMM,", ",6, 1HM,"))
    (folder / "M.geo").write_text('SetFactory("OpenCASCADE"); Merge "M.step";')
    target = 'Geometry.OCCTargetUnit = "M";'
    (folder / "target.geo").write_text(f'SetFactory("OpenCASCADE"); {target} Merge "M.step";')
    return folder


def side(path, scale, point, report=None):
    keys = {"sources": [{"point": point}], "receivers": {"points": [point]}}
    return np.ptp(raw_mesh(path, report, {"scale": scale}, **keys).nodes[:, 0])


def test_units(cubes):
    assert {name: length_unit(cubes / f"{name}.step") for name in UNITS} == UNITS
    assert [length_unit(cubes / f"{name}.iges") for name in ("MM", "M")] == [0.001, 1]


@pytest.mark.parametrize(
    ("name", "scale", "expected", "warned"),
    [
        ("MM.step", 1, 100, False),
        ("MM.step", 0.001, 0.1, False),
        ("M.step", 1, 100, False),
        ("M.step", 0.001, 100, False),
        ("M.step", 1000, 1e5, False),
        ("M.step", 1, 1e5, True),
        ("CM.step", 0.01, 1, False),
        ("INCH.step", 0.001, 2.54, False),
        ("INCH.step", 0.0254, 2.54, False),
        ("INCH.step", 1, 2.54, True),
        ("INCH.step", 1, 100, True),
        ("INCH.step", 1, 2540, True),
        ("MM.iges", 1, 100, False),
        ("M.iges", 1, 100, False),
        ("M.iges", 0.001, 100, False),
        ("M.geo", 1, 100, False),
        ("M.geo", 0.001, 100, False),
        ("target.geo", 1, 100, False),
    ],
)
def test_cad_files(cubes, name, scale, expected, warned):
    report = Report()
    assert side(cubes / name, scale, [0.6 * expected] * 3, report) == pytest.approx(expected)
    assert bool(report.warnings) == warned


@pytest.mark.parametrize(
    ("scale", "expected", "warned"),
    [(1, 0.4, False), (0.001, 0.4, False), (1, 400, True), (0.1, 40, True)],
)
@pytest.mark.parametrize("ending", ["", "Mesh 2;"])
def test_a_scaling_factor(ending, scale, expected, warned, tmp_path):
    square, report = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 400, 400};', Report()
    (tmp_path / "a.geo").write_text(f"{square} Mesh.ScalingFactor = 0.001; {ending}")
    assert side(tmp_path / "a.geo", scale, [expected / 2] * 2, report) == pytest.approx(expected)
    assert bool(report.warnings) == warned


def test_size_is_in_the_scaled_units(tmp_path):
    square = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1000, 1000};'
    (tmp_path / "a.geo").write_text(f"{square} Mesh.ScalingFactor = 0.001;")
    for size in (0.05, {"per_wavelength": 20}):
        assert 850 < len(raw_mesh(tmp_path / "a.geo", mesh={"size": size}).cells) < 1100


@pytest.mark.parametrize("form", ["open", "hollow"])
def test_surfaces_that_are_not_one_solid(form, tmp_path):
    with gmsh_session() as gmsh:
        occ = gmsh.model.occ
        occ.addBox(0, 0, 0, 3, 3, 3)
        if form == "hollow":
            occ.addBox(1, 1, 1, 1, 1, 1)
        occ.remove(occ.getEntities(3) + [(2, 1)] * (form == "open"))
        occ.synchronize()
        gmsh.write(str(tmp_path / "a.iges"))
    with pytest.raises(InputError, match=r"a\.iges"):
        raw_mesh(tmp_path / "a.iges")
