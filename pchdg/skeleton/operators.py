"""The global operators of CHDG and HDG. Both are `I − gather S spread`.

Vectors have shape (rows, face modes, columns), with one column for each right-hand side.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.skeleton.blocks import BlockDiagonal
from pchdg.skeleton.exchange import Exchange, Reflection


class Operator(Protocol):
    """What KSP iterates on."""

    def apply(self, x: Array, y: Array) -> None:
        """`y = A x`."""

    def apply_transpose(self, x: Array, y: Array) -> None:
        """`y = Aᵀ x`, without conjugation."""


@dataclass(frozen=True)
class SideLayout:
    """CHDG has an unknown on each side: `spread` is the identity and `gather` is Π."""

    exchange: Exchange
    reflection: Reflection

    @property
    def sides(self) -> Array:
        """The side of each row."""
        return np.arange(len(self.exchange))

    def spread(self, x: Array) -> Array:
        return x

    def gather(self, outgoing: Array, y: Array | None = None) -> Array:
        y = self.exchange.swap(outgoing, y)
        self.reflection.apply(y)
        return y

    def gather_few(self, outgoing: Array, sides: Array) -> Array:
        """`gather` for values that are zero but on some sides; it may overwrite them."""
        finish, partner = self.exchange.start(outgoing), self.exchange.partner
        touched = np.union1d(sides, partner[sides])
        outgoing[touched] = outgoing[partner[touched]]
        finish(outgoing)
        self.reflection.apply(outgoing)
        return outgoing

    def operator(self, scattering: BlockDiagonal) -> Operator:
        return _Chdg(self, scattering)


@dataclass(frozen=True)
class FaceLayout:
    """HDG has an unknown on each face: `spread` copies it to both sides and `gather` sums them."""

    exchange: Exchange
    boundary_sides: Array

    @cached_property
    def sides(self) -> Array:
        """The side that holds each face's row: the first one, on the lower rank."""
        holds = self.exchange.partner >= np.arange(len(self.exchange))
        for rank, facing in self.exchange.halo.items():
            holds[facing] = self.exchange.comm.rank < rank
        return np.flatnonzero(holds)

    def spread(self, x: Array) -> Array:
        on_sides = np.zeros((len(self.exchange), *x.shape[1:]), x.dtype)
        on_sides[self.sides] = x
        return self._sum_sides(on_sides)

    def gather(self, outgoing: Array, y: Array | None = None) -> Array:
        return np.take(self._sum_sides(outgoing), self.sides, axis=0, out=y, mode="clip")

    def gather_few(self, outgoing: Array, sides: Array) -> Array:
        return self.gather(outgoing)

    def operator(self, scattering: BlockDiagonal) -> Operator:
        return _Hdg(self, scattering)

    def _sum_sides(self, values: Array) -> Array:
        total = self.exchange.swap(values)
        total[self.boundary_sides] = 0
        total += values
        return total


Layout = SideLayout | FaceLayout


class _Chdg:
    """`I − ΠS`. The blocks on the halo go first, and the others hide the time of their messages."""

    def __init__(self, layout: SideLayout, scattering: BlockDiagonal) -> None:
        self.layout, self.scattering = layout, scattering
        face_modes = scattering.row_starts[-1] // max(1, len(layout.exchange))
        rows = layout.exchange.halo_sides * face_modes
        on_halo = np.zeros(len(scattering.sizes), bool)
        on_halo[np.searchsorted(scattering.row_starts, rows, side="right") - 1] = True
        self.outer, self.inner = np.flatnonzero(on_halo), np.flatnonzero(~on_halo)
        self.outgoing = np.empty(0, complex)

    def apply(self, x: Array, y: Array) -> None:
        if self.outgoing.shape != x.shape:
            self.outgoing = np.empty_like(x)
        self.scattering.apply(x, self.outgoing, self.outer)
        finish = self.layout.exchange.start(self.outgoing)
        self.scattering.apply(x, self.outgoing, self.inner)
        self.layout.exchange.swap_locally(self.outgoing, y)
        self.layout.reflection.apply(y)
        finish(y)
        np.subtract(x, y, out=y)

    def apply_transpose(self, x: Array, y: Array) -> None:
        finish = self.layout.exchange.start(x)
        swapped = self.layout.exchange.swap_locally(x)
        self.layout.reflection.apply(swapped, transpose=True)
        self.scattering.apply(swapped, y, self.inner, transpose=True)
        finish(swapped)
        self.scattering.apply(swapped, y, self.outer, transpose=True)
        np.subtract(x, y, out=y)


@dataclass(frozen=True)
class _Hdg:
    layout: FaceLayout
    scattering: BlockDiagonal

    def apply(self, x: Array, y: Array, transpose: bool = False) -> None:
        traces = self.layout.spread(x)
        shares = np.empty_like(traces)
        self.scattering.apply(traces, shares, transpose=transpose)
        np.subtract(x, self.layout.gather(shares, y), out=y)

    def apply_transpose(self, x: Array, y: Array) -> None:
        self.apply(x, y, transpose=True)
