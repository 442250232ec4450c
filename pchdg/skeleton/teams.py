"""The order of merges across ranks: a recursive bisection of the ranks into teams.

A team's block has a row for each mode of each side that faces another team, and each of its ranks
holds a run of those rows. A merge sees the rows of its two halves, A's and then B's: its front.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, post
from pchdg.skeleton.bisection import heights_of
from pchdg.skeleton.exchange import Exchange


@dataclass(frozen=True)
class Team:
    """The ranks that share one merge. Runs of rows are given by their bounds, (ranks + 1,)."""

    comm: Comm
    held: Array
    """Who holds which rows of the front."""
    shared: Array
    """(2, rows): A's rows that face B, and their partners."""
    kept: Array
    """The other rows of the front, rising."""

    def evenly(self, rows: int) -> Array:
        return np.arange(self.comm.size + 1) * rows // self.comm.size

    def own(self, bounds: Array) -> slice:
        return slice(*bounds[self.comm.rank : self.comm.rank + 2])

    def gather(self, rows: Array, bounds: Array) -> Array:
        """Every rank's run of rows, on every rank."""
        whole = np.empty((bounds[-1], rows.shape[1]), rows.dtype)
        if whole.size:
            self.comm.Allgatherv(
                np.ascontiguousarray(rows), (whole, np.diff(bounds) * len(whole.T))
            )
        return whole

    def scatter_sum(self, whole: Array, bounds: Array) -> Array:
        """This rank's run of the sum over the ranks."""
        rows = np.empty_like(whole[self.own(bounds)])
        if whole.size:
            self.comm.Reduce_scatter(whole, rows, (np.diff(bounds) * len(whole.T)).tolist())
        return rows

    def move(self, rows: Array, old: Array, new: Array, widths: Array) -> list[tuple[int, Array]]:
        """Hand rows to their new holders. Returns the pieces that came, with their senders."""
        rank, rows, requests = self.comm.rank, np.ascontiguousarray(rows), []
        coming = np.diff(np.clip(old, new[rank], new[rank + 1]))
        came = [(k, np.empty((coming[k], widths[k]), rows.dtype)) for k in np.flatnonzero(coming)]
        for sender, piece in came:
            requests += post(self.comm.Irecv, piece, sender)
        going = np.clip(new, old[rank], old[rank + 1]) - old[rank]
        for k in np.flatnonzero(np.diff(going)):
            requests += post(self.comm.Isend, rows[going[k] : going[k + 1]], k)
        MPI.Request.Waitall(requests)
        return came


def form_teams(
    exchange: Exchange, centres: Array, modes: int, most: int
) -> tuple[Array, list[Team]]:
    """This rank's teams of up to `most` ranks, smallest first, and its sides inside the largest.

    Collective. `centres` are those of this rank's cells.
    """
    comm, halo = exchange.comm, exchange.halo
    own = np.array([(comm.rank, k, len(sides)) for k, sides in halo.items()], int).reshape(-1, 3)
    facts = comm.allgather((own, centres.sum(axis=0) / max(1, len(centres))))
    links = np.concatenate([each for each, _ in facts])
    # A partitioner that bisects has numbered the ranks well already.
    heights = np.vstack([np.arange(comm.size), heights_of(np.array([at for _, at in facts]))])
    order = _bisected(np.arange(comm.size), links, heights)
    seat = np.argsort(order)
    links[:, :2] = seat[links[:, :2]]
    links, spans = links[np.lexsort(links.T[1::-1])], _spans(comm, order, int(seat[comm.rank]))
    spans = [(first, team) for first, team in spans if 1 < team.size <= most]
    if not spans:
        return np.empty(0, np.int64), []
    first, largest = spans[0]
    links = links[((first <= links[:, :2]) & (links[:, :2] < first + largest.size)).all(axis=1)]
    inside = [halo[order[k]] for k in links[links[:, 0] == seat[comm.rank], 1]]
    teams = [_team(team, links * [1, 1, modes] - [first, first, 0]) for first, team in spans[::-1]]
    return np.concatenate([np.empty(0, np.int64), *inside]), teams


def _bisected(ranks: Array, links: Array, heights: Array) -> Array:
    """The ranks in an order whose halves, and theirs in turn, have few faces between them.

    `links` has a row (rank, neighbour, faces) for each pair among them, which are rising.
    """
    if len(ranks) < 3:
        return ranks
    upper = heights[:, ranks].argsort(kind="stable").argsort() >= len(ranks) // 2
    ends = upper[:, np.searchsorted(ranks, links[:, :2])]
    best = np.argmin((ends[..., 0] != ends[..., 1]) @ links[:, 2])
    halves = [
        _bisected(ranks[upper[best] == half], links[(ends[best] == half).all(axis=1)], heights)
        for half in (False, True)
    ]
    return np.concatenate(halves)


def _free_spans(_: MPI.Comm, __: int, known: dict[bytes, list[tuple[int, Comm]]]) -> None:
    for spans in known.values():
        for _first, team in spans:
            team.Free()


_SPANS = MPI.Comm.Create_keyval(delete_fn=_free_spans)


def _spans(comm: Comm, order: Array, seat: int) -> list[tuple[int, Comm]]:
    """Each team of this rank, largest first, with its first seat. They are freed with `comm`."""
    if comm.Get_attr(_SPANS) is None:
        comm.Set_attr(_SPANS, {})
    known: Any = comm.Get_attr(_SPANS)
    if order.tobytes() not in known:
        spans: list[tuple[int, Any]] = [(0, comm.Split(0, seat))]
        while spans[-1][1].size > 2:
            first, team = spans[-1]
            upper = team.rank >= team.size // 2
            spans.append((first + upper * (team.size // 2), team.Split(int(upper), seat)))
        known[order.tobytes()] = spans
    return list(known[order.tobytes()])


def _team(comm: Comm, links: Array) -> Team:
    """`links` has sorted rows (seat, seat faced, rows), counting from the team's first seat."""
    half = comm.size // 2
    where = np.searchsorted([0, half, comm.size], links[:, :2], side="right")  # A is 1, and B is 2
    in_front = np.isin(where[:, 0], (1, 2)) & (where[:, 0] != where[:, 1])
    seat, faced, source, target = np.repeat(
        np.column_stack([links[:, :2], where])[in_front], links[in_front, 2], axis=0
    ).T
    of_a, of_b = (np.flatnonzero((source == k) & (target == 3 - k)) for k in (1, 2))
    shared = np.stack([of_a, of_b[np.lexsort((seat[of_b], faced[of_b]))]])
    in_a = int((source == 1).sum())
    held = np.concatenate(
        [
            np.arange(half) * in_a // half,
            in_a + np.arange(comm.size - half + 1) * (len(seat) - in_a) // (comm.size - half),
        ]
    )
    return Team(comm, held, shared, np.flatnonzero(~np.isin(target, (1, 2))))
