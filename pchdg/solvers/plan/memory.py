"""The memory that a plan takes."""

from math import log2

from pchdg.solvers.plan.job import PLAIN_RESTART, Job, Plan

PROCESS_BYTES = 170 << 20
"""Python and the libraries, in each rank."""
MESHING_BYTES = {2: 1200, 3: 1500}
"""For each cell, on rank 0."""
_RECEIVER_BYTES = 150


def memory_bytes(job: Job, plan: Plan, iteration: str) -> float:
    """The peak of one rank, without the libraries."""
    vector, matrix = 16.0 * job.cell_rows * plan.block, 16.0 * job.cell_rows**2
    directions = (plan.restart or PLAIN_RESTART) if iteration == "gmres" else 0
    basis = 5 + directions * (2 if plan.krylov == "gcr" else 1)
    if plan.kind == "sweeps":
        planes = 1 if plan.single and not plan.single_cells else 1.5
        stored, krylov = planes * 2.0 * job.cell_rows * (job.cell_rows + 1), basis * vector / 2
    elif plan.kind == "patches":
        cells = max(1, min(plan.size, job.cells))
        stored = matrix / (1 + plan.single_cells) + patch_bytes(job, cells, plan.single)
        stored += _team_bytes(job, plan) / max(1, job.cells)
        krylov = vector + basis * vector * min(1, 1.3 * cells ** (-1 / job.dimension))
    elif plan.kind == "direct":
        stored = 6 * matrix + 80 * job.face_modes**2 * _factor_blocks(job)
        krylov = 0
    else:
        stored, krylov = matrix, basis * vector
    copies = 2 if job.fields else min(1, job.receivers / max(1, job.cells))
    fields = 16.0 * job.cell_unknowns * plan.block * copies
    per_cell = 250 * job.dimension + stored + 2 * vector + max(2 * vector + krylov, fields)
    return job.cells * per_cell + receiver_bytes(job, plan.block)


def receiver_bytes(job: Job, block: int) -> float:
    """Their places, and two copies of the values that are held at once."""
    return job.receivers * (_RECEIVER_BYTES + 32.0 * max(block, job.kept_solves))


def patch_bytes(job: Job, cells: int, single: bool) -> float:
    """For each cell, with patches of `cells`. The patches' S is always in double precision."""
    if job.dimension == 2:
        merging, scattering = 3 * log2(cells + 1) + 10, 10.0
    else:
        cells = max(1, min(cells, job.cells))
        edge, patches = cells ** (1 / 3), max(2, job.cells * job.ranks / cells)
        inner = (1 - patches ** (-1 / 3)) ** 2  # faces on the domain's boundary are merged away
        last_merge = (3 + 30 * inner) * edge * cells / max(1, job.cells)
        merging, scattering = 11 * edge + last_merge, 20 * edge * inner
    return job.face_modes**2 * ((8 if single else 16) * merging + 16 * scattering)


def _team_bytes(job: Job, plan: Plan) -> float:
    """A rank's share of the merges across ranks, and what it holds whole during the largest."""
    kept = passing = 0.0
    for ranks, m, n in job.team_merges(job.team(plan.size)):
        kept += (4 * m + 2 * n) * m / ranks
        passing = max(passing, 2 * (2 * m + n) * m + 3 * (m + n) ** 2 / ranks)
    return (8 if plan.single else 16) * (kept + 1.5 * passing)


def _factor_blocks(job: Job) -> float:
    """Face blocks for each cell, in a nested dissection of the whole mesh."""
    cells = job.cells * job.ranks
    blocks = 3 * log2(cells + 1) + 20 if job.dimension == 2 else 17 * max(1, cells ** (1 / 3) - 2)
    return float(blocks / 3 if job.hdg else blocks)
