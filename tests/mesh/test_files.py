"""An ordinary file gives the same result as a clean one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pchdg
from pchdg.case.load import load_case
from pchdg.case.schema import as_data
from pchdg.mesh.session import gmsh_session
from tests.mesh.writers import NAMES, grid_mesh, saved, write_msh
from tests.support import REFERENCE, box, difference, pressures, solve

KEYS = {
    "regions": {"left": {"speed": "1 + (x + y > 0.6)"}, "right & <é>": {"speed": 2, "density": 3}},
    "boundaries": {"inlet": {"type": "dirichlet", "value": 1}, "open": "absorbing"},
    "sources": [{"point": [0.5, 0.5]}],
}


def on(path, **keys):
    return solve(box(mesh={"file": path}, **KEYS | keys)).receivers


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("a b & <é>")


@pytest.fixture(scope="module")
def clean(folder):
    return on(write_msh(folder / "clean.msh", *grid_mesh(4)))


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_numbering_orientation_gaps_and_unused_nodes(folder, clean, seed):
    random, (nodes, elements) = np.random.default_rng(seed), grid_mesh(4)
    nodes = np.vstack([nodes, random.normal(size=(3, 3))])
    shuffled = [
        (elements[i][0], random.permutation(elements[i][1]))
        for i in random.permutation(len(elements))
    ]
    tags = random.choice(10**6, len(nodes), replace=False) + 1
    assert np.array_equal(on(write_msh(folder / "shuffled.MSH", nodes, shuffled, tags)), clean)


def test_groups_by_number_overlapping_and_of_points(folder, clean):
    nodes, elements = grid_mesh(4)
    twice = [(9, corners) for _, corners in elements] + [(1, [0])]
    path = write_msh(
        folder / "twice.msh",
        nodes,
        elements + twice,
        names=NAMES | {(2, 9): "all", (0, 1): "corner"},
    )
    assert np.array_equal(on(path), clean)
    path = write_msh(folder / "numbers.msh", nodes, elements, names={})
    by_number = {
        key: dict(zip(numbers, KEYS[key].values(), strict=True))
        for key, numbers in (("regions", (1, 2)), ("boundaries", (1, 4)))
    }
    assert np.array_equal(on(path, **by_number), clean)


def test_no_groups_at_all(folder):
    nodes, elements = grid_mesh(4)
    bare = write_msh(
        folder / "bare.msh", nodes, [(0, c) for _, c in elements if len(c) == 3], names={}
    )
    named = write_msh(folder / "named.msh", nodes, elements)
    assert np.array_equal(*(solve(box(mesh={"file": path})).receivers for path in (bare, named)))


@pytest.mark.parametrize("order", [[0, 2, 1], [2, 0, 1], [0, 1, 2]])
def test_any_coordinate_plane_and_millimetres(folder, clean, order):
    nodes, elements = grid_mesh(4)
    path = write_msh(folder / "plane.msh", 1000 * (nodes + np.array([0, 0, 7]))[:, order], elements)
    first, second = ("xyz"[order.index(axis)] for axis in (0, 1))
    regions = KEYS["regions"] | {"left": {"speed": f"1 + ({first} + {second} > 0.6)"}}
    keys = KEYS | {"regions": regions, "sources": [{"point": np.array([0.5, 0.5, 7])[order]}]}
    assert (
        difference(solve(box(mesh={"file": path, "scale": 0.001}, **keys)).receivers, clean) < 1e-9
    )


@pytest.mark.parametrize("name", ["square-sym0", "cube-sym0"])
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    "form", ["ascii", "binary", "crlf", "cr", "bom", "partitioned", "second order"]
)
def test_formats(name, version, form, tmp_path):
    path = tmp_path / "mesh.msh"
    with gmsh_session(MshFileVersion=version, Binary=form == "binary") as gmsh:
        gmsh.merge(str(REFERENCE / name / "mesh.msh"))
        if form == "partitioned":
            gmsh.model.mesh.partition(3)
        if form == "second order":
            gmsh.model.mesh.setOrder(2)
        gmsh.write(str(path))
    if form in ("crlf", "bom"):
        path.write_bytes(
            b"\xef\xbb\xbf" * (form == "bom") + path.read_bytes().replace(b"\n", b"\r\n")
        )
    if form == "cr":
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r").replace(b"\r", b"\n", 3))
    result = solve(as_data(load_case(REFERENCE / name / "case.yaml")) | {"mesh": {"file": path}})
    assert difference(result.receivers, pressures(REFERENCE / name / "expected.csv")) < 1e-8
    assert any("straight-sided" in warning for warning in result.summary["warnings"]) == (
        form == "second order"
    )


def test_step_solids_that_touch_are_glued(tmp_path):
    with gmsh_session() as gmsh:
        for x in (0, 500):
            gmsh.model.occ.addBox(x, 0, 0, 500, 1000, 1000)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "part.step"))
    exact = {"type": "interface", "angle": 0.3}
    mesh = {"file": tmp_path / "part.step", "scale": 0.001, "size": 0.4}
    result = solve(
        box(3, mesh=mesh, regions={2: {"speed": 2}}, exact=exact, sources=[], frequency=0.5)
    )
    assert result.summary["solves"][0]["error"] < 0.01


def test_a_large_rectangle_is_smoothed_and_saved_so(tmp_path):
    keys = box(size=0.02, accuracy=0.01)
    mesh = saved(pchdg.Case(**keys), tmp_path / "saved.msh")[0]
    geometry = mesh.geometry
    assert geometry.volumes.sum() == pytest.approx(1)
    assert (geometry.diameters / geometry.heights.min(axis=1)).max() < 2
    again = saved(pchdg.Case(**keys | {"mesh": {"file": tmp_path / "saved.msh"}}))[0]
    assert again.digest() == mesh.digest()
