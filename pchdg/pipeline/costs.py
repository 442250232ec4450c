"""About how many seconds a group takes for a frequency and for a shot.

Only ratios matter: they share out the work, and choose the groups. The constants are fits to
measured runs.
"""

from dataclasses import dataclass
from math import ceil, log2, log10

from pchdg.case.settings import Solver
from pchdg.solvers.plan import Job, Plan

_FLOPS, _BYTES = 2e10, 1e10
"""Of a core, in a second."""
_FREQUENCY, _BLOCK, _ITERATION, _MESSAGE = 4e-3, 3e-3, 1e-4, 2e-5
"""What any set-up, block and iteration take however small, and a reduction for each doubling."""
_WAITING = 0.04
"""The share that a group loses to its slowest rank, for each doubling of its size."""


@dataclass(frozen=True)
class Costs:
    """Of one group."""

    once: float
    """Sampling the medium, which every group does."""
    setup: float
    """Of a frequency."""
    shot: float
    """At the highest frequency."""

    def of_shot(self, height: float) -> float:
        """At this share of the highest frequency. Lower ones take fewer iterations."""
        return self.shot * (0.6 + 0.4 * height)


def costs_of(job: Job, plan: Plan, solver: Solver) -> Costs:
    modes, cells = job.cell_unknowns / (job.dimension + 1), job.cells * job.ranks
    cell = 4 * modes**2 * (modes + job.cell_rows) / _FLOPS + 3e-6
    blocks, digits = 16.0 * job.face_modes**2, -log10(solver.tolerance)
    across, doublings = cells ** (1 / job.dimension), log2(job.ranks)
    if plan.kind in ("patches", "direct"):
        size = max(1, cells if plan.kind == "direct" else min(plan.size, job.cells))
        merging = (95 * size**0.5 if job.dimension == 2 else 60 * size) * job.face_modes**3 / _FLOPS
        passes = 2 * blocks * (3 * log2(size + 1) + 10)
        # Only patches that had to shrink, and those of 3D ranks, take more iterations.
        patches = ceil(job.cells / size) * (job.ranks if job.dimension == 3 else 1)
        iterations, each = 6 * digits * max(patches / 2, 1) ** 0.4, 10 * blocks
    else:
        merging, passes = 0.0, 0.0
        iterations = 2 * digits * across * job.slowdown * (1 if plan.kind == "sweeps" else 8)
        each = (4.0 if plan.kind == "sweeps" else 16.0) * job.cell_rows**2
    streamed = job.cells * (passes + iterations * each) / _BYTES / plan.block**0.5
    fixed = _BLOCK + iterations * (_ITERATION + _MESSAGE * doublings)
    recovery = job.cells * cell * job.fields / plan.block
    waiting = 1 + _WAITING * doublings
    return Costs(
        once=waiting * job.cells * cell,
        setup=_FREQUENCY + waiting * job.cells * (2 * cell + merging),
        shot=fixed / plan.block + waiting * (streamed + recovery),
    )
