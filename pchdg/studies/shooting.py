"""A survey's solves for any speed: its data, their derivative, and its transpose.

With `A u = f` and `data = R u`, a change of the medium changes the data by `−R A⁻¹ dA u`. A is
complex symmetric, so the transpose takes a load y at the receivers to `−λᵀ dA u` with `A λ = Rᵀ y`.
Both are one more block of loads on the shots' own set-up, and no field outlives its block.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from pchdg.case.schema import Case, frequencies, given
from pchdg.dg.sources import Sources
from pchdg.errors import InputError
from pchdg.pipeline.dealing import Task
from pchdg.pipeline.planning import Budget, Demand
from pchdg.pipeline.stage import Stage, open_stage
from pchdg.pipeline.team import Share, Team
from pchdg.problem.choices import Choices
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


def survey_demand(case: Case, tolerance: Callable[[Choices], float]) -> Demand:
    """What a `Shooting` asks of its model. `tolerance` holds unless the case gives one."""
    own = None if given(case.solver, "tolerance") else tolerance
    return Demand(in_memory=True, tolerance=own, derivatives=True)


class Shooting:
    """All methods are collective, and give every rank of every group the same result."""

    def __init__(self, media: Media, budget: Budget, report: Report) -> None:
        model, self.media, self._report = media.model, media, report
        if len(beyond := model.receivers.beyond):
            raise model.receivers.refusal(beyond, "A survey needs them inside; enlarge the domain")
        self.groups, self._team = model.groups, Team.of(model, budget)
        self.shape = (
            len(frequencies(model.case)[0]),
            model.solves_per_frequency,
            len(model.receivers),
        )
        output = model.case.output.model_copy(update={"fields": False, "history": None})
        self._case = model.case.model_copy(update={"output": output, "far_field": None})
        self._receivers = Receivers.of(model)
        self.drift = 1.0, 1.0
        """The least and the greatest ratio of a cell's latest speed to the one it was made for."""

    def data(self, speed: Array) -> Array:
        data = np.zeros(self.shape, complex)
        with self._shared() as share:

            def solve(stage: Stage) -> None:
                for shots in share.blocks(stage.frequency, lambda _: stage.block):
                    block = stage.solve(shots)
                    for each in block.solves:
                        if not each["converged"]:
                            raise failure(stage, each["shot"], each["reason"])
                    data[stage.frequency, shots] = block.receivers

            for media, numbers in self.media.by_frequency(share.frequencies()):
                self._solve_each(media, numbers, speed, share, solve)
        return self.groups.summed(data)

    def derivative(self, speed: Array, step: Array) -> Array:
        """Of the data, along a step of the speed."""
        result = np.zeros(self.shape, complex)
        with self._shared() as share:

            def solve(change: Change, stage: Stage) -> None:
                slopes = Slopes(stage.model, stage.harmonic.system.cells)
                weights, cells = slopes.weights(change), np.arange(len(change.speed))
                for shots in _even_blocks(share, stage):
                    field, size = of_shots(stage, shots), stage.model.reference.unknowns
                    loads = np.empty((len(cells), size, len(shots)), complex)
                    for part in slopes.parts(cells, len(shots)):
                        loads[part] = -slopes.apply(part, change, weights, field.unknowns(part))
                    field = of_loads(stage, shots, Sources(cells, loads))
                    result[stage.frequency, shots] = self._receivers.read(field)
                    del field, loads

            for media, numbers in self.media.by_frequency(share.frequencies()):
                change = media.change(speed, step)
                self._solve_each(media, numbers, speed, share, partial(solve, change))
        return self.groups.summed(result)

    def transposed(self, speed: Array, loads: Loads, dtype: type) -> Array:
        """`Jᵀ y` on the grid, without conjugation. With `float`, its real part.

        Each group asks `loads` for its own shots only.
        """
        result: Array = np.zeros(speed.shape, dtype)
        with self._shared() as share, share.report.phase("gradient"):

            def solve(total: Change, stage: Stage) -> None:
                correlation = Correlation(stage, total)
                for shots in _even_blocks(share, stage):
                    field = of_shots(stage, shots)
                    y = loads(stage.frequency, shots, self._receivers.read(field))
                    correlation.add(field, of_loads(stage, shots, self._receivers.loads(-y)))
                    del field
                correlation.finish()

            for media, numbers in self.media.by_frequency(share.frequencies()):
                total = media.nothing()
                self._solve_each(media, numbers, speed, share, partial(solve, total))
                result += media.pulled_back(speed, total, dtype)
        return self.groups.summed(result)

    @contextmanager
    def _shared(self) -> Iterator[Share]:
        tasks = [Task(number, range(self.shape[1])) for number in range(self.shape[0])]
        self._ratios = np.empty(0)
        with self._team.share(tasks, self._report.without_warnings()) as share:
            yield share
        self.drift = value_range(self.groups.world, self._ratios)

    def _solve_each(
        self,
        media: Media,
        numbers: Iterable[int],
        speed: Array,
        share: Share,
        solve: Callable[[Stage], None],
    ) -> None:
        model = replace(media.at(speed), case=self._case)
        self._ratios = model.medium.speed / media.model.medium.speed
        for frequency in numbers:
            with open_stage(
                model, frequency, model.solver, self._team.plans, share.report
            ) as stage:
                solve(stage)
            del stage  # before the next frequency's matrices are made


def _even_blocks(share: Share, stage: Stage) -> Iterator[range]:
    return share.blocks(
        stage.frequency, lambda left: ceil(left / ceil(left / stage.refiner.plan.block))
    )
