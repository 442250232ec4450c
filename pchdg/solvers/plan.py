"""Choosing an acceleration, and estimating its memory and work.

The constants are fits to measured runs.
"""

from dataclasses import dataclass, replace
from math import ceil, comb, inf, log2, log10

from pchdg.case.settings import Solver

PROCESS_BYTES = 230 << 20
"""Python and the libraries, in each rank."""
MESHING_BYTES = {2: 1200, 3: 1500}
"""For each cell, on rank 0."""
_RECEIVER_BYTES = 150
_SWEEPS, _SWEEP_RESTART, _PLAIN_RESTART, _LONGEST_RESTART = 16, 2, 30, 2000
_BLOCK_RESTART, _BLOCK_PATIENCE = 20, 400
_CHEAP_FLOPS = {False: 4e10, True: 4e9}
"""Merging that is over so soon is always worth its robustness. By whether cells are enriched."""
_SWEEPS_PER_DIGIT = {False: 3.0, True: 1.5}
"""For each cell across an open domain."""
_HOPELESS = 12
"""From this slowdown on, sweeps stall rather than crawl."""
_FLOPS_PER_BYTE = 3.0
_SINGLE_FROM_FLOPS = 5e9
_SMALLEST_PATCH = 64
_BLOCKS = (16, 8, 4, 2, 1)


@dataclass(frozen=True)
class Job:
    """The size of a problem on its fullest rank."""

    dimension: int
    order: int
    cells: int
    ranks: int
    shots: int
    fields: bool
    receivers: int = 0
    """Every rank holds them all."""
    kept_solves: int = 0
    """Those whose receivers stay in memory until the end."""
    enriched: bool = False
    slowdown: float = 1.0
    """How many times more sweeps it needs than an open domain with cells that suit its waves."""

    @property
    def face_modes(self) -> int:
        return comb(self.order + self.dimension - 1, self.order)

    @property
    def cell_rows(self) -> int:
        return (self.dimension + 1) * self.face_modes

    @property
    def cell_unknowns(self) -> int:
        return (self.dimension + 1) * comb(
            self.order + 2 * self.enriched + self.dimension, self.dimension
        )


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
    single: bool = False
    """Whether patches are merged in single precision."""
    single_cells: bool = False
    """Whether the cells' S is in single precision too."""
    krylov: str | None = None
    """PETSc's method, if it is not the one named by the case."""

    @property
    def exact_merges(self) -> bool:
        return self.kind == "patches" and (self.single_cells or not self.single)

    def __str__(self) -> str:
        return {
            "none": "no acceleration",
            "direct": "sparse LU",
            "patches": f"patches of up to {self.size} cells" + " in single precision" * self.single,
            "sweeps": f"{self.size} sweep(s) an iteration",
        }[self.kind]


def memory_bytes(job: Job, plan: Plan, iteration: str) -> float:
    """The peak of one rank, without the libraries."""
    vector, matrix = 16.0 * job.cell_rows * plan.block, 16.0 * job.cell_rows**2
    directions = (plan.restart or _PLAIN_RESTART) if iteration == "gmres" else 0
    basis = 5 + directions * (2 if plan.krylov == "gcr" else 1)
    if plan.kind == "sweeps":
        stored, krylov = matrix / 4 + 4 * job.cell_rows, basis * vector / 2
    elif plan.kind == "patches":
        stored = matrix / (1 + plan.single_cells) + patch_bytes(job, plan.size, plan.single)
        krylov = vector + basis * vector * min(1, 1.3 * plan.size ** (-1 / job.dimension))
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


def _factor_blocks(job: Job) -> float:
    """Face blocks for each cell, in a nested dissection of the whole mesh."""
    cells = job.cells * job.ranks
    return 3 * log2(cells + 1) + 20 if job.dimension == 2 else 22 * cells ** (1 / 3)


def _merge_flops(job: Job, cells: int) -> float:
    per_cell = 95 * cells**0.5 if job.dimension == 2 else 60 * cells
    return float(job.cells * per_cell * job.face_modes**3)


