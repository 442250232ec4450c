"""One run of L-BFGS-B on one mesh. Rank 0 steers, and the others solve what it sends them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import on_root, wait_idly
from pchdg.studies.journal import Evaluation, Journal, State
from pchdg.studies.misfit import Misfit
from pchdg.studies.shooting import Shooting
from pchdg.studies.updates import Updates

_FIRST_STEP = 0.03
"""The greatest relative change of the speed in the first trial."""
_VALID = 0.9, 1.6
"""A mesh serves while each cell's speed stays within these times the one that it was made for."""
_OPTIONS = {"maxcor": 12, "maxls": 6, "ftol": 1e-8, "gtol": 0}


@dataclass
class Descent:
    shooting: Shooting
    misfit: Misfit
    journal: Journal
    begun: State
    iterations: int
    """Of the whole stage."""
    show: Callable[[State], None]
    """Gets each iterate that was not played back."""
    _count: int = 0
    _fresh: bool = False
    _latest: tuple[Array, Evaluation] = field(init=False)

    def run(self, updates: Callable[[], Updates]) -> tuple[State, bool]:
        """The last iterate, and whether it has outgrown the mesh. Collective."""
        comm, result = self.shooting.groups.world, (self.begun, False)
        if comm.rank == 0:
            result = self._steer(updates())
            self._tell(None)
        else:
            while (speed := self._tell(None)) is not None:
                self.misfit.with_gradient(self.shooting, speed)
        return on_root(comm, lambda: result)

    def _tell(self, speed: Array | None) -> Array | None:
        comm = self.shooting.groups.world
        wait_idly(comm)
        return comm.bcast(speed)

    def _steer(self, updates: Updates) -> tuple[State, bool]:
        state, outgrown, origin = self.begun, False, np.zeros(updates.size)
        first = self._evaluated(updates, origin)
        if state.iteration == 0:
            state = replace(state, rows=(*state.rows, (state.stage + 1, 0, first.misfit)))
            if self._fresh:
                self.show(state)
        if not first.gradient.any():
            return state, False
        # L-BFGS-B's first trial has unit length.
        direction = first.gradient / np.linalg.norm(first.gradient)
        unit = _FIRST_STEP / np.abs(updates.exponent(direction)).max()

        def scaled(x: Array) -> tuple[float, Array]:
            found = self._evaluated(updates, unit * x)
            return found.misfit / first.misfit, unit / first.misfit * found.gradient

        def accept(intermediate_result: Any) -> None:
            nonlocal state, outgrown
            unknowns = unit * intermediate_result.x
            found, count = self._evaluated(updates, unknowns), state.iteration + 1
            rows = (*state.rows, (state.stage + 1, count, found.misfit))
            state = State(updates.speed(unknowns)[0], state.stage, count, rows)
            if self._fresh:
                self.show(state)
            if outgrown := not _VALID[0] <= found.drift[0] <= found.drift[1] <= _VALID[1]:
                raise StopIteration

        options = _OPTIONS | {"maxiter": self.iterations - state.iteration}
        minimize(scaled, origin, method="L-BFGS-B", jac=True, callback=accept, options=options)
        return state, outgrown

    def _evaluated(self, updates: Updates, unknowns: Array) -> Evaluation:
        if self._count and np.array_equal(unknowns, self._latest[0]):
            return self._latest[1]
        where = self.begun, self._count, unknowns
        if self._fresh or not (found := self.journal.evaluation(*where)):
            speed, slopes = updates.speed(unknowns)
            self._tell(speed)
            misfit, gradient = self.misfit.with_gradient(self.shooting, speed)
            drift = np.array(self.shooting.drift)
            found = Evaluation(misfit, updates.pulled_back(slopes * gradient), drift)
            self.journal.save_evaluation(*where, found)
            self._fresh = True
        self._latest, self._count = (unknowns, found), self._count + 1
        return found
