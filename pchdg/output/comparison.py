"""The table and the overlaid histories of a comparison."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.settings import Solver
from pchdg.output.block import Solve
from pchdg.output.canvas import picture
from pchdg.output.charts import Axis, Curve, draw_curves, draw_legend
from pchdg.output.tables import history_rows
from pchdg.runtime.arrays import Array

NAMES = ["compare.csv", "compare.md", "compare_history.csv", "compare.png"]
_DASHES = {"gmres": 0, "cgne": 9, "richardson": 2, "direct": 20}


@dataclass(frozen=True)
class Trial:
    """One way to solve, and how it went."""

    solver: Solver
    solve: Solve
    history: Array
    seconds: float
    memory_mib: float

    @property
    def way(self) -> dict[str, str]:
        keys = {
            name: getattr(self.solver, name) for name in ("method", "flux", "iteration", "scaling")
        }
        return keys | {"acceleration": self.solve["acceleration"]}

    @property
    def row(self) -> dict[str, str]:
        return self.way | {
            "converged": str(self.solve["converged"]).lower(),
            "iterations": str(self.solve["iterations"]),
            "applications": str(self.solve["applications"]),
            "seconds": f"{self.seconds:.3f}",
            "memory_mib": f"{self.memory_mib:.0f}",
            "residual": f"{self.history[-1, 0]:.3e}",
            "error": f"{self.history[-1, 2]:.3e}",
        }


def markdown_table(rows: list[dict[str, str]]) -> str:
    """Aligned, so that it also reads well as plain text."""
    widths = {name: max(3, len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
    lines = [
        {name: name for name in widths},
        {name: "-" * width for name, width in widths.items()},
        *rows,
    ]
    return "\n".join(
        "| " + " | ".join(line[name].ljust(width) for name, width in widths.items()) + " |"
        for line in lines
    )


def write_comparison(folder: Path, trials: list[Trial]) -> None:
    table, readable, histories, drawing = (folder / name for name in NAMES)
    rows = [trial.row for trial in trials]
    with table.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    readable.write_text(markdown_table(rows) + "\n")
    with histories.open("w") as stream:
        stream.write(
            ",".join([*trials[0].way, "step", "residual", "physical_residual", "error"]) + "\n"
        )
        for trial in trials:
            stream.writelines(
                f"{','.join(trial.way.values())},{row}\n" for row in history_rows(trial.history, 3)
            )
    panels = [
        (title, trials, column)
        for column, title in enumerate(("hybrid residual", "DG residual", "error"))
    ]
    draw_histories(drawing, panels, 3)


def draw_histories(path: Path, panels: list[tuple[str, list[Trial], int]], across: int) -> None:
    """A panel is a title, trials, and a column of their histories. Dashes tell the iteration."""
    trials = [trial for _, some, _ in panels for trial in some]
    varying = [
        key for key in trials[0].way if key != "iteration" and len({t.way[key] for t in trials}) > 1
    ]
    down = -(-len(panels) // across)
    colours: dict[str, int] = {}
    curves: list[Curve] = []
    with picture(path, 480 * across + 330, 390 * down) as canvas:
        for number, (title, some, column) in enumerate(panels):
            first = len(curves)
            for trial in some:
                family = ", ".join(trial.way[key] for key in varying) or trial.solver.method
                values, iteration = np.minimum(trial.history[:, column], 10), trial.solver.iteration
                colour = colours.setdefault(family, len(colours))
                curves.append(
                    Curve(
                        f"{family}, {iteration}",
                        np.arange(len(values)),
                        values,
                        colour,
                        _DASHES[iteration],
                    )
                )
            left, top = 85 + 480 * (number % across), 35 + 390 * (number // across)
            axes = Axis("iteration"), Axis("", log=True)
            draw_curves(canvas, (left, top, left + 385, top + 300), title, *axes, curves[first:])
        draw_legend(
            canvas,
            480 * across + 15,
            35,
            sorted(curves, key=lambda curve: (curve.colour, curve.dash)),
        )
