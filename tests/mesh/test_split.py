"""Splitting cells keeps the mesh whole, and curved cells hold their points."""

from math import factorial

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.mesh.bends import distortion
from pchdg.mesh.conformity import check_conforming
from pchdg.mesh.geometry import cofactors
from pchdg.mesh.locate import locate
from pchdg.mesh.simplex import quadrature
from pchdg.mesh.split import bisect, edge_keys, split
from pchdg.mesh.topology import pair_faces
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.report import Report
from tests.continuous import ROUND, geo
from tests.mesh.writers import saved
from tests.support import box


def meshed(dimension, folder=None):
    load_kernels(MPI.COMM_SELF, Report())
    keys = box(dimension, 0.7, boundaries={"xmin": "soft", "default": "rigid"})
    if folder:
        keys |= {
            "mesh": geo(folder, ROUND[dimension], size=0.6),
            "boundaries": {"default": "rigid"},
        }
    return saved(pchdg.Case(**keys | {"order": 3, "solver": {"element": "enriched"}}))


def volume(geometry):
    points, weights = quadrature(geometry.dimension, 12)
    determinants = np.abs(cofactors(geometry.tangents(slice(None), points))[1])
    return (determinants @ weights).sum() / factorial(geometry.dimension)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_any_cuts_leave_the_cells_and_their_labels_whole(dimension, seed):
    (mesh, labels), random = meshed(dimension), np.random.default_rng(seed)
    for _ in range(2):
        edges = np.unique(edge_keys(mesh))
        edges = edges[random.random(len(edges)) < 0.4]
        mesh, labels, _ = split(mesh, labels, edges, random.uniform(0.2, 0.8, len(edges)))
        mesh, labels, _ = bisect(mesh, labels, random.random(len(mesh.cells)) < 0.1)
    check_conforming(mesh)
    assert np.array_equal(mesh.partner, pair_faces(mesh.cells))
    assert mesh.geometry.volumes.sum() == pytest.approx(1)
    assert np.array_equal(np.flatnonzero(labels.conditions.ravel() >= 0), mesh.boundary_sides)
    areas = [mesh.geometry.areas[labels.conditions == n].sum() for n in range(2)]
    assert areas == pytest.approx([1, 2 * dimension - 1])


@pytest.mark.parametrize("dimension", [2, 3])
def test_children_of_curved_cells_fill_the_same_ball(dimension, tmp_path):
    mesh, labels = meshed(dimension, tmp_path)
    before = volume(mesh.geometry)
    assert before == pytest.approx(np.pi * (dimension + 1) / 3, rel=1e-4)
    for _ in range(3):
        mesh, labels, _ = bisect(mesh, labels, np.arange(len(mesh.cells)) % 3 == 0)
    assert volume(mesh.geometry) == pytest.approx(before, rel=1e-10)
    assert distortion(mesh.geometry).min() > 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_points_are_found_up_to_a_curved_boundary(dimension, tmp_path):
    geometry, random = meshed(dimension, tmp_path)[0].geometry, np.random.default_rng(0)
    directions = random.normal(size=(600, dimension))
    radii = np.repeat([0.5, 0.97, 0.999, 1, 1.01, 1.3], 100)
    points = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    found = locate(MPI.COMM_SELF, geometry, np.arange(len(geometry)), points, 2.0)
    assert np.array_equal(found.outside, np.arange(400, 600))
    assert np.allclose(geometry.at(found.cells, found.barycentric)[0], points[:400], atol=1e-10)
