"""Finding the native libraries, and explaining the usual ways in which that fails."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from glob import glob
from importlib.util import find_spec
from pathlib import Path

from pchdg.errors import InputError

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_LAUNCHER_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_INTERACTIVE_STEP = str(0xFFFFFFFA)


def default_to_one_thread() -> None:
    """Ask for one BLAS thread a rank, unless the user chose. Call before importing NumPy."""
    if not any(name in os.environ for name in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def best_blas_kernels() -> str | None:
    """The OPENBLAS_CORETYPE that suits this processor, where one is known."""
    processor = Path("/proc/cpuinfo")
    flags = processor.read_text().split() if processor.exists() else []
    return "SkylakeX" if "avx512f" in flags else "Haswell" if "avx2" in flags else None


def leave_interactive_step() -> None:
    """Keep Open MPI from looking for the other tasks of the shell's step. Call before MPI."""
    if _in_interactive_shell() and not is_launched():
        for name in ("STEP_ID", "STEPID", "PROCID", "STEP_NUM_TASKS"):
            os.environ.pop(f"SLURM_{name}", None)


def skip_network_search() -> None:
    """On one node, spare Open MPI its search for networks and its helper. Call before MPI."""
    ranks, here = (os.environ.get(f"OMPI_COMM_WORLD_{name}") for name in ("SIZE", "LOCAL_SIZE"))
    if not is_launched():
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
    if not is_launched() or (ranks and ranks == here):
        os.environ.setdefault("OMPI_MCA_pml", "ob1")
        os.environ.setdefault("OMPI_MCA_btl", "self,vader")


def unbind(child: int) -> None:
    """Let a child use all of mpirun's cores. It inherits the one that its rank is busy on."""
    with suppress(OSError, AttributeError):
        os.sched_setaffinity(child, _cores())


def has_spare_core() -> bool:
    """Whether a child can work beside this node's ranks, as far as is known before MPI starts."""
    ranks = os.environ.get("OMPI_COMM_WORLD_LOCAL_SIZE", "" if is_launched() else "1")
    with suppress(OSError, AttributeError, ValueError):
        return len(_cores()) > int(ranks)
    return False


def _cores() -> set[int]:
    launcher = os.getppid() if "OMPI_COMM_WORLD_RANK" in os.environ else 0
    return os.sched_getaffinity(0) | os.sched_getaffinity(launcher)


def find_petsc4py() -> None:
    """Put Debian's petsc4py on the path if there is no other. Complex builds come first."""
    if "petsc4py" in sys.modules or find_spec("petsc4py"):
        return
    roots = [os.environ.get("PETSC_DIR", ""), "/usr/lib/petscdir/*/*-complex"]
    for root in filter(None, [*roots, "/usr/lib/petscdir/*/*-real"]):
        for folder in sorted(glob(f"{root}/lib/python3/dist-packages"), reverse=True):
            sys.path.append(folder)
            return


def check_launcher(world_size: int, library: str) -> None:
    """Refuse a launcher from another MPI, under which each process believes that it is alone."""
    names = _launcher_variables([*_LAUNCHER_SIZES, "SLURM_STEP_NUM_TASKS"])
    name = next((name for name in names if os.environ[name].isdigit()), None)
    if name and world_size == 1 and int(os.environ[name]) > 1:
        raise InputError(
            f"the launcher started {os.environ[name]} processes ({name}), but MPI sees only one: "
            f"the launcher belongs to another MPI than mpi4py, which uses {library}. Use that "
            "MPI's mpirun (with srun, choose --mpi=pmix or --mpi=pmi2), or rebuild mpi4py."
        )


def is_launched() -> bool:
    return bool(_launcher_variables(_LAUNCHER_RANKS))


def _launcher_variables(names: Iterable[str]) -> list[str]:
    """Those that are set. In an interactive shell, Slurm's describe the shell and not us."""
    stale = ("SLURM_",) if _in_interactive_shell() else ()
    return [name for name in names if name in os.environ and not name.startswith(stale)]


def _in_interactive_shell() -> bool:
    """Whether this process was started from the shell of `srun --pty` or `salloc`.

    An `srun` in that shell passes its variables on, but makes each process a task of its own.
    """
    get = os.environ.get
    interactive = "SLURM_PTY_PORT" in os.environ or get("SLURM_STEP_ID") == _INTERACTIVE_STEP
    is_task = get("SLURM_TASK_PID") == str(os.getpid())
    return interactive and get("SLURM_PROCID", "0") == "0" and not is_task


def is_first_process() -> bool:
    """Whether the launcher calls this process rank 0; for messages when MPI cannot tell."""
    return next((os.environ[name] for name in _LAUNCHER_RANKS if name in os.environ), "0") == "0"


def import_remedy(error: Exception) -> str:
    """What to do about a library that does not load."""
    text = str(error)
    if any(name in text for name in ("libGL", "libX", "libfontconfig", "libgomp")):
        return (
            f"gmsh cannot load a system library ({text}). It needs them even without a screen: "
            "apt-get install libglu1-mesa libgl1 libxcursor1 libxinerama1 libxft2 libgomp1, or "
            "dnf install mesa-libGLU libXcursor libXinerama libXft."
        )
    if "numpy" in text.lower():
        return (
            f"a library was built for another NumPy ({text}). Install the NumPy that petsc4py and "
            "h5py were built with; on Debian 12: pip install 'numpy<2'."
        )
    return f"a library does not load ({text}). Install it as docs/install.md describes."
