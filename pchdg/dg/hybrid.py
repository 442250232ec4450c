"""The two hybridizations, as a cell sees them: face values in, face values out.

Face values have shape (cells, faces, face modes, columns).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pchdg.dg import face_blocks
from pchdg.dg.boundary import Boundary, boundary_trace, trace_shares
from pchdg.dg.cells import Cells
from pchdg.dg.face_blocks import dense, inverse, times
from pchdg.dg.fluxes import as_blocks
from pchdg.dg.sheets import Robin, Sheets
from pchdg.runtime.arrays import Array, Part
from pchdg.runtime.jit import kernel


class Hybridization(Protocol):
    """`outgoing = S incoming + s` in each cell."""

    @property
    def cells(self) -> Cells: ...

    @property
    def sheets(self) -> Sheets | None: ...

    def scattering(self, part: Part) -> Array:
        """S: (cells, faces × face modes, the same)."""

    def respond(self, part: Part, incoming: Array, sources: Array | float) -> tuple[Array, Array]:
        """The outgoing values and the cells' unknowns, by a solve in double precision."""

    def boundary_data(self, boundary: Boundary) -> Array:
        """What the boundary's data adds to b: (sides, face modes, 1)."""


@dataclass(frozen=True)
class Transmission:
    """CHDG. In comes `W_in (p̂ − A_in n·û)` and out goes `W_out (p̂ + A_out n·û)`.

    The flux fixes the solution; the admittances of these variables only shape the iteration.
    """

    cells: Cells
    inward: Array
    outward: Array
    scaling: str
    """`energy`; or the paper's L² norm of a `pressure` (upwind) or a `velocity` (symmetric)."""
    sheets: Sheets | None = None

    @classmethod
    def of_flux(cls, cells: Cells, flux: str, scaling: str) -> "Transmission":
        """The paper's variables."""
        if scaling == "l2":
            scaling = "pressure" if flux == "upwind" else "velocity"
        return cls(cells, cells.outer_admittance, cells.admittance, scaling)

    @classmethod
    def symmetric(cls, cells: Cells) -> "Transmission":
        """Variables in which S is a complex symmetric contraction, whatever the flux."""
        mean = cells.admittance
        if cells.outer_admittance is not mean:
            mean = mean * np.sqrt(cells.outer_admittance / mean)
        return cls(cells, mean, mean, "energy")

    def scattering(self, part: Part) -> Array:
        return _sandwich(
            Robin(self.cells, self.inward, self.sheets).response(part), *self._ports(part)
        )

    def respond(self, part: Part, incoming: Array, sources: Array | float) -> tuple[Array, Array]:
        left, right, direct = self._ports(part)
        robin = Robin(self.cells, self.inward, self.sheets)
        traces, unknowns = robin.solve(part, sources, times(right, incoming))
        return times(left, traces) - times(direct, incoming), unknowns

    def boundary_data(self, boundary: Boundary) -> Array:
        return 2 * times(self._boundary_weight(boundary), boundary_trace(self.cells, boundary)[1])

    def reflection(self, boundary: Boundary) -> Array:
        """Π on the boundary, as face blocks."""
        weight, share = self._boundary_weight(boundary), boundary_trace(self.cells, boundary)[0]
        unweigh = dense(inverse(weight), share.shape[-1])
        return times(weight, times(2 * share - np.eye(share.shape[-1]), unweigh))

    def _boundary_weight(self, boundary: Boundary) -> Array:
        where = np.divmod(boundary.sides, self.cells.reference.faces)
        admittance = as_blocks(self.cells.reference, self.inward[where])
        return _weight(self.scaling, admittance, self.cells.geometry.areas[where])

    def _ports(self, part: Part) -> tuple[Array, Array, Array]:
        """L, R and B in `S = L N R − B`."""
        areas, reference = self.cells.geometry.areas[part], self.cells.reference
        inward = as_blocks(reference, self.inward[part])
        if self.inward is self.outward and self.scaling == "energy":
            root = face_blocks.root(inward)
            return (
                2 * root,
                face_blocks.transposed(root),
                face_blocks.scalar(np.ones(areas.shape), root),
            )
        outward = as_blocks(reference, self.outward[part])
        unweigh = inverse(_weight(self.scaling, inward, areas))
        weigh = _weight(self.scaling, outward, areas)
        ratio = (self.inward[part, :, 0] / self.outward[part, :, 0])[..., None, None]
        return (1 + ratio) * weigh, times(inward, unweigh), ratio * times(weigh, unweigh)


