"""`compare.png`: the histories of several ways to solve, overlaid."""

from dataclasses import dataclass

import numpy as np

from pchdg.pictures.figure import Figure, curve, legend, logarithmic, panels, whole_ticks
from pchdg.runtime.arrays import Array

_DASHES = {"gmres": "-", "cgne": "--", "richardson": ":", "direct": "-."}
_HIGHEST = 10


@dataclass(frozen=True)
class History:
    """The colour tells the family, and the dashes tell the iteration."""

    family: str
    iteration: str
    values: Array


def draw_histories(figure: Figure, titled: list[tuple[str, list[History]]], across: int) -> None:
    """A panel for each title, `across` in a row."""
    ways = dict.fromkeys((one.family, one.iteration) for _, some in titled for one in some)
    families = list(dict.fromkeys(family for family, _ in ways))
    down = -(-len(titled) // across)
    height = max(300, 20 * len(ways) / down - 40)
    room = 80 + 7 * max(len(family + iteration) for family, iteration in ways)
    grid = panels(figure, (down, across), (385, height), right=10, legend=room)
    for axes, (title, histories) in zip(grid, titled, strict=False):
        for one in histories:
            curve(
                axes,
                np.arange(len(one.values)),
                np.minimum(one.values, _HIGHEST),
                label=f"{one.family}, {one.iteration}",
                color=f"C{families.index(one.family)}",
                linestyle=_DASHES[one.iteration],
            )
        axes.set(title=title, xlabel="iteration")
        logarithmic(axes)
        whole_ticks(axes.xaxis)
    lines = [line for axes in grid for line in axes.lines]
    legend(grid[across - 1], sorted(lines, key=lambda line: line.get_color()))
