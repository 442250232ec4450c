"""The kernels' cache, tried on a package of tiny kernels."""

import sys
from importlib import import_module

import pytest
from mpi4py import MPI

import pchdg.pipeline.run  # noqa: F401
from pchdg.runtime import ingredients, jit, kernel_cache
from pchdg.runtime.report import Report
from tests.support import finish, launch

FILES = {
    "constants": "OFFSET = 1000\n",
    "emitted": """
from numba import types
from numba.extending import intrinsic

@intrinsic
def hundred(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 100)
""",
    "callees": """
from pchdg.runtime.jit import device
from tiny import emitted

@device
def add(x):
    return x + 10 + emitted.hundred()
""",
    "kernels": """
from pchdg.runtime.jit import kernel
from tiny.callees import add
from tiny.constants import OFFSET

@kernel("(i8,)")
def total(x):
    return add(x) + OFFSET

@kernel("(i8,)")
def alone(x):
    return x
""",
}
ARRAYS = """
import numpy as np
from pchdg.runtime.jit import kernel

@kernel("(i8,)")
def spike(count):
    values = np.zeros(count)
    values[-1] = count
    return values
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the package afresh, as a new run does. Gives its answer and what was compiled."""
    (tmp_path / "tiny").mkdir()
    for name, text in FILES.items():
        (tmp_path / f"tiny/{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run():
        monkeypatch.setattr(jit, "_KERNELS", [])
        ingredients.file_digest.cache_clear()
        kernels = import_module("tiny.kernels")
        fingerprint = jit._fingerprint()
        jit.load_kernels(MPI.COMM_SELF, Report())
        compiled = [k.__name__ for k, _ in jit._KERNELS if k.stats.cache_misses]
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]
        return kernels.total(1), compiled, fingerprint

    return run


def test_an_edit_recompiles_the_kernels_that_it_reaches_and_no_others(start, tmp_path):
    first = start()
    assert first[:2] == (1111, ["total", "alone"])
    assert start() == (1111, [], first[2])
    for name, old, new, answer in [
        ("callees", "10", "20", 1121),
        ("emitted", "100", "200", 1221),
        ("constants", "1000", "2000", 2221),
    ]:
        (tmp_path / f"tiny/{name}.py").write_text(FILES[name].replace(old, new))
        found, compiled, fingerprint = start()
        assert (found, compiled) == (answer, ["total"]) and fingerprint != first[2]


def test_kernels_load_though_numbas_private_parts_have_changed(start, monkeypatch):
    start()
    monkeypatch.setattr(kernel_cache, "_bind_allocator", None)
    assert start()[:2] == (1111, [])


def test_ranks_share_out_a_cold_cache(start, tmp_path):
    (tmp_path / "tiny/more.py").write_text(FILES["kernels"])
    script = """
from mpi4py import MPI
from pchdg.runtime import jit, report
from tiny import kernels, more
jit.load_kernels(MPI.COMM_WORLD, report.Report())
assert kernels.total(1) == more.total(1) == 1111
misses = sum(len(compiled.stats.cache_misses) for compiled, _ in jit._KERNELS)
assert sorted(MPI.COMM_WORLD.allgather(misses)) == [0, 2, 2]
"""
    finish(launch(sys.executable, "-m", "mpi4py", "-c", script, ranks=3, cwd=tmp_path))
    assert not list(tmp_path.glob("tiny/*/claims-*"))


def test_cached_kernels_run_without_the_compiler_and_can_still_be_called_by_others(start, tmp_path):
    (tmp_path / "tiny/arrays.py").write_text(ARRAYS)
    script = """
import sys, numba
from mpi4py import MPI
from pchdg.runtime import jit, report
from tiny.arrays import spike
from tiny.kernels import total
jit.load_kernels(MPI.COMM_SELF, report.Report())
print(spike(3).tolist(), "numba.np.arrayobj" in sys.modules)
print(numba.njit(lambda x: total(x) + 1)(1))
"""
    for compiles in (True, False):
        out, _ = finish(launch(sys.executable, "-c", script, cwd=tmp_path))
        assert out == f"[0.0, 0.0, 3.0] {compiles}\n1112\n"


@pytest.mark.parametrize(
    ("file", "reached", "spared"),
    [
        ("lanes.py", "sweep", "merge_all"),
        ("blas.py", "merge_all", "sweep"),
        ("transposes.py", "sweep", "merge_all"),
        ("vectors.py", "merge_all", "schedule"),
    ],
)
def test_the_real_kernels_know_their_callees(file, reached, spared, monkeypatch):
    functions = {compiled.__name__: compiled.py_func for compiled, _ in jit._KERNELS}
    before = {name: ingredients.digest_of(functions[name]) for name in (reached, spared)}
    digest = ingredients.file_digest
    monkeypatch.setattr(ingredients, "file_digest", lambda p: digest(p) + "!" * p.endswith(file))
    assert ingredients.digest_of(functions[reached]) != before[reached]
    assert ingredients.digest_of(functions[spared]) == before[spared]


@pytest.mark.parametrize(
    ("target", "wide_host", "lanes"),
    [
        ({"NUMBA_CPU_NAME": "generic"}, True, 8),
        ({"NUMBA_CPU_FEATURES": "+avx2,+avx512f"}, False, 16),
        ({"NUMBA_ENABLE_AVX": "0"}, True, 8),
    ],
)
def test_lanes_follow_numbas_target_and_not_the_host(target, wide_host, lanes):
    script = f"""
from llvmlite import binding
features = binding.get_host_cpu_features()
features["avx512f"] = {wide_host}
binding.get_host_cpu_features = lambda: features
from pchdg.runtime.lanes import SINGLE_LANES
print(SINGLE_LANES)
"""
    assert int(finish(launch(sys.executable, "-c", script, env=target))[0]) == lanes
