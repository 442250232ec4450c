"""Files as users have them: each folder of `cases` gives its value, or its refusal."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.mesh.session import gmsh_session
from tests.mesh.writers import saved
from tests.support import difference

CASES = Path(__file__).with_name("cases")
SEA, LENS, ROOM = 6.26818 + 1.80501j, 3.50679 - 0.406077j, 5.29871 + 9.63254j
VALUES = {
    "geo-unphysical-surface": (-0.246668 + 1.90846j, 0.01),
    "geo-scaling-factor": (0.0266438 - 1.67118j, 0.01),
    "step-in-metres": (5.29940 + 9.63237j, 0.01),
    "stl-geo-hang": (ROOM, 0.01),
    "stl-geo-no-cells": (ROOM, 0.01),
    "geo-save-overwrites": (SEA, 0.01),
    "geo-include-unchecked": (SEA, 0.01),
    "geo-include-parameter": (SEA, 0.01),
    "geo-opt-unchecked": (6.27070 + 1.80508j, 0.01),
    "mesh-abaqus": (LENS, 0.001),
    "mesh-vtu": (LENS, 0.001),
    "mesh-nastran": (LENS, 0.001),
    "mesh-med": (LENS, 0.001),
}


def run(folder, *overrides, **options):
    return pchdg.solve(pchdg.load_case(folder / "case.yaml", overrides), MPI.COMM_SELF, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", VALUES)
def test_values(name, tmp_path):
    folder, (value, tolerance) = shutil.copytree(CASES / name, tmp_path / name), VALUES[name]
    assert difference(run(folder).receivers, value) < tolerance
    assert contents(folder) == contents(CASES / name)


@pytest.mark.parametrize("name", VALUES)
def test_a_saved_mesh_is_the_same_mesh(name, tmp_path):
    case = pchdg.load_case(CASES / name / "case.yaml")
    mesh, labels = saved(case, tmp_path / "saved.msh")
    changes = [f"mesh.file={tmp_path / 'saved.msh'}", "mesh.size=", "mesh.parameters="]
    again, same = saved(pchdg.load_case(CASES / name / "case.yaml", changes))
    assert again.digest() == mesh.digest()
    assert np.array_equal(labels.regions, same.regions)
    assert np.array_equal(labels.conditions, same.conditions)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [("curved-interface-unjoined", "without sharing nodes"), ("mesh-saveall-msh2", "SaveAll")],
)
def test_refusals(name, phrase):
    with pytest.raises(pchdg.InputError, match=phrase):
        run(CASES / name)


def test_groups_that_the_case_does_not_need_may_be_lost():
    assert run(CASES / "mesh-saveall-msh2", "regions=", "boundaries.top=").summary["converged"]


@pytest.mark.parametrize(
    ("name", "file", "text"),
    [
        ("geo-include-unchecked", "sizes.inc", "h = 25;\n"),
        ("geo-opt-unchecked", "sea.geo.opt", "Mesh.MeshSizeFactor = 0.7;\n"),
    ],
)
def test_a_changed_script_is_not_resumed(name, file, text, tmp_path):
    folder = shutil.copytree(CASES / name, tmp_path / name)
    run(folder, output=tmp_path / "results")
    (folder / file).write_text(text)
    with pytest.raises(pchdg.InputError, match=f"{file} .* has changed"):
        run(folder, output=tmp_path / "results", resume=True)


def test_names_that_gmsh_pads(tmp_path):
    with gmsh_session() as gmsh:
        gmsh.merge(str(CASES / "mesh-med/lens.med"))
        gmsh.write(str(tmp_path / "lens.msh"))
    result = run(CASES / "mesh-med", f"mesh.file={tmp_path / 'lens.msh'}")
    assert difference(result.receivers, LENS) < 0.001
