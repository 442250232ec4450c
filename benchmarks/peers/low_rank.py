"""MUMPS's LDLᵀ with block low-rank compression, on the system that NGSolve wrote.

mpirun -n 2 python -m benchmarks.peers.low_rank FOLDER TOLERANCE
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse
from mpi4py import MPI

from pchdg.output.slabs import slab_of
from pchdg.runtime.memory import peak_mib
from pchdg.solvers.petsc import petsc

_CONTROLS = {"icntl_35": 2, "icntl_36": 1, "icntl_14": 50}
"""Keep the factors compressed, compress before the triangular solves, and leave room for pivots."""


def main(folder: Path, tolerance: str) -> None:
    comm, controls = MPI.COMM_WORLD, _CONTROLS | {"cntl_7": tolerance}
    options = [
        word for key, value in controls.items() for word in (f"-mat_mumps_{key}", f"{value}")
    ]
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
    ksp.solve(b, x)
    seconds = time.perf_counter() - began
    if ksp.getConvergedReason() < 0:
        code = ksp.getPC().getFactorMatrix().getMumpsInfog(1)
        raise RuntimeError(f"MUMPS failed with INFOG(1) = {code}")
    mib, parts = peak_mib(comm), comm.gather(x.getArray())
    if parts:
        np.save(folder / "solution.npy", np.concatenate(parts))
        print(json.dumps({"seconds": seconds, "mib": mib}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
