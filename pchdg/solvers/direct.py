"""`iteration: direct`: assemble the cell-level system, and factorise it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI

from pchdg.errors import FactorisationError, InputError
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import receive_object, send_object, together
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System
from pchdg.solvers.failures import MORE_MEMORY, SINGULAR, checked
from pchdg.solvers.petsc import (
    check_build,
    default_options,
    is_complex,
    owned,
    parallel_package,
    petsc,
    scalars,
)

Inverse = Callable[[Array], Array]


@contextmanager
def factorised(system: System, report: Report) -> Iterator[Inverse]:
    """A function that applies A⁻¹. PETSc options take the prefix `-direct_`."""
    comm, package = system.comm, parallel_package(system.comm)
    if not comm.allreduce(bool(np.isfinite(system.scattering.entries).all()), MPI.LAND):
        yield lambda b: np.nan * b  # the residual reports this, as it does for the iterations
        return
    if not package:
        if comm.size > 1:
            report.warn("this PETSc has no MUMPS, so one rank factorises the whole matrix.")
        yield _on_one_rank(system)
        return
    options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": package}
    if package == "mumps":
        options["mat_mumps_icntl_14"] = "60"  # room for the fill that pivoting adds
    prefixed = {f"direct_{name}": value for name, value in options.items()}
    with owned() as own, default_options(comm, **prefixed):
        ksp = own(petsc(comm).KSP().create(comm))
        ksp.setOptionsPrefix("direct_")
        ksp.setOperators(own(_assemble(system)))
        try:
            ksp.setFromOptions()
        except petsc(comm).Error as error:
            detail = str(error).strip().splitlines()[-1]
            raise InputError(f"PETSc refused the options with -direct_ ({detail}).") from None
        with checked(comm, ksp):
            ksp.setUp()
        right, left = map(own, ksp.getOperators()[0].createVecs())

        def solve(b: Array) -> Array:
            x = np.empty_like(b)
            for column in range(b.shape[-1]):
                right.setArray(scalars(comm, np.ascontiguousarray(b[..., column])))
                with checked(comm, ksp):
                    ksp.solve(right, left)
                x[..., column] = left.getArray(readonly=True).view(complex).reshape(b.shape[:-1])
            return x

        yield solve


def _on_one_rank(system: System) -> Inverse:
    """SciPy's SuperLU, because PETSc's own LU does not pivot."""
    from pchdg.solvers.sparse import gathered_iteration, shifted_lu

    comm, iteration = system.comm, gathered_iteration(system)
    with together(comm):
        finite = comm.rank == 0 and np.isfinite(iteration.data).all()
        try:
            factors = shifted_lu(iteration, 1) if finite else None
        except (MemoryError, RuntimeError) as error:
            remedy = SINGULAR if "singular" in str(error) else MORE_MEMORY
            detail = str(error).strip() or "out of memory"
            raise FactorisationError(f"SuperLU failed ({detail}). {remedy}") from None

    def solve(b: Array) -> Array:
        if comm.rank:
            send_object(comm, b, 0)
            return receive_object(comm, 0)
        parts = [b, *(receive_object(comm, rank) for rank in range(1, comm.size))]
        whole = np.concatenate(parts)
        x = -factors.solve(whole.reshape(-1, b.shape[-1])) if factors else np.nan * whole
        parts = np.split(x.reshape(whole.shape), np.cumsum([len(part) for part in parts[:-1]]))
        for rank in range(1, comm.size):
            send_object(comm, parts[rank], rank)
        return parts[0]

    return solve


def _assemble(system: System) -> Any:
    from pchdg.solvers.sparse import as_real, factors

    comm, PETSc = system.comm, petsc(system.comm)
    parts = [part if is_complex(comm) else as_real(part) for part in factors(system)]
    sides = comm.allreduce(len(system.layout.exchange))
    check_build(comm, sides * system.cells.reference.face_modes)
    with owned() as own:
        product = None
        for part, following in zip(parts, [*parts[1:], parts[0]], strict=True):
            sizes = ((part.shape[0], None), (following.shape[0], part.shape[1]))
            indices = (array.astype(PETSc.IntType) for array in (part.indptr, part.indices))
            matrix = own(PETSc.Mat().createAIJ(sizes, csr=(*indices, part.data), comm=comm))
            product = matrix if product is None else own(product.matMult(matrix))
        assert product is not None
        count, first = parts[0].shape[0], product.getOwnershipRange()[0]
        numbers = np.arange(count + 1, dtype=PETSc.IntType)
        diagonal = (numbers, numbers[:-1] + first, np.ones(count, PETSc.ScalarType))
        operator = PETSc.Mat().createAIJ(product.getSizes(), csr=diagonal, comm=comm)
        operator.axpy(-1, product, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    return operator
