"""What the benchmark leaves: bench.json, bench.md, and the picture of error against time."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.race.heat import OURS, Heat, Rung, describe_settings
from benchmarks.race.verdicts import Row
from pchdg.pictures.figure import Figure, legend, logarithmic, panels, render

_COLUMNS = 3
_VERDICTS = {True: "met", False: "NOT MET", None: "undecided"}


def save(folder: Path, section: str, began: str, findings: list[Heat | Row]) -> list[Row]:
    """Replace one section's results, keep the others', and return all rows."""
    path = folder / "bench.json"
    earlier = json.loads(path.read_text()) if path.exists() else {}
    record = {name: part for name, part in earlier.items() if "heats" in part}
    record[section] = {
        "began": began,
        "heats": [asdict(found) for found in findings if isinstance(found, Heat)],
        "rows": [asdict(found) for found in findings if isinstance(found, Row)],
    }
    path.write_text(json.dumps(record, indent=1) + "\n")
    rows = [Row(**row) for part in record.values() for row in part["rows"]]
    heats = [
        Heat(heat["name"], heat["target"], [Rung(**rung) for rung in heat["rungs"]])
        for part in record.values()
        for heat in part["heats"]
    ]
    dates = [[name, part["began"]] for name, part in record.items()]
    parts = ["# Targets", targets(rows), "# Every rung", _rungs(heats)]
    parts += ["# Runs", _table(["Section", "Its run began"], dates)]
    (folder / "bench.md").write_text("\n\n".join(parts) + "\n", "utf-8")
    if contested := [heat for heat in heats if len({rung.name for rung in _points(heat)}) > 1]:
        (folder / "bench.png").write_bytes(render(partial(_draw, heats=contested)))
    return rows


def targets(rows: list[Row]) -> str:
    cells = [[row.measure, row.measured, row.target, _VERDICTS[row.met]] for row in rows]
    return _table(["Measure", "Measured", "Target", "Verdict"], cells)


def _rungs(heats: list[Heat]) -> str:
    def figures(rung: Rung) -> list[Any]:
        if rung.failure:
            return ["", "", "", f"failed: {rung.failure}"]
        error = "" if rung.error is None else f"{rung.error:.3%}"
        runs = f"{len(rung.runs)}{', reused' * rung.reused}"
        return [f"{rung.figure():.3g}", f"{rung.figure('mib'):,.0f}", error, runs]

    cells = [
        [heat.name, rung.name, describe_settings(rung.settings), *figures(rung)]
        for heat in heats
        for rung in heat.rungs
    ]
    return _table(["Problem", "Contender", "Settings", "Seconds", "MiB", "Error", "Runs"], cells)


def _table(names: list[str], rows: list[list[Any]]) -> str:
    lines = [names, ["---"] * len(names), *rows]
    texts = (" | ".join(str(cell).replace("|", r"\|") for cell in line) for line in lines)
    return "\n".join(f"| {text} |" for text in texts)


def _points(heat: Heat) -> list[Rung]:
    return [rung for rung in heat.rungs if rung.error and not rung.failure]


def _draw(figure: Figure, heats: list[Heat]) -> None:
    columns = min(_COLUMNS, len(heats))
    grid = panels(figure, (-(-len(heats) // columns), columns), (330, 230), legend=200)
    names = list(dict.fromkeys(rung.name for heat in heats for rung in _points(heat)))
    lines = []
    for axes, heat in zip(grid, heats, strict=False):
        for rung in _points(heat):
            style = {"color": f"C{names.index(rung.name)}", "marker": "o", "linestyle": "none"}
            size, percent = 8 if rung.name == OURS else 5, 100 * (rung.error or 0)
            lines += axes.plot([rung.figure()], [percent], label=rung.name, ms=size, **style)
        axes.plot([_points(heat)[0].figure()], [100 * heat.target * 1.01])  # keeps it in view
        logarithmic(axes, "x")
        logarithmic(axes, "y")
        axes.axhline(100 * heat.target, color="0.4", linestyle="--", linewidth=1)
        axes.set(title=heat.name, xlabel="Seconds", ylabel="Error, %")
        axes.grid(True)
    for unused in grid[len(heats) :]:
        unused.remove()
    legend(grid[columns - 1], lines)
