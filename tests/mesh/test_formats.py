"""One mesh in each format is the same mesh, and a damaged file gets a message."""

from contextlib import suppress
from pathlib import Path

import meshio
import numpy as np
import pytest

from pchdg import InputError
from pchdg.mesh.conformity import check_conforming
from pchdg.mesh.groups import find_groups
from pchdg.mesh.session import gmsh_session
from pchdg.mesh.topology import connect
from pchdg.readers.geo import geometry_files
from pchdg.readers.meshes.listing import vtk_lattice
from tests.mesh.writers import raw_mesh

CASES = Path(__file__).with_name("cases")
FORMATS = ["msh", "inp", "bdf", "free.bdf", "small.bdf", "med", "vtu", "vtk"]


def write_all(folder, dimension, order):
    """A cut ball or disc: the halves are 11 and 12, and the rim 13."""
    with gmsh_session(MeshSizeMax=0.7, BdfFieldFormat=2, SaveElementTagType=2) as gmsh:
        occ, model = gmsh.model.occ, gmsh.model
        if dimension == 3:
            body, knife = occ.addSphere(0, 0, 0, 1), (2, occ.addDisk(0, 0, 0, 1, 1))
        else:
            body = occ.addDisk(0, 0, 0, 1, 1)
            knife = (1, occ.addLine(occ.addPoint(-1, 0, 0), occ.addPoint(1, 0, 0)))
        occ.fragment([(dimension, body)], [knife])
        occ.synchronize()
        halves = model.getEntities(dimension)
        for number, (_, tag) in enumerate(halves, 11):
            model.addPhysicalGroup(dimension, [tag], number)
        rim = [tag for _, tag in model.getBoundary(halves, oriented=False)]
        model.addPhysicalGroup(dimension - 1, rim, 13)
        model.mesh.generate(dimension)
        model.mesh.setOrder(order)
        for suffix in ("msh", "inp", "bdf", "med", "vtk"):
            gmsh.write(str(folder / f"m.{suffix}"))
        for form, suffix in enumerate(("free.bdf", "small.bdf")):
            gmsh.option.setNumber("Mesh.BdfFieldFormat", form)
            gmsh.write(str(folder / f"m.{suffix}"))
    meshio.vtu.write(folder / "m.vtu", meshio.vtk.read(folder / "m.vtk"))


def facts(raw):
    """Sums that no numbering changes: over each group, and over the nodes of curved cells."""
    mesh, dimension = connect(raw), raw.cells.shape[1] - 1
    groups = [
        find_groups(mesh.groups, dimension - (name == "13"), name, "")[0].members
        for name in ("11", "12", "13")
    ]
    found = [*map(len, groups), *(mesh.geometry.volumes[cells].sum() for cells in groups[:2])]
    found.append(mesh.geometry.areas.ravel()[groups[2]].sum())
    if raw.shapes is not None:
        found.append(np.sum((raw.nodes[raw.shapes] - raw.lattice @ raw.nodes[raw.cells]) ** 2))
    return found


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_every_format_gives_the_same_mesh(dimension, order, tmp_path):
    write_all(tmp_path, dimension, order)
    expected = facts(raw_mesh(tmp_path / "m.msh"))
    assert len(expected) == 5 + order and (order == 1 or 0 < expected[-1] < 1)
    for suffix in FORMATS[1:]:
        raw = raw_mesh(tmp_path / f"m.{suffix}", save=tmp_path / "saved.msh")
        assert facts(raw) == pytest.approx(expected, rel=1e-3 if "bdf" in suffix else 1e-9), suffix
        assert facts(raw_mesh(tmp_path / "saved.msh")) == pytest.approx(facts(raw), rel=1e-12)


@pytest.mark.parametrize("order", [2, 3, 5])
@pytest.mark.parametrize("body", ["Rectangle(1) = {0, 0, 0, 1, 1}", "Box(1) = {0, 0, 0, 1, 1, 1}"])
def test_the_lattice_places_the_nodes(body, order, tmp_path):
    script = f'SetFactory("OpenCASCADE"); {body}; MeshSize{{:}} = 2; Mesh.ElementOrder = {order};'
    (tmp_path / "a.geo").write_text(script)
    raw = raw_mesh(tmp_path / "a.geo")
    assert raw.order == order
    assert np.allclose(raw.nodes[raw.shapes], raw.lattice @ raw.nodes[raw.cells])


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
def test_vtks_order_of_nodes(order):
    cells = pytest.importorskip("vtkmodules.vtkCommonDataModel")
    for dimension, cell in ((2, cells.vtkLagrangeTriangle()), (3, cells.vtkLagrangeTetra())):
        count = (order + 1) * (order + 2) * (order + 3 if dimension == 3 else 3) // 6
        cell.GetPointIds().SetNumberOfIds(count)
        cell.GetPoints().SetNumberOfPoints(count)
        cell.Initialize()
        local = np.reshape(cell.GetParametricCoords(), (-1, 3))[:, :dimension]
        assert np.allclose(vtk_lattice(dimension, count)[:, 1:], local)


def centres(raw, name):
    """Of the faces of a group."""
    group = find_groups(raw.groups, raw.cells.shape[1] - 2, name, "")[0]
    return sorted(raw.nodes[group.members].mean(axis=1).round(9).tolist())


