"""The study's problems, and its runner around a solver whose errors are known."""

import json
from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import interpn

import pchdg
from benchmarks.accuracy import error, problem, runner, seeds
from benchmarks.accuracy.draw import AFFORDABLE, draw
from benchmarks.accuracy.families import layers, lens, smooth
from benchmarks.accuracy.problems import Posed
from benchmarks.accuracy.table import KINDS
from benchmarks.accuracy.verdict import Row, verdict
from pchdg.case.expression import parse
from pchdg.mesh.session import gmsh_session


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=[f"{name}-{d}d" for name, d in KINDS])
def test_a_problem_has_an_answer_and_a_shape_that_meshes(seed, tmp_path):
    posed = problem(seed, tmp_path)
    keys, dimension = json.loads(json.dumps(posed.keys)), posed.dimension
    mesh, points = keys["mesh"], np.array(keys["receivers"]["points"])
    assert "order" not in keys and "size" not in mesh
    assert points.shape == (len(posed.pressure), dimension) and len(points) >= 20
    assert np.isfinite(posed.pressure).all() and posed.norm > 0
    if "box" in mesh:
        assert ((mesh["box"]["min"] < points) & (points < mesh["box"]["max"])).all()
        return
    with gmsh_session(MeshSizeFromCurvature=12) as gmsh:
        gmsh.merge(mesh["file"])
        gmsh.model.mesh.generate(dimension)
        groups = {
            gmsh.model.getPhysicalName(*group): gmsh.model.getEntitiesForPhysicalGroup(*group)
            for group in gmsh.model.getPhysicalGroups()
        }
        assert len(gmsh.model.mesh.getElements(dimension)[1][0])
    named = {*keys["boundaries"], *keys.get("regions", ()), "fluid", "outer"} - {"default"}
    assert {name for name, entities in groups.items() if len(entities)} == named


def stated_medium(posed, points):
    """κ and ρ as the case's keys give them."""

    def values(key):
        if not isinstance(key, dict):
            return parse(str(key), tuple("xyz"))(**dict(zip("xyz", points.T, strict=False)))
        grid = np.load(key["file"])
        return interpn(
            [*map(np.arange, grid.shape)], grid, (points - key["origin"]) / key["spacing"]
        )

    c, rho, q = (
        values(posed.keys["medium"].get(k, "inf")) for k in ("speed", "density", "quality")
    )
    kappa = 2 * np.pi * posed.keys["frequency"] / c * (1 + 0.5j / q)
    return np.stack(np.broadcast_arrays(kappa, rho), axis=1)


@pytest.mark.parametrize("family", ["layers", "waveguide", "smooth", "grid"])
def test_a_case_states_the_column_that_its_answer_is_for(family, monkeypatch, tmp_path):
    columns = []
    for module in (layers, smooth):
        monkeypatch.setattr(module, "stratified", lambda _, c, *rest: columns.append(c) or [1])
    for seed in islice(seeds(0, family), 20):
        posed = problem(seed, tmp_path)
        points = np.array(posed.keys["receivers"]["points"])
        used = [columns[-1].medium(height) for height in points[:, -1]]
        np.testing.assert_allclose(stated_medium(posed, points), used, rtol=1e-10)
        assert columns[-1].free_surface == ("free" in posed.keys["boundaries"].values())


def test_a_case_states_the_lens_that_its_answer_is_for(monkeypatch, tmp_path):
    seen = {}
    monkeypatch.setattr(lens, "graded", lambda _, medium: medium)

    def scattering(draw, keys, centre, offsets, outside, medium):
        r = np.minimum(np.linalg.norm(offsets, axis=1), outside.radius)
        seen["medium"] = np.transpose(medium(r))
        return Posed(keys, centre + offsets, r)

    monkeypatch.setattr(lens, "scattering", scattering)
    for seed in islice(seeds(0, "lens"), 20):
        posed = problem(seed, tmp_path)
        points = np.array(posed.keys["receivers"]["points"])
        np.testing.assert_allclose(stated_medium(posed, points), seen["medium"], rtol=1e-10)


def test_a_seed_alone_fixes_the_problem(tmp_path):
    seed = next(seeds(40, "layers", 3))
    first, again, other = (problem(s, tmp_path) for s in (seed, seed, seed + len(KINDS)))
    assert (first.family, first.dimension) == (other.family, other.dimension) == ("layers", 3)
    assert first.keys == again.keys != other.keys


def test_draws_in_3d_are_affordable_and_reach_the_ends_of_both_ranges(tmp_path):
    draws = [draw(seed, 3, tmp_path) for seed in range(200)]
    sizes, accuracies = np.array([(d.wavelengths, d.accuracy) for d in draws]).T
    assert (sizes**3 * accuracies**-0.4 < AFFORDABLE).all()
    assert 1 <= sizes.min() < 1.1 and 9 < sizes.max() <= 10
    assert 1e-4 <= accuracies.min() < 1.2e-4 and 0.04 < accuracies.max() <= 0.05


def test_with_an_incident_wave_the_error_is_relative_to_the_scattered_field(tmp_path):
    posed = problem(next(seeds(0, "soft", 2)), tmp_path)
    keys = posed.keys
    travel = np.array(keys["receivers"]["points"]) @ keys["incident"]["direction"]
    incident = np.exp(2j * np.pi * keys["frequency"] / keys["medium"]["speed"] * travel)
    assert error(posed, SimpleNamespace(receivers=incident[None, None])) == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "missed"),
    [
        ([], []),
        ([{"error": 0.019, "estimated_error": 0.01}], []),
        ([{"failure": "stalled"}], [0]),
        ([{"error": 0.011}] * 2, [1]),
        ([{"error": 0.021, "estimated_error": 0.02}], [2]),
        ([{"error": 0.0019}] * 11, [3]),
        ([{"estimated_error": 0.016}], [4]),
        ([{"estimated_error": None}], [4]),
    ],
)
def test_the_verdict_names_what_is_missed(changes, missed):
    good = Row(0, "box", 2, 5, accuracy=0.01, error=0.005, estimated_error=0.005)
    rows = [replace(good, **change) for change in changes] + [good] * (20 - len(changes))
    assert [n for n, (met, _) in enumerate(verdict(rows, check=True)) if not met] == missed


@pytest.mark.parametrize("failure", [None, pchdg.InputError("refused"), ZeroDivisionError("zero")])
def test_the_runner_reports_every_problem(failure, monkeypatch, tmp_path, capsys):
    waiting = [problem(seed, tmp_path) for seed in islice(seeds(0, "box", 2), 2)]

    def solve(case, comm, check):
        posed = waiting.pop(0)
        if failure and waiting:
            raise failure
        solves = [{"iterations": 7, "estimated_error": case["accuracy"]}]
        return SimpleNamespace(
            receivers=posed.pressure[None, None] * (1 + case["accuracy"] / 2),
            summary={"cells": 100, "warnings": [], "solves": solves},
        )

    monkeypatch.setattr(
        runner, "pchdg", SimpleNamespace(**vars(pchdg.errors), Case=dict, solve=solve)
    )
    words = ["--count=2", "--family=box", "--dimension=2", "--check", f"--json={tmp_path}/rows"]
    assert runner.main(words) == bool(failure)
    first, second = capsys.readouterr().out.splitlines()[1:3]
    assert ("FAILED" in first) == bool(failure)
    assert second.split()[6:9] == ["0.500", "100", "7"] and second.endswith("2.00")
    assert [row["seed"] for row in json.loads((tmp_path / "rows").read_text())] == [0, len(KINDS)]
