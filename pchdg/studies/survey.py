"""`pchdg.Survey`: its arguments, and what it shares between calls."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import prod
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from pchdg.case.data import Grid
from pchdg.case.load import load_case
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError
from pchdg.pipeline.run import prepare, started
from pchdg.pipeline.turns import turn
from pchdg.runtime.arrays import Array
from pchdg.runtime.blas import one_thread
from pchdg.runtime.parallel import Comm
from pchdg.runtime.report import Report
from pchdg.runtime.stack import check_launcher
from pchdg.studies.grid import KEY
from pchdg.studies.media import Media
from pchdg.studies.misfit import Misfit
from pchdg.studies.shooting import Shooting, check_survey, distances, survey_demand

_TOLERANCE = 1e-8
"""What `accuracy` would choose is too loose for the differences that a line search takes."""
_SLOWEST, _FASTEST = 0.75, 2.0


class Survey:
    """A case's data and their derivatives, for any values on the grid of its `medium.speed`.

    The mesh is made once, for the case's own speed. All ranks of `comm` (by default, the world)
    make every call together with the same arguments, and all get the same result. A speed has the
    grid's shape, or is flat. Raises `InputError` or `ConvergenceError`, on every rank.
    """

    def __init__(self, case: Case | str | os.PathLike[str], comm: Comm | None = None) -> None:
        comm = MPI.COMM_WORLD if comm is None else comm
        check_launcher(MPI.COMM_WORLD.size, MPI.get_vendor()[0])
        case = case if isinstance(case, Case) else load_case(case)
        self._report = report = Report()
        with turn(comm, report), started(case, comm, report) as (_, inputs):
            if not isinstance(case.medium.speed, Grid):
                raise InputError(
                    "a survey needs the speed on a grid. Give a file, or from Python values and "
                    "spacing.",
                    KEY,
                )
            check_survey(case)
            demand = survey_demand(case, lambda choices: min(_TOLERANCE, choices.tolerance))
            self._model, budget = prepare(case, inputs, _lasting_copy(comm), report, demand)
            with self._model.groups.apart():
                media = Media(self._model)
            self._shooting = Shooting(media, budget, report)
        if len(pairs := np.argwhere(self.offsets == 0)):
            report.warn(
                f"receiver {pairs[0, 1]} lies on shot {pairs[0, 0]} (such pairs: {len(pairs)}). "
                "The true pressure is infinite there, and the value depends on the mesh. Leave "
                "them out of a misfit with weights=survey.offsets > 0."
            )

    @property
    def speed(self) -> Array:
        """A copy of the case's values, in x, y, z order."""
        return self._shooting.media.start.copy()

    @property
    def axes(self) -> list[Array]:
        """The coordinates of the grid's nodes along each axis."""
        return self._shooting.media.grid.axes

    @property
    def frequencies(self) -> Array:
        """In Hz."""
        return np.array(frequencies(self._model.case)[0])

    @property
    def offsets(self) -> Array:
        """(shots, receivers): the distances between them."""
        return distances(self._model)

    @property
    def warnings(self) -> list[str]:
        """About the case, and about the speeds so far."""
        return list(self._report.warnings)

    def forward(self, speed: ArrayLike) -> Array:
        """The complex pressure: (frequencies, shots, receivers)."""
        values = self._speed(speed)
        with self._working():
            return self._shooting.data(values)

    def misfit_and_gradient(
        self, speed: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None
    ) -> tuple[float, Array]:
        """`½ Σ weights |forward(speed) − observed|²`, and its gradient, shaped as `speed`.

        `weights` broadcasts to the data's shape. An observed value that is NaN is left out.
        """
        values, shape = self._speed(speed), self._shooting.shape
        data = _shaped("observed", observed, shape, "frequencies, shots, receivers", real=False)
        weights = _numbers("weights", 1.0 if weights is None else weights, real=True)
        try:
            weights = np.broadcast_to(weights, shape)
        except ValueError:
            weights = _shaped("weights", weights, shape, "or one that broadcasts to it")
        _require("weights", weights, np.isfinite(weights) & (weights >= 0), "finite, not negative")
        usable = ~np.isinf(data) | np.isnan(data) | (weights == 0)
        _require("observed", data, usable, "finite, or NaN for a missing value")
        with self._working():
            misfit, gradient = Misfit(data, weights).with_gradient(self._shooting, values)
        return misfit, gradient.reshape(np.shape(speed))

    def jacobian(self, speed: ArrayLike) -> LinearOperator:
        """J, from flat steps of the speed to flat changes of the data. `rmatvec` gives Jᴴ.

        It is complex, so the gradient is the real part of Jᴴ on the weighted residual. It stores
        no field, and each product costs about as much as a gradient.
        """
        values, shooting = self._speed(speed), self._shooting

        def finite(name: str, vector: Array, shape: tuple[int, ...]) -> Array:
            vector = _numbers(name, vector, real=False).reshape(shape)
            _require(name, vector, np.isfinite(vector), "finite; use 0 for a missing value")
            return vector

        def times(step: Array) -> Array:
            step = finite("step", step, values.shape)
            with self._working():
                return shooting.derivative(values, step).ravel()

        def adjoint_times(data: Array) -> Array:
            y = finite("data", data, shooting.shape).conj()
            with self._working():
                product = shooting.transposed(values, lambda f, shots, _: y[f, shots], complex)
            return product.conj().ravel()

        shape = prod(shooting.shape), values.size
        return LinearOperator(shape, times, adjoint_times, dtype=complex)

    def _speed(self, speed: ArrayLike) -> Array:
        values = _shaped("speed", speed, self._shooting.media.grid.shape, "as survey.speed")
        good = np.isfinite(values) & (values > 0)
        _require("speed", values, good, "finite and above zero; give an optimiser bounds")
        return values

    @contextmanager
    def _working(self) -> Iterator[None]:
        with turn(self._model.groups.world, self._report), one_thread():
            yield
        low, high = self._shooting.drift
        if low < _SLOWEST or high > _FASTEST:
            self._report.warn(
                f"a speed was below {_SLOWEST:g} or above {_FASTEST:g} times the case's in some "
                "cell, so the mesh may have missed its accuracy. Make a new Survey near that speed."
            )


