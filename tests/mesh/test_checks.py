"""A mesh that would mislead is refused, with the place."""

import numpy as np
import pytest

from tests.mesh.writers import grid_mesh, write_msh
from tests.support import ROOT, box, inside, refusal, solve

NODES, ELEMENTS = grid_mesh(2)
MOVED = np.where(np.arange(9)[:, None] == 4, [1.2, 0.6, 0], NODES)
SPLIT = [
    (tag, [9 + c - 3 if tag == 2 and 3 <= c <= 5 else c for c in cell])
    for tag, cell in ELEMENTS
    if len(cell) == 3
]
FAULTS = {
    "degenerate": (
        NODES,
        [*ELEMENTS, (1, [0, 1, 2])],
        {},
        ["degenerate", "(0, 0), (0, 0.5), (0, 1)"],
    ),
    "three cells": (
        np.vstack([NODES, [0.7, 0.1, 0]]),
        [*ELEMENTS, (1, [3, 4, 9])],
        {},
        ["(0.5, 0.25) belongs to three"],
    ),
    "unshared nodes": (
        np.vstack([NODES, NODES[3:6]]),
        SPLIT,
        {},
        ["without sharing nodes", "(0.5, 0.25)", "No wave"],
    ),
    "hanging node": (
        NODES,
        [(1, [0, 3, 5]), (1, [0, 5, 2]), *[e for e in ELEMENTS if e[0] == 2]],
        {},
        ["without sharing nodes"],
    ),
    "tangled": (MOVED, ELEMENTS, {}, ["mesh.msh"]),
    "quads": (NODES, [(1, [0, 6, 8, 2])], {}, ["quadrilateral", "Recombine"]),
    "no cells": (NODES, [(1, [0, 1])], {}, ["no triangles", "Physical Surface"]),
    "not flat": (NODES + NODES[:, [2, 2, 0]], ELEMENTS, {}, ["coordinate plane"]),
    "no medium": (
        NODES,
        ELEMENTS,
        {"medium": {}, "regions": {"left": {"speed": 1}}},
        ["4 cells have no medium", "right & <é>"],
    ),
    "two media": (
        NODES,
        [*ELEMENTS, (2, ELEMENTS[0][1])],
        {"regions": {1: {"speed": 1}, 2: {"speed": 2}}},
        ["1 cells have two media", "(0.33333333, 0.16666667)"],
    ),
    "no condition": (
        NODES,
        ELEMENTS,
        {"boundaries": {"open": "absorbing"}},
        ["2 boundary faces have no condition", "(0, 0.25)", "inlet"],
    ),
    "two conditions": (
        NODES,
        [*ELEMENTS, (4, [0, 1])],
        {"boundaries": {"open": "absorbing", "inlet": "neumann"}},
        ["two conditions", "(0, 0.25)"],
    ),
    "interior": (
        NODES,
        ELEMENTS,
        {"boundaries": {"middle": "open", "default": "absorbing"}},
        ["2 interior faces", "(0.5, 0.25)"],
    ),
    "misspelt": (
        NODES,
        ELEMENTS,
        {"boundaries": {"inlte": "neumann"}},
        ["Did you mean 'inlet'", "'open' (4), 'middle' (5)"],
    ),
    "wrong dimension": (
        NODES,
        ELEMENTS,
        {"regions": {"inlet": {"speed": 1}}},
        ["is a group of curves"],
    ),
    "z in 2D": (NODES, ELEMENTS, {"medium": {"speed": "1 + z"}}, ["has no z"]),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults(name, tmp_path):
    nodes, elements, keys, phrases = FAULTS[name]
    refusal(box(mesh={"file": write_msh(tmp_path / "mesh.msh", nodes, elements)}, **keys), *phrases)


@pytest.mark.parametrize("keep", [0, 0.02, 0.5, 0.95])
def test_a_truncated_file(keep, tmp_path):
    path = write_msh(tmp_path / "mesh.msh", NODES, ELEMENTS)
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    refusal(box(mesh={"file": path}), "not a whole gmsh mesh")


SQUARE = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};\n'


@pytest.mark.parametrize(
    ("script", "parameters", "phrase"),
    [
        ("Point(1) = {0, 0;", {}, "line 1"),
        (SQUARE + 'SystemCall "true";', {}, "would run a command"),
        ("h = 0.5;\n" + SQUARE, {"h": 0.1}, "DefineConstant"),
        ("DefineConstant[size = 1];" + SQUARE, {"sise": 0.1}, "Did you mean 'size'"),
        (SQUARE + "MeshSize{:} = 1e-6;", {}, "cells"),
        (SQUARE + "Rectangle(2) = {1, 0.2, 0, 1, 0.53};", {}, "without sharing nodes"),
        (
            'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Transfinite Curve{:} = 3;'
            "Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{1};",
            {},
            "hexahedron",
        ),
    ],
)
def test_bad_scripts(script, parameters, phrase, tmp_path):
    (tmp_path / "a.geo").write_text(script + "\n")
    refusal(box(mesh={"file": tmp_path / "a.geo", "parameters": parameters}), phrase)


def test_a_coarse_mesh_gets_a_warning():
    assert "too coarse" in solve(box(frequency=5)).summary["warnings"][0]
    assert not solve(box(boundaries={"default": "open"})).summary["warnings"]


@pytest.mark.parametrize("form", ["regions", "expression", "grid"])
def test_cells_follow_the_local_wavelength(form):
    speeds = np.where(np.linspace(0, 1, 101) < 0.5, 1, 2.5)[:, None] * np.ones(2)
    keys = {
        "regions": {"regions": {"right": {"speed": 2.5}}},
        "expression": {"medium": {"speed": "where(x < 0.5, 1, 2.5)"}},
        "grid": {"medium": {"speed": {"values": speeds, "spacing": [0.01, -1], "origin": [0, 1]}}},
    }[form]
    mesh = {
        "file": ROOT / "meshes/two_media.geo",
        "parameters": {"h1": 9, "h2": 9},
        "size": {"per_wavelength": 3},
    }
    with inside(box(mesh=mesh, frequency=[2, 20], **keys)) as (model, _):
        x, sizes = model.mesh.geometry.centres[:, 0], model.mesh.geometry.sizes
    assert np.median(sizes[x < 0.3]) == pytest.approx(1 / 60, rel=0.15)
    assert np.median(sizes[x > 0.8]) == pytest.approx(2.5 / 60, rel=0.15)
