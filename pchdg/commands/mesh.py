"""`pchdg mesh CASE`."""

import shlex
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from pchdg.commands.job import begin
from pchdg.errors import InputError
from pchdg.pipeline.planning import Budget
from pchdg.pipeline.run import started
from pchdg.problem.meshing import whole_mesh
from pchdg.runtime.jit import load_kernels
from pchdg.runtime.parallel import on_root
from pchdg.studies.traces import finest_band

_STAMP = b"$Comments\nsaved by pchdg mesh\n$EndComments\n"


def main(arguments: Namespace) -> int:
    case, comm, report = begin(arguments)
    path: Path = arguments.output or Path(f"{case._origin.name}.msh")

    def save() -> int:
        if path.suffix.lower() != ".msh":
            raise InputError(f"--output {path}: name a file that ends in .msh.")
        if path.exists() and not _is_ours(path):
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
            mesh = whole_mesh(meshed, inputs, budget.admit, report, partial)[0]
            with partial.open("ab") as stream:
                stream.write(_STAMP)
            partial.replace(path)
        return mesh.geometry.visible

    with started(case, comm, report, timed=True) as (comm, inputs):
        meshed = finest_band(case, inputs, comm, report)[0]
        load_kernels(comm, report)
        budget = Budget.measure(meshed, comm, binding=False)
        cells = on_root(comm, save)
    command = shlex.join(["pchdg", str(arguments.case), "--mesh", str(path)])
    report.note(f"saved {cells:,} cells in {path}; use them with: {command}")
    return 0


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - len(_STAMP)))
        return stream.read() == _STAMP
