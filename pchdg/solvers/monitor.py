"""Following a residual, and telling when to stop."""

import math
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from pchdg.runtime.arrays import Array

_WINDOW = 50
PROGRESS = 0.7
"""A correction that leaves more than this share of the residual has stalled."""


class Stop(Enum):
    CONVERGED = "converged"
    LIMIT = "max_iterations was reached"
    STALLED = "the residual no longer falls"
    DIVERGED = "the iteration diverges"
    BROKEN = "the residual is not a number"


@dataclass
class Monitor:
    """The relative residual at each iteration of a solve."""

    tolerance: float
    most: int
    residuals: list[float] = field(default_factory=lambda: [1.0])
    plan_began: int = 0
    applications: int = 0
    """Of the operator."""
    judged: float = math.inf
    """The true residual before the latest correction."""

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    def judge(self, relative: Array, verdict: Stop | None = None) -> Stop | None:
        """Why to stop correcting, given each column's true residual and the iteration's verdict."""
        before, total = self.judged, float(np.linalg.norm(relative))
        self.judged = self.residuals[-1] = total
        if (relative <= self.tolerance).all():
            return Stop.CONVERGED
        if not math.isfinite(total):
            return Stop.BROKEN
        if verdict:
            return verdict
        if self.iterations >= self.most:
            return Stop.LIMIT
        return Stop.STALLED if total > PROGRESS * before else None

    def verdict(self, patience: float, effort: int) -> Stop | None:
        """Why to stop iterating, short of convergence. `effort` is the sweeps in an iteration."""
        history, latest = self.residuals, self.residuals[-1]
        if not math.isfinite(latest):
            return Stop.BROKEN
        if latest > 1e6 * history[self.plan_began]:
            return Stop.DIVERGED
        if self.iterations >= self.most:
            return Stop.LIMIT
        spent, window = self.iterations - self.plan_began, max(10, _WINDOW // effort)
        if spent < 2 * window or spent % window:
            return None
        rising = latest > history[-1 - window] > history[-1 - 2 * window]
        if rising and latest > 3 * min(history[self.plan_began :]):
            return Stop.DIVERGED
        rate = math.log(history[-1 - spent // 2] / latest) / (spent // 2) if latest else math.inf
        finite = rate > 0 and latest and self.tolerance
        left = math.log(latest / self.tolerance) / rate if finite else math.inf
        return Stop.STALLED if spent + left > patience else None
