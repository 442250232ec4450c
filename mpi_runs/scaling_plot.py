"""Plot the runs of scaling.sh: python scaling_plot.py results/scaling"""

import json
import sys
from pathlib import Path

import numpy as np

from pchdg.pictures.figure import Axes, Figure, curve, legend, logarithmic, panels, render


def draw_study(axes: Axes, folder: Path, study: str) -> None:
    runs = [json.loads(path.read_text()) for path in folder.glob(f"{study}-*/summary.json")]
    runs.sort(key=lambda run: run["ranks"])
    ranks = np.array([run["ranks"] for run in runs])
    total = np.array(
        [sum(run["seconds"][p] for p in ("setup", "solve", "recover")) for run in runs]
    )
    each = np.array([run["seconds"]["solve"] / run["solves"][0]["applications"] for run in runs])
    ideal = ranks[0] / ranks if study == "strong" else np.ones(len(ranks))
    curve(axes, ranks, total, label="set-up to fields")
    curve(axes, ranks, each, label="one iteration")
    curve(axes, ranks, np.array([run["seconds"]["mesh"] for run in runs]), label="meshing")
    for times in (total, each):
        axes.plot(ranks, times[0] * ideal, "--", color="0.4", label="ideal")
    axes.set(title=f"{study} scaling", xlabel="ranks", ylabel="seconds")
    logarithmic(axes, "x")
    logarithmic(axes, "y")


def main(folder: Path) -> None:
    def draw(figure: Figure) -> None:
        strong, weak = panels(figure, (1, 2), (400, 340), legend=170)
        draw_study(strong, folder, "strong")
        draw_study(weak, folder, "weak")
        legend(weak, weak.lines)

    (folder / "scaling.png").write_bytes(render(draw))
    print(folder / "scaling.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
