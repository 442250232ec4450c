"""Choosing an acceleration from estimates of its memory and work, which are fits to runs."""

from pchdg.solvers.plan.choice import choose_plans
from pchdg.solvers.plan.job import Job, Plan
from pchdg.solvers.plan.memory import MESHING_BYTES, PROCESS_BYTES, memory_bytes, receiver_bytes

__all__ = [
    "MESHING_BYTES",
    "PROCESS_BYTES",
    "Job",
    "Plan",
    "choose_plans",
    "memory_bytes",
    "receiver_bytes",
]
