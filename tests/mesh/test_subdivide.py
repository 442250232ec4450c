"""Cells that the ranks cut fit together, keep what their parents had, and meet the accuracy."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.mesh.distribute import pieces, subdivided
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.subdivide import Subdivision
from pchdg.problem import coarseness
from pchdg.problem.choices import Choices
from tests.continuous import ROUND, exact_error, geo
from tests.mesh.test_split import meshed, volume
from tests.mesh.writers import saved
from tests.support import ROOT, box, command, difference, inside, refusal, solve
from tests.surfaces import sheet_in_duct

SQUARE = """Point(1) = {0, 0, 0}; Extrude {1, 0, 0} {Point{1};} Extrude {0, 1, 0} {Curve{1};}"""
STRIP = """Point(1) = {0, 0, 0}; Extrude {0.02, 0, 0} {Point{1};} Extrude {1, 1, 0} {Curve{1};}"""


def cut(keys, parts):
    return keys | {"mesh": keys["mesh"] | {"subdivision": parts}}


@pytest.mark.parametrize("dimension", [2, 3])
def test_any_partition_gives_the_same_conforming_cells(dimension, tmp_path):
    mesh, labels = meshed(dimension, tmp_path)
    owner = np.random.default_rng(0).integers(0, 3, len(mesh.cells))
    for parts in 2, 3:
        whole = subdivided(next(pieces(mesh, labels, 0 * owner, 1)), parts, False)
        sides, corners = np.arange(len(whole.partner)), whole.geometry.side_corners
        assert np.allclose(corners(sides), corners(whole.partner), atol=1e-12)
        assert np.array_equal(np.flatnonzero(whole.labels.conditions >= 0), whole.boundary_sides)
        assert np.allclose(np.linalg.norm(corners(whole.boundary_sides), axis=2), 1, atol=1e-3)
        shares = [subdivided(each, parts, False) for each in pieces(mesh, labels, owner, 4)]
        assert sorted(np.concatenate([share.ids for share in shares])) == list(whole.ids)
        for rank, share in enumerate(shares):
            assert np.array_equal(share.geometry.corners, whole.geometry.corners[share.ids])
            for other, facing in share.halo.items():
                theirs = shares[other].geometry.side_corners(shares[other].halo[rank])
                assert np.allclose(share.geometry.side_corners(facing), theirs, atol=1e-12)
    some = mesh.geometry[:20]
    assert volume(Subdivision(some, 2).geometry()) == pytest.approx(volume(some), rel=1e-10)


def test_the_diagonal_does_not_depend_on_the_order_of_the_vertices_and_is_short():
    corners = np.random.default_rng(0).normal(size=(50, 4, 3))
    parents, children = Geometry(corners), Subdivision(Geometry(corners), 2).geometry()
    others = Subdivision(Geometry(corners[:, [2, 0, 3, 1]]), 2).geometry()
    assert np.allclose(*(np.sort(each.spans.reshape(-1, 8)) for each in (children, others)))
    assert np.allclose(children.volumes, np.repeat(parents.volumes / 8, 8))
    # The three diagonals' squares add up to the six edges', so the least is a third at most.
    longest = np.maximum(parents.diameters, np.sqrt(2) * parents.spans) / 2
    assert (children.diameters <= np.repeat(longest, 8) + 1e-12).all()


@pytest.mark.parametrize(
    ("name", "parts"),
    [("free-2d", 3), ("cylinder", 2), ("screen", 2), ("piston", 3), ("pulsating-sphere", 2)],
)
def test_exact_cases(name, parts):
    share, result = exact_error(name, MPI.COMM_SELF, [f"mesh.subdivision={parts}"])
    assert share < 1
    assert not result.summary["warnings"]


def test_a_sheet_and_a_port(tmp_path):
    keys, expected = sheet_in_duct(tmp_path, 3)
    assert difference(solve(cut(keys, 2)).receivers, expected) < 0.01
    keys = box(boundaries={"default": "rigid"}, ports={"xmin": 1, "xmax": 0}, sources=[], order=4)
    x = np.array(keys["receivers"]["points"])[:, 0]
    assert difference(solve(cut(keys, 3)).receivers, np.exp(2j * np.pi * x)) < 1e-3


def test_straight_cells_get_their_vertices_on_the_curve(tmp_path):
    rim = np.exp(1j * np.arange(50)).view(float).reshape(-1, 2)
    keys = box(mesh=geo(tmp_path, ROUND[2], size=0.1), receivers={"points": rim.tolist()})
    with inside(cut(keys, 3)) as (model, _):
        geometry = model.mesh.geometry
        ends = geometry.side_corners(model.mesh.boundary_sides)
        assert geometry.bends is None
        assert np.allclose(np.linalg.norm(ends, axis=2), 1, atol=1e-12)
        assert np.allclose(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), 0.1, rtol=0.05)


def test_a_jump_inside_cells_is_followed_at_no_great_cost():
    medium = {"speed": "where(x + 0.3*y > 0.55, 1.3, 1)"}
    keys = box(boundaries={"default": "open"}, frequency=5, accuracy=0.01, medium=medium)
    keys = keys | {"mesh": {"box": keys["mesh"]["box"]}, "order": 4, "solver": {}}
    exact = solve(keys | {"mesh": keys["mesh"] | {"horizons": "(0.55 - x)/0.3"}, "accuracy": 1e-3})
    direct, found = solve(keys), solve(cut(keys, 2))
    assert difference(found.receivers, exact.receivers) < 0.01
    assert found.summary["cells"] < 2.5 * direct.summary["cells"]


@pytest.mark.parametrize(("script", "parts"), [(None, 3), (SQUARE, 3), (STRIP, 1)])
def test_large_meshes_are_cut_by_themselves(script, parts, tmp_path, monkeypatch):
    monkeypatch.setattr(coarseness, "_COMFORTABLE", 300)
    keys = box(size=0.035, solver={"element": "enriched"}, sources=[], receivers=None)
    if script:  # gmsh's own kernel does not say how much of its box a body fills
        keys["mesh"] = geo(tmp_path, script, size=0.035)
    mesh, direct = (saved(pchdg.Case(**cut(keys, each)))[0] for each in (None, 1))
    assert (mesh.parts, direct.parts) == (parts, 1)
    assert len(mesh.cells) * mesh.children == pytest.approx(len(direct.cells), rel=0.15)


def test_when_to_cut():
    stated, sized = Choices(0.01, 4, True, 1e-4), Choices(None, 3, False, 1e-6)
    counts = 4e5, 1.5e6, 3e6, 5e6
    assert [coarseness.wanted_parts(stated, n, 3) for n in counts] == [1, 2, 2, 3]
    assert [coarseness.wanted_parts(sized, n, 3) for n in counts] == [1, 1, 2, 3]
    assert coarseness.reconsidered(stated, 2, 8e5, 110_000, 3) == 2
    assert coarseness.reconsidered(stated, 2, 8e5, 400_000, 3) == 1  # mostly small features
    refusal(cut(box(), 0), "mesh.subdivision")


def test_a_saved_mesh_is_cut_as_the_generated_one(tmp_path):
    path, mesh = ROOT / "tests/exact/pekeris-2d/case.yaml", tmp_path / "saved.msh"
    command("mesh", path, "--set", "mesh.subdivision=3", "--output", mesh)
    made, read = (
        saved(pchdg.load_case(path, [key]))[0]
        for key in ("mesh.subdivision=3", f"mesh.file={mesh}")
    )
    assert (read.parts, read.digest()) == (3, made.digest())


def test_a_check_cuts_its_finer_mesh_too():
    share, result = exact_error("free-2d", MPI.COMM_SELF, ["mesh.subdivision=2"], check=True)
    assert result.summary["solves"][0]["estimated_error"] == pytest.approx(0.01 * share, rel=0.3)
