"""Fitting a job into the memory that there is, or refusing it before it starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import ceil, inf

from mpi4py import MPI

from pchdg.case import limits
from pchdg.case.schema import Case, frequencies
from pchdg.case.settings import Solver
from pchdg.errors import TooLarge
from pchdg.pipeline.costs import Costs, costs_of
from pchdg.problem.choices import Choices
from pchdg.problem.model import Model
from pchdg.runtime.memory import GIB, memory_per_rank, node_memory
from pchdg.runtime.parallel import Comm
from pchdg.solvers.plan import (
    MESHING_BYTES,
    PROCESS_BYTES,
    Job,
    Plan,
    choose_plans,
    memory_bytes,
    receiver_bytes,
)

_HEADROOM = 0.8
"""Plans take at most this share of the free memory, as their estimates are rough."""


@dataclass(frozen=True)
class Demand:
    """What a study will ask of its model."""

    in_memory: bool = False
    """Whether the receivers of all solves stay in memory."""
    tolerance: Callable[[Choices], float] | None = None
    """In place of the choices' own."""
    at_once: int | None = None
    """How many frequencies it asks for at a time, if not all."""
    derivatives: bool = False
    """Whether each shot takes a second solve, and both are needed in all cells."""
    finished: Mapping[int, int] = field(default_factory=dict)
    """By frequency, how many shots an earlier run has solved."""

    def applied(self, choices: Choices) -> Choices:
        return replace(choices, tolerance=self.tolerance(choices)) if self.tolerance else choices


@dataclass(frozen=True)
class Budget:
    """Bytes that each rank may take for the solve."""

    case: Case
    ranks: int
    """Of all groups."""
    per_rank: float
    binding: bool
    """False when only describing or meshing a job that will run elsewhere."""
    demand: Demand = field(default_factory=Demand)
    here: float = inf
    """What all ranks truly have, whatever the case plans with."""

    @classmethod
    def measure(
        cls, case: Case, comm: Comm, binding: bool = True, demand: Demand | None = None
    ) -> "Budget":
        free, gib = memory_per_rank(comm), case.solver.memory_gib
        per_rank = gib * GIB / comm.size - PROCESS_BYTES if gib else free
        return cls(case, comm.size, per_rank, binding, demand or Demand(), comm.size * free)

    def admit(self, cells: float, dimension: int, choices: Choices) -> None:
        """Refuse a mesh that could not be made, or not be solved in even the leanest way."""
        meshing = cells / choices.subdivision**dimension * MESHING_BYTES[dimension]
        if not cells <= limits.CELLS or meshing > node_memory():
            raise self._refusal(cells, choices.order, meshing, node_memory())
        held = cells * MESHING_BYTES[dimension]  # once the ranks have cut them, in a dry run too
        if choices.subdivision > 1 and held > self.here:
            raise self._refusal(cells, choices.order, held, self.here)
        job = _on(self.job(cells, dimension, choices), self.ranks)
        solver = choices.solver(self.case)
        plan = choose_plans(job, solver, 0)[0]
        self._require(job, plan, self.ranks * memory_bytes(job, plan, solver.iteration))

    def job(
        self,
        cells: float,
        dimension: int,
        choices: Choices,
        shots: int = 1,
        receivers: int = 0,
        slowdown: float = 1.0,
    ) -> Job:
        """As if one rank had all the cells."""
        return Job(
            dimension,
            choices.order,
            ceil(cells),
            1,
            shots,
            # A block's unknowns and loads in all cells take no more room than its fields would.
            self.case.output.fields or self.demand.derivatives,
            receivers=receivers,
            kept_solves=len(frequencies(self.case)[0]) * shots * self.demand.in_memory,
            enriched=choices.enriched,
            slowdown=slowdown,
            hdg=self.case.solver.method == "hdg",
        )

    def _job_of(self, model: Model) -> Job:
        mesh, points = model.mesh, (model.solves_per_frequency, len(model.receivers))
        cells = mesh.total_cells + mesh.layer_cells
        return self.job(cells, mesh.frame.dimension, model.choices, *points, model.slowdown)

    def plans(self, model: Model, solver: Solver) -> tuple[list[Plan], float]:
        """This group's plans to try, and the bytes of all ranks' first ones. Collective."""
        fullest = model.comm.allreduce(len(model.mesh.ids), MPI.MAX)
        job = replace(self._job_of(model), cells=fullest, ranks=model.comm.size)
        plans = self._plans(job, solver)
        needed = model.groups.world.allreduce(memory_bytes(job, plans[0], solver.iteration))
        with model.groups.apart():
            return plans, self._require(job, plans[0], needed)

    def _plans(self, job: Job, solver: Solver) -> list[Plan]:
        return choose_plans(job, solver, _HEADROOM * self.per_rank)

    def fits(self, whole: Job, ranks: int, solver: Solver) -> bool:
        """Whether a group of so many ranks has room for its best plan, if for fewer shots."""
        job = _on(whole, ranks)
        plan, best = self._plans(job, solver)[0], choose_plans(job, solver, inf)[0]
        as_good = plan.kind == best.kind and plan.size >= min(best.size, job.cells)
        return as_good and memory_bytes(job, plan, solver.iteration) <= _HEADROOM * self.per_rank

    def costs(self, whole: Job, sizes: list[int], solver: Solver) -> list[Costs]:
        """Of groups of these sizes."""
        found = {}
        for size in set(sizes):
            job = _on(whole, size)
            costs = costs_of(job, self._plans(job, solver)[0], solver.tolerance)
            found[size] = replace(costs, shot=costs.shot * (1 + self.demand.derivatives))
        return [found[size] for size in sizes]

    def group_costs(self, model: Model) -> list[Costs]:
        return self.costs(self._job_of(model), model.groups.sizes, model.solver)

    @property
    def total(self) -> float:
        return self.ranks * (self.per_rank + PROCESS_BYTES)

    def _require(self, job: Job, plan: Plan, solving: float) -> float:
        """With the libraries, the bytes of all ranks."""
        needed = solving + self.ranks * PROCESS_BYTES
        if not self.binding or needed <= self.total:
            return needed
        amounts = (
            f"need an estimated {needed / GIB:.3g} GiB of memory, but {self.total / GIB:.3g} GiB "
            "are available"
        )
        if self.ranks * receiver_bytes(job, plan.block) > needed / 2:
            raise TooLarge(
                f"{job.receivers:,} receivers {amounts}. Each rank holds them all: use fewer "
                "receivers or fewer ranks on a node; from Python, give output.",
                "receivers",
            )
        if job.ranks < self.ranks:
            raise TooLarge(
                f"these groups {amounts}. Each holds the whole problem: use fewer, or auto.",
                "solver.groups",
            )
        raise self._refusal(job.cells * self.ranks, job.order, needed, self.total)

    def _refusal(self, cells: float, order: int, needed: float, available: float) -> TooLarge:
        return TooLarge(
            f"about {cells:.3g} cells at order {order} need an estimated "
            f"{needed / GIB:.3g} GiB of memory or more, but {available / GIB:.3g} GiB are "
            "available. Check the units of lengths, speeds and frequency; use a larger accuracy "
            "or mesh.size, a lower order, the default solver, or more nodes.",
            "mesh",
        )


def _on(whole: Job, ranks: int) -> Job:
    return replace(whole, cells=ceil(whole.cells / ranks), ranks=ranks)
