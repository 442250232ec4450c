"""Fitting a job into the memory that there is, or refusing it before it starts."""

from dataclasses import dataclass, replace
from math import ceil

from mpi4py import MPI

from pchdg.case import limits
from pchdg.case.schema import Case, frequencies
from pchdg.case.settings import Solver
from pchdg.errors import TooLarge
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
class Budget:
    """Bytes that each rank may take for the solve."""

    case: Case
    ranks: int
    per_rank: float
    binding: bool
    """False when only describing or meshing a job that will run elsewhere."""

    @classmethod
    def measure(cls, case: Case, comm: Comm, binding: bool = True) -> "Budget":
        free: float = memory_per_rank(comm)
        if case.solver.memory_gib:
            free = case.solver.memory_gib * GIB / comm.size - PROCESS_BYTES
        return cls(case, comm.size, free, binding)

    def admit(self, cells: float, dimension: int, choices: Choices) -> None:
        """Refuse a mesh that could not be made, or not be solved in even the leanest way."""
        meshing = cells / choices.subdivision**dimension * MESHING_BYTES[dimension]
        if not cells <= limits.CELLS or meshing > node_memory():
            raise self._refusal(cells, choices.order, meshing, node_memory())
        job, solver = (
            self._job(dimension, choices, ceil(cells / self.ranks), 1),
            choices.solver(self.case),
        )
        self._needs(job, choose_plans(job, solver, 0)[0], solver)

    def _job(self, dimension: int, choices: Choices, cells: int, shots: int) -> Job:
        fields = self.case.output.fields
        return Job(
            dimension, choices.order, cells, self.ranks, shots, fields, enriched=choices.enriched
        )

    def plans(
        self, model: Model, solver: Solver, in_memory: bool = False
    ) -> tuple[list[Plan], float]:
        """The plans to try, and the first one's bytes, summed over the ranks. Collective."""
        fullest = model.comm.allreduce(len(model.mesh.ids), MPI.MAX)
        shots = model.solves_per_frequency
        job = self._job(model.mesh.frame.dimension, model.choices, fullest, shots)
        kept = len(frequencies(self.case)[0]) * shots if in_memory else 0
        job = replace(
            job, receivers=len(model.receivers), kept_solves=kept, slowdown=model.slowdown
        )
        plans = choose_plans(job, solver, _HEADROOM * self.per_rank)
        return plans, self._needs(job, plans[0], solver)

    @property
    def total(self) -> float:
        return self.ranks * (self.per_rank + PROCESS_BYTES)

    def _needs(self, job: Job, plan: Plan, solver: Solver) -> float:
        needed = self.ranks * (memory_bytes(job, plan, solver.iteration) + PROCESS_BYTES)
        if self.binding and needed > self.total:
            if self.ranks * receiver_bytes(job, plan.block) > needed / 2:
                raise TooLarge(
                    f"{job.receivers:,} receivers need an estimated {needed / GIB:.3g} GiB of "
                    f"memory, but {self.total / GIB:.3g} GiB are available. Each rank holds them "
                    "all: use fewer receivers or fewer ranks on a node; from Python, give output.",
                    "receivers",
                )
            raise self._refusal(job.cells * self.ranks, job.order, needed, self.total)
        return needed

    def _refusal(self, cells: float, order: int, needed: float, available: float) -> TooLarge:
        return TooLarge(
            f"about {cells:.3g} cells at order {order} need an estimated "
            f"{needed / GIB:.3g} GiB of memory or more, but {available / GIB:.3g} GiB are "
            "available. Check the units of lengths, speeds and frequency; use a larger accuracy "
            "or mesh.size, a lower order, the default solver, or more nodes.",
            "mesh",
        )
