"""Why a direct solver failed. PETSc notes such a failure, and goes on with infinite values."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mpi4py import MPI

from pchdg.errors import FactorisationError, InputError
from pchdg.runtime.parallel import Comm
from pchdg.solvers.petsc import petsc

MORE_MEMORY = "Use more memory or more nodes, or solver.iteration: gmres."
SINGULAR = "The frequency may be on a lossless resonance: move it, or add a quality factor."
_OTHER = "Check the options with -direct_, or use solver.iteration: gmres."
_WORKSPACE = (
    "Allow more with -direct_mat_mumps_icntl_14 200 (percent over its estimate), and raise or drop "
    "any -direct_mat_mumps_icntl_23; or use solver.iteration: gmres."
)
_MUMPS = {
    (-8, -9, -11, -12, -14, -15, -17, -20): f"its workspace is too small. {_WORKSPACE}",
    (-19,): "it needs more memory than -direct_mat_mumps_icntl_23 allows. Raise or drop that.",
    (-5, -7, -13): f"it could not allocate memory. {MORE_MEMORY}",
    (-6, -10): f"the matrix is singular. {SINGULAR}",
    (-51,): "the matrix is too large for its 32-bit ordering. Use solver.iteration: gmres.",
    (-90,): "it could not use its files. Check -direct_mat_mumps_ooc_tmpdir, and the disk.",
}
"""By INFOG(1)."""
_PC_FAILED = -11
"""A KSPConvergedReason."""
_MISSING_FACTOR = 92


@contextmanager
def checked(comm: Comm, ksp: Any) -> Iterator[None]:
    """Raise `FactorisationError` on every rank if the set-up or the solve inside fails."""
    try:
        yield
    except petsc(comm).Error as error:
        if error.ierr == _MISSING_FACTOR:
            raise InputError(
                f"this PETSc cannot factorise with {ksp.getPC().getFactorSolverType()}. Drop "
                "-direct_pc_factor_mat_solver_type."
            ) from None
        _check_mumps(comm, ksp)
        raise
    _check_mumps(comm, ksp)
    if comm.allreduce(ksp.getConvergedReason() == _PC_FAILED, MPI.LOR):
        raise FactorisationError(
            f"the factorisation with {ksp.getPC().getFactorSolverType()} met a zero pivot or ran "
            f"out of memory. {_OTHER}"
        )


def _check_mumps(comm: Comm, ksp: Any) -> None:
    """MUMPS gives every rank the same INFOG."""
    code, detail, pc = 0, 0, ksp.getPC()
    with suppress(petsc(comm).Error):  # there may be no factors
        if pc.getFactorSolverType() == "mumps":
            factors = pc.getFactorMatrix()
            code, detail = factors.getMumpsInfog(1), factors.getMumpsInfog(2)
            factors.destroy()  # this reference only
    if code < 0:
        causes = (text for codes, text in _MUMPS.items() if code in codes)
        raise FactorisationError(
            f"MUMPS failed with error {code} (INFOG(2) = {detail}): "
            + next(causes, f"its manual explains the code. {_OTHER}")
        ) from None
