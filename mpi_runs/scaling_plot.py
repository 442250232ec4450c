"""Plot the runs of scaling.sh: python scaling_plot.py results/scaling"""

import json
import sys
from pathlib import Path

import numpy as np

from pchdg.output.canvas import picture
from pchdg.output.charts import Axis, Curve, draw_curves, draw_legend


def curves(folder: Path, study: str) -> list[Curve]:
    runs = [json.loads(path.read_text()) for path in folder.glob(f"{study}-*/summary.json")]
    runs.sort(key=lambda run: run["ranks"])
    ranks = np.array([run["ranks"] for run in runs])
    total = np.array(
        [sum(run["seconds"][p] for p in ("setup", "solve", "recover")) for run in runs]
    )
    each = np.array([run["seconds"]["solve"] / run["solves"][0]["applications"] for run in runs])
    ideal = ranks[0] / ranks if study == "strong" else np.ones(len(ranks))
    return [
        Curve("set-up to fields", ranks, total, 0),
        Curve("one iteration", ranks, each, 1),
        Curve("meshing", ranks, np.array([run["seconds"]["mesh"] for run in runs]), 2),
        *(Curve("ideal", ranks, times[0] * ideal, 7, dash=6) for times in (total, each)),
    ]


def main(folder: Path) -> None:
    with picture(folder / "scaling.png", 1160, 430) as canvas:
        for left, study in ((85, "strong"), (585, "weak")):
            lines = curves(folder, study)
            axes = (Axis("ranks", log=True), Axis("seconds", log=True))
            draw_curves(canvas, (left, 35, left + 400, 375), f"{study} scaling", *axes, lines)
        draw_legend(canvas, 1000, 35, lines)
    print(folder / "scaling.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
