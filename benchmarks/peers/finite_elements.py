"""NGSolve: condensed, symmetric H1 elements with a PML, and a direct solver.

Settings: `order`; `medium`, the degree on which a gridded medium is projected, with `sampling` more
degrees of quadrature; `layer` and `strength`, for ds = 1 + i strength d/layer; `cores`; and
`solver`, which is `cholesky`, `pardiso` (with `ordering`) or `mumps` (with `compression`).
"""

import json
import subprocess
from collections.abc import Callable
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
import scipy.sparse
from pyngcore import SuspendTaskManager

from benchmarks.peers.protocol import Keys, Watch, answer, peak_mib, task

Solver = Callable[[Any, Any], None]
"""Takes the condensed right-hand side, and fills the solution."""
_REGIONS = {"inside": 0, "layer": 0, "soft": 1, "lined": 1, "rigid": 1}
"""With their codimensions."""


def build_mesh(problem: Keys) -> Any:
    mesh = netgen.meshing.Mesh(dim=len(problem["low"]))
    mesh.AddPoints(problem["nodes"])
    for name, codimension in _REGIONS.items():
        if len(problem.get(name, ())):
            dim = mesh.dim - codimension
            mesh.AddElements(dim, mesh.AddRegion(name, dim), problem[name], base=0)
    return ng.Mesh(mesh)


def medium(mesh: Any, problem: Keys, settings: Keys) -> tuple[Any, Any]:
    """1/ρ and 1/(ρc²). Voxel functions are slow to evaluate, so they are projected once."""

    def voxels(values: Any) -> Any:
        if values.size == 1:
            return values.item()
        box = tuple(problem["low"]), tuple(problem["high"])
        return ng.VoxelCoefficient(*box, values.T.astype(float, order="C"), linear=True)

    def projected(*functions: Any) -> Any:
        polynomials = ng.GridFunction(ng.L2(mesh, order=settings["medium"], dim=len(functions)))
        polynomials.Set(ng.CF(functions).Compile(), bonus_intorder=settings["sampling"])
        return polynomials

    speed, density = voxels(problem["speed"]), voxels(problem["density"])
    lightness, compliance = 1 / density, 1 / (density * speed * speed)
    if not isinstance(lightness, float):
        both = projected(lightness, compliance)
        return both[0], both[1]
    return lightness, compliance if isinstance(compliance, float) else projected(compliance)


def assemble(space: Any, problem: Keys, settings: Keys, omega: float) -> Any:
    """−div(∇p/ρ) − ω²p/(ρc²) = −iωf."""
    lightness, compliance = medium(space.mesh, problem, settings)
    p, q = space.TnT()
    form = ng.BilinearForm(space, symmetric=True, condense=True)
    inside, layer = ng.dx("inside"), ng.dx("layer")
    form += lightness * ng.grad(p) * ng.grad(q) * inside
    form += -(omega**2) * compliance * p * q * inside
    if "layer" in settings:
        stretches = [
            1
            + (1j * settings["strength"] / settings["layer"])
            * (ng.IfPos(low - x, low - x, 0) + ng.IfPos(x - high, x - high, 0))
            for x, low, high in zip(
                (ng.x, ng.y, ng.z), problem["low"].tolist(), problem["high"].tolist(), strict=False
            )
        ]
        volume = prod(stretches)
        flux = ng.CF(tuple(volume / (s * s) * ng.grad(p)[i] for i, s in enumerate(stretches)))
        form += (lightness * flux * ng.grad(q)).Compile() * layer
        form += (-(omega**2) * compliance * volume * p * q).Compile() * layer
    else:
        form += -1j * omega / complex(problem["impedance"]) * p * q * ng.ds("lined")
    return form.Assemble()


def factorised(form: Any, settings: Keys) -> Solver:
    free = form.space.FreeDofs(True)
    if settings["solver"] == "cholesky":
        return form.mat.Inverse(free, inverse="sparsecholesky").Mult
    flags = {"ordering": settings.get("ordering", "metis"), "refinement": 0, "symmetric": True}
    return form.mat.Inverse(free, inverse="pardiso", flags=flags | {"iparm26": 0}).Mult


def by_mumps(form: Any, settings: Keys, watch: Watch, report: Keys) -> Solver:
    """Moving the matrix to MUMPS's processes is not timed. Its own figures go to `report`."""

    def solve(right: Any, solution: Any) -> None:
        watch.lap("solve")
        free = np.array(list(form.space.FreeDofs(True)), bool)
        values, columns, starts = (np.array(part) for part in form.mat.CSR())
        matrix = scipy.sparse.csr_matrix((values, columns, starts), (len(free),) * 2)[free][:, free]
        with TemporaryDirectory() as folder:
            upper = scipy.sparse.tril(matrix).T.tocsr()
            scipy.sparse.save_npz(Path(folder, "matrix.npz"), upper, compressed=False)
            np.save(Path(folder, "right.npy"), right.FV().NumPy()[free])
            del values, columns, matrix, upper
            asleep = SuspendTaskManager()
            words = [*settings["command"], folder, settings["compression"]]
            output = subprocess.check_output(list(map(str, words)), text=True)
            del asleep
            report.update(json.loads(output.splitlines()[-1]))
            solution.FV().NumPy()[free] = np.load(Path(folder, "solution.npy"))
        watch.phases["factorise"] += report["seconds"]
        watch.skip()

    return solve


def main(settings: Keys, problem: Keys) -> None:
    mesh, omega = build_mesh(problem), 2 * np.pi * float(problem["frequency"])
    watch, mumps, pressures = Watch(), dict[str, float](), list[Any]()
    space = ng.H1(mesh, order=settings["order"], complex=True, dirichlet="soft")
    form, field = assemble(space, problem, settings, omega), ng.GridFunction(space)
    receivers = mesh(*problem["receivers"].T)
    watch.lap("setup")
    if settings["solver"] == "mumps":
        solve = by_mumps(form, settings, watch, mumps)
    else:
        solve = factorised(form, settings)
    watch.lap("factorise")
    for shot in problem["shots"]:
        load = ng.LinearForm(space)
        load += (-1j * omega * space.TestFunction())(*shot)
        right = load.Assemble().vec
        solve((right + form.harmonic_extension_trans * right).Evaluate(), field.vec)
        field.vec.data += form.harmonic_extension * field.vec
        field.vec.data += form.inner_solve * right
        pressures.append(field(receivers).ravel())
        watch.lap("further shots" if pressures[1:] else "solve")
    unknowns = space.FreeDofs(True).NumSet()
    answer(watch, mumps.get("mib") or peak_mib(), pressures, cells=mesh.ne, unknowns=unknowns)


if __name__ == "__main__":
    chosen, arrays = task()
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(chosen["cores"])
    ng.SetHeapSize(100_000_000)
    with ng.TaskManager():
        main(chosen, arrays)