def choose_plans(job: Job, solver: Solver, budget: float) -> list[Plan]:
    """Plans to try in turn, within `budget` bytes a rank where that is possible."""
    room = _Room(job, solver, budget)
    if solver.iteration == "direct":
        return [room.fitted(Plan("direct"))]
    if not solver.accelerated:
        return room.lengthening(Plan("none", restart=_PLAIN_RESTART))
    sweeps, patches = _sweep_plans(room), _patch_plans(room)
    kind = solver.acceleration
    if kind == "auto" and (solver.patch_cells or solver.sweeps):
        kind = "patches" if solver.patch_cells else "sweeps"
    if kind != "auto":
        return patches if kind == "patches" else sweeps
    if not room.fits(patches[0]) or patches[0].size < min(job.cells // 2, _SMALLEST_PATCH):
        return sweeps
    flops, count = _merge_flops(job, patches[0].size), sweeps[0].size
    iteration_flops = (
        _FLOPS_PER_BYTE * job.cells * 4 * job.cell_rows**2 * count * max(1, job.shots / 3)
    )
    digits = -log10(solver.tolerance)
    usual = _SWEEPS_PER_DIGIT[job.enriched] * digits * (job.cells * job.ranks) ** (1 / 3) / count
    usual *= job.slowdown
    # Patches that had to shrink are cheap to merge, but fill the memory and iterate slowly.
    whole = patches[0].size >= _largest_patch(job)
    affordable = max(_CHEAP_FLOPS[job.enriched], usual * iteration_flops)
    if job.dimension == 2 or (whole and (flops < affordable or job.slowdown > _HOPELESS)):
        return patches
    patience = min(max(flops / iteration_flops, 4 * usual), solver.max_iterations)
    if job.enriched and len(sweeps) > 1:  # a few growing modes stall a short restart, but not this
        longer = replace(
            sweeps[1], restart=min(sweeps[1].restart, _PLAIN_RESTART), patience=patience
        )
        return [replace(sweeps[0], patience=min(5 * usual, patience)), longer, *patches]
    return [replace(sweeps[0], patience=patience), *patches]


@dataclass(frozen=True)
class _Room:
    job: Job
    solver: Solver
    budget: float

    def fits(self, plan: Plan) -> bool:
        return memory_bytes(self.job, plan, self.solver.iteration) <= self.budget

    def fitted(self, plan: Plan, longest: int = 0) -> Plan:
        """The user's block and restart; or the largest block, then restart, that fit."""
        solver = self.solver
        plan = replace(plan, restart=plan.restart if solver.restart is None else solver.restart)
        for block in [solver.block] if solver.block else _BLOCKS:
            if self.fits(plan := replace(plan, block=min(block, self.job.shots))):
                break
        while solver.restart is None and plan.restart < longest:
            if not self.fits(longer := replace(plan, restart=min(2 * plan.restart, longest))):
                break
            plan = longer
        return plan

    def lengthening(self, plan: Plan) -> list[Plan]:
        """A plan, and the same with a long restart in case it stalls."""
        first, second = self.fitted(plan), self.fitted(replace(plan, krylov=None), _LONGEST_RESTART)
        if self.solver.iteration != "gmres" or second.restart == first.restart:
            return [first]
        return [replace(first, patience=self.solver.max_iterations / plan.size), second]


def _sweep_plans(room: _Room) -> list[Plan]:
    # GCR makes GMRES's iterates, but does not spend a product on each restart.
    short = room.solver.iteration == "gmres" and room.solver.restart is None
    count = room.solver.sweeps or _SWEEPS // (1 + room.job.enriched)
    return room.lengthening(Plan("sweeps", count, _SWEEP_RESTART, krylov="gcr" if short else None))


def _largest_patch(job: Job) -> int:
    """One rank makes two patches, which saves the dearest merge."""
    return max(1, job.cells if job.ranks > 1 else ceil(0.65 * job.cells))


def _patch_plans(room: _Room) -> list[Plan]:
    """The largest patches that fit."""
    job, plans = room.job, []
    for single in (True, room.solver.single):
        size = room.solver.patch_cells or _largest_patch(job)
        plan = Plan("patches", size, _PLAIN_RESTART, single=single, single_cells=room.solver.single)
        while not room.solver.patch_cells and plan.size > 1 and not room.fits(plan):
            plan = replace(plan, size=plan.size // 2)
        plans.append(room.fitted(plan, _LONGEST_RESTART))
    # Single precision halves the merging but takes more corrections, which many shots would feel.
    worthwhile = _merge_flops(job, plans[0].size) > _SINGLE_FROM_FLOPS and job.shots <= 8
    if room.solver.single or not (worthwhile or plans[0].size > plans[1].size):
        plans = plans[1:]
    if plans[0].block == 1 or room.solver.restart is not None:
        return plans
    # A block's long basis costs more than the few iterations that it saves, unless GMRES stalls.
    return [replace(plans[0], restart=_BLOCK_RESTART, patience=_BLOCK_PATIENCE), *plans]
