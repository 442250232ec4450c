"""Choosing an acceleration, and estimating its memory and work.

The constants are fits to measured runs; docs/performance.md says how well they hold.
"""

from dataclasses import dataclass, replace
from math import ceil, comb, inf, log2

from pchdg.case.settings import Solver

PROCESS_BYTES = 230 << 20
"""Python and the libraries, in each rank."""
MESHING_BYTES = {2: 1200, 3: 1500}
"""For each cell, on rank 0."""
_SWEEPS, _SWEEP_RESTART, _PLAIN_RESTART, _LONGEST_RESTART = 6, 10, 30, 2000
_CHEAP_FLOPS = 4e10
"""Merging that takes about a second is always worth its robustness."""
_FLOPS_PER_BYTE = 3.0
_BLOCK = 16


@dataclass(frozen=True)
class Job:
    """The size of a problem on its fullest rank."""

    dimension: int
    order: int
    cells: int
    ranks: int
    shots: int
    fields: bool

    @property
    def face_modes(self) -> int:
        return comb(self.order + self.dimension - 1, self.order)

    @property
    def cell_rows(self) -> int:
        return (self.dimension + 1) * self.face_modes

    @property
    def cell_unknowns(self) -> int:
        return (self.dimension + 1) * comb(self.order + self.dimension, self.order)


@dataclass(frozen=True)
class Plan:
    """One way to solve."""

    kind: str
    """`none`, `patches`, `sweeps` or `direct`."""
    size: int = 1
    """The cells of a patch, or the sweeps of an iteration."""
    restart: int = 0
    block: int = 1
    patience: float = inf
    """Give way to the next plan on expecting more iterations than this."""

    def __str__(self) -> str:
        return {
            "none": "no acceleration",
            "direct": "sparse LU",
            "patches": f"patches of up to {self.size} cells",
            "sweeps": f"{self.size} sweep(s) an iteration",
        }[self.kind]


def memory_bytes(job: Job, plan: Plan, iteration: str) -> float:
    """The peak of one rank, without the libraries."""
    vector, matrix = 16.0 * job.cell_rows * plan.block, 16.0 * job.cell_rows**2
    basis = 5 + (plan.restart or _PLAIN_RESTART) * (iteration == "gmres")
    if plan.kind == "sweeps":
        stored, krylov = matrix / 4 + 4 * job.cell_rows, basis * vector / 2
    elif plan.kind == "patches":
        stored = matrix + 16 * job.face_modes**2 * _patch_entries(job, plan.size)
        krylov = vector + basis * vector * min(1, 1.3 * plan.size ** (-1 / job.dimension))
    elif plan.kind == "direct":
        stored, krylov = (
            6 * matrix + 80 * job.face_modes**2 * _patch_entries(job, job.cells * job.ranks),
            0,
        )
    else:
        stored, krylov = matrix, basis * vector
    fields = 32.0 * job.cell_unknowns * plan.block * job.fields
    return job.cells * (
        250 * job.dimension + stored + 2 * vector + max(2 * vector + krylov, fields)
    )


def _patch_entries(job: Job, cells: int) -> float:
    """Face blocks for each cell: kept for recovery, in the patches' S, and in the last merge."""
    if job.dimension == 2:
        return 2.3 * log2(cells + 1) + 20
    return 22 * cells ** (1 / 3)


def _merge_flops(job: Job, cells: int) -> float:
    per_cell = 90 * cells**0.5 if job.dimension == 2 else 60 * cells
    return float(job.cells * per_cell * job.face_modes**3)


def choose_plans(job: Job, solver: Solver, budget: float) -> list[Plan]:
    """Plans to try in turn, within `budget` bytes a rank where that is possible."""

    def fits(plan: Plan) -> bool:
        return memory_bytes(job, plan, solver.iteration) <= budget

    def fitted(plan: Plan, longest: int = 0) -> Plan:
        """The largest block, then the longest restart, that fit."""
        plan = replace(plan, restart=plan.restart if solver.restart is None else solver.restart)
        blocks = [solver.block] if solver.block else [min(_BLOCK >> n, job.shots) for n in range(5)]
        plan = next(
            (p for n in blocks if fits(p := replace(plan, block=n))),
            replace(plan, block=blocks[-1]),
        )
        while (
            solver.restart is None
            and plan.restart < longest
            and fits(longer := replace(plan, restart=min(2 * plan.restart, longest)))
        ):
            plan = longer
        return plan

    def with_long_restart(first: Plan) -> list[Plan]:
        second = fitted(first, _LONGEST_RESTART)
        if solver.iteration != "gmres" or second.restart == first.restart:
            return [first]
        return [replace(first, patience=solver.max_iterations), second]

    if solver.iteration == "direct":
        return [fitted(Plan("direct"))]
    if not solver.accelerated:
        return with_long_restart(fitted(Plan("none", restart=_PLAIN_RESTART)))

    # One rank makes two patches, which saves the dearest merge.
    size = solver.patch_cells or max(1, job.cells if job.ranks > 1 else ceil(0.65 * job.cells))
    whole = size
    while not solver.patch_cells and size > 1 and not fits(Plan("patches", size, _PLAIN_RESTART)):
        size //= 2
    patches = fitted(Plan("patches", size, _PLAIN_RESTART), _LONGEST_RESTART)
    sweeps = fitted(Plan("sweeps", solver.sweeps or _SWEEPS, _SWEEP_RESTART))
    kind = solver.acceleration
    if kind == "auto" and (solver.patch_cells or solver.sweeps):
        kind = "patches" if solver.patch_cells else "sweeps"
    if kind != "auto":
        return [patches] if kind == "patches" else with_long_restart(sweeps)
    if not fits(patches) or size < min(whole, 64):
        return with_long_restart(sweeps)
    flops = _merge_flops(job, size)
    sweep_flops = (
        _FLOPS_PER_BYTE
        * job.cells
        * 4
        * job.cell_rows**2
        * (sweeps.size + 1)
        * max(1, job.shots / 3)
    )
    usual = 3 * (job.cells * job.ranks) ** (1 / 3)
    if job.dimension == 2 or flops < max(_CHEAP_FLOPS, usual * sweep_flops):
        return [patches]
    patience = min(max(flops / sweep_flops, 4 * usual), solver.max_iterations)
    return [replace(sweeps, patience=patience), patches]
