"""`pchdg mesh CASE`."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pchdg.case import limits
from pchdg.commands.job import begin
from pchdg.errors import InputError
from pchdg.mesh.stamp import Stamp, read_stamp
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.run import started
from pchdg.problem.choices import Choices
from pchdg.problem.meshing import whole_mesh
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.parallel import on_root
from pchdg.studies.traces import finest_band


def main(arguments: Namespace) -> int:
    case, comm, report = begin(arguments)
    path: Path = arguments.output or Path(f"{case._origin.name}.msh")

    def admit(cells: float, dimension: int, choices: Choices) -> None:
        """Here only the coarse mesh has to fit."""
        if cells <= limits.CELLS:
            cells, choices = cells / choices.subdivision**dimension, replace(choices, subdivision=1)
        budget.admit(cells, dimension, choices)

    def save() -> tuple[int, int]:
        if path.suffix.lower() != ".msh":
            raise InputError(f"--output {path}: name a file that ends in .msh.")
        if path.exists() and not read_stamp(path):
            raise InputError(
                f"{path} exists, and pchdg did not write it. Choose another with --output."
            )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = TemporaryDirectory(dir=path.parent, prefix=".pchdg-")
        except OSError as error:
            raise InputError(
                f"{path} is not writable: {error.strerror}. Choose another with --output."
            ) from None
        with scratch:
            partial = Path(scratch.name, "mesh.msh")
            mesh, _, found = whole_mesh(meshed, inputs, admit, report, partial)
            chosen = None if case.mesh.size else found.choices.per_wavelength
            Stamp(mesh.parts, chosen or 0).append_to(partial)
            partial.replace(path)
        return mesh.geometry.visible, mesh.children

    with started(case, comm, report, timed=True) as (comm, inputs):
        meshed = finest_band(case, inputs, comm, report)[0]
        load_kernels(comm, report)
        budget = Budget.measure(meshed, comm, binding=False)
        cells, children = on_root(comm, save)
    changes = [word for change in arguments.set for word in ("--set", change)]
    command = shlex.join(["pchdg", str(arguments.case), *changes, "--mesh", str(path)])
    cut = f", which a run cuts into {cells * children:,}" if children > 1 else ""
    report.note(f"saved {cells:,} cells in {path}{cut}; use them with: {command}")
    return 0
