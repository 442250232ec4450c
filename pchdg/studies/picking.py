"""Which frequency of a sweep to solve next, until fits to the solved ones agree on all others."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.studies.rational import interpolation

ROUND = 4
"""Frequencies that are picked at once, for groups to share. It is the same on any rank count."""
_MOST, _BORROWED = 48, 8
"""Solved frequencies: in a piece of the sweep, and from each side of a piece."""
_AGREEING = 4
"""So many fits in a row, each with one more solve, must agree."""
_SUCCESSIVE, _FOLDED = 0.05, 0.3
"""Over the accuracy: how near those must be, and how near fits that each lack some solves."""
_FOLDS = 8
_FITTED = 1e-4
"""Over the accuracy: a fit's own residual. It is small, so that faint resonances leave a trace."""
_FLOOR = 1e-6
"""A wave below this share of the largest of its kind and frequency counts as that large."""


@dataclass(frozen=True)
class Piece:
    """Consecutive frequencies with one fit."""

    numbers: Array
    sources: Array
    """The solved frequencies that it draws on."""
    matrix: Array
    """(numbers, sources)."""


@dataclass
class Picker:
    """Whoever iterates over it puts each round's outputs in `solved`, in order, before the next.

    An output is (groups, values): complex waves, or real powers. Errors are relative to the 2-norm
    of each group.
    """

    hertz: Array
    accuracy: float
    solved: dict[int, list[Array]] = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)

    def __iter__(self) -> Iterator[list[int]]:
        waiting = [np.arange(len(self.hertz))]
        ends = sorted({0, len(self.hertz) - 1})
        yield self._round(waiting[0], np.zeros(len(self.hertz)), ends)
        while waiting:
            numbers = waiting.pop()
            yield from self._settle(numbers)
            if self._unsolved(numbers).any() and not (
                self.pieces and self.pieces[-1].numbers is numbers
            ):
                inside = np.flatnonzero(~self._unsolved(numbers))
                middle = inside[len(inside) // 2]
                waiting += [numbers[middle:], numbers[: middle + 1]]

    def _settle(self, numbers: Array) -> Iterator[list[int]]:
        """Until there is a piece for these, or none is left, or they need more than one piece."""
        fits: deque[list[Array]] = deque(maxlen=_AGREEING)
        latest: list[int] = []
        while (unsolved := self._unsolved(numbers)).any() and (~unsolved).sum() <= _MOST:
            sources = self._sources(numbers)
            for count in range(1, len(latest)):
                fits.append(self._fit(np.setdiff1d(sources, latest[count:]), numbers)[1])
            matrix, fit = self._fit(sources, numbers)
            fits.append(fit)
            gaps = [_apart(fit, other) for other in fits]
            doubt, limit = gaps[max(len(fits) - 2, 0)], _SUCCESSIVE * self.accuracy
            if len(fits) == _AGREEING and np.max(gaps) <= limit:
                doubt, limit = self._folded(sources, numbers, fit), _FOLDED * self.accuracy
                if doubt[unsolved].max() <= limit:
                    self.pieces.append(Piece(numbers, sources, matrix))
                    return
            latest = self._round(numbers, (doubt > limit) * np.minimum(doubt, 0.3), [])
            yield latest

    def _round(self, numbers: Array, doubt: Array, picked: list[int]) -> list[int]:
        """More picks: where doubt is high and solves are sparse, or else in the widest gap."""
        while len(picked) < ROUND:
            taken = np.sort(numbers[np.isin(numbers, [*self.solved, *picked])])
            if len(taken) == len(numbers):
                break
            need = doubt * np.abs(numbers[:, None] - taken).min(axis=1)
            count = len(self.solved) + len(picked)
            picked.append(int(numbers[need.argmax()]) if need.any() else _in_gap(taken, count))
        return picked

    def _folded(self, sources: Array, numbers: Array, fit: list[Array]) -> Array:
        """How far the fit moves when solves are left out, each in its turn."""
        folds = np.arange(len(sources)) % _FOLDS
        folds[[0, -1]] = -1
        others = (self._fit(sources[folds != n], numbers)[1] for n in range(folds.max() + 1))
        return np.max([_apart(fit, other) for other in others], axis=0)

    def _fit(self, sources: Array, numbers: Array) -> tuple[Array, list[Array]]:
        outputs = [np.array(each) for each in zip(*(self.solved[n] for n in sources), strict=True)]
        scaled = [
            (each / np.median(_sizes(each), axis=0)[:, None]).reshape(len(sources), -1)
            for each in outputs
        ]
        matrix = interpolation(
            self.hertz[sources], np.hstack(scaled), self.hertz[numbers], _FITTED * self.accuracy
        )
        fits = ((np.tensordot(matrix, each, 1), np.iscomplexobj(each)) for each in outputs)
        return matrix, [fit if waves else fit.real for fit, waves in fits]

    def _sources(self, numbers: Array) -> Array:
        solved = np.array(sorted(self.solved))
        first, last = np.searchsorted(solved, numbers[[0, -1]])
        return solved[max(first - _BORROWED, 0) : last + 1 + _BORROWED]

    def _unsolved(self, numbers: Array) -> Array:
        return ~np.isin(numbers, list(self.solved))


def _in_gap(taken: Array, count: int) -> int:
    """Off the widest one's middle: if evenly spaced, a long delay would pass for a short one."""
    widest = np.diff(taken).argmax()
    share = 0.35 + 0.3 * (count * 0.618034 % 1)
    return int(taken[widest] + round(share * (taken[widest + 1] - taken[widest])))


def _sizes(output: Array) -> Array:
    sizes = np.linalg.norm(output, axis=2)
    floor = _FLOOR if np.iscomplexobj(output) else _FLOOR**2
    sizes = np.maximum(sizes, floor * sizes.max(axis=1, keepdims=True))
    return np.where(sizes > 0, sizes, 1)


def _apart(fit: list[Array], other: list[Array]) -> Array:
    """At each frequency, in the worst group."""
    pairs = zip(fit, other, strict=True)
    gaps = [(np.linalg.norm(a - b, axis=2) / _sizes(a)).max(axis=1) for a, b in pairs]
    return np.nan_to_num(np.max(gaps, axis=0), nan=np.inf)
