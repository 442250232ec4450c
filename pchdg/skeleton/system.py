"""The cell-level system `A g = b` in double precision: what the tolerance is measured on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pchdg.dg.boundary import Boundary
from pchdg.dg.cells import Cells
from pchdg.dg.hybrid import Hybridization, NumericalTrace, Transmission
from pchdg.dg.sources import Sources
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import Comm, reduced, together
from pchdg.skeleton.blocks import BlockDiagonal
from pchdg.skeleton.exchange import Exchange, Reflection
from pchdg.skeleton.operators import FaceLayout, Layout, Operator, SideLayout


@dataclass(frozen=True)
class System:
    """One frequency's system, for any right-hand sides."""

    hybrid: Hybridization
    layout: Layout
    boundary: Boundary
    origin: Array | float = 0.0
    """Roughly where the waves start."""

    @classmethod
    def chdg(cls, hybrid: Transmission, exchange: Exchange, boundary: Boundary) -> "System":
        reflection = Reflection(boundary.sides, hybrid.reflection(boundary))
        return cls(hybrid, SideLayout(exchange, reflection), boundary)

    @classmethod
    def hdg(cls, hybrid: NumericalTrace, exchange: Exchange, boundary: Boundary) -> "System":
        return cls(hybrid, FaceLayout(exchange, boundary.sides), boundary)

    @property
    def cells(self) -> Cells:
        return self.hybrid.cells

    @property
    def comm(self) -> Comm:
        return self.layout.exchange.comm

    @cached_property
    def scattering(self) -> BlockDiagonal:
        """S, stored from the first time that something asks for it."""
        with together(self.comm):
            return BlockDiagonal.of_cells(self.hybrid)

    @cached_property
    def operator(self) -> Operator:
        return self.layout.operator(self.scattering)

    def right_hand_side(self, sources: Sources) -> Array:
        """b, with a column for each column of the sources."""
        reference = self.cells.reference
        shape = (reference.faces, reference.face_modes, sources.columns)
        outgoing = np.zeros((len(self.cells), *shape), complex)
        for part in chunks(len(sources.cells), 16 * reference.unknowns * sources.columns):
            some = sources.cells[part]
            outgoing[some] = self.hybrid.respond(some, outgoing[some], sources.values[part])[0]
        b = self.layout.gather_few(outgoing.reshape(-1, *shape[1:]), self.sides_of(sources.cells))
        rows = np.searchsorted(self.layout.sides, self.boundary.sides)
        b[rows] += self.hybrid.boundary_data(self.boundary)
        return b

    def residual(
        self, b: Array, g: Array, scatter: Callable[[Array], Array] | None = None
    ) -> Array:
        """`b − A g`. Unless S is stored here or in `scatter`, each cell is solved afresh."""
        if scatter:
            product = self.layout.gather(scatter(g))
            np.subtract(g, product, out=product)
        elif "scattering" in self.__dict__:
            product = np.empty_like(g)
            self.operator.apply(g, product)
        else:
            incoming = self.by_cell(g)
            outgoing = np.empty_like(incoming)
            for part in self.cells.parts(g.shape[-1]):
                outgoing[part] = self.hybrid.respond(part, incoming[part], 0.0)[0]
            product = self.layout.gather(outgoing.reshape(-1, *g.shape[1:]))
            np.subtract(g, product, out=product)
        return np.subtract(b, product, out=product)

    def recover(self, g: Array, sources: Sources, wanted: Array) -> Array:
        """p and u in the wanted cells: (cells, columns, 1 + dimension, modes)."""
        reference, incoming = self.cells.reference, self.by_cell(g)
        fields = np.empty((len(wanted), g.shape[-1], reference.faces, reference.modes), complex)
        for part in chunks(len(wanted), 2 * fields[:1].nbytes, self.cells.least_part):
            some = wanted[part]
            unknowns = self.hybrid.respond(some, incoming[some], sources.in_cells(some))[1]
            fields[part] = self.cells.fields(some, unknowns)
        return fields

    def norms(self, x: Array) -> Array:
        """The global Euclidean norm of each column."""
        parts = x.reshape(-1, x.shape[-1]).view(float)
        squares = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
        return np.sqrt(reduced(self.comm, squares))

    def sides_of(self, cells: Array) -> Array:
        faces = self.cells.reference.faces
        return (cells[:, None] * faces + np.arange(faces)).ravel()

    def by_cell(self, g: Array) -> Array:
        shape = (len(self.cells), self.cells.reference.faces, *g.shape[1:])
        return self.layout.spread(g).reshape(shape)
