"""What many tests share: small cases, real runs under a time-out, and a look inside a solve."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from mpi4py import MPI

import pchdg
from pchdg.case.schema import frequencies
from pchdg.pipeline.run import prepare, started
from pchdg.problem.harmonic import at_frequency
from pchdg.runtime.parallel import on_root
from pchdg.runtime.report import Report
from pchdg.solvers.petsc import default_options

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests/reference"
REFERENCES = [
    f"{shape}-{flux}" for shape in ("square", "cube") for flux in ("sym0", "sym2", "upwind")
]
DATA = Path(os.environ.get("PCHDG_TEST_DATA", ROOT.parent / "shared/data"))
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="other people's data: set PCHDG_TEST_DATA"
)

ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PCHDG_DATA": str(DATA / "marmousi"),
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def box(dimension=2, size=0.25, **keys):
    """A small open box with a point source."""
    inside = [[0.31, 0.42, 0.53], [0.8, 0.15, 0.3], [0.12, 0.9, 0.77], [0.66, 0.71, 0.2]]
    return {
        "mesh": {"box": {"min": [0] * dimension, "max": [1] * dimension}, "size": size},
        "order": 2,
        "frequency": 1,
        "medium": {"speed": 1},
        "boundaries": {"default": "absorbing"},
        "sources": [{"point": inside[0][:dimension]}],
        "receivers": {"points": [point[:dimension] for point in inside[1:]]},
        "solver": {"tolerance": 1e-11},
    } | keys


def solve(keys, comm=MPI.COMM_SELF, **options):
    return pchdg.solve(pchdg.Case(**keys), comm, **options)


def alone(keys):
    """The receivers on one rank, solved once and not by every rank of the world."""
    return on_root(MPI.COMM_WORLD, lambda: solve(keys).receivers)


def other_warnings(result):
    """All but the one that a point source in an absorbing box always earns."""
    return [text for text in result.summary["warnings"] if "at a slant" not in text]


def refusal(keys, *phrases):
    with pytest.raises(pchdg.InputError) as caught:
        solve(keys)
    for phrase in phrases:
        assert phrase in str(caught.value)


def save(folder, keys, name="case.yaml"):
    (folder / name).write_text(yaml.safe_dump(keys, allow_unicode=True, sort_keys=False), "utf-8")
    return folder / name


def difference(found, expected):
    return np.linalg.norm(np.ravel(found) - np.ravel(expected)) / np.linalg.norm(expected)


def pressures(path):
    table = np.genfromtxt(path, delimiter=",", names=True)
    return table["p_real"] + 1j * table["p_imag"]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def random_like(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@contextmanager
def inside(keys, comm=MPI.COMM_SELF):
    """The model and the problem at its first frequency."""
    case, report = pchdg.Case(**keys), Report()
    with started(case, comm, report) as (own, inputs):
        model, _ = prepare(case, inputs, own, report)
        yield model, at_frequency(model, frequencies(case)[1][0], case.solver)


def launch(*words, ranks=0, cwd=None, env=None):
    command = [*(["mpirun", "-n", str(ranks)] if ranks else []), *map(str, words)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=cwd, env=ENVIRONMENT | (env or {}), text=True, **pipes)


def signal_all(process, number):
    """As a batch system does: every process of the job gets the signal."""
    with suppress(psutil.NoSuchProcess):
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)


def finish(process, status=0, timeout=240):
    """Wait for a job and check its exit status (None for any). Returns both its streams."""
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        signal_all(process, 9)
        pytest.fail(f"{process.args} hung: {process.communicate()}")
    assert status in (None, process.returncode), f"exit {process.returncode}\n{out}\n{err}"
    return out, err


def command(*words, status=0, **options):
    return finish(launch(sys.executable, "-m", "pchdg", *words, **options), status)


def duct(quality=2, **keys):
    """A lossy duct, whose far receivers are very weak: p = exp(ikx), k = 2π (1 + i/(2 quality))."""
    return {
        "mesh": {"box": {"min": [0, 0], "max": [20, 0.2]}, "size": 0.1},
        "frequency": 1,
        "medium": {"speed": 1, "quality": quality},
        "boundaries": {
            "xmin": {"type": "dirichlet", "value": 1},
            "xmax": "absorbing",
            "default": "neumann",
        },
        "receivers": {"line": {"from": [2, 0.07], "to": [18, 0.07], "count": 5}},
    } | keys


@contextmanager
def petsc_options(comm=MPI.COMM_SELF, **options):
    with default_options(comm, **{name: str(value) for name, value in options.items()}):
        yield
