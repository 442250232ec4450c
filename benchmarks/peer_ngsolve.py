"""The peer: NGSolve's condensed H1 elements on two threads. Runs in its own environment.

    peer_ngsolve.py PROBLEM.npz ORDER cholesky          solve with NGSolve's sparse Cholesky
    peer_ngsolve.py PROBLEM.npz ORDER export FOLDER     write the condensed system for MUMPS
    peer_ngsolve.py PROBLEM.npz ORDER recover FOLDER    recover the field from MUMPS's solution

It prints one line of JSON.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_info

FURTHER_SHOTS = 5


def build_mesh(problem: Any) -> Any:
    dimension = problem["nodes"].shape[1]
    mesh = netgen.meshing.Mesh(dim=dimension)
    mesh.AddPoints(np.pad(problem["nodes"], ((0, 0), (0, 3 - dimension))))
    for name, dim in (
        ("cells", dimension),
        ("dirichlet", dimension - 1),
        ("absorbing", dimension - 1),
    ):
        mesh.AddElements(dim, mesh.AddRegion(name, dim), problem[name].astype(np.int32), base=0)
    return ng.Mesh(mesh)


def assemble(mesh: Any, problem: Any, order: int) -> tuple[Any, Any]:
    """−div(∇p/ρ) − ω²p/(ρc²) = −iωf."""
    speed, density = (ng.GridFunction(ng.L2(mesh, order=0)) for _ in range(2))
    speed.vec.FV().NumPy()[:], density.vec.FV().NumPy()[:] = problem["speed"], problem["density"]
    omega = float(problem["omega"])
    space = ng.H1(mesh, order=order, complex=True, dirichlet="dirichlet")
    p, q = space.TnT()
    form = ng.BilinearForm(space, symmetric=True, condense=True)
    form += ng.grad(p) * ng.grad(q) / density * ng.dx
    form += -(omega**2) / (density * speed**2) * p * q * ng.dx
    form += (
        -1j * omega * ng.BoundaryFromVolumeCF(1 / (density * speed)) * p * q * ng.ds("absorbing")
    )
    return space, form.Assemble()


def load(space: Any, problem: Any) -> Any:
    source = ng.LinearForm(space)
    source += (-1j * float(problem["omega"]) * space.TestFunction())(*problem["source"])
    return source.Assemble().vec


def main(path: str, order: str, mode: str, folder: str = ".") -> None:
    problem, seconds = dict(np.load(path)), {}
    mesh = build_mesh(problem)
    last = time.perf_counter()

    def lap(name: str) -> None:
        nonlocal last
        seconds[name], last = time.perf_counter() - last, time.perf_counter()

    space, form = assemble(mesh, problem, int(order))
    right, field = load(space, problem), ng.GridFunction(space)
    free = np.array(list(space.FreeDofs(True)), bool) if mode != "cholesky" else np.empty(0, bool)

    def solve(condensed_solve: Any) -> None:
        condensed = (right + form.harmonic_extension_trans * right).Evaluate()
        condensed_solve(condensed)
        field.vec.data += form.harmonic_extension * field.vec
        field.vec.data += form.inner_solve * right

    if mode == "cholesky":
        lap("setup")
        inverse = form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
        lap("factorise")
        for name, repeats in (("solve", 1), ("further_shots", FURTHER_SHOTS)):
            for _ in range(repeats):
                solve(lambda condensed: inverse.Mult(condensed, field.vec))
            lap(name)
    elif mode == "export":
        lap("setup")
        values, columns, starts = (np.array(part) for part in form.mat.CSR())
        matrix = scipy.sparse.csr_matrix((values, columns, starts), (len(free),) * 2)[free][:, free]
        upper = scipy.sparse.triu(
            matrix if scipy.sparse.triu(matrix, 1).nnz else matrix.T, format="csr"
        )
        scipy.sparse.save_npz(Path(folder, "matrix.npz"), upper, compressed=False)
        solve(lambda condensed: np.save(Path(folder, "right.npy"), condensed.FV().NumPy()[free]))
    else:
        solution = np.load(Path(folder, "solution.npy"))
        lap("again")
        solve(lambda _: field.vec.FV().NumPy().__setitem__(free, solution))
        lap("recover")
    pressures = np.array([field(mesh(*point)) for point in problem["receivers"]], complex)
    result = {
        "seconds": seconds,
        "shot_seconds": seconds.pop("further_shots", 0) / FURTHER_SHOTS,
        "mib": int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024,
        "receivers": pressures.view(float).tolist(),
        "blas": sorted({str(pool.get("architecture")) for pool in threadpool_info()}),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(2)
    with ng.TaskManager():
        main(*sys.argv[1:])
