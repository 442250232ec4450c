"""The groups at work: the one way in which every study shares out its frequencies and shots."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from pchdg.case.schema import frequencies
from pchdg.pipeline.costs import Costs
from pchdg.pipeline.dealing import Task, deal
from pchdg.pipeline.planning import Budget
from pchdg.problem.model import Model
from pchdg.runtime.parallel import on_root
from pchdg.runtime.relay import Relay
from pchdg.runtime.report import Report
from pchdg.solvers.plan import Plan


@dataclass(frozen=True)
class Share:
    """One group's part of some work. It ends early if another group fails."""

    tasks: dict[int, list[Task]]
    """By frequency, in order."""
    report: Relay

    def frequencies(self) -> Iterator[int]:
        for frequency, tasks in self.tasks.items():
            self.report.reach((frequency, tasks[0].shots.start))
            yield frequency

    def blocks(self, frequency: int, size: Callable[[int], int]) -> Iterator[range]:
        """`size` is asked for each, with the number of shots that are left."""
        for task in self.tasks[frequency]:
            left = task.shots
            while left:
                if left.start > self.tasks[frequency][0].shots.start:
                    self.report.reach((frequency, left.start))
                shots = left if task.whole else left[: size(len(left))]
                yield shots
                left = left[len(shots) :]


@dataclass(frozen=True)
class Team:
    """A model's groups."""

    model: Model
    plans: list[Plan]
    """This group's."""
    memory: float
    """Bytes, of all ranks."""
    costs: list[Costs]

    @classmethod
    def of(cls, model: Model, budget: Budget) -> "Team":
        """Collective."""
        return cls(model, *budget.plans(model, model.solver), budget.group_costs(model))

    @contextmanager
    def share(self, tasks: Sequence[Task], report: Report) -> Iterator[Share]:
        """Inside, a rank communicates only with its group. A failure raises on all ranks."""
        groups, hertz = self.model.groups, frequencies(self.model.case)[0]
        hands = on_root(groups.world, lambda: deal(tasks, hertz, self.costs).hands)
        share = Share({}, Relay(report, groups))
        for task in hands[groups.number]:
            share.tasks.setdefault(task.frequency, []).append(task)
        with share.report.apart():
            yield share
