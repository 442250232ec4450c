"""Solving one problem in several ways, and measuring each."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from pydantic import ValidationError

from pchdg.case.schema import Case, first_problem
from pchdg.case.settings import History, Solver
from pchdg.dg.fields import Target
from pchdg.output.comparison import Trial
from pchdg.pipeline.history import history_target
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.stage import open_stage
from pchdg.problem.choices import choose
from pchdg.problem.harmonic import warn_of_theory
from pchdg.problem.model import Model
from pchdg.runtime.memory import peak_mib, reset_peak
from pchdg.runtime.report import Report

_TIMED = ("setup", "solve", "recover")


def variants(case: Case, choices: dict[str, list[str]]) -> list[Solver]:
    """The case's solver with each combination of choices. Equivalent ones count once."""
    found: dict[tuple[Any, ...], Solver] = {}
    element = {"element": "enriched"} if choose(case, 2, 1).enriched else {}
    for values in product(*choices.values()):
        chosen = dict(zip(choices, values, strict=True))
        try:
            solver = Solver.model_validate(case.solver.model_dump() | element | chosen)
        except ValidationError as error:
            raise first_problem(error) from None
        way = solver.acceleration if solver.accelerated else "none"
        found.setdefault(
            (solver.method, solver.flux, solver.iteration, solver.scaling, way), solver
        )
    return list(found.values())


@dataclass
class Comparison:
    """Runs trials on a model's first frequency and shot."""

    model: Model
    budget: Budget
    every: int
    report: Report

    def __post_init__(self) -> None:
        self._targets: dict[str, Target | None] = {}

    def trial(self, solver: Solver) -> Trial:
        """Time and memory leave out the direct reference; time leaves out the samples too."""
        solver = solver.model_copy(update={"tolerance": self.model.choices.tolerance})
        history = (self.model.case.output.history or History()).model_copy(
            update={"every": self.every}
        )
        output = self.model.case.output.model_copy(update={"fields": True, "history": history})
        model = replace(self.model, case=self.model.case.model_copy(update={"output": output}))
        warn_of_theory(model, solver, self.report)
        if solver.flux not in self._targets:
            self._targets[solver.flux] = history_target(model, 0, solver, range(1), self.report)
        plans, before = self.budget.plans(model, solver)[0], dict(self.report.seconds)
        reset_peak()
        with open_stage(model, 0, solver, plans, self.report) as stage:
            block = stage.solve(range(1), target=self._targets[solver.flux])
        seconds = sum(self.report.seconds[phase] - before.get(phase, 0) for phase in _TIMED)
        return Trial(solver, block.solves[0], block.history[0], seconds, peak_mib(model.comm))
