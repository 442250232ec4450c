"""Merges across ranks, as a preconditioner of the system between the ranks' patches.

The formulas are those of `merge`. Each rank of a team gets the front's shared columns, and works
out an equal share of the rows of Q and of the merged block. Sides that face beyond the largest team
are left to KSP, so the last merge keeps nothing.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.blas import inverse, product
from pchdg.skeleton.blocks import BlockDiagonal
from pchdg.skeleton.operators import Operator
from pchdg.skeleton.teams import Team

PANEL = 48
"""The rows of Q that one message carries."""


@dataclass(frozen=True)
class _Merge:
    """This rank's share of what a merge keeps."""

    team: Team
    inner: tuple[Array, Array]
    """Its rows of A_ii and B_ii."""
    loop: tuple[Array, Array]
    """Its rows of Q and Qᵀ."""
    response: Array
    """Its rows of Cᵀ K⁻¹."""

    @property
    def kept(self) -> Array:
        return self.team.kept[self.team.own(self.team.evenly(len(self.team.kept)))]

    def up(self, sources: Array) -> tuple[Array, Array]:
        """From a half's sources: the merged block's, and s on the shared sides."""
        front = self.team.gather(sources, self.team.held)
        s = front[self.team.shared.ravel()]
        return front[self.kept] + product(self.response, s), s

    def down(self, g: Array, s: Array) -> Array:
        """From what enters the merged block, what enters a half."""
        team, halves = self.team, np.split(s, 2)
        own = team.own(team.evenly(len(s) // 2))
        x = product(self.response.T, g)
        for k, part in enumerate(np.split(x, 2)):
            entering = product(self.inner[1 - k], halves[k]) + halves[1 - k][own]
            part += product(self.loop[1 - k].T, entering)
        front = np.zeros((team.held[-1], g.shape[1]), g.dtype)
        front[self.kept], front[team.shared.ravel()] = g, x
        return team.scatter_sum(front, team.held)


def _merge(team: Team, rows: Array) -> tuple[_Merge, Array]:
    """Turn this rank's rows of its half's block into its rows of the merged one."""
    half, count = team.comm.size // 2, len(team.kept)
    in_b, first_b = team.comm.rank >= half, team.held[half]
    kept_a = int(np.searchsorted(team.kept, first_b))
    columns = team.gather(rows[:, team.shared[int(in_b)] - in_b * first_b], team.held)
    a, b, coupling = columns[team.shared[0]], columns[team.shared[1]], columns[team.kept]
    del columns
    inner, bounds = team.own(team.evenly(len(a))), team.evenly(count)
    q = _inverted(team, np.eye(len(b[inner]), len(a), inner.start, a.dtype) - product(b[inner], a))

    start, stop = bounds[team.comm.rank : team.comm.rank + 2]
    middle = min(max(start, kept_a), stop)
    to_b, to_a = product(coupling[start:middle], q), product(coupling[middle:stop], q.T)
    to_a, to_b = np.vstack([product(to_b, b), to_a]), np.vstack([to_b, product(to_a, a)])
    merged = np.hstack([product(to_a, coupling[:kept_a].T), product(to_b, coupling[kept_a:].T)])

    old = np.searchsorted(team.kept, team.held)
    own_rows = team.kept[team.own(old)] - team.held[team.comm.rank]
    own_columns = team.kept[kept_a:] - first_b if in_b else team.kept[:kept_a]
    widths, at = np.where(np.arange(team.comm.size) < half, kept_a, count - kept_a), 0
    for sender, piece in team.move(rows[np.ix_(own_rows, own_columns)], old, bounds, widths):
        merged[at : at + len(piece), slice(kept_a) if sender < half else slice(kept_a, None)] += (
            piece
        )
        at += len(piece)
    shares = [block[inner].copy() for block in (a, b, q, q.T)]
    return _Merge(
        team, (shares[0], shares[1]), (shares[2], shares[3]), np.hstack([to_a, to_b])
    ), merged


def _inverted(team: Team, rows: Array) -> Array:
    """The whole inverse of a matrix whose rows are spread evenly, by Gauss–Jordan elimination.

    The matrix is I less a contraction, as are its Schur complements, so panels need no pivoting.
    """
    size = rows.shape[1]
    bounds = team.evenly(size)
    first = bounds[team.comm.rank]
    for start in range(0, size, PANEL):
        span = slice(start, min(start + PANEL, size))
        holders = np.clip(bounds, span.start, span.stop)
        own = np.arange(*holders[team.comm.rank : team.comm.rank + 2])
        panel = team.gather(rows[own - first], holders - start)
        pivot = inverse(panel[:, span])
        factors = product(rows[:, span], pivot)
        factors[own - first], panel[:, span] = -pivot[own - start], np.eye(len(panel))
        rows[own - first] = rows[:, span] = 0
        rows -= product(factors, panel)
    return team.gather(rows, bounds)


class Preconditioned:
    """`(I − ΠS)(I + GS)`, where G s is what sources s send into the sides inside a team.

    Each rank has one patch. The second factor solves each team exactly, and G is symmetric.
    """

    def __init__(
        self, plain: Operator, patch: BlockDiagonal, rows: Array, teams: list[Team]
    ) -> None:
        self.plain, self.patch, self.rows, size = plain, patch, rows, patch.sizes.sum()
        block = patch.entries.reshape(size, size)[np.ix_(rows, rows)]
        self.merges = []
        for team in teams:
            merge, block = _merge(team, block)
            self.merges.append(merge)

    def solved(self, x: Array) -> Array:
        """`(I + GS) x`."""
        sources = np.empty_like(x)
        self.patch.apply(x, sources)
        return np.asarray(x + self._entering(sources))

    def apply(self, x: Array, y: Array) -> None:
        self.plain.apply(self.solved(x), y)

    def apply_transpose(self, x: Array, y: Array) -> None:
        first = np.empty_like(x)
        self.plain.apply_transpose(x, first)
        self.patch.apply(self._entering(first), y)
        y += first

    def _entering(self, sources: Array) -> Array:
        """G."""
        columns, saved = sources.shape[-1], []
        values: Array = sources.reshape(-1, columns)[self.rows].astype(self.patch.entries.dtype)
        for merge in self.merges:
            values, s = merge.up(values)
            saved.append(s)
        for merge in reversed(self.merges):
            values = merge.down(values, saved.pop())
        entering = np.zeros_like(sources)
        entering.reshape(-1, columns)[self.rows] = values
        return entering
