"""A 2D box's surfaces as curves that meet only at their ends.

The box is cut at every x where a surface has a kink or meets another. Surfaces that are within the
slack of each other there share a node, and those that stay so until the next cut share a curve.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.mesh.strata.fit import Fit
from pchdg.mesh.strata.profile import trace
from pchdg.runtime.arrays import Array

Node = tuple[float, float]
TOP, BOTTOM = 0, 1
"""Their numbers among the surfaces. Where several coincide, the first counts."""


@dataclass(frozen=True)
class Curve:
    surface: int | None
    """None for a cliff or a side."""
    start: Node
    end: Node
    points: Array
    """Dense, from `start` to `end`."""


def section(surfaces: list[Horizon], span: Array, fit: Fit) -> tuple[list[Curve], list[Curve]]:
    """The outline, and the curves inside it. All run to the right or upwards."""
    traces = [
        trace(s.key, lambda x, s=s: s.at(x[:, None]), s.knots[0] if s.knots else None, span, fit)  # type: ignore[misc]
        for s in surfaces
    ]
    x = np.unique(np.concatenate([samples for samples, _ in traces]))
    heights = np.array([surface.at(x[:, None]) for surface in surfaces])
    cuts = _merged(np.vstack([span[:, None] + [0, 0], *(k for _, k in traces)]), span, fit.slack)
    for pair in combinations(range(len(surfaces)), 2):
        first, second = (surfaces[index] for index in pair)
        for place in _meetings(first, second, x, np.subtract(*heights[[*pair]]), cuts, fit):
            cuts = _merged(np.vstack([cuts, [place, place]]), span, fit.slack)
    places = np.r_[span[0], cuts[1:-1].mean(axis=1), span[1]]
    limits = np.array([surface.at(cuts[..., None]) for surface in surfaces])
    limits[:, 0, 0], limits[:, -1, 1] = limits[:, 0, 1], limits[:, -1, 0]
    heights = heights.clip(heights[BOTTOM], heights[TOP])
    limits = limits.clip(limits[BOTTOM], limits[TOP])
    for cut in range(len(cuts)):
        limits[:, cut] = _gathered(limits[:, cut].ravel(), 2 * fit.slack).reshape(-1, 2)

    curves: list[Curve] = []
    for cut, (left, right) in enumerate(pairwise(cuts)):
        inner = slice(np.searchsorted(x, left[1], "right"), np.searchsorted(x, right[0]))
        ends, kept = np.c_[limits[:, cut, 1], limits[:, cut + 1, 0]], list[int]()
        for index, surface in enumerate(surfaces):
            apart = np.abs(heights[kept, inner] - heights[index, inner]).max(axis=1, initial=0)
            if ((ends[kept] == ends[index]).all(axis=1) & (apart <= 4 * fit.slack)).any():
                continue
            kept.append(index)
            own = traces[index][0]
            own = np.r_[left[1], own[(own > left[1]) & (own < right[0])], right[0]]
            points = np.c_[own, surface.at(own[:, None])]
            nodes = np.c_[places[cut : cut + 2], ends[index]]
            share = ((own - own[0]) / (own[-1] - own[0]))[:, None]
            points += np.c_[1 - share, share] @ (nodes - points[[0, -1]])
            points[[0, -1]] = nodes
            curves.append(Curve(index, tuple(nodes[0]), tuple(nodes[1]), points))
    kinks = {
        (index, float(places[cut]))
        for index, (_, own) in enumerate(traces)
        for cut in np.searchsorted(cuts[:, 0], own.mean(axis=1), "right") - 1
    }
    sides, cliffs = _uprights(places, limits)
    curves = _joined(curves, kinks, sides + cliffs)
    outer = [curve for curve in curves if curve.surface in (TOP, BOTTOM)]
    return outer + sides, [curve for curve in curves if curve.surface not in (TOP, BOTTOM)] + cliffs


def _merged(cuts: Array, span: Array, slack: float) -> Array:
    """Intervals (count, 2), sorted, with those that nearly touch made one."""
    cuts = cuts[np.argsort(cuts[:, 0])].clip(*span)
    ends = np.maximum.accumulate(cuts[:, 1])
    apart = cuts[1:, 0] > ends[:-1] + slack
    return np.c_[cuts[np.r_[True, apart], 0], ends[np.r_[apart, True]]]


def _meetings(
    first: Horizon, second: Horizon, x: Array, gaps: Array, cuts: Array, fit: Fit
) -> list[float]:
    """Where two surfaces cross, join or part, unless a cut is there already."""

    def reaches(gap: float, sample: int, other: int) -> float:
        low, high = x[sample], x[other]
        for _ in range(6):
            between = np.linspace(low, high, 65)[:, None]
            same = (first.at(between) - second.at(between) > gap) == (gaps[sample] > gap)
            last = max(int(np.r_[same[:-1], False].argmin()) - 1, 0)
            low, high = between[last : last + 2, 0]
        return float(low)

    sides = np.r_[2, np.sign(gaps) * (np.abs(gaps) > fit.slack), 2]
    clear, found = np.flatnonzero(sides), []
    for step in np.flatnonzero((np.diff(clear) > 1) | (sides[clear[1:]] == -sides[clear[:-1]])):
        before, after = clear[step : step + 2] - 1
        start = reaches(sides[before + 1] * fit.slack, before, before + 1) if before >= 0 else x[0]
        end = reaches(sides[after + 1] * fit.slack, after, after - 1) if after < len(x) else x[-1]
        known = cuts[(cuts[:, 1] >= start - fit.slack) & (cuts[:, 0] <= end + fit.slack), 0]
        places = [start, end]
        if end - start < fit.size / 4 and sides[before + 1] == -sides[after + 1]:
            places = [reaches(0, before, after)]
        found += [place for place in places if not (np.abs(known - place) < fit.size / 4).any()]
    return found


def _gathered(heights: Array, slack: float) -> Array:
    """Heights that are close together all become the first of them."""
    order = np.argsort(heights)
    first = np.flatnonzero(np.r_[True, np.diff(heights[order]) > slack])
    gathered = np.empty_like(heights)
    counts = np.diff(np.r_[first, len(order)])
    gathered[order] = np.repeat(heights[np.minimum.reduceat(order, first)], counts)
    return gathered


def _uprights(places: Array, limits: Array) -> tuple[list[Curve], list[Curve]]:
    """The vertical curves of the outline, and those inside. `limits` is (surfaces, cuts, 2)."""
    outer: list[Curve] = []
    inner: list[Curve] = []
    for cut, x in enumerate(places):
        ranges = np.sort(limits[:, cut], axis=1)
        for low, high in pairwise(np.unique(ranges)):
            spanned = (ranges[:, 0] <= low) & (ranges[:, 1] >= high)
            curve = Curve(None, (x, low), (x, high), np.array([[x, low], [x, high]]))
            if spanned[TOP] or cut in (0, len(places) - 1):
                outer.append(curve)
            elif spanned.any():
                inner.append(curve)
    return outer, inner


def _joined(
    curves: list[Curve], kinks: set[tuple[int, float]], uprights: list[Curve]
) -> list[Curve]:
    """A surface's curves become one again where nothing happens to it."""
    meeting: dict[Node, int] = {}
    for curve in curves + uprights:
        for node in (curve.start, curve.end):
            meeting[node] = meeting.get(node, 0) + 1
    chains: list[list[Curve]] = []
    ending: dict[tuple[int | None, Node], list[Curve]] = {}
    for curve in curves:
        chain = ending.get((curve.surface, curve.start))
        if not chain or meeting[curve.start] > 2 or (curve.surface, curve.start[0]) in kinks:
            chains.append(chain := [])
        chain.append(curve)
        ending[curve.surface, curve.end] = chain
    return [
        Curve(
            chain[0].surface,
            chain[0].start,
            chain[-1].end,
            np.vstack([chain[0].points, *(curve.points[1:] for curve in chain[1:])]),
        )
        for chain in chains
    ]
