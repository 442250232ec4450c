"""`--check`: measuring the error by a finer solve, and refining until the accuracy is met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pchdg.case.schema import frequencies, wanted_accuracy
from pchdg.errors import TooLarge
from pchdg.mesh.locate import locate
from pchdg.output.lines import ON_SOURCES
from pchdg.output.store import Store
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.radiation import is_heard
from pchdg.problem.choices import Choices
from pchdg.problem.model import Model, Verdict
from pchdg.problem.points import PointSet, on_sources
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import value_range
from pchdg.runtime.report import Report

Prepare = Callable[[Choices, Report], tuple[Model, Budget]]
SolveAll = Callable[[Model, Budget, Report, Store], None]
"""Puts the blocks of all frequencies in the store."""
_MOST_LEVELS = 4
_PROBES = 5000


def checked(
    model: Model, budget: Budget, prepare: Prepare, solve: SolveAll, report: Report
) -> Verdict:
    """The first choices that meet the accuracy, or the last that could be measured. Collective."""
    choices, accuracy = model.choices, wanted_accuracy(model.case)
    probes, quiet = None if is_heard(model) else _probes(model), report.without_warnings()
    verdict = Verdict(choices, None, "the solve does not converge")
    values = _values(model, budget, probes, solve, quiet)
    if values and not any(np.isfinite(each).any() for each in values.values()):
        return replace(verdict, missed=ON_SOURCES)
    while values is not None:
        report.note(f"checking by a finer solve, at order {choices.finer().order}")
        try:
            finer = _values(*prepare(choices.finer(), quiet), probes, solve, quiet)
        except TooLarge:
            return replace(verdict, missed="a finer solve does not fit in memory")
        if finer is None:
            return replace(verdict, missed="a finer solve does not converge")
        errors = np.max([_errors(values[name], finer[name]) for name in finer], axis=0)
        report.note(f"the error at order {choices.order} is about {errors.max():.2g}")
        verdict = Verdict(choices, errors.tolist(), None)
        if accuracy is None or errors.max() <= accuracy:
            break
        if choices.level == _MOST_LEVELS or choices.finer().order == choices.order:
            return replace(verdict, missed="refining further does not help")
        choices, values = choices.finer(), finer
    return verdict


def _values(
    model: Model, budget: Budget, probes: Array | None, solve: SolveAll, report: Report
) -> dict[str, Array] | None:
    """(frequencies, shots, count) each, NaN where there is none; None unless all converge."""
    output = model.case.output.model_copy(update={"fields": False, "history": None})
    case, mesh = model.case.model_copy(update={"output": output}), model.mesh
    model, demand = replace(model, case=case), replace(budget.demand, in_memory=True)
    if probes is not None:
        found = locate(
            model.comm, mesh.geometry[mesh.visible], mesh.ids[mesh.visible], probes, mesh.extent
        )
        model = replace(model, receivers=PointSet(probes, found))
    solve(model, replace(budget, case=case, demand=demand), report, store := Store(model))
    blocks = list(store.blocks())
    if not all(each["converged"] for block in blocks for each in block.solves):
        return None
    shape = len(frequencies(case)[0]), model.solves_per_frequency, -1
    heard = {
        name: np.concatenate([block.measured[name] for block in blocks]).reshape(shape)
        for name in blocks[0].measured
    }
    for values in (heard[name] for name in heard.keys() & {"receivers", "scattered"}):
        points = model.receivers.coordinates
        values[..., np.setdiff1d(model.receivers.located.outside, model.receivers.beyond)] = np.nan
        shots = model.shots.coordinates
        for shot, marked in enumerate(on_sources(model.sources.coordinates, shots, points)):
            if probes is not None:
                marked = _distances(points, shots[shot : shot + 1]) <= _clearance(model)
            values[:, shot, marked] = np.nan
    return heard


def _errors(values: Array, finer: Array) -> Array:
    both = np.isfinite(values + finer)
    sizes = [np.linalg.norm(np.where(both, v, 0), axis=2).ravel() for v in (values - finer, finer)]
    return np.asarray(sizes[0] / np.where(sizes[1] > 0, sizes[1], 1))


def _probes(model: Model) -> Array:
    """Points spread evenly through the domain's box, away from point sources."""
    low, high = model.mesh.bounds
    steps = np.sqrt([2, 3, 5])[: len(low)]
    points = low + (np.arange(1, _PROBES + 1)[:, None] * steps) % 1 * (high - low)
    return points[_distances(points, model.sources.coordinates) > _clearance(model)]


def _clearance(model: Model) -> float:
    wavelength = value_range(model.comm, model.medium.speed)[0] / max(frequencies(model.case)[0])
    return min(wavelength / 2, model.mesh.extent / 10)


def _distances(points: Array, others: Array) -> Array:
    nearest = np.full(len(points), np.inf)
    for other in others:
        nearest = np.minimum(nearest, np.linalg.norm(points - other, axis=1))
    return nearest