ASSEMBLY = """*Heading
** a comment
*Part, name=Plate
*Node, input=nodes.txt, nset=All
*Element, type=AC2D3,
  elset=Air
1, 1, 2, 3
2, 1,
   3, 4
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Plate
*End Instance
*Instance, name=B, part=Plate
5., 0., 0.
5., 0., 0., 5., 0., 1., 90.
*End Instance
*Include, input=sets.inp
*End Assembly
"""
SETS = """*Elset, elset=_S1, internal, instance=B, generate
1, 1, 1
*Surface, type=ELEMENT, name="Far end"
_S1, S2
*Nset, nset=Left, instance=A
1, 4,
*Surface, name=Skin
A.Air,
"""


def test_an_abaqus_assembly(tmp_path):
    files = {"m.inp": ASSEMBLY, "nodes.txt": "1,0,0\n2,2.,0\n3,2,1\n4,,1D0\n", "sets.inp": SETS}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    raw = raw_mesh(tmp_path / "m.inp")
    assert [path.name for path in geometry_files(tmp_path / "m.inp")] == list(files)
    assert centres(raw, "far end") == [[4.5, 2, 0]]
    assert centres(raw, "Left") == [[0, 0.5, 0]]
    assert len(centres(raw, "Skin")) == 4
    assert [len(find_groups(raw.groups, 2, n, "")[0].members) for n in ("air", "B.Air")] == [4, 2]


def test_the_faces_of_an_abaqus_tetrahedron(tmp_path):
    deck = "*NODE\n1,0,0,0\n2,3,0,0\n3,0,3,0\n4,0,0,3\n*ELEMENT,TYPE=AC3D4\n7,1,2,3,4\n"
    deck += "".join(f"*SURFACE,NAME=F{n}\n7,S{n}\n" for n in range(1, 5))
    (tmp_path / "m.inp").write_text(deck)
    found = [centres(raw_mesh(tmp_path / "m.inp"), f"F{n}")[0] for n in range(1, 5)]
    assert found == [[1, 1, 0], [1, 0, 1], [1, 1, 1], [0, 1, 1]]


def test_nastran_coordinate_systems_and_names(tmp_path):
    (tmp_path / "m.bdf").write_text(
        "SOL 108\nCEND\nBEGIN BULK\nINCLUDE 'grids.blk'\n"
        '$HMNAME PROP     7"air"\nctria3\t1\t7\t1\t2\t3\n'
        "CORD2C,5,,10.,0.,0.,10.,0.,1.,+A\n+A,11.,0.,0.\nENDDATA\n"
    )
    (tmp_path / "grids.blk").write_text("GRID,1,,1.+1,0.,0.\nGRID,2,5,2.,90.\nGRID,3,,25.-1,1.D0\n")
    raw = raw_mesh(tmp_path / "m.bdf")
    assert np.allclose(raw.nodes[raw.cells[0]], [[10, 0, 0], [10, 2, 0], [2.5, 1, 0]])
    assert str(raw.groups[0]) == "'air' (7)"
    assert geometry_files(tmp_path / "m.bdf")[1].name == "grids.blk"


def test_cell_arrays_from_zero_and_mixed_orders(tmp_path):
    points = np.array([[0, 0], [2, 0], [0, 2], [2, 2], [1, -0.1], [1, 1], [0, 1]]) @ np.eye(2, 3)
    cells = [("triangle", [[1, 3, 2]]), ("triangle6", [[0, 1, 2, 4, 5, 6]])]
    arrays = {"Material": [[0], [4]], "part": [[2.0], [2.0]], "quality": [[0.3], [0.9]]}
    meshio.vtu.write(tmp_path / "m.vtu", meshio.Mesh(points, cells, cell_data=arrays))
    for path in (tmp_path / "m.vtu", tmp_path / "m.msh"):
        raw = raw_mesh(path, save=path.with_suffix(".msh") if path.suffix == ".vtu" else None)
        sizes = [len(find_groups(raw.groups, 2, n, "")[0].members) for n in ("0", "4", "part=2")]
        assert sizes == [1, 1, 2]
        bulge = raw.nodes[raw.shapes] - raw.lattice @ raw.nodes[raw.cells]
        assert np.abs(bulge).sum() == pytest.approx(0.1)


SAMPLES = [*CASES.glob("mesh-*/lens.*"), CASES / "geo-save-overwrites/sea.msh"]


@pytest.mark.parametrize(
    "sample", [*SAMPLES, CASES / "step-in-metres/room.step"], ids=lambda p: p.name
)
def test_truncated_files(sample, tmp_path):
    data = sample.read_bytes()
    for keep in (0, 0.01, 0.3, 0.7):
        (tmp_path / sample.name).write_bytes(data[: int(keep * len(data))])
        with pytest.raises(InputError, match=sample.name):
            raw_mesh(tmp_path / sample.name)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_damaged_files_are_read_or_refused(sample, tmp_path, monkeypatch):
    monkeypatch.setenv("PCHDG_PATIENCE", "2")
    random, read = np.random.default_rng(0), 0
    for _ in range(8):
        data = np.frombuffer(sample.read_bytes(), np.uint8).copy()
        data[random.integers(len(data), size=6)] = random.choice(list(b"09-.,*e \n\xff"), 6)
        (tmp_path / sample.name).write_bytes(data.tobytes())
        with suppress(InputError):
            check_conforming(connect(raw_mesh(tmp_path / sample.name)))
            read += 1
    assert read < 8
