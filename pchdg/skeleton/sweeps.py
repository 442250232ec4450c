"""Acceleration by Gauss–Seidel sweeps within each rank, in place and in at most single precision.

Each face has one slot. A cell reads its slots, applies S and writes them back, so the next cell
finds fresh values. A sweep G ends by reflecting the boundary's slots and exchanging the halo's.

Some modes circle without decaying, and would stall several sweeps in a row. So each run of m
sweeps is damped: (1 − θ) I + θ Gᵐ. That misses the modes with λᵐ = 1, so runs differ in length.
With D the product of an iteration's runs, KSP solves `(I − D) y = c`, which is `(I − G) x = c`
preconditioned on the right by a polynomial in G.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from pchdg.runtime.arrays import Array, aligned_zeros, chunks
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.parallel import together
from pchdg.skeleton.exchange import Exchange
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.packing import Packed
from pchdg.skeleton.reduction import Expand
from pchdg.skeleton.sweep_kernels import blend, reflect, schedule, scratch_for, sweep
from pchdg.skeleton.system import System

_NOTHING = np.empty((0, 1, 1), complex)
_DAMPING, _RUNS = 0.83, (2, 3, 4)


def _seats(system: System, exchange: Exchange) -> Array:
    """The halo goes first, so that its messages overlap. The other cells follow the waves."""
    inner, faces = np.ones(len(system.cells), bool), system.cells.reference.faces
    inner[exchange.halo_sides // faces] = False
    order = np.lexsort(
        (np.linalg.norm(system.cells.geometry.centres - system.origin, axis=1), inner)
    )
    return schedule(order, exchange.partner.reshape(-1, faces) // faces)


class Sweeps:
    """A system in symmetric variables, with `count` sweeps to an iteration.

    `rough` ones round S and each cell's values to 16 bits, which takes a third of the products.
    """

    def __init__(self, system: System, layout: SideLayout, count: int, rough: bool = False) -> None:
        reference, exchange = system.cells.reference, layout.exchange
        faces, size = reference.faces, reference.faces * reference.face_modes
        self.count, self._norms, self._rough = count, system.norms, rough
        self.accuracy = 1e-3 if rough else 1e-5
        self._buffers: list[Array] = []
        with together(system.comm):
            seats = exchange.remembered("sweeps", lambda: _seats(system, exchange))
            self.seated = np.full((seats.max(initial=-1) // LANES + 1, LANES), -1)
            self.seated.flat[seats] = np.arange(len(seats))
            self._assign_slots(layout, seats, faces)
            self.packed = Packed.empty(len(self.seated), size, system.cells.single or not rough)
            for part in chunks(
                len(self.seated), 4 * LANES * size**2, system.cells.least_part // LANES
            ):
                matrices = system.hybrid.scattering(self.seated[part].ravel())
                matrices[self.seated[part].ravel() < 0] = 0
                self.packed.fill(part.start, matrices)

    @property
    def operator(self) -> "Sweeps":
        return self

    def _assign_slots(self, layout: SideLayout, seats: Array, faces: int) -> None:
        """Number the faces as the sweep first meets them. Empty lanes share one last slot."""
        exchange = layout.exchange
        moment = (seats[:, None] * faces + np.arange(faces)).ravel()
        met, slot = np.unique(np.minimum(moment, moment[exchange.partner]), return_inverse=True)
        self.rows = len(met)
        slots = np.full((len(self.seated), LANES, faces), self.rows)
        slots.flat[moment] = slot
        self.slots = slots.swapaxes(1, 2).copy()
        halo = {rank: slot[sides] for rank, sides in exchange.halo.items()}
        self.exchange = Exchange(exchange.comm, np.arange(self.rows), halo)
        self.walls = (
            slot[layout.reflection.sides],
            layout.reflection.blocks.astype(np.complex64, order="C"),
        )
        last_on_halo = seats[exchange.halo_sides // faces].max(initial=-1) // LANES
        self.before_send, self.after_send = np.split(
            np.arange(len(self.seated)), [last_on_halo + 1]
        )

    def apply(self, x: Array, y: Array) -> None:
        np.subtract(x, self._repeat(self.sweep, x)[:-1], out=y)

    def apply_transpose(self, x: Array, y: Array) -> None:
        np.subtract(x, self._repeat(self._transposed_sweep, x)[:-1], out=y)

    def scatter(self, incoming: Array) -> Array:
        """`S incoming` in every cell at once, with one row for each side."""
        size, faces = self._size(incoming), self.slots.shape[1]
        values = aligned_zeros((len(incoming) + 1, *incoming.shape[1:]), np.complex64)
        np.multiply(incoming, 1 / size, out=values[:-1])
        seated = self.seated[:, None]
        sides = np.where(seated < 0, len(incoming), seated * faces + np.arange(faces)[:, None])
        rows = [array.reshape(len(array), values[0].size) for array in (values, _NOTHING)]
        stored = *self.packed.arrays(fine=True), sides, self.seated
        sweep(stored, np.arange(len(sides)), *rows, scratch_for(faces, *values.shape[1:]))
        return np.multiply(values[:-1], size, dtype=complex)

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        zero = np.broadcast_to(0j, (self.rows, *residual.shape[1:]))
        size = self._size(residual)
        values = self.load(zero)
        self.sweep(values, residual * (1 / size))

        def expand(y: Array) -> Array:
            source = (y * (1 / size)).astype(np.complex64)

            def driven_sweep(values: Array) -> None:
                self.sweep(values)
                values[:-1] += source

            correction = residual * (1 / size)
            self.sweep(self._repeat(driven_sweep, zero), correction)
            correction *= size
            return correction

        return np.multiply(values[:-1], size, dtype=complex), expand

    def _size(self, x: Array) -> Array:
        """What keeps every column within single precision's range. One number is quicker."""
        norms = self._norms(x)
        norms[norms == 0] = norms.max() or 1
        return norms if norms.min() < 1e-3 * norms.max() else np.asarray(norms.max())

    def sweep(self, values: Array, incoming: Array = _NOTHING) -> None:
        """G. The halo leaves as soon as its last cell is done."""
        self._visit(self.before_send, values, incoming)
        finish = self.exchange.start(values)
        self._visit(self.after_send, values, incoming)
        reflect(*self.walls, values)
        finish(values)

    def _transposed_sweep(self, values: Array) -> None:
        self.exchange.start(values)(values)
        reflect(*self.walls, values)
        self._visit(np.arange(len(self.seated))[::-1].copy(), values, _NOTHING)

    def _visit(self, batches: Array, values: Array, incoming: Array) -> None:
        rows = [array.reshape(len(array), values[0].size) for array in (values, incoming)]
        stored = *self.packed.arrays(not self._rough), self.slots, self.seated
        sweep(stored, batches, *rows, self._scratch)

    def _repeat(self, step: Callable[[Array], None], x: Array) -> Array:
        """`count` steps from x, in damped runs."""
        values = self.load(x)
        previous, left, runs = self._buffers[1], self.count, cycle(_RUNS)
        previous[...] = values
        while run := min(next(runs), left):
            for _ in range(run):
                step(values)
            if run > 1:
                blend(*(v.reshape(-1).view(np.float32) for v in (values, previous)), _DAMPING)
            left -= run
        return values

    def load(self, x: Array) -> Array:
        """x in single precision, in the buffer that sweeps work on."""
        shape = (self.rows + 1, *x.shape[1:])
        if not self._buffers or self._buffers[0].shape != shape:
            self._buffers = [aligned_zeros(shape, np.complex64) for _ in range(2)]
            self._scratch = scratch_for(self.slots.shape[1], *shape[1:])
        values = self._buffers[0]
        values[:-1], values[-1] = x, 0
        return values
