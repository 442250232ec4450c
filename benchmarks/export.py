"""Write a case's mesh, medium, source and receivers for the peer.

python -m benchmarks.export CASE PROBLEM.npz [KEY=VALUE]...
"""

import sys

import numpy as np
from mpi4py import MPI

from pchdg import load_case
from pchdg.case.schema import frequencies
from pchdg.mesh.geometry import face_vertices
from pchdg.pipeline.run import prepare, started
from pchdg.runtime.report import Report


def main(path: str, target: str, *overrides: str) -> None:
    case, report = load_case(path, overrides), Report()
    with started(case, MPI.COMM_SELF, report) as (comm, inputs):
        model, _ = prepare(case, inputs, comm, report)
    geometry = model.mesh.geometry
    nodes, cells = np.unique(
        geometry.corners.reshape(-1, geometry.dimension), axis=0, return_inverse=True
    )
    cells = cells.reshape(geometry.corners.shape[:2])
    faces, conditions = cells[:, face_vertices(geometry.dimension)], model.mesh.labels.conditions
    kinds = np.array([*(condition.type for condition in case.boundaries.values()), ""])[conditions]
    np.savez(
        target,
        nodes=nodes,
        cells=cells,
        dirichlet=faces[kinds == "dirichlet"],
        absorbing=faces[kinds == "absorbing"],
        speed=model.medium.speed,
        density=model.medium.density,
        omega=frequencies(case)[1][0],
        source=model.sources.coordinates[0],
        receivers=model.receivers.coordinates,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
