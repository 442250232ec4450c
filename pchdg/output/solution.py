"""`solution.h5`: the cells, each solve's modes, and a subdivided copy of both for viewers."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pchdg import __version__
from pchdg.case.domain import PROPERTIES
from pchdg.case.schema import frequencies
from pchdg.dg.fields import projected
from pchdg.dg.reference import Reference
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.simplex import basis, subdivision
from pchdg.output.block import Solve
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.shared_file import Layout, add_attributes, shared_file
from pchdg.output.summary import provenance
from pchdg.problem.known import incident_wave
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import on_root


@dataclass(frozen=True)
class Slab:
    """This rank's consecutive cells."""

    rows: slice
    geometry: Geometry
    values: dict[str, Array]
    """The medium, and the rank that solved each cell."""

    @classmethod
    def of(cls, model: Model, checkpoint: Checkpoint) -> "Slab":
        lossy = model.comm.allreduce(int(np.isfinite(model.medium.quality).any()))
        own = model.mesh.visible
        values = {
            name: getattr(model.medium[own], name).real
            for name in PROPERTIES
            if lossy or name != "quality"
        }
        if model.comm.allreduce(int(model.medium.density.imag.any())):
            values["density_imag"] = model.medium.density[own].imag
        values["rank"] = np.full(own.stop, model.comm.rank, np.int32)
        slabs = checkpoint.slabs
        moved = {name: slabs.to_slab(array) for name, array in values.items()}
        return cls(slabs.rows, slabs.geometry(model.mesh.geometry[own]), moved)


def view_parts(reference: Reference) -> int:
    """Into how many parts the view cuts each edge."""
    return max(1, reference.degree if reference.dimension == 2 else reference.gradient_degree)


def write_solution(
    path: Path, model: Model, checkpoint: Checkpoint, slab: Slab, solves: list[Solve]
) -> Layout:
    """Collective; the groups share out the solves. Returns the shapes and types written."""
    reference, frame, total = model.reference, model.mesh.frame, model.mesh.total_cells
    nodes, small = subdivision(frame.dimension, view_parts(reference))
    at_nodes = basis(reference.degree, nodes).T
    incidents = [incident_wave(model, omega) for omega in frequencies(model.case)[1]]
    solved = sorted(checkpoint.done)
    index_type = np.int32 if total * len(nodes) < 2**31 else np.int64

    def of_mesh(part: slice) -> Iterator[tuple[str, Array]]:
        geometry = slab.geometry[part]
        numbers = slab.rows.start + part.start + np.arange(len(geometry.corners))
        upright = np.where(
            geometry.inverted[:, None, None], small[:, [1, 0, *range(2, reference.faces)]], small
        )
        yield "cells/corners", geometry.corners[:, None]
        if geometry.bends is not None:
            yield "cells/bends", geometry.bends.of_all()[:, None]
        yield "view/points", frame.embed(geometry.points(slice(None), nodes))
        yield "view/cells", (upright + len(nodes) * numbers[:, None, None]).astype(index_type)
        for name, values in slab.values.items():
            yield f"cells/{name}", values[part, None]
            yield f"view/{name}", np.repeat(_single(values[part, None]), len(small), axis=1)

    def of_solve(number: int, part: slice) -> Iterator[tuple[str, Array]]:
        place, shot = divmod(number, model.solves_per_frequency)
        rows = slice(slab.rows.start + part.start, slab.rows.start + part.stop)
        modes = checkpoint.fields(solved[place], shot, rows)
        yield "coefficients", modes[:, None]
        values = np.tensordot(modes, at_nodes, 1)
        fields = {"p": values[:, 0], "u": frame.embed(values[:, 1:].swapaxes(1, 2), 0)}
        if incident := incidents[solved[place]]:
            geometry = slab.geometry[part]
            if model.scatters:  # the part that was added to the solution, without its own error
                wave = projected(reference, geometry, incident.pressure) @ at_nodes
            else:
                wave = incident.pressure(geometry.points(slice(None), nodes))
            fields["p_scattered"] = fields["p"] - wave
        for name, field in fields.items():
            size = np.abs(field) if field.ndim == 2 else np.linalg.norm(field, axis=-1)
            for suffix, array in (("real", field.real), ("imag", field.imag), ("abs", size)):
                yield f"{name}_{suffix}", _single(array)

    def describe(file: Any) -> None:
        stored = provenance(model.case, model.inputs)
        file["case"], file["inputs"] = json.dumps(stored["case"]), json.dumps(stored["inputs"])
        file.attrs.update(
            version=__version__,
            order=reference.degree,
            converged=all(s["converged"] for s in solves),
        )
        file.attrs.update(axes=frame.axes, offset=frame.offset)
        for number, solve in enumerate(solves):
            known = {key: value for key, value in solve.items() if value is not None}
            add_attributes(file, f"solves/{number}", known)

    def lay_out() -> Layout:
        """Arrays are (cells, rows for each cell, ...), so an empty part tells the shapes."""
        empty, alike = list(of_mesh(slice(0, 0))), list(of_solve(0, slice(0, 0)))
        empty += [(f"solves/{n}/{name}", a) for n in range(len(solves)) for name, a in alike]
        return {name: ((total * a.shape[1], *a.shape[2:]), a.dtype) for name, a in empty}

    groups, layout = model.groups, on_root(model.groups.world, lay_out)
    makers: list[tuple[str, Callable[[slice], Iterator[tuple[str, Array]]]]] = [("", of_mesh)]
    makers += [(f"solves/{n}/", partial(of_solve, n)) for n in range(len(solves))]
    with shared_file(groups.world, path, layout, describe) as write, np.errstate(all="ignore"):
        for prefix, make in makers[groups.number :: len(groups)]:
            for part in chunks(len(slab.geometry.corners), 16 * len(nodes)):
                for name, array in make(part):
                    first = (slab.rows.start + part.start) * array.shape[1]
                    write(prefix + name, first, array.reshape(-1, *array.shape[2:]))
    return layout


def _single(array: Array) -> Array:
    return array.astype(np.float32) if array.dtype.kind == "f" else array