@dataclass(frozen=True)
class NumericalTrace:
    """Standard HDG. In comes `W p̂`, and out goes this side's share of it, `W H (p + A_F n·u)`."""

    cells: Cells
    weight: Array
    shares: Array
    sheets: Sheets | None = None

    @classmethod
    def build(cls, cells: Cells, boundary: Boundary, scaling: str) -> "NumericalTrace":
        mean = as_blocks(cells.reference, (cells.admittance + cells.outer_admittance) / 2)
        weight = _weight("pressure" if scaling == "l2" else scaling, mean, cells.geometry.areas)
        shares = trace_shares(cells, boundary)
        return cls(cells, dense(weight, shares.shape[-1]), shares)

    def scattering(self, part: Part) -> Array:
        response = Robin(self.cells, self.cells.admittance, self.sheets).response(part)
        return _sandwich(np.linalg.inv(response), *self._ports(part))

    def respond(self, part: Part, incoming: Array, sources: Array | float) -> tuple[Array, Array]:
        robin = Robin(self.cells, self.cells.admittance, self.sheets)
        left, right, direct = self._ports(part)
        of_sources = robin.solve(part, sources, 0 * incoming)[0]
        missing = times(right, incoming) - of_sources
        response = robin.response(part)
        stacked = missing.reshape(*response.shape[:2], incoming.shape[-1])
        loads = np.linalg.solve(response, stacked).reshape(incoming.shape)
        unknowns = robin.solve(part, sources, loads)[1]
        return times(left, loads) - times(direct, incoming), unknowns

    def boundary_data(self, boundary: Boundary) -> Array:
        weight = self.weight[np.divmod(boundary.sides, self.cells.reference.faces)]
        return times(weight, boundary_trace(self.cells, boundary)[1])

    def _ports(self, part: Part) -> tuple[Array, Array, Array]:
        """L, R and B in `S = L N⁻¹ R − B`, as `p + A_F n·u = 2p̂ − Y⁻¹ load`."""
        share, unweigh = times(self.weight[part], self.shares[part]), inverse(self.weight[part])
        impedance = inverse(as_blocks(self.cells.reference, self.cells.admittance[part]))
        impedance = dense(impedance, share.shape[-1])
        return -times(share, impedance), unweigh, -2 * times(share, unweigh)


def _weight(scaling: str, admittance: Array, areas: Array) -> Array:
    """W, which turns a pressure's modes into unknowns whose Euclidean norm is the chosen one."""
    if scaling == "energy":
        return face_blocks.root(admittance)
    if scaling == "velocity":
        return np.asarray(admittance / np.sqrt(areas)[..., None, None])
    return face_blocks.scalar(np.sqrt(areas), admittance)


def _sandwich(core: Array, left: Array, right: Array, direct: Array) -> Array:
    """`left @ core @ right − direct`, for face blocks around full matrices; overwrites `core`."""
    count, faces, _, size = left.shape
    if size == 1:
        shape = (count, faces, core.shape[1] // faces)
        rows = (
            np.broadcast_to(b[..., 0], shape).astype(core.dtype, "C") for b in (left, right, direct)
        )
        _scale(core, *(row.reshape(core.shape[:2]) for row in rows))
        return core
    blocks = core.reshape(count, faces, size, faces, size).transpose(0, 1, 3, 2, 4)
    blocks[...] = left[:, :, None] @ blocks @ right[:, None]
    blocks[:, range(faces), range(faces)] -= direct
    return core


@kernel(*(f"({c}[:, :, ::1], {c}[:, ::1], {c}[:, ::1], {c}[:, ::1])" for c in ("c8", "c16")))
def _scale(core: Array, left: Array, right: Array, direct: Array) -> None:
    for cell in range(len(core)):
        for row in range(core.shape[1]):
            factor = left[cell, row]
            for column in range(core.shape[2]):
                core[cell, row, column] *= factor * right[cell, column]
            core[cell, row, row] -= direct[cell, row]
