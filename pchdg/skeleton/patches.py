"""Acceleration by patches: `I − ΠS` again, with merged blocks and only the faces between them."""

import numpy as np

from pchdg.dg.face_blocks import dense
from pchdg.runtime.arrays import Array, starts
from pchdg.runtime.parallel import together
from pchdg.skeleton.bisection import merge_program
from pchdg.skeleton.blocks import BlockDiagonal
from pchdg.skeleton.exchange import Reflection
from pchdg.skeleton.merge import merge_all, traverse
from pchdg.skeleton.operators import SideLayout
from pchdg.skeleton.reduction import Expand
from pchdg.skeleton.system import System
from pchdg.skeleton.tree import build_tree


class Patches:
    """A system in symmetric variables, merged into patches of at most `patch_cells` cells."""

    accuracy = 1e-13

    def __init__(self, system: System, layout: SideLayout, patch_cells: int) -> None:
        reference, exchange = system.cells.reference, layout.exchange
        faces, modes = reference.faces, reference.face_modes
        cells = system.scattering.entries.reshape(-1, faces * modes, faces * modes)
        self.layout = layout
        with together(system.comm):
            neighbours = exchange.partner.reshape(-1, faces) // faces
            program = merge_program(system.cells.geometry.centres, neighbours, patch_cells)
            self.tree = tree = build_tree(program, faces, exchange.partner, layout.reflection.sides)
            _, kept_a, kept_b, shared = tree.merges.T
            self.kept_starts = starts(modes**2 * shared * (4 * shared + kept_a + kept_b))
            self.kept = np.empty(self.kept_starts[-1], complex)
            sizes = tree.patch_sizes * modes
            merged = BlockDiagonal(np.empty((sizes**2).sum(), complex), sizes)
            walls = np.ascontiguousarray(dense(layout.reflection.blocks, modes), complex)
            if len(cells):
                merge_all(
                    tree.program,
                    tree.merges,
                    tree.places,
                    cells,
                    walls,
                    self.kept_starts,
                    self.kept,
                    merged.entries,
                )
        no_walls = Reflection(np.empty(0, np.int64), np.empty((0, 1, 1)))
        self.outer = SideLayout(exchange.restricted(tree.patch_sides), no_walls)
        self.operator = self.outer.operator(merged)

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        count, walls = len(residual), self.layout.reflection.sides
        # What is added to one side's incoming value is a source that leaves the other side.
        sources = np.empty((count + len(walls), *residual.shape[1:]), complex)
        self.layout.exchange.swap(residual, sources[:count])
        sources[count:], sources[walls] = residual[walls], 0
        self._traverse(sources, up=True)

        def expand(x: Array) -> Array:
            values = sources.copy()
            values[self.tree.patch_sides] = x
            self._traverse(values, up=False)
            return values[:count]

        return self.outer.gather(sources[self.tree.patch_sides]), expand

    def _traverse(self, values: Array, up: bool) -> None:
        count, modes, columns = values.shape
        rows = values.reshape(count, modes * columns)
        active = rows.view(float).any(axis=1) if up else np.ones(count, bool)
        traverse(
            self.tree.merges, self.tree.sides, self.kept_starts, self.kept, modes, active, up, rows
        )
