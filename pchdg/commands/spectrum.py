"""`pchdg spectrum CASE`."""

from argparse import Namespace
from typing import Any

from pchdg.case.schema import frequencies
from pchdg.case.settings import Solver
from pchdg.commands.job import begin
from pchdg.errors import InputError
from pchdg.pipeline.run import prepare, started
from pchdg.problem.harmonic import at_frequency
from pchdg.problem.model import Model
from pchdg.runtime.parallel import on_root
from pchdg.solvers.sparse import gathered_iteration
from pchdg.solvers.spectrum import MOST_UNKNOWNS, spectral_radius


def iteration_matrix(model: Model, solver: Solver) -> Any:
    """I − A on rank 0, in the paper's variables. Scaling does not move eigenvalues."""
    unknowns = (
        (model.mesh.total_cells + model.mesh.layer_cells)
        * model.reference.faces
        * model.reference.face_modes
    )
    if unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"this case has {unknowns:,} unknowns on its faces, and the limit for the spectral "
            f"radius is {MOST_UNKNOWNS:,}. Use a coarser mesh or a lower order."
        )
    plain = Solver(method=solver.method, flux=solver.flux, acceleration="none")
    return gathered_iteration(at_frequency(model, frequencies(model.case)[1][0], plain).system)


def main(arguments: Namespace) -> int:
    case, comm, report = begin(arguments)
    with started(case, comm, report) as (own, inputs):
        matrix = iteration_matrix(prepare(case, inputs, own, report)[0], case.solver)
        radius = on_root(own, lambda: spectral_radius(matrix))
    if comm.rank == 0:
        print(f"spectral radius: {abs(radius.eigenvalue):.15f}")
        print(f"1 - radius: {radius.gap:.6e}")
        print(f"accuracy: {radius.accuracy:.1e}")
        print(f"eigenvalue: {radius.eigenvalue:.15g}")
        print(f"searched: {radius.searched:.0%} of the circle", flush=True)
    return 0