def _numbers(name: str, values: Any, real: bool) -> Array:
    """A copy in double precision, with NaN for masked values."""
    try:
        array = np.ma.asarray(values)
    except (ValueError, TypeError):
        array = np.ma.asarray(None)
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        raise InputError(f"{name} must be an array of {'real ' * real}numbers, not {array.dtype}.")
    copy = array.astype(complex if array.dtype.kind == "c" else float, order="C")
    return np.asarray(np.ma.filled(copy, np.nan))


def _shaped(name: str, values: Any, shape: tuple[int, ...], note: str, real: bool = True) -> Array:
    array = _numbers(name, values, real)
    if array.shape not in (shape, (prod(shape),)):
        raise InputError(f"{name} has shape {array.shape}, but needs {shape} ({note}), or flat.")
    return array.reshape(shape)


def _require(name: str, values: Array, good: Array, rule: str) -> None:
    if not good.all():
        first = tuple(np.argwhere(~good)[0].tolist())
        raise InputError(f"{name}{list(first)} is {values[first]:.6g}. It must be {rule}.")


def _lasting_copy(comm: Comm) -> Comm:
    """Freeing a communicator is collective, so all surveys on one share a single copy."""
    if comm.Get_attr(_copy_key()) is None:
        comm.Set_attr(_copy_key(), comm.Dup())
    copy: Any = comm.Get_attr(_copy_key())
    return copy


@cache
def _copy_key() -> int:
    return MPI.Comm.Create_keyval()
