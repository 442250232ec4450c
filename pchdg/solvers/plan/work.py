"""The work on a plan's critical path, in the flops that a dense product does in that time."""

from math import ceil, log2, log10

from pchdg.skeleton.team_merge import PANEL
from pchdg.solvers.plan.job import Job, Plan

_FLOPS_PER_BYTE, _FLOPS_PER_SENT_BYTE = 3.0, 10.0
_MESSAGE_FLOPS = 5e5
"""One exchange or collective, with the Python around it."""
_SWEEPS_PER_DIGIT = {False: 3.0, True: 1.3}
"""For each cell across an open domain, by whether cells are enriched."""
_STEPS_PER_DIGIT = 10
"""GMRES's, between two patches of an open domain."""


def merge_flops(job: Job, cells: int) -> float:
    """Of a rank's own patches."""
    cells = min(cells, job.cells)
    per_cell = 95 * cells**0.5 if job.dimension == 2 else 60 * cells
    return float(job.cells * per_cell * job.face_modes**3)


def sweep_flops(job: Job, sweeps: int) -> float:
    """Of an iteration, for all shots."""
    return _FLOPS_PER_BYTE * job.cells * job.cell_rows**2 * sweeps * max(2.5, 4 * job.shots / 3)


def usual_sweeps(job: Job, tolerance: float) -> float:
    across = (job.cells * job.ranks) ** (1 / 3)
    return float(_SWEEPS_PER_DIGIT[job.enriched] * -log10(tolerance) * across * job.slowdown)


def interface_flops(job: Job, plan: Plan, tolerance: float) -> float:
    """All that follows once each rank has one patch: merges across ranks, and the iterations."""
    team, width, columns = job.team(plan.size), 8 if plan.single else 16, plan.block
    rows, patches = job.interface_rows(job.ranks), ceil(job.ranks / team)
    steps = _STEPS_PER_DIGIT * -log10(tolerance) * (patches / 2) ** 0.35 * job.slowdown**0.5
    if patches == 1:
        steps = 2 if plan.exact_merges else 4
    basis = min(steps, plan.restart or steps) * rows * columns
    step = _product(rows**2, 16, columns) * (1 + (team > 1)) + _product(basis, 16, 1)
    step += (4 + log2(job.ranks) / 3) * _MESSAGE_FLOPS
    merging = 0.0
    for ranks, m, n in job.team_merges(team):
        merging += width / 2 * (2 * m**3 + 2 * m**2 * n + m * n**2) / ranks
        merging += _FLOPS_PER_SENT_BYTE * width * (4 * m + n) * m + (m / PANEL + 4) * _MESSAGE_FLOPS
        step += _product(4 * (m + n) * m / ranks, width, columns)
        step += 2 * (_MESSAGE_FLOPS + _FLOPS_PER_SENT_BYTE * width * (2 * m + n) * columns)
    return float(merging + ceil(job.shots / columns) * steps * step)


def _product(entries: float, width: int, columns: int) -> float:
    """A matrix times a few columns is bound by the memory, and times many by the processor."""
    return entries * width * max(_FLOPS_PER_BYTE, columns / 2)
