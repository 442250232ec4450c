"""Acceleration by patches: `I − ΠS` again, with merged blocks and only the faces between them."""

import numpy as np
from mpi4py import MPI

from pchdg.dg.face_blocks import dense
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import together
from pchdg.skeleton.bisection import merge_program
from pchdg.skeleton.blocks import BlockDiagonal
from pchdg.skeleton.exchange import Reflection
from pchdg.skeleton.merge import merge_all, needs, traverse
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.reduction import Expand
from pchdg.skeleton.system import System
from pchdg.skeleton.team_merge import Preconditioned
from pchdg.skeleton.teams import form_teams
from pchdg.skeleton.tree import Tree, build_tree, merges_above


class Patches:
    """A system in symmetric variables, merged into patches of at most `patch_cells` cells.

    If that is the cells of several ranks, KSP still works on all faces between ranks, and the
    merges across ranks precondition it.
    """

    def __init__(
        self, system: System, layout: SideLayout, patch_cells: int, single: bool = False
    ) -> None:
        reference, exchange = system.cells.reference, layout.exchange
        faces, modes = reference.faces, reference.face_modes
        cells = system.scattering.entries.reshape(-1, faces * modes, faces * modes)
        single = single or system.cells.single
        self.layout, self.accuracy = layout, 1e-5 if single else 1e-13
        with together(system.comm):
            self.tree = tree = exchange.remembered(
                patch_cells, lambda: _tree(system, layout, patch_cells)
            )
            self.kept_starts, room = needs(tree.merges, modes)
            self.kept = np.empty(self.kept_starts[-1], np.complex64 if single else complex)
            sizes = tree.patch_sizes * modes
            merged = BlockDiagonal(np.empty((sizes**2).sum(), self.kept.dtype), sizes)
            walls = np.ascontiguousarray(dense(layout.reflection.blocks, modes), cells.dtype)
            if len(cells):
                arrays = (
                    self.kept_starts,
                    self.kept,
                    np.empty(room, self.kept.dtype),
                    merged.entries,
                )
                merge_all(tree.program, tree.merges, tree.places, cells, walls, *arrays)
        no_walls = Reflection(np.empty(0, np.int64), np.empty((0, 1, 1)))
        self.outer = SideLayout(exchange.restricted(tree.patch_sides), no_walls)
        self.operator = self.outer.operator(merged)
        ranks = patch_cells // max(1, system.comm.allreduce(len(cells), MPI.MAX))
        if min(ranks, system.comm.size) > 1:
            centres = system.cells.geometry.centres
            sides, teams = form_teams(self.outer.exchange, centres, modes, ranks)
            rows = (sides[:, None] * modes + np.arange(modes)).ravel()
            self.operator = Preconditioned(self.operator, merged, rows, teams)

    def reduce(self, residual: Array, wanted: Array | None = None) -> tuple[Array, Expand]:
        """With `wanted`, the correction is right on those sides only."""
        count, walls = len(residual), self.layout.reflection.sides
        shape, exchange = (count + len(walls), *residual.shape[1:]), self.layout.exchange
        # What is added to one side's incoming value is a source that leaves the other side. The
        # sources of a shot touch few rows, and untouched zeros cost nothing.
        sources, marked = np.zeros(shape, complex), np.zeros(shape[0], bool)
        finish = exchange.start(residual)
        rows = np.flatnonzero(residual.view(float).any(axis=(1, 2)))
        sources[exchange.partner[rows]] = residual[rows]
        sources[count:], sources[walls] = residual[walls], 0
        finish(sources)
        marked[exchange.partner[rows]] = marked[exchange.halo_sides] = True
        self._traverse(sources, marked, up=True)
        rows = np.concatenate([np.flatnonzero(marked), np.arange(count, shape[0])])
        saved = sources[rows]

        def expand(x: Array) -> Array:
            if isinstance(self.operator, Preconditioned):
                x = self.operator.solved(x)
            values, needed = np.zeros(shape, complex), np.zeros(shape[0], bool)
            values[rows], values[self.tree.patch_sides] = saved, x
            needed[slice(None) if wanted is None else wanted] = True
            self._traverse(values, needed, up=False)
            return values[:count]

        return self.outer.gather(sources[self.tree.patch_sides]), expand

    def _traverse(self, values: Array, marked: Array, up: bool) -> None:
        tree, (count, modes, columns) = self.tree, values.shape
        which = merges_above(tree.merges, tree.sides, marked)
        rows = values.reshape(count, modes * columns)
        traverse(tree.merges, tree.sides, self.kept_starts, self.kept, modes, which, up, rows)


def _tree(system: System, layout: SideLayout, patch_cells: int) -> Tree:
    faces, partner = system.cells.reference.faces, layout.exchange.partner
    neighbours = partner.reshape(-1, faces) // faces
    program = merge_program(system.cells.geometry.centres, neighbours, patch_cells)
    return build_tree(program, faces, partner, layout.reflection.sides)
