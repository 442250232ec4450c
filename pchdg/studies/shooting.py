"""A survey's solves for any speed: its data, their derivative, and its transpose.

With `A u = f` and `data = R u`, a change of the medium changes the data by `−R A⁻¹ dA u`. A is
complex symmetric, so the transpose takes a load y at the receivers to `−λᵀ dA u` with `A λ = Rᵀ y`.
Both are one more block of loads on the shots' own set-up, and no field outlives its block.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from pchdg.case.schema import Case, frequencies
from pchdg.dg.sources import Sources
from pchdg.errors import InputError
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.stage import Stage, open_stage
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import value_range
from pchdg.runtime.report import Report
from pchdg.studies.correlation import Correlation
from pchdg.studies.fields import Receivers, failure, of_loads, of_shots
from pchdg.studies.media import Change, Media
from pchdg.studies.slopes import Slopes

Loads = Callable[[int, range, Array], Array]
"""From a frequency's number, some shots and their data (shots, receivers) to y of that shape."""


def check_survey(case: Case) -> None:
    """Refuse a case that has no data to differentiate."""
    if not case.receivers:
        raise InputError("a survey needs receivers. Add them.", "receivers")
    for key in ("incident", "exact", "ports"):
        if getattr(case, key):
            raise InputError("it would tie the sources to the medium. Use shots instead.", key)
    if not (case.shots or case.sources or any(c.value for c in case.boundaries.values())):
        raise InputError("a survey needs shots. Add them.", "shots")


def distances(model: Model) -> Array:
    """(shots, receivers): from the nearest point source of each solve; infinite without one."""
    receivers = model.receivers.coordinates
    found = np.full((model.solves_per_frequency, len(receivers)), np.inf)
    for row, shot in zip(found, model.shots.coordinates, strict=False):
        row[:] = np.linalg.norm(receivers - shot, axis=1)
    for source in model.sources.coordinates:
        found = np.minimum(found, np.linalg.norm(receivers - source, axis=1))
    return np.where(found > 1e-9 * model.mesh.extent, found, 0)


class Shooting:
    """All methods are collective, and give every rank the same result."""

    def __init__(self, media: Media, budget: Budget, tolerance: float, report: Report) -> None:
        model, self.media, self._report = media.model, media, report
        if len(beyond := model.receivers.beyond):
            raise model.receivers.refusal(beyond, "A survey needs them inside; enlarge the domain")
        self._settings = model.solver.model_copy(update={"tolerance": tolerance})
        self.shape = (
            len(frequencies(model.case)[0]),
            model.solves_per_frequency,
            len(model.receivers),
        )
        output = model.case.output.model_copy(update={"fields": False, "history": None})
        self._case = model.case.model_copy(update={"output": output, "far_field": None})
        # A block's unknowns and loads in all cells take no more room than its fields would.
        roomy = self._case.model_copy(update={"output": output.model_copy(update={"fields": True})})
        self._plans = replace(budget, case=roomy).plans(model, self._settings, in_memory=True)[0]
        self._receivers = Receivers.of(model)
        self.drift = 1.0, 1.0
        """The least and the greatest ratio of a cell's latest speed to the one it was made for."""

    def data(self, speed: Array) -> Array:
        data = np.empty(self.shape, complex)

        def solve(stage: Stage) -> None:
            left = range(self.shape[1])
            while left:
                block = stage.solve(left[: stage.block])
                for each in block.solves:
                    if not each["converged"]:
                        raise failure(stage, each["shot"], each["reason"])
                data[stage.frequency, block.shots] = block.receivers
                left = left[len(block.shots) :]

        for media, numbers in self.media.by_frequency():
            self._solve_each(media, numbers, speed, solve)
        return data

    def derivative(self, speed: Array, step: Array) -> Array:
        """Of the data, along a step of the speed."""
        result = np.empty(self.shape, complex)

        def solve(change: Change, stage: Stage) -> None:
            slopes = Slopes(stage.model, stage.harmonic.system.cells)
            weights, cells = slopes.weights(change), np.arange(len(change.speed))
            for shots in self._blocks(stage):
                field, size = of_shots(stage, shots), stage.model.reference.unknowns
                loads = np.empty((len(cells), size, len(shots)), complex)
                for part in slopes.parts(cells, len(shots)):
                    loads[part] = -slopes.apply(part, change, weights, field.unknowns(part))
                field = of_loads(stage, shots, Sources(cells, loads))
                result[stage.frequency, shots] = self._receivers.read(field)
                del field, loads

        for media, numbers in self.media.by_frequency():
            self._solve_each(media, numbers, speed, partial(solve, media.change(speed, step)))
        return result

    def transposed(self, speed: Array, loads: Loads, dtype: type) -> Array:
        """`Jᵀ y` on the grid, without conjugation. With `float`, its real part."""
        result: Array = np.zeros(speed.shape, dtype)

        def solve(total: Change, stage: Stage) -> None:
            correlation = Correlation(stage, total)
            for shots in self._blocks(stage):
                field = of_shots(stage, shots)
                y = loads(stage.frequency, shots, self._receivers.read(field))
                correlation.add(field, of_loads(stage, shots, self._receivers.loads(-y)))
                del field
            correlation.finish()

        for media, numbers in self.media.by_frequency():
            with self._report.phase("gradient"):
                self._solve_each(media, numbers, speed, partial(solve, total := media.nothing()))
                result += media.pulled_back(speed, total, dtype)
        return result

    def _solve_each(
        self, media: Media, numbers: range, speed: Array, solve: Callable[[Stage], None]
    ) -> None:
        model = replace(media.at(speed), case=self._case)
        self.drift = value_range(model.comm, model.medium.speed / media.model.medium.speed)
        for frequency in numbers:
            quiet = self._report.without_warnings()
            with open_stage(model, frequency, self._settings, self._plans, quiet) as stage:
                solve(stage)
            del stage  # before the next frequency's matrices are made

    def _blocks(self, stage: Stage) -> Iterator[range]:
        """Of about equal size."""
        left = range(self.shape[1])
        while left:
            size = ceil(len(left) / ceil(len(left) / stage.refiner.plan.block))
            yield left[:size]
            left = left[size:]
