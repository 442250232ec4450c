"""`summary.json`."""

import platform
from pathlib import Path
from sys import modules
from typing import Any

from mpi4py import MPI

from pchdg import __version__
from pchdg.case.files import Inputs
from pchdg.case.mesh import Wavelengths
from pchdg.case.schema import Case, as_data, interpolated
from pchdg.errors import InputError
from pchdg.mesh.simplex import degree_of
from pchdg.output.block import FORMAT_VERSION, Solve
from pchdg.output.folder import SUMMARY, Folder, read_json
from pchdg.problem.model import Model
from pchdg.runtime.memory import peak_mib
from pchdg.runtime.parallel import Comm, reduced
from pchdg.runtime.paths import mended, path_text
from pchdg.runtime.report import Report
from pchdg.solvers.petsc import describe_build

Summary = dict[str, Any]
PHASES = ("mesh", "setup", "solve", "recover", "output")


def provenance(case: Case, inputs: Inputs) -> dict[str, Any]:
    """The resolved case, which runs again from any folder, and its inputs' checksums."""
    data = as_data(case)
    sections = {
        "mesh": data["mesh"],
        "shots": data.get("shots"),
        "receivers": data.get("receivers"),
        "time.wavelet": data.get("time", {}).get("wavelet"),
    }
    sections["mesh.top"], horizons = data["mesh"].get("top"), data["mesh"].get("horizons", ())
    sections |= {f"mesh.horizons.{number}": each for number, each in enumerate(horizons)}
    for name, condition in data["boundaries"].items():
        if (key := f"boundaries.{name}.impedance") in inputs:
            condition["impedance"]["table"] = path_text(inputs[key].path)
    media = {"medium": data["medium"]} | {f"regions.{k}": v for k, v in data["regions"].items()}
    for name, medium in media.items():
        sections |= {f"{name}.{quantity}": value for quantity, value in medium.items()}
    for key in filter(sections.get, inputs):
        sections[key]["file"] = path_text(inputs[key].path)
    files = {
        key: {"path": path_text(entry.path), "sha256": entry.sha256}
        for key, entry in inputs.items()
    }
    return {"format_version": FORMAT_VERSION, "case": mended(data), "inputs": files}


def versions(comm: Comm) -> dict[str, str]:
    """Of Python, and of each library that has been loaded."""
    names = ("numpy", "scipy", "numba", "gmsh", "mpi4py", "h5py")
    banner = MPI.Get_library_version().splitlines()[0].split(",")[0]
    return {
        "python": platform.python_version(),
        **{name: modules[name].__version__ for name in names if name in modules},
        "petsc": describe_build(comm),
        "mpi": " ".join(banner.split()).strip("\0"),
    }


def unknowns(model: Model) -> int:
    """Of the DG system."""
    return model.mesh.total_cells * model.reference.faces * model.reference.modes


def described_choices(model: Model) -> dict[str, Any]:
    """How the problem was discretised, by the case or by its accuracy."""
    choices, bends = model.choices, model.mesh.geometry.bends
    size, coefficients = choices.sizing(model.case).size, model.coefficients
    return {
        "element": "enriched" if choices.enriched else "paper",
        "order": choices.order,
        "per_wavelength": size.per_wavelength if isinstance(size, Wavelengths) else None,
        "medium_degree": degree_of(model.reference.dimension, coefficients.compliance.shape[1]),
        "geometry_degree": 1 if bends is None else bends.degree,
        "layer_cells": model.mesh.layer_cells,
        "subdivision": choices.subdivision,
        "tolerance": choices.tolerance,
    }


def summarise(model: Model, solves: list[Solve], report: Report) -> Summary:
    """Collective. Times, versions and warnings are rank 0's."""
    comm, mesh = model.groups.world, model.mesh
    halo_bytes = 16 * model.reference.face_modes * len(model.exchange.halo_sides)
    cells, neighbours, halo = reduced(
        comm, [len(mesh.ids) * model.comm.size, len(mesh.halo), halo_bytes], MPI.MAX
    ).tolist()
    seconds = dict.fromkeys(PHASES, 0.0) | report.seconds | {"total": report.elapsed()}
    if (verdict := model.verdict) and verdict.errors:
        pairs = zip(solves, verdict.errors, strict=True)
        solves = [solve | {"estimated_error": error} for solve, error in pairs]
    summary = {
        "version": __version__,
        "converged": all(solve["converged"] for solve in solves),
        "ranks": comm.size,
        "groups": len(model.groups),
        "cells": mesh.total_cells,
        "unknowns": unknowns(model),
        "choices": described_choices(model),
        "points_per_wavelength": model.points_per_wavelength,
        "peak_memory_mib": peak_mib(comm),
        "seconds": seconds,
        "partition": {
            "imbalance": cells / (mesh.total_cells + mesh.layer_cells),
            "neighbours": neighbours,
            "halo_bytes": halo,
        },
        "warnings": mended(report.warnings),
        "solves": [solve for solve in solves if "fitted" not in solve],
        "versions": versions(comm),
    }
    if interpolated(model.case):
        summary["sweep"] = _described_sweep(solves)
    if verdict:
        summary["check"] = {"met": not verdict.missed, "refinements": verdict.choices.level}
        summary["check"] |= {"reason": verdict.missed} if verdict.missed else {}  # type: ignore[operator]
    shared: Summary = comm.bcast(summary | provenance(model.case, model.inputs))
    return shared


def _described_sweep(solves: list[Solve]) -> dict[str, list[float]]:
    first = [solve for solve in solves if solve["shot"] == 0]
    errors = [solve["estimated_error"] for solve in solves if "estimated_error" in solve]
    return {
        "frequencies": [solve["frequency"] for solve in first],
        "solved": [solve["frequency"] for solve in first if "fitted" not in solve],
    } | ({"estimated_error": errors} if errors else {})


def frequencies_of(summary: Summary) -> list[float]:
    """Those that the tables hold."""
    if "traces" in summary:
        return []
    solved = [solve["frequency"] for solve in summary["solves"] if solve["shot"] == 0]
    return list(summary["sweep"]["frequencies"]) if "sweep" in summary else solved


def read_summary(directory: Path) -> Summary:
    summary = read_json(Folder(directory).current(SUMMARY))
    if summary is None or "format_version" not in summary:
        raise InputError(
            f"{directory} holds no finished pchdg result: it has no {SUMMARY} of pchdg's."
        )
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{directory} has format_version {summary['format_version']}. Upgrade pchdg to read it."
        )
    return summary
