"""The table and the overlaid histories of a comparison."""

import csv
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pchdg.case.settings import Solver
from pchdg.output.block import Solve
from pchdg.output.painting import dispensable
from pchdg.output.tables import history_rows
from pchdg.pictures.histories import History, draw_histories
from pchdg.pictures.painter import PAINTER
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

NAMES = ["compare.csv", "compare.md", "compare_history.csv", "compare.png"]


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


def comparison_names(pictures: bool) -> list[str]:
    return NAMES if pictures else NAMES[:-1]


def write_comparison(folder: Path, trials: list[Trial], pictures: bool, report: Report) -> None:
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
    if pictures:
        with dispensable(drawing, report):
            save_histories(drawing, panels, 3)


def save_histories(path: Path, panels: list[tuple[str, list[Trial], int]], across: int) -> None:
    """A panel is a title, trials, and a column of their histories."""
    trials = [trial for _, some, _ in panels for trial in some]
    varying = [
        key for key in trials[0].way if key != "iteration" and len({t.way[key] for t in trials}) > 1
    ]

    def history(trial: Trial, column: int) -> History:
        family = ", ".join(trial.way[key] for key in varying) or trial.solver.method
        return History(family, trial.solver.iteration, trial.history[:, column])

    titled = [(title, [history(t, column) for t in some]) for title, some, column in panels]
    path.write_bytes(PAINTER.paint(partial(draw_histories, titled=titled, across=across)))
