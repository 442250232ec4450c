"""How much disk a run takes."""

import os
import shutil
from math import comb, prod
from pathlib import Path

from pchdg.case.schema import frequencies, interpolated
from pchdg.output.folder import Folder
from pchdg.output.solution import view_parts
from pchdg.problem.exterior import directions
from pchdg.problem.model import Model
from pchdg.runtime.memory import GIB
from pchdg.runtime.report import Report

_SOLVE_BYTES, _FIELD_BYTES, _PICTURE_BYTES = 8_000, 7_000, 200_000
"""Roughly: a solve's records and history, the description of its fields, and a run's pictures."""
_FITTED_FROM = 48
"""The frequencies that a fitted sweep is taken to solve. They cannot be known beforehand."""


def disk_bytes(model: Model) -> int:
    """At the fullest moment, when the checkpoints lie beside the finished files."""
    case, dimension = model.case, model.mesh.frame.dimension
    pressures = 2 if case.incident else 1
    row = 20 + 19 * dimension + 48 * pressures  # of receivers.csv
    once = _PICTURE_BYTES * case.output.pictures
    solved = _SOLVE_BYTES + len(model.receivers) * 16 * pressures
    each = len(model.receivers) * row
    each += len(directions(case, model.mesh.frame)) * (96 + 19 * dimension)
    each += 170 * len(case.ports) + 35 * len(model.receivers) * bool(case.output.levels)
    if case.output.fields:
        cells, parts, corners = model.mesh.total_cells, view_parts(model.reference), dimension + 1
        nodes, small = comb(parts + dimension, dimension), parts**dimension
        index = 4 if cells * nodes < 2**31 else 8
        once += cells * (8 * corners * dimension + 28 + 24 * nodes + small * (index * corners + 16))
        once += cells * (
            0 if (bends := model.mesh.geometry.bends) is None else 8 * prod(bends.modes.shape[1:])
        )
        coefficients = 16 * corners * model.reference.modes
        solved += _FIELD_BYTES + cells * (2 * coefficients + 4 * nodes * (7 + 3 * pressures))
    count = len(frequencies(case)[0])
    fits = interpolated(case) and (case.receivers or case.ports or case.far_field)
    solved *= min(count, _FITTED_FROM) if fits else count
    return once + (each * count + solved) * model.solves_per_frequency


def warn_of_disk(model: Model, directory: Path, report: Report) -> None:
    """Warn, on rank 0, if the run will not fit. Checkpoints that are there count as written."""
    if model.groups.world.rank:
        return
    directory = directory.absolute()
    try:
        disk = shutil.disk_usage(next(filter(os.path.exists, [directory, *directory.parents])))
        written = sum(path.stat().st_size for path in Folder(directory).work.glob("*.h5"))
    except OSError:
        return
    if disk.total and (needed := disk_bytes(model) - written) > disk.free:
        fewer = "Set output.fields: false" if model.case.output.fields else "Use fewer receivers"
        report.warn(
            f"this run needs about {needed / GIB:.3g} GiB of disk, with its checkpoints, but "
            f"{directory} has {disk.free / GIB:.3g} GiB free. {fewer}, solve fewer frequencies or "
            "shots, or choose another disk with --output."
        )
