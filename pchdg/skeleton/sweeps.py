"""Acceleration by Gauss–Seidel sweeps within each rank, in place and in single precision.

Each face has one slot. A cell reads its slots, applies S and writes them back, so the next cell
finds fresh values. A sweep G ends by reflecting the boundary's slots and exchanging the halo's.

Evanescent modes circle without decaying, and would stall several sweeps in a row. So each pair of
sweeps is damped: D = (1 − θ) I + θ G². KSP solves `(I − Dⁿ) y = c`, which is `(I − G) x = c`
preconditioned on the right by a polynomial in G.
"""

from collections.abc import Callable

import numpy as np

from pchdg.runtime.arrays import Array, aligned_zeros, chunks
from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.parallel import together
from pchdg.skeleton.exchange import Exchange, Reflection
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.reduction import Expand
from pchdg.skeleton.sweep_kernels import blend, pack, schedule, sweep
from pchdg.skeleton.system import System

_NOTHING = np.empty((0, 1, 1), complex)
_DAMPING = 0.9


class Sweeps:
    """A system in symmetric variables, with `count` sweeps to an iteration."""

    accuracy = 1e-5

    def __init__(self, system: System, layout: SideLayout, count: int) -> None:
        reference, exchange = system.cells.reference, layout.exchange
        faces, size = reference.faces, reference.faces * reference.face_modes
        self.count, self.operator = count, self
        self._buffers: list[Array] = []
        with together(system.comm):
            # The order hardly changes the rate, so the halo goes first and its messages overlap.
            inner = np.ones(len(system.cells), bool)
            inner[exchange.halo_sides // faces] = False
            order = np.lexsort((system.cells.geometry.centres[:, 0], inner))
            seats = schedule(order, exchange.partner.reshape(-1, faces) // faces)
            self.seated = np.full((seats.max(initial=-1) // LANES + 1, LANES), -1)
            self.seated.flat[seats] = np.arange(len(seats))
            self._assign_slots(layout, seats, faces)
            self.packed = aligned_zeros(
                (len(self.seated), size * (size + 1) // 2, 2, LANES), np.float32
            )
            for part in chunks(len(self.seated), 16 * LANES * size**2, multiple=1):
                matrices = system.hybrid.scattering(self.seated[part].ravel())
                matrices[self.seated[part].ravel() < 0] = 0
                pack(matrices, self.packed[part])

    def _assign_slots(self, layout: SideLayout, seats: Array, faces: int) -> None:
        """Number the faces as the sweep first meets them. Empty lanes share one last slot."""
        exchange = layout.exchange
        moment = (seats[:, None] * faces + np.arange(faces)).ravel()
        met, slot = np.unique(np.minimum(moment, moment[exchange.partner]), return_inverse=True)
        self.rows = len(met)
        self.slots = np.full((len(self.seated), LANES, faces), self.rows)
        self.slots.flat[moment] = slot
        halo = {rank: slot[sides] for rank, sides in exchange.halo.items()}
        self.exchange = Exchange(exchange.comm, np.arange(self.rows), halo)
        blocks = layout.reflection.blocks.astype(np.complex64)
        self.reflection = Reflection(slot[layout.reflection.sides], blocks)
        last_on_halo = seats[exchange.halo_sides // faces].max(initial=-1) // LANES
        self.before_send, self.after_send = np.split(
            np.arange(len(self.seated)), [last_on_halo + 1]
        )

    def apply(self, x: Array, y: Array) -> None:
        np.subtract(x, self._repeat(self.sweep, x)[:-1], out=y)

    def apply_transpose(self, x: Array, y: Array) -> None:
        np.subtract(x, self._repeat(self._transposed_sweep, x)[:-1], out=y)

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        zero = np.broadcast_to(0j, (self.rows, *residual.shape[1:]))
        values = self._load(zero)
        self.sweep(values, residual.copy())

        def expand(y: Array) -> Array:
            source = y.astype(np.complex64)

            def driven_sweep(values: Array) -> None:
                self.sweep(values)
                values[:-1] += source

            correction = residual.copy()
            self.sweep(self._repeat(driven_sweep, zero), correction)
            return correction

        return values[:-1].astype(complex), expand

    def sweep(self, values: Array, incoming: Array = _NOTHING) -> None:
        """G. The halo leaves as soon as its last cell is done."""
        sweep(self.packed, self.slots, self.before_send, values, self.seated, incoming)
        finish = self.exchange.start(values)
        sweep(self.packed, self.slots, self.after_send, values, self.seated, incoming)
        self.reflection.apply(values)
        finish(values)

    def _transposed_sweep(self, values: Array) -> None:
        self.exchange.start(values)(values)
        self.reflection.apply(values)
        backwards = np.arange(len(self.seated))[::-1].copy()
        sweep(self.packed, self.slots, backwards, values, self.seated, _NOTHING)

    def _repeat(self, step: Callable[[Array], None], x: Array) -> Array:
        """`count` steps from x, damped in pairs."""
        values = self._load(x)
        previous = self._buffers[1]
        previous[...] = values
        for done in range(1, self.count + 1):
            step(values)
            if done % 2 == 0:
                blend(values.reshape(-1).view(np.float32), previous.reshape(-1).view(np.float32), _DAMPING)
        return values

    def _load(self, x: Array) -> Array:
        shape = (self.rows + 1, *x.shape[1:])
        if not self._buffers or self._buffers[0].shape != shape:
            self._buffers = [aligned_zeros(shape, np.complex64) for _ in range(2)]
        values = self._buffers[0]
        values[:-1], values[-1] = x, 0
        return values
