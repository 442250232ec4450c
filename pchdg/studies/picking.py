"""Which frequency of a sweep to solve next, until fits to the solved ones agree on all others."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.studies.rational import interpolation

_FIRST, _MOST, _BORROWED = 5, 48, 8
"""Solved frequencies: before a fit; in a piece of the sweep; from each side of a piece."""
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
    doubt: float


@dataclass
class Picker:
    """Whoever iterates over it puts each frequency's outputs in `solved` before the next.

    An output is (groups, values): complex waves, or real powers. Errors are relative to the 2-norm
    of each group.
    """

    hertz: Array
    accuracy: float
    solved: dict[int, list[Array]] = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)

    def __iter__(self) -> Iterator[int]:
        last = len(self.hertz) - 1
        yield from sorted({0, last})
        while len(self.solved) < min(_FIRST, last + 1):
            yield self._in_widest_gap(np.arange(last + 1))
        waiting = [np.arange(last + 1)]
        while waiting:
            numbers = waiting.pop()
            yield from self._settle(numbers)
            if self._unsolved(numbers).any() and not (
                self.pieces and self.pieces[-1].numbers is numbers
            ):
                inside = np.flatnonzero(~self._unsolved(numbers))
                middle = inside[len(inside) // 2]
                waiting += [numbers[middle:], numbers[: middle + 1]]

    def _settle(self, numbers: Array) -> Iterator[int]:
        """Until there is a piece for these, or none is left, or they need more than one piece."""
        fits: deque[list[Array]] = deque(maxlen=_AGREEING)
        while (unsolved := self._unsolved(numbers)).any() and (~unsolved).sum() <= _MOST:
            sources = self._sources(numbers)
            matrix, fit = self._fit(sources, numbers)
            fits.append(fit)
            gaps = [_apart(fit, other) for other in fits]
            doubt, limit = gaps[max(len(fits) - 2, 0)], _SUCCESSIVE * self.accuracy
            if len(fits) == _AGREEING and np.max(gaps) <= limit:
                doubt, limit = self._folded(sources, numbers, fit), _FOLDED * self.accuracy
                if (worst := doubt[unsolved].max()) <= limit:
                    self.pieces.append(Piece(numbers, sources, matrix, float(worst)))
                    return
            if (doubtful := unsolved & (doubt > limit)).any():
                room = self._room(numbers)
                yield int(numbers[(doubtful * np.minimum(doubt, 0.3) * room).argmax()])
            else:
                yield self._in_widest_gap(numbers)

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

    def _room(self, numbers: Array) -> Array:
        """Steps to the nearest solved frequency."""
        return np.abs(numbers[:, None] - self._sources(numbers)).min(axis=1)

    def _in_widest_gap(self, numbers: Array) -> int:
        """Off its middle: on evenly spaced frequencies, a long delay would pass for a short one."""
        solved = numbers[~self._unsolved(numbers)]
        widest = np.diff(solved).argmax()
        share = 0.35 + 0.3 * (len(self.solved) * 0.618034 % 1)
        return int(solved[widest] + round(share * (solved[widest + 1] - solved[widest])))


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
