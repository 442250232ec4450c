"""`interpolate: true`: a sweep that solves a few frequencies, and fits the others."""

from dataclasses import replace

import numpy as np

from pchdg.case.schema import Case, frequencies, given, interpolated
from pchdg.output.block import Block
from pchdg.output.checkpoint import Checkpoint
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.run import Keep, SolveAll, frequency_solver, solve_blocks
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import on_root
from pchdg.runtime.report import Report
from pchdg.studies.picking import Picker

_UNASKED = 1e-3
"""The fit's accuracy in a case that asks for none."""
_NOISE = 1e-5
"""The solver's tolerance over the accuracy. A fit cannot tell noise from a faint resonance."""


def sweep_of(case: Case) -> SolveAll:
    return fit_blocks if interpolated(case) else solve_blocks


def fit_blocks(
    model: Model,
    budget: Budget,
    report: Report,
    keep: Keep,
    checkpoint: Checkpoint | None = None,
) -> None:
    """As `solve_blocks`. A resumed run takes the same turns, from the blocks that it has."""
    hertz, comm = frequencies(model.case)[0], model.comm
    picker = Picker(np.array(hertz), model.choices.accuracy or _UNASKED)
    if given(model.case.solver, "tolerance") is None:
        tolerance = max(_NOISE * picker.accuracy * model.choices.weakness, 1e-11)
        tolerance = min(float(f"{tolerance:.1g}"), model.choices.tolerance)
        model = replace(model, choices=replace(model.choices, tolerance=tolerance))
    solve = frequency_solver(model, budget, report, checkpoint)
    blocks: dict[int, list[Block]] = {}

    def take(number: int) -> list[Block]:
        saved = on_root(comm, lambda: _saved(checkpoint, number)) if checkpoint else []

        def both(block: Block) -> None:
            if checkpoint:
                keep(block)
            saved.append(replace(block, fields=None) if checkpoint else block)

        solve(number, both)
        blocks[number] = saved
        return saved

    turns = iter(picker)
    while True:
        with report.phase("fit"):
            number = on_root(comm, lambda: next(turns, None))
        if number is None:
            break
        picker.solved[number] = _grouped(_joined(take(number)))
        if not picker.solved[number]:
            report.warn(
                "interpolate has no receivers, ports or far field to fit, so every frequency is "
                "solved."
            )
            break
        if not all(each["converged"] for block in blocks[number] for each in block.solves):
            break
    pieces = comm.bcast(picker.pieces)
    fitted = {int(n): (piece, row) for piece in pieces for row, n in enumerate(piece.numbers)}
    begun = {*checkpoint.done, *checkpoint.unfinished} if checkpoint else set()
    for number in sorted((begun | set(range(len(hertz))).difference(fitted)) - set(blocks)):
        take(number)
    report.note(f"solved {len(blocks)} of {len(hertz)} frequencies, and fitted the others")
    known = {number: _joined(each) for number, each in blocks.items()}
    for number, frequency in enumerate(hertz):
        if number not in blocks:
            piece, row = fitted[number]
            terms = [(w, known[n]) for w, n in zip(piece.matrix[row], piece.sources, strict=True)]
            values = {
                name: np.sum([w * each[name] for w, each in terms if w], axis=0)
                for name in known[0]
            }
            keep(_fitted(number, frequency, values))
        elif not checkpoint:
            for block in blocks[number]:
                keep(block)


def _saved(checkpoint: Checkpoint, number: int) -> list[Block]:
    return list(checkpoint.blocks([number])) if number in checkpoint.done else []


def _joined(blocks: list[Block]) -> dict[str, Array]:
    """(all shots, count) by name."""
    return {name: np.vstack([block.values[name] for block in blocks]) for name in blocks[0].values}


def _grouped(values: dict[str, Array]) -> list[Array]:
    """Each port's wave and power must hold by itself, and other outputs over a shot's row."""
    named = ((k, v.real if k == "port_powers" else v) for k, v in sorted(values.items()) if v.size)
    return [v.reshape(-1, 1) if name.startswith("port") else v for name, v in named]


def _fitted(number: int, hertz: float, values: dict[str, Array]) -> Block:
    shots = range(len(values["receivers"]))
    records = [{"frequency": hertz, "shot": n, "converged": True, "fitted": True} for n in shots]
    return Block.of_values(number, shots, records, values, np.empty((len(shots), 0, 3)))
