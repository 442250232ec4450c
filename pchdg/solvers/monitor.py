"""Following a residual, and telling when to stop."""

import math
from dataclasses import dataclass, field
from enum import Enum

_WINDOW = 50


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

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    def verdict(self, patience: float, effort: int) -> Stop | None:
        """Why to stop now, short of convergence. `effort` is the sweeps in an iteration."""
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
        left = math.log(latest / self.tolerance) / rate if rate > 0 and latest else math.inf
        return Stop.STALLED if spent + left > patience else None
