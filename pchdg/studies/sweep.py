"""`interpolate: true`: a sweep that solves a few frequencies, and fits the others."""

from functools import partial

import numpy as np

from pchdg.case.schema import Case, frequencies, given, interpolated
from pchdg.output.block import Block
from pchdg.output.store import Store
from pchdg.pipeline.planning import Budget, Demand
from pchdg.pipeline.run import Sweep, frequency_solver, solve_blocks
from pchdg.problem.choices import Choices
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import on_root, together
from pchdg.runtime.report import Report
from pchdg.studies.picking import ROUND, Picker

_UNASKED = 1e-3
"""The fit's accuracy in a case that asks for none."""
_NOISE = 1e-5
"""The solver's tolerance over the accuracy. A fit cannot tell noise from a faint resonance."""


def sweep_of(case: Case, in_memory: bool = False) -> Sweep:
    if not interpolated(case):
        return Sweep(solve_blocks, Demand(in_memory))
    tolerance = None if given(case.solver, "tolerance") else _tolerance
    return Sweep(fit_blocks, Demand(in_memory, tolerance, at_once=ROUND))


def _tolerance(choices: Choices) -> float:
    tolerance = max(_NOISE * (choices.accuracy or _UNASKED) * choices.weakness, 1e-11)
    return min(float(f"{tolerance:.1g}"), choices.tolerance)


def fit_blocks(model: Model, budget: Budget, report: Report, store: Store) -> None:
    """As `solve_blocks`. A resumed run takes the same turns, from the blocks that it has."""
    hertz, world = frequencies(model.case)[0], model.groups.world
    picker = Picker(np.array(hertz), model.choices.accuracy or _UNASKED)
    solve, rounds = frequency_solver(model, budget, report, store), iter(picker)

    def after(solved: list[int]) -> list[int]:
        """The next frequencies to solve; none if the fit has settled, or has failed."""
        for number in solved:
            picker.solved[number] = _grouped(_joined(store, number))
            if not picker.solved[number]:
                report.warn(
                    "interpolate has no receivers, ports or far field to fit, so every frequency "
                    "is solved."
                )
                return []
        converged = all(s["converged"] for block in store.blocks(solved) for s in block.solves)
        return next(rounds, []) if converged else []

    numbers: list[int] = []
    while True:
        with report.phase("fit"):
            numbers = on_root(world, partial(after, numbers))
        if not numbers:
            break
        solve(numbers)
    pieces = world.bcast(picker.pieces)
    fitted = {int(n): (piece, row) for piece in pieces for row, n in enumerate(piece.numbers)}
    begun = {*store.done, *(number for number, _ in store.unfinished)}
    solve(sorted(begun | set(range(len(hertz))).difference(fitted)))
    report.note(f"solved {len(store.done)} of {len(hertz)} frequencies, and fitted the others")
    with together(world):
        known = {number: _joined(store, number) for number in store.done}
    for number in fitted.keys() - known.keys():
        piece, row = fitted[number]
        terms = [(w, known[n]) for w, n in zip(piece.matrix[row], piece.sources, strict=True)]
        values = {
            name: np.sum([w * each[name] for w, each in terms if w], axis=0) for name in known[0]
        }
        store.save(_fitted(number, hertz[number], values))


def _joined(store: Store, frequency: int) -> dict[str, Array]:
    """(all shots, count) by name."""
    blocks = list(store.blocks([frequency]))
    return {name: np.vstack([block.values[name] for block in blocks]) for name in blocks[0].values}


def _grouped(values: dict[str, Array]) -> list[Array]:
    """Each port's wave and power must hold by itself, and other outputs over a shot's row."""
    named = ((k, v.real if k == "port_powers" else v) for k, v in sorted(values.items()) if v.size)
    return [v.reshape(-1, 1) if name.startswith("port") else v for name, v in named]


def _fitted(number: int, hertz: float, values: dict[str, Array]) -> Block:
    shots = range(len(values["receivers"]))
    records = [{"frequency": hertz, "shot": n, "converged": True, "fitted": True} for n in shots]
    return Block.of_values(number, shots, records, values, np.empty((len(shots), 0, 3)))
