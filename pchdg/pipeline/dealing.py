"""Dealing frequencies and shots to the groups, so that they finish at about the same time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from math import inf

from pchdg.pipeline.costs import Costs

_NEAR = 1.01
"""Deals whose times are within this factor are as good as each other."""


@dataclass(frozen=True)
class Task:
    """Consecutive shots at one frequency."""

    frequency: int
    shots: range
    whole: bool = False
    """Whether they must stay one block, as those of a saved iterate."""


@dataclass(frozen=True)
class Deal:
    hands: list[list[Task]]
    """Each group's tasks, in order."""
    time: float
    """Of the slowest group, in the unit of `Costs`."""


def deal(tasks: Sequence[Task], hertz: Sequence[float], costs: Sequence[Costs]) -> Deal:
    """Whole frequencies go to the groups, dearest first, unless it pays to part their shots.

    Each group that takes some of a frequency's shots sets it up. So a frequency is parted only
    where a group would overrun a time limit, and bisection finds the least limit that can be met.
    """
    by_frequency: dict[int, list[Task]] = {}
    for task in tasks:
        by_frequency.setdefault(task.frequency, []).append(task)
    highest = max(hertz)
    work = [(hertz[number] / highest, own) for number, own in by_frequency.items()]
    work.sort(key=lambda each: -costs[0].of_shot(each[0]) * _shots(each[1]))
    best = _within(inf, work, costs)
    assert best
    alone = {c: sum(c.setup + c.of_shot(h) * _shots(own) for h, own in work) for c in set(costs)}
    low, high = min(alone.values()) / len(costs), best.time
    while high > _NEAR * low and any(_shots(own) > 1 for _, own in work):
        limit = (low + high) / 2
        if found := _within(limit, work, costs):
            best, high = found, found.time
        else:
            low = limit
    for hand in best.hands:
        hand.sort(key=lambda task: (task.frequency, task.shots.start))
    return best


def _shots(tasks: list[Task]) -> int:
    return sum(len(task.shots) for task in tasks)


def _within(
    limit: float, work: list[tuple[float, list[Task]]], costs: Sequence[Costs]
) -> Deal | None:
    """Groups that cost the same wait in one queue, with the least busy at its head."""
    hands: list[list[Task]] = [[] for _ in costs]
    queues: dict[Costs, list[tuple[float, int]]] = {}
    for group, each in enumerate(costs):
        queues.setdefault(each, []).append((0.0, group))
    for height, left in work:
        while left:
            count = _shots(left)
            cost = min(queues, key=lambda c: queues[c][0][0] + c.setup + count * c.of_shot(height))
            busy, group = heappop(queues[cost])
            room = (limit - busy - cost.setup) / cost.of_shot(height)
            taken, left = _first(left, int(min(room, count)))
            if not taken:
                return None
            hands[group] += taken
            busy += cost.setup + _shots(taken) * cost.of_shot(height)
            heappush(queues[cost], (busy, group))
    return Deal(hands, max(busy for queue in queues.values() for busy, _ in queue))


def _first(tasks: list[Task], count: int) -> tuple[list[Task], list[Task]]:
    """At most `count` shots, and the rest."""
    for number, task in enumerate(tasks):
        if len(task.shots) > count:
            if task.whole or count <= 0:
                return tasks[:number], tasks[number:]
            head, tail = (replace(task, shots=s) for s in (task.shots[:count], task.shots[count:]))
            return [*tasks[:number], head], [tail, *tasks[number + 1 :]]
        count -= len(task.shots)
    return tasks, []
