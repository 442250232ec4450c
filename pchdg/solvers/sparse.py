"""The cell-level operator as sparse matrices, for the direct solver and the eigensolver."""

from functools import reduce
from operator import matmul
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pchdg.dg.face_blocks import dense
from pchdg.runtime.arrays import Array
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.system import System


def factors(system: System) -> list[Any]:
    """This rank's rows of `gather`, S and `spread`, whose product is I − A."""
    layout, comm, modes = system.layout, system.comm, system.cells.reference.face_modes
    count, size = len(layout.exchange), system.cells.reference.faces * modes
    first, total = comm.exscan(count) or 0, comm.allreduce(count)
    own = first + np.arange(count)
    other, identity = layout.exchange.swap(own), np.eye(modes)[None]
    cells = system.scattering.entries.reshape(-1, size, size)
    scattering = _block_rows(cells, first * modes // size + np.arange(len(cells)), total * modes)
    if isinstance(layout, SideLayout):
        blocks = np.repeat(identity.astype(complex), count, axis=0)
        blocks[layout.reflection.sides] = dense(layout.reflection.blocks, modes)
        return [_block_rows(blocks, other, total * modes), scattering]
    held = layout.sides
    interior = (other != own)[held, None, None]
    gather = _block_rows(identity, own[held], total * modes) + _block_rows(
        interior * identity, other[held], total * modes
    )
    rows = layout.spread((comm.exscan(len(held)) or 0) + np.arange(len(held)))
    return [gather, scattering, _block_rows(identity, rows, comm.allreduce(len(held)) * modes)]


def gathered_iteration(system: System) -> Any:
    """I − A as one matrix, on rank 0 alone."""
    gathered = [system.comm.gather(part) for part in factors(system)]
    if system.comm.rank == 0:
        return reduce(matmul, (sparse.vstack(rows, "csr") for rows in gathered))
    return None


def shifted_lu(matrix: Any, shift: complex) -> Any:
    """The factors of `matrix − shift I`, in an order that suits its nearly symmetric pattern."""
    shifted = sparse.csc_matrix(matrix - shift * sparse.identity(matrix.shape[0]))
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})


def _block_rows(blocks: Array, columns: Array, width: int) -> Any:
    """A matrix with one block in each block row."""
    size = blocks.shape[-1]
    blocks = np.broadcast_to(blocks, (len(columns), size, size))
    indices = np.broadcast_to(columns[:, None, None] * size + np.arange(size), blocks.shape)
    starts = np.arange(len(columns) * size + 1) * size
    matrix = sparse.csr_matrix(
        (blocks.flatten(), indices.flatten(), starts), (len(columns) * size, width), complex
    )
    matrix.eliminate_zeros()
    return matrix


def as_real(matrix: Any) -> Any:
    """The matrix that acts on interleaved real and imaginary parts."""
    rotation = np.array([[0, -1], [1, 0]])
    return sparse.kron(matrix.real, np.eye(2), "csr") + sparse.kron(matrix.imag, rotation, "csr")
