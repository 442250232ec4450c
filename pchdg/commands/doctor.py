"""`pchdg doctor`. Every check stands alone, so that one broken library hides no other."""

import os
import platform
import shutil
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from importlib import import_module, metadata
from pathlib import Path

from pchdg import __version__
from pchdg.errors import InputError
from pchdg.runtime import stack

Finding = tuple[str, str]
"""`ok`, `note` or `FAIL`, and the text."""
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "gmsh",
    "pydantic",
    "yaml",
    "matplotlib",
    "meshio",
    "nibabel",
    "pooch",
    "segyio",
    "psutil",
    "threadpoolctl",
)
_OLD_KERNELS = ("prescott", "katmai", "core2", "nehalem", "barcelona")


def main(_: Namespace) -> int:
    findings = [("ok", f"pchdg {__version__} on Python {platform.python_version()}")]
    for name in _LIBRARIES:
        findings += _attempt(name, _version, name)
    for name, check in (
        ("MPI", _mpi),
        ("PETSc", _petsc),
        ("h5py", _hdf5),
        ("BLAS", _blas),
        ("kernels", _kernels),
    ):
        findings += _attempt(name, check)
    if stack.is_first_process():
        print("\n".join(f"{state:5}{text}" for state, text in findings), flush=True)
    return int(any(state == "FAIL" for state, _ in findings))


def _attempt(name: str, check: Callable[..., Iterator[Finding]], *arguments: str) -> list[Finding]:
    try:
        return list(check(*arguments))
    except InputError as error:
        return [("FAIL", f"{name}: {error}")]
    except Exception as error:
        return [("FAIL", f"{name}: {stack.import_remedy(error)}")]


def _version(name: str) -> Iterator[Finding]:
    found = getattr(import_module(name), "__version__", None) or metadata.version(name)
    yield "ok", f"{name} {found.removeprefix('v')}"


def _mpi() -> Iterator[Finding]:
    import mpi4py
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    stack.check_launcher(MPI.COMM_WORLD.size, vendor)
    yield (
        "ok",
        f"mpi4py {mpi4py.__version__} with {vendor} {'.'.join(map(str, version))}, "
        f"{MPI.COMM_WORLD.size} rank(s)",
    )
    launcher = shutil.which("mpirun") or shutil.which("mpiexec")
    if launcher is None:
        yield "note", "no mpirun on the PATH; load your MPI's module, or launch with srun"
        return
    banner = subprocess.run(
        [launcher, "--version"], capture_output=True, text=True, timeout=30, check=False
    ).stdout
    if banner and ("Open" in banner) != (vendor == "Open MPI") and MPI.COMM_WORLD.size == 1:
        yield (
            "FAIL",
            f"{launcher} belongs to another MPI than {vendor}; put {vendor}'s mpirun first on the "
            "PATH",
        )


def _petsc() -> Iterator[Finding]:
    from mpi4py import MPI

    from pchdg.solvers.petsc import check_build, describe_build, parallel_package

    check_build(MPI.COMM_WORLD, 1)
    yield "ok", f"PETSc {describe_build(MPI.COMM_WORLD)}"
    if package := parallel_package(MPI.COMM_WORLD):
        yield "ok", f"iteration: direct uses {package}"
    else:
        yield (
            "note",
            "PETSc has no MUMPS, so iteration: direct factorises on one rank; build it with "
            "--download-mumps",
        )


def _hdf5() -> Iterator[Finding]:
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")  # see what a run under mpirun would get
    from pchdg.runtime.hdf5 import h5py, is_parallel

    name = f"h5py {h5py.__version__} with HDF5 {h5py.version.hdf5_version}"
    if is_parallel():
        yield "ok", f"{name}, parallel"
    else:
        yield (
            "note",
            f"{name}, serial: ranks write their rows straight into the file, which needs a POSIX "
            "file system",
        )


def _blas() -> Iterator[Finding]:
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info

    best = stack.best_blas_kernels()
    for pool in (pool for pool in threadpool_info() if pool["user_api"] == "blas"):
        kernels, threads = str(pool.get("architecture")), pool["num_threads"]
        library = f"{Path(pool['filepath']).name} {pool['version']}"
        text = f"BLAS {library}: {kernels} kernels, {threads} thread(s)"
        if best and kernels.lower() in _OLD_KERNELS:
            yield (
                "note",
                f"{text}; these are slow on this processor, so export OPENBLAS_CORETYPE={best}",
            )
        elif threads > 1:
            yield "note", f"{text}; with a rank on each core, export OMP_NUM_THREADS=1"
        else:
            yield "ok", text


def _kernels() -> Iterator[Finding]:
    """Compiles them too, so that the first job need not."""
    from mpi4py import MPI

    import pchdg.commands.run  # noqa: F401
    from pchdg.runtime.jit import cache_folder, load_kernels
    from pchdg.runtime.report import Report

    if folder := cache_folder():
        load_kernels(MPI.COMM_WORLD, Report(sys.stdout if stack.is_first_process() else None))
        yield "ok", f"the kernels are compiled, and cached in {folder}"
    else:
        yield "note", "no folder is writable, so each run compiles its kernels; set NUMBA_CACHE_DIR"
