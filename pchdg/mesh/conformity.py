"""Refusing a mesh whose cells do not fit together."""

import numpy as np

from pchdg.errors import InputError
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.locate import claim_points
from pchdg.mesh.topology import WholeMesh


def check_conforming(mesh: WholeMesh) -> None:
    """No cell may lie just outside a boundary face, and one must lie across any other face."""
    geometry, faces = mesh.geometry, mesh.frame.dimension + 1
    cell, face = np.divmod(mesh.boundary_sides, faces)
    outer = Geometry(geometry.corners[cell])
    step = 1e-4 * (outer.normals * outer.heights[..., None])[np.arange(len(cell)), face]
    probes = geometry.side_corners(mesh.boundary_sides).mean(axis=1) + step
    covered = np.flatnonzero(
        claim_points(geometry, np.arange(len(mesh.cells)), probes, 0.0)[0] >= 0
    )
    if len(covered):
        raise InputError(
            f"{mesh.name} has regions that touch or overlap without sharing nodes, at "
            f"{len(covered)} faces, first at {mesh.side_text(mesh.boundary_sides[covered[0]])}. "
            "No wave would cross there. Join them in gmsh (BooleanFragments or Coherence); give "
            "a thin wall a thickness.",
            "mesh",
        )
    facing = (geometry.inverted[:, None] ^ (np.arange(faces) % 2 == 1)).ravel()
    folded = np.flatnonzero(
        (facing == facing[mesh.partner]) & (mesh.partner > np.arange(len(facing)))
    )
    if len(folded):
        raise InputError(
            f"{mesh.name} is tangled: two cells lie on the same side of the face at "
            f"{mesh.side_text(folded[0])}. Mesh it again.",
            "mesh",
        )
