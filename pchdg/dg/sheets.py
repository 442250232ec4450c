"""Sheets across which the pressure drops: `p̂₁ − p̂₂ = R q`, with the flow `q = |F| n₁·û`.

The cell on one side takes the sheet in series, and shows the other side's trace as its own. So the
exchange stays a plain swap, and S stays a symmetric contraction.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.dg.cells import Cells
from pchdg.dg.face_blocks import dense
from pchdg.dg.fluxes import as_blocks
from pchdg.runtime.arrays import Array, Part


@dataclass(frozen=True)
class Sheets:
    """Those that a rank's cells carry."""

    rows: Array
    """(cells,): each cell's row of `resistance`, or −1."""
    resistance: Array
    """(rows, faces, face modes, face modes): R = Z/|F|, and zero on the other faces."""

    @classmethod
    def on(cls, cells: Cells, sides: Array, resistance: Array) -> "Sheets":
        faces, modes = cells.reference.faces, cells.reference.face_modes
        holders, row = np.unique(sides // faces, return_inverse=True)
        rows = np.full(len(cells), -1)
        rows[holders] = np.arange(len(holders))
        blocks = np.zeros((len(holders), faces, modes, modes), complex)
        blocks[row, sides % faces] = dense(resistance, modes)
        return cls(rows, blocks)


@dataclass(frozen=True)
class Robin:
    """The cells' problems for one admittance Y, as seen from beyond their sheets.

    The load `Y p̂ − q` out there is the cell's own less `Y R q`.
    """

    cells: Cells
    admittance: Array
    sheets: Sheets | None

    def response(self, part: Part) -> Array:
        """N, which gives p̂ from the loads."""
        response = self.cells.trace_response(part, self.admittance)
        if len(some := self._holders(part)):
            admittance, _, flow, feedback = self._series(self._numbers(part, some), response[some])
            flow = np.linalg.solve(feedback, flow)
            response[some] = np.linalg.solve(admittance, np.eye(flow.shape[1]) + flow)
        return response

    def solve(self, part: Part, sources: Array | float, loads: Array) -> tuple[Array, Array]:
        """p̂, and the cells' unknowns."""
        cells = self.cells
        unknowns = cells.solve(part, self.admittance, sources, loads)
        traces = cells.traces(unknowns)
        if len(some := self._holders(part)):
            own, shape = self._numbers(part, some), loads[some].shape
            admittance, drop, _, feedback = self._series(
                own, cells.trace_response(own, self.admittance)
            )
            load, bare = (each[some].reshape(len(some), -1, shape[-1]) for each in (loads, traces))
            flow, traces = np.linalg.solve(feedback, admittance @ bare - load), traces.copy()
            traces[some] = np.linalg.solve(admittance, load + flow).reshape(shape)
            unknowns[some] += cells.solve(own, self.admittance, 0.0, (drop @ flow).reshape(shape))
        return traces, unknowns

    def _holders(self, part: Part) -> Array:
        return np.flatnonzero(self.sheets.rows[part] >= 0 if self.sheets else ())

    def _numbers(self, part: Part, some: Array) -> Array:
        if isinstance(part, slice):
            start, _, step = part.indices(len(self.cells))
            return start + step * some
        return np.asarray(part[some] % len(self.cells))

    def _series(self, own: Array, response: Array) -> tuple[Array, Array, Array, Array]:
        """Y; YR; `K = YN − I`, which gives q from the cell's own load; and `I − K YR`."""
        assert self.sheets
        reference, unit = self.cells.reference, np.eye(response.shape[1])
        blocks = dense(as_blocks(reference, self.admittance[own]), reference.face_modes)
        admittance = _diagonal(blocks)
        drop = admittance @ _diagonal(self.sheets.resistance[self.sheets.rows[own]])
        flow = admittance @ response - unit
        return admittance, drop, flow, unit - flow @ drop


def _diagonal(blocks: Array) -> Array:
    """Full face blocks (cells, faces, m, m) as one matrix for each cell."""
    count, faces, size, _ = blocks.shape
    spread = np.einsum("cfij,fg->cfigj", blocks, np.eye(faces))
    return np.asarray(spread.reshape(count, faces * size, faces * size))
