"""What the commands that take a case have in common."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path

from mpi4py import MPI

from pchdg.case.load import load_case
from pchdg.case.schema import Case
from pchdg.runtime.parallel import Comm, fail_fast, on_root
from pchdg.runtime.report import Report
from pchdg.runtime.stack import check_launcher
from pchdg.solvers.petsc import petsc


def begin(arguments: Namespace, overrides: tuple[str, ...] = ()) -> tuple[Case, Comm, Report]:
    """Check the launcher, read the case on one rank, and start PETSc with its options."""
    comm = MPI.COMM_WORLD
    check_launcher(comm.size, MPI.get_vendor()[0])
    fail_fast.set(True)
    report = (
        Report(None if arguments.quiet else sys.stdout, sys.stderr) if comm.rank == 0 else Report()
    )
    report.began = arguments.began
    changes = [*overrides, *arguments.set]
    if getattr(arguments, "mesh", None):
        path = json.dumps(str(arguments.mesh.absolute()), ensure_ascii=False)
        changes += [
            f"mesh.file={path}",
            *(f"mesh.{key}=" for key in ("size", "parameters", "url", "sha256")),
        ]
    case = on_root(comm, lambda: load_case(arguments.case, changes))
    petsc(comm, arguments.petsc)
    return case, comm, report


def output_directory(arguments: Namespace, case: Case, suffix: str = "") -> Path:
    if arguments.output:
        return Path(arguments.output)
    if case.output.directory:
        return case._origin.folder / os.path.expanduser(case.output.directory.rstrip("/") + suffix)
    return Path("results", case._origin.name + suffix)
