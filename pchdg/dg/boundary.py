"""Boundary conditions, all of the form `α p − β n·u = s`."""

from dataclasses import dataclass

import numpy as np

from pchdg.dg import face_blocks
from pchdg.dg.cells import Cells
from pchdg.dg.face_blocks import dense, inverse, times
from pchdg.dg.fluxes import as_blocks
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Boundary:
    """A rank's boundary faces. A side is one face of one cell, numbered `cell × faces + face`."""

    sides: Array
    alpha: Array
    resistance: Array
    """Face blocks: β/|F|. They are full where a face is curved or β varies on it."""
    data: Array
    """(sides, face modes): s."""


def boundary_trace(cells: Cells, boundary: Boundary) -> tuple[Array, Array]:
    """H and h in `p̂ = H (p + A_F n·u) + h`: face blocks, and (sides, face modes, 1)."""
    where = np.divmod(boundary.sides, cells.reference.faces)
    admittance = as_blocks(cells.reference, cells.admittance[where])
    resistive = times(boundary.resistance, dense(admittance, boundary.resistance.shape[-1]))
    solve = inverse(face_blocks.scalar(boundary.alpha, resistive) + resistive)
    return times(solve, resistive), times(solve, boundary.data[..., None])


def trace_shares(cells: Cells, boundary: Boundary) -> Array:
    """H for every side: p̂ sums `H (p + A_F n·u)` over a face's sides, plus h on the boundary."""
    own = as_blocks(cells.reference, cells.admittance)
    both = own + as_blocks(cells.reference, cells.outer_admittance)
    on_boundary = boundary_trace(cells, boundary)[0]
    shares = dense(times(inverse(both), own), on_boundary.shape[-1]).astype(complex)
    shares[np.divmod(boundary.sides, cells.reference.faces)] = on_boundary
    return shares
