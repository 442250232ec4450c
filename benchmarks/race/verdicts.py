"""The rows of the benchmark's table: what was measured, the target, and whether it is met."""

from dataclasses import dataclass
from statistics import median

from benchmarks.race.heat import OURS, Heat, Rung, ratios

_LARGEST_GIB = 12
_SLACK = 1.25
"""How much faster than the cells a cost may rise, and still grow as they do."""


@dataclass(frozen=True)
class Row:
    measure: str
    measured: str
    target: str
    met: bool | None
    """None if there is nothing to compare with."""


def speed_row(
    measure: str,
    target: str,
    heat: Heat,
    peers: list[str],
    speed: float,
    memory: float | None = None,
    key: str = "seconds",
    count: int = 1,
) -> Row:
    """pchdg beside the best of `peers`. It may take the share `memory` of that one's memory.

    Times are the figure `key`, shown for each of `count` shots.
    """
    ours, peer = next(r for r in heat.rungs if r.name == OURS), heat.best(*peers, key=key)
    if ours.failure:
        return Row(measure, f"pchdg failed: {ours.failure}", target, False)

    def figures(rung: Rung) -> str:
        off = f", error {rung.error:.2%}" if rung.error else ""
        return f"{rung.name}: {rung.figure(key) / count:.3g} s, {rung.figure('mib'):,.0f} MiB{off}"

    accurate = ours.meets(heat.target)
    sides = figures(ours) + ("" if accurate else ", which MISSES the error")
    if peer is None:
        return Row(measure, f"no peer met the error. {sides}", target, None if accurate else False)
    speeds, share = ratios(peer, ours, key), median(ratios(ours, peer, "mib"))
    spread = f" ({min(speeds):.3g} to {max(speeds):.3g})" if speeds[1:] else ""
    measured = (
        f"{median(speeds):.3g} times as fast{spread}, in {share:.2f} of the memory"
        f"{', NOT FROM ONE RUN' * peer.reused}. {sides}. {figures(peer)}"
    )
    met = accurate and median(speeds) >= speed and (memory is None or share <= memory)
    return Row(measure, measured, target, met)


def growth_row(small: Rung, large: Rung) -> Row:
    """A sweep's time is taken as that of one application of the operator."""
    measure = "The 3D model at three times the frequency"
    target = f"converges within {_LARGEST_GIB} GiB; time per sweep and memory grow as the cells do"
    if failure := small.failure or large.failure:
        return Row(measure, f"pchdg failed: {failure}", target, False)
    cells, memory, solve, applications = (
        large.figure(key) / small.figure(key) for key in ("cells", "mib", "solve", "applications")
    )
    gib, sweep = large.figure("mib") / 1024, solve / applications
    measured = (
        f"{large.figure('cells'):,.0f} cells in {large.figure():.0f} s and {gib:.1f} GiB. For "
        f"{cells:.1f} times the cells, a sweep takes {sweep:.1f} times as long, in {memory:.1f} "
        "times the memory"
    )
    return Row(
        measure, measured, target, gib <= _LARGEST_GIB and max(sweep, memory) <= _SLACK * cells
    )
