"""The peer's other solver: MUMPS's LDLᵀ on the system that NGSolve exported. Run under mpirun.

python -m benchmarks.peer_mumps FOLDER [PETSC OPTION]...
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse
from mpi4py import MPI
from threadpoolctl import threadpool_info

from pchdg.output.slabs import slab_of
from pchdg.runtime.memory import peak_mib
from pchdg.solvers.petsc import petsc


def main(folder: Path, options: list[str]) -> None:
    comm = MPI.COMM_WORLD
    PETSc = petsc(comm, options)
    right = np.load(folder / "right.npy")
    rows = slab_of(comm, len(right))
    upper = scipy.sparse.load_npz(folder / "matrix.npz")[rows]
    sizes = ((upper.shape[0], len(right)),) * 2
    matrix = PETSc.Mat().createSBAIJ(
        sizes, 1, csr=(upper.indptr, upper.indices, upper.data), comm=comm
    )
    del upper
    ksp = PETSc.KSP().create(comm)
    ksp.setOperators(matrix)
    ksp.setType("preonly")
    ksp.getPC().setType("cholesky")
    ksp.getPC().setFactorSolverType("mumps")
    ksp.setFromOptions()
    x, b = matrix.createVecs()
    b.setArray(right[rows])
    comm.Barrier()
    began = time.perf_counter()
    ksp.setUp()
    factorised = time.perf_counter()
    ksp.solve(b, x)
    seconds = {"factorise": factorised - began, "solve": time.perf_counter() - factorised}
    if ksp.getConvergedReason() < 0:
        code = ksp.getPC().getFactorMatrix().getMumpsInfog(1)
        raise RuntimeError(f"MUMPS failed with INFOG(1) = {code}")
    mib, parts = peak_mib(comm), comm.gather(x.getArray())
    if parts:
        np.save(folder / "solution.npy", np.concatenate(parts))
        blas = sorted({str(pool.get("architecture")) for pool in threadpool_info()})
        print(json.dumps({"seconds": seconds, "mib": mib, "blas": blas}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
