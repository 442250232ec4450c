"""Which plans to try."""

from dataclasses import dataclass, replace
from math import ceil
from typing import Any

from pchdg.case.settings import Solver
from pchdg.solvers.plan.job import PLAIN_RESTART, Job, Plan
from pchdg.solvers.plan.memory import memory_bytes
from pchdg.solvers.plan.work import interface_flops, merge_flops, sweep_flops, usual_sweeps

_SWEEPS, _SWEEP_RESTART, _LONGEST_RESTART = 9, 2, 2000
_BLOCK_RESTART, _BLOCK_PATIENCE = 20, 400
_CHEAP_FLOPS = {False: 4e10, True: 4e9}
"""Merging that is over so soon is always worth its robustness. By whether cells are enriched."""
_HOPELESS = 12
"""From this slowdown on, sweeps stall rather than crawl."""
_RISK = 1.5
"""The cost of merging is known, whereas a medium that traps waves multiplies the iterations."""
_SINGLE_FROM_FLOPS = 5e9
_SMALLEST_PATCH = 64
_BLOCKS = (16, 8, 4, 2, 1)
_SWEPT_BLOCK, _CROWDED = {False: 4, True: 8}, 8
"""So many columns hide the reading of S, and more only take memory. By whether there are enough
ranks to crowd the memory bus."""


def choose_plans(job: Job, solver: Solver, budget: float) -> list[Plan]:
    """Plans to try in turn, within `budget` bytes a rank where that is possible."""
    room = _Room(job, solver, budget)
    if solver.iteration == "direct":
        return [room.fitted(Plan("direct"))]
    if not solver.accelerated:
        return room.lengthening(Plan("none", restart=PLAIN_RESTART))
    sweeps, patches = _sweep_plans(room), _patch_plans(room)
    kind = solver.acceleration
    if kind == "auto" and (solver.patch_cells or solver.sweeps):
        kind = "patches" if solver.patch_cells else "sweeps"
    if kind != "auto":
        return patches if kind == "patches" else sweeps
    if not room.fits(patches[0]) or patches[0].size < min(job.cells // 2, _SMALLEST_PATCH):
        return sweeps
    flops, count = merge_flops(job, patches[0].size), sweeps[0].size
    iteration_flops, usual = sweep_flops(job, count), usual_sweeps(job, solver.tolerance) / count
    # Patches that had to shrink are cheap to merge, but fill the memory and iterate slowly.
    whole = patches[0].size >= _largest_patch(job)
    affordable = max(_CHEAP_FLOPS[job.enriched], usual * iteration_flops)
    if job.dimension == 2 or (whole and (flops < affordable or job.slowdown > _HOPELESS)):
        return patches
    patience = min(max(flops / iteration_flops, 4 * usual), solver.max_iterations)
    # A few growing modes stall a short restart, but not a longer one.
    if job.enriched and sweeps[1].restart > sweeps[0].restart:
        longer = replace(
            sweeps[1], restart=min(sweeps[1].restart, PLAIN_RESTART), patience=patience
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
        widest = _SWEPT_BLOCK[self.job.ranks >= _CROWDED] if plan.kind == "sweeps" else _BLOCKS[0]
        for block in [solver.block] if solver.block else _BLOCKS[_BLOCKS.index(widest) :]:
            if self.fits(plan := replace(plan, block=min(block, self.job.shots))):
                break
        while solver.restart is None and plan.restart < longest:
            if not self.fits(longer := replace(plan, restart=min(2 * plan.restart, longest))):
                break
            plan = longer
        return plan

    def lengthening(self, plan: Plan, **changes: Any) -> list[Plan]:
        """A plan, and the same with a long restart and these changes in case it stalls."""
        first = self.fitted(plan)
        second = self.fitted(replace(plan, krylov=None, **changes), _LONGEST_RESTART)
        if self.solver.iteration != "gmres" or second.restart == first.restart:
            return [first]
        return [replace(first, patience=self.solver.max_iterations / plan.size), second]


def _sweep_plans(room: _Room) -> list[Plan]:
    # GCR makes GMRES's iterates, but does not spend a product on each restart.
    short = room.solver.iteration == "gmres" and room.solver.restart is None
    count, krylov = room.solver.sweeps or _SWEEPS, "gcr" if short else None
    plan = Plan("sweeps", count, _SWEEP_RESTART, single=True, krylov=krylov)
    plan = replace(plan, single_cells=room.solver.single)
    first, *longer = room.lengthening(plan, single=False)
    # Without a longer restart, a reserve is still needed for a stall on the rounding.
    return [first, *(longer or [room.fitted(replace(plan, single=False))])]


def _largest_patch(job: Job) -> int:
    """One rank makes two patches, which saves the dearest merge."""
    return max(1, job.cells if job.ranks > 1 else ceil(0.65 * job.cells))


def _patch_plans(room: _Room) -> list[Plan]:
    """The largest patches that fit."""
    job, plans = room.job, []
    for single in (True, room.solver.single):
        size = min(room.solver.patch_cells or _largest_patch(job), max(1, job.cells))
        plan = Plan("patches", size, PLAIN_RESTART, single=single, single_cells=room.solver.single)
        while not room.solver.patch_cells and plan.size > 1 and not room.fits(plan):
            plan = replace(plan, size=plan.size // 2)
        plans.append(_across_ranks(room, plan))
    # Single precision halves the merging but takes more corrections, which many shots would feel.
    worthwhile = merge_flops(job, plans[0].size) > _SINGLE_FROM_FLOPS and job.shots <= 8
    larger = min(plans[0].size, job.cells) > plans[1].size
    if room.solver.single or not (worthwhile or larger):
        plans = plans[1:]
    if plans[0].block == 1 or room.solver.restart is not None:
        return plans
    # A block's long basis costs more than the few iterations that it saves, unless GMRES stalls.
    return [replace(plans[0], restart=_BLOCK_RESTART, patience=_BLOCK_PATIENCE), *plans]


def _across_ranks(room: _Room, plan: Plan) -> Plan:
    """Go on merging among as many ranks as pays."""
    job, options = room.job, [room.fitted(plan, _LONGEST_RESTART)]
    if plan.size >= job.cells > 0 and not room.solver.patch_cells:
        teams = [ranks for ranks, _, _ in job.team_merges(job.ranks)]
        joined = (replace(plan, size=ranks * job.cells) for ranks in teams)
        options += filter(room.fits, (room.fitted(each, _LONGEST_RESTART) for each in joined))

    def cost(option: Plan) -> float:
        certain = job.team(option.size) == job.ranks
        return interface_flops(job, option, room.solver.tolerance) * (1 if certain else _RISK)

    return min(options, key=cost)
