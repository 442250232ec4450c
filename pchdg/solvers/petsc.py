"""PETSc, started once, and complex arrays as its vectors whatever its scalars are.

A real-scalar build sees each complex number as two reals.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI

from pchdg.errors import InputError
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, fail_fast
from pchdg.runtime.stack import find_petsc4py

_ABANDONED: list[Any] = []


def petsc(comm: Comm, options: Sequence[str] = ()) -> Any:
    """The `PETSc` module. Starting it is collective, so a part of the world starts it alone."""
    if "petsc4py.PETSc" not in sys.modules:
        find_petsc4py()
        import petsc4py

        world = MPI.COMM_WORLD if comm.size == MPI.COMM_WORLD.size else MPI.COMM_SELF
        petsc4py.init(["pchdg", "-no_signal_handler", *options], comm=world)
    from petsc4py import PETSc

    return PETSc


def start_petsc(comm: Comm) -> None:
    """Collective. If some ranks have started it already, the rest must not wait for them."""
    some_have = comm.allreduce("petsc4py.PETSc" in sys.modules, MPI.LOR)
    petsc(MPI.COMM_SELF if some_have else comm)


def is_complex(comm: Comm) -> bool:
    return bool(np.issubdtype(petsc(comm).ScalarType, np.complexfloating))


def describe_build(comm: Comm) -> str:
    PETSc = petsc(comm)
    version, bits = ".".join(map(str, PETSc.Sys.getVersion())), np.iinfo(PETSc.IntType).bits
    return f"{version}, {'complex' if is_complex(comm) else 'real'} scalars, {bits}-bit indices"


def parallel_package(comm: Comm) -> str | None:
    """The parallel direct solver that this PETSc has."""
    has = petsc(comm).Sys.hasExternalPackage
    return next((name for name in ("mumps", "superlu_dist") if has(name)), None)


def scalars(comm: Comm, array: Array) -> Array:
    """A contiguous complex array as a flat view of PETSc's scalars."""
    return array.reshape(-1).view(petsc(comm).ScalarType)


def check_build(comm: Comm, rows: int) -> None:
    """Refuse a PETSc that cannot hold a system with this many complex rows in all."""
    PETSc = petsc(comm)
    if np.dtype(PETSc.RealType) != np.float64:
        raise InputError("this PETSc is not a double-precision build. Install one that is.")
    if rows * (1 if is_complex(comm) else 2) > np.iinfo(PETSc.IntType).max:
        raise InputError(
            f"the system's {rows:.3g} unknowns are too many for this PETSc's 32-bit indices. Use a "
            "build with 64-bit indices, or a smaller solver.block."
        )


@contextmanager
def owned() -> Iterator[Any]:
    """PETSc objects to destroy in order: that is collective, and Python's collector is not."""
    objects: list[Any] = []

    def own(thing: Any) -> Any:
        objects.append(thing)
        return thing

    try:
        yield own
    except BaseException:
        if fail_fast.get():  # the other ranks may never come; the job is about to end
            _ABANDONED.extend(objects)
            objects.clear()
        raise
    finally:
        for thing in reversed(objects):
            thing.destroy()


@contextmanager
def default_options(comm: Comm, **defaults: str) -> Iterator[None]:
    """Set PETSc options that the user has not, for as long as an object is being set up."""
    database = petsc(comm).Options()
    missing = [name for name in defaults if not database.hasName(name)]
    for name in missing:
        database.setValue(name, defaults[name])
    try:
        yield
    finally:
        for name in missing:
            database.delValue(name)
