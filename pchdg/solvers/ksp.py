"""One KSP solve with an operator as a shell matrix, watched through its true residual."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pchdg.errors import InputError
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import Comm, reduced
from pchdg.runtime.report import Report
from pchdg.skeleton.operators import Operator
from pchdg.solvers.petsc import check_build, default_options, owned, petsc, scalars

Watch = Callable[[int, float, Callable[[], Array]], bool]
"""Gets the iteration, ‖b − A x‖ and a way to x. Returns whether to stop."""

_FIRST_BASIS = 400
_STOPPING_OPTIONS = (
    "ksp_rtol",
    "ksp_atol",
    "ksp_divtol",
    "ksp_min_it",
    "ksp_convergence_test",
    "ksp_converged_maxits",
    "ksp_converged_use_initial_residual_norm",
    "ksp_converged_use_min_initial_residual_norm",
)


@dataclass(frozen=True)
class Krylov:
    name: str
    restart: int
    """0 never restarts."""
    reorthogonalise: bool
    onward: bool = False
    """Whether to end with a step of the fixed point, `x + r`. With GCR, that takes no product."""


@dataclass
class Shell:
    """The matrix as PETSc calls it. It counts its products."""

    operator: Operator
    shape: tuple[int, ...]
    applications: int = 0
    last_adjoint_input: Array | None = None

    def array_of(self, vector: Any, readonly: bool = False) -> Array:
        array: Array = vector.getArray(readonly=readonly).view(complex).reshape(self.shape)
        if readonly:  # the kernels are compiled for writable arrays, and leave their input alone
            array = np.asarray(_Writable(array))
        return array

    def mult(self, _: Any, x: Any, y: Any) -> None:
        if not self.applications and not x.norm():  # GCR multiplies its zero start
            y.zeroEntries()
            return
        self.applications += 1
        self.operator.apply(self.array_of(x, True), self.array_of(y))

    def multHermitian(self, _: Any, x: Any, y: Any) -> None:
        self.applications += 1
        self.last_adjoint_input, out = self.array_of(x, True).conj(), self.array_of(y)
        self.operator.apply_transpose(self.last_adjoint_input, out)
        np.conjugate(out, out=out)

    # KSPCGNE asks for the transpose where it needs the adjoint. For real scalars they are the same.
    multTranspose = multHermitian


class _Writable:
    def __init__(self, array: Array) -> None:
        self.base = array
        self.__array_interface__ = array.__array_interface__ | {"data": (array.ctypes.data, False)}


def warn_of_ignored_options(comm: Comm, report: Report) -> None:
    """`watch` replaces KSP's own test of convergence, and with it the options of that test."""
    database = petsc(comm).Options()
    if given := [f"-{name}" for name in _STOPPING_OPTIONS if database.hasName(name)]:
        report.warn(
            f"ignoring {' and '.join(given)}: a solve stops on its true residual. Set "
            "solver.tolerance instead, as in --set solver.tolerance=1e-10."
        )


def iterate(comm: Comm, shell: Shell, b: Array, method: Krylov, most: int, watch: Watch) -> Array:
    """Iterate from zero until `watch` stops it, for at most `most` iterations. It may overwrite b.

    PETSc allocates GMRES's Hessenberg matrix whole, and it grows as the square of the restart. So a
    long cycle starts small and, if it fills up, is replayed with more room.
    """
    rows = comm.allreduce(b.size)
    check_build(comm, rows)
    cycle = (
        min(method.restart or most, most, 2 * rows + 1) if method.name in ("gmres", "gcr") else 1
    )
    room, seen, stopped = _FIRST_BASIS, -1, False

    def watch_once(count: int, residual: float, current: Callable[[], Array]) -> bool:
        nonlocal seen, stopped
        if count > seen:
            seen, stopped = count, watch(count, residual, current)
        return stopped

    while True:
        short = room < cycle
        x = _run(
            comm,
            shell,
            b,
            replace(method, restart=min(room, cycle)),
            room if short else most,
            watch_once,
        )
        if stopped or not short or seen < room:
            return x
        room *= 3


def _run(comm: Comm, shell: Shell, b: Array, method: Krylov, most: int, watch: Watch) -> Array:
    PETSc, x = petsc(comm), np.zeros_like(b)
    with owned() as own:
        rhs, solution = (
            own(PETSc.Vec().createWithArray(scalars(comm, v), comm=comm)) for v in (b, x)
        )
        matrix = own(PETSc.Mat().createPython((rhs.getSizes(),) * 2, shell, comm))
        matrix.setUp()
        ksp = own(PETSc.KSP().create(comm))
        ksp.setOperators(matrix)
        _configure(comm, ksp, method, most)
        remainder = b.copy() if ksp.getType() == "cgne" else None

        def current() -> Array:
            with owned() as briefly:
                built = briefly(solution.duplicate())
                ksp.buildSolution(built)
                return shell.array_of(built).copy()

        def test(_: Any, count: int, norm: float) -> int:
            if remainder is not None:
                norm = _true_norm(comm, remainder, shell.last_adjoint_input if count else None)
            reasons = PETSc.KSP.ConvergedReason
            return int(reasons.CONVERGED_RTOL if watch(count, norm, current) else 0)

        ksp.setConvergenceTest(test)
        ksp.solve(rhs, solution)
        ksp.setConvergenceTest(None)
        if method.onward and ksp.getType() == "gcr":
            solution.axpy(1, ksp.buildResidual(rhs))
    return x


def _configure(comm: Comm, ksp: Any, method: Krylov, most: int) -> None:
    ksp.setType(method.name)
    ksp.getPC().setType("none")
    ksp.setTolerances(max_it=most)
    if method.name == "gmres":
        ksp.setGMRESRestart(method.restart)
    options = {"ksp_gcr_restart": str(method.restart)} if method.name == "gcr" else {}
    if method.name == "gmres" and method.reorthogonalise:
        options["ksp_gmres_cgs_refinement_type"] = "refine_ifneeded"
    with default_options(comm, **options):
        try:
            ksp.setFromOptions()
            ksp.setUp()
        except petsc(comm).Error as error:
            detail = str(error).strip().splitlines()[-1]
            raise InputError(
                f"PETSc refused its options ({detail}). The matrix is a shell: keep -pc_type none."
            ) from None


def _true_norm(comm: Comm, remainder: Array, conjugate_step: Array | None) -> float:
    """CGNE reports only ‖Aᴴr‖. Each step minimises r along the A p last given to the adjoint."""
    if conjugate_step is not None:
        step = conjugate_step.conj()
        along, length = reduced(comm, [np.vdot(step, remainder), np.vdot(step, step)])
        remainder -= along / (length or 1) * step
    return float(np.sqrt(reduced(comm, np.vdot(remainder, remainder).real)))
