"""What a frequency and a shot cost a group, in the flops that a dense product does in that time.

Only ratios matter: they share out the work, and choose the groups. The constants are fits to runs.
"""

from dataclasses import dataclass, replace
from math import ceil, log2

from pchdg.solvers.plan import Job, Plan
from pchdg.solvers.plan.work import interface_flops, merge_flops, sweep_flops, usual_sweeps

_FREQUENCY, _BLOCK, _SWEEP = 3e8, 2e8, 2e6
"""What a set-up, a block and a sweep take in Python and in messages, however small they are."""
_WAITING, _MEETING = 0.1, 0.25
"""For each doubling of a group: the share lost to its slowest rank, and added to those costs."""
_UNACCELERATED = 30
"""The work without acceleration, over that of sweeps."""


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
        """At this share of the highest frequency. On the one mesh, lower ones save little."""
        return self.shot * (0.9 + 0.1 * height)


def costs_of(job: Job, plan: Plan, tolerance: float) -> Costs:
    job, modes = replace(job, shots=plan.block), job.cell_unknowns / (job.dimension + 1)
    cells = job.cells * (2e5 + 400 * job.cell_rows * (modes + job.cell_rows))
    if plan.kind in ("patches", "direct"):
        merging, block = _merged(job, plan, tolerance)
    else:
        effort = _UNACCELERATED if plan.kind == "none" else 1
        longer = (job.cells * job.ranks) ** (1 / job.dimension - 1 / 3)  # the way across, in 2D
        sweeps = effort * longer * usual_sweeps(job, tolerance)
        merging, block = 0, sweeps * (sweep_flops(job, 1) + _SWEEP)
    waiting, meeting = (1 + share * log2(job.ranks) for share in (_WAITING, _MEETING))
    return Costs(
        once=waiting * cells,
        setup=waiting * (meeting * _FREQUENCY + cells + merging),
        shot=waiting * (meeting * _BLOCK + block + 0.6 * cells * job.fields) / plan.block,
    )


def _merged(job: Job, plan: Plan, tolerance: float) -> tuple[float, float]:
    """Of the merges, and of a block. Sparse LU counts as merging all cells."""
    if plan.kind == "direct":
        plan = replace(plan, kind="patches", size=job.cells * job.ranks)
    patches = ceil(job.cells / plan.size)
    merging = merge_flops(job, ceil(job.cells / patches))
    passes = 200 * job.cells * job.face_modes**2 * log2(job.cells + 1) * plan.block**0.5
    if patches == 1:
        across = interface_flops(replace(job, shots=0), plan, tolerance)
        return merging + across, passes + interface_flops(job, plan, tolerance) - across
    # As if each patch had a rank. They take turns at the products, but share the messages.
    each, messages = (
        interface_flops(
            replace(job, cells=cells, ranks=job.ranks * patches),
            replace(plan, size=cells),
            tolerance,
        )
        for cells in (ceil(job.cells / patches), 1)
    )
    return merging, passes + patches * (each - messages) + messages
