"""`iteration: direct`: assemble the cell-level system in PETSc, and factorise it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report
from pchdg.skeleton.system import System
from pchdg.solvers.petsc import (
    check_build,
    default_options,
    is_complex,
    owned,
    parallel_package,
    petsc,
    scalars,
)


@contextmanager
def factorised(system: System, report: Report) -> Iterator[Callable[[Array], Array]]:
    """A function that applies A⁻¹. PETSc options take the prefix `-direct_`."""
    comm = system.comm
    PETSc, package = petsc(comm), parallel_package(comm)
    with owned() as own:
        ksp = own(PETSc.KSP().create(comm))
        ksp.setOptionsPrefix("direct_")
        ksp.setOperators(own(_assemble(system)))
        options = {"direct_ksp_type": "preonly", "direct_pc_type": "lu"}
        if package:
            options |= {"direct_pc_factor_mat_solver_type": package}
        if package == "mumps":  # room for the fill that pivoting adds
            options |= {"direct_mat_mumps_icntl_14": "60"}
        if not package and comm.size > 1:
            report.warn("this PETSc has no MUMPS, so one rank factorises the whole matrix.")
            options |= {
                "direct_pc_type": "telescope",
                "direct_pc_telescope_reduction_factor": str(comm.size),
            }
            options |= {"direct_telescope_ksp_type": "preonly", "direct_telescope_pc_type": "lu"}
        with default_options(comm, **options):
            ksp.setFromOptions()
            ksp.setUp()
            right, left = map(own, ksp.getOperators()[0].createVecs())

            def solve(b: Array) -> Array:
                x = np.empty_like(b)
                for column in range(b.shape[-1]):
                    right.setArray(scalars(comm, np.ascontiguousarray(b[..., column])))
                    ksp.solve(right, left)
                    x[..., column] = (
                        left.getArray(readonly=True).view(complex).reshape(b.shape[:-1])
                    )
                return x

            yield solve


def _assemble(system: System) -> Any:
    from pchdg.solvers.sparse import as_real, factors

    comm = system.comm
    PETSc = petsc(comm)
    parts = [part if is_complex(comm) else as_real(part) for part in factors(system)]
    check_build(
        comm, comm.allreduce(len(system.layout.exchange)) * system.cells.reference.face_modes
    )
    with owned() as own:
        product = None
        for part, following in zip(parts, [*parts[1:], parts[0]], strict=True):
            sizes = ((part.shape[0], None), (following.shape[0], part.shape[1]))
            rows = (
                part.indptr.astype(PETSc.IntType),
                part.indices.astype(PETSc.IntType),
                part.data,
            )
            matrix = own(PETSc.Mat().createAIJ(sizes, csr=rows, comm=comm))
            product = matrix if product is None else own(product.matMult(matrix))
        assert product is not None
        count, first = parts[0].shape[0], product.getOwnershipRange()[0]
        numbers = np.arange(count + 1, dtype=PETSc.IntType)
        diagonal = (numbers, numbers[:-1] + first, np.ones(count, PETSc.ScalarType))
        operator = PETSc.Mat().createAIJ(product.getSizes(), csr=diagonal, comm=comm)
        operator.axpy(-1, product, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    return operator
