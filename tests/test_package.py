import ast
import shutil
import sys
import zipfile
from functools import cache
from pathlib import Path

from mpi4py import MPI

from pchdg.runtime import jit
from pchdg.runtime.report import Report
from tests.support import ROOT, finish, launch, summary_of

LAYERS = [
    "errors",
    "runtime",
    "readers",
    "case",
    "mesh",
    "dg",
    "skeleton",
    "problem",
    "solvers",
    "pictures",
    "output",
    "pipeline",
    "studies",
    "api",
    "commands",
]


@cache
def imports(path):
    return list(_imports(path))


def _imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (
                (getattr(node, "module", None) or alias.name).split(".") for alias in node.names
            )


def test_imports_never_point_forward():
    for index, layer in enumerate(LAYERS):
        for path in [*ROOT.glob(f"pchdg/{layer}/**/*.py"), *ROOT.glob(f"pchdg/{layer}.py")]:
            for name in imports(path):
                assert name[0] != "pchdg" or name[1:2] in [
                    [],
                    *([earlier] for earlier in LAYERS[: index + 1]),
                ], path
                assert layer != "dg" or "mpi4py" not in name, path


def test_each_native_library_is_imported_in_one_place():
    for library in ("gmsh", "petsc4py", "h5py", "matplotlib"):
        assert (
            len(
                [
                    path
                    for path in ROOT.glob("pchdg/**/*.py")
                    if any(name[0] == library for name in imports(path))
                ]
            )
            == 1
        )


WITHOUT_A_CACHE = """
import numpy as np
import pchdg.pipeline.run
from mpi4py import MPI
from pchdg.runtime import jit, report
from pchdg.skeleton.sweep_kernels import blend
assert not any(compiled.stats.cache_path for compiled, _ in jit._KERNELS)
jit._KERNELS[:] = [entry for entry in jit._KERNELS if entry[0] is blend]  # one is quick to compile
jit.load_kernels(MPI.COMM_SELF, report.Report())
values = np.ones(2, "f4")
blend(values, 3 * values, 0.5)
print(values[0], pchdg.__file__)
"""


def test_a_wheel_built_from_the_sdist_runs_and_needs_no_writable_cache(tmp_path):
    finish(launch(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT))
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    caches = [path.with_name("__pycache__") for path in site.glob("**/__init__.py")]
    for path in [*caches, tmp_path / "file"]:
        path.touch()  # unwritable as a folder, even for root
    elsewhere = {
        "PYTHONPATH": str(site),
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "NUMBA_CACHE_DIR": "",
    }
    out, _ = finish(launch(sys.executable, "-c", WITHOUT_A_CACHE, cwd=tmp_path, env=elsewhere))
    assert out.startswith(f"2.0 {site}")

    for path in caches:
        path.unlink()
    lend_compiled_kernels(site)
    for words in (["example", "cylinder"], ["cylinder.yaml"]):
        finish(launch(sys.executable, "-m", "pchdg", *words, cwd=tmp_path, env=elsewhere))
    assert summary_of(tmp_path / "results/cylinder")["converged"]


def lend_compiled_kernels(site):
    """Spares a copy of the package from compiling. Older versions of numba go by a file's time."""
    jit.load_kernels(MPI.COMM_SELF, Report())
    for compiled, _ in jit._KERNELS:
        source = Path(compiled.py_func.__code__.co_filename)
        copy = site / source.relative_to(ROOT)
        shutil.copystat(source, copy)
        copy.with_name("__pycache__").mkdir(exist_ok=True)
        for path in Path(compiled.stats.cache_path).glob(f"{source.stem}.*.nb[ic]"):
            shutil.copy(path, copy.with_name("__pycache__"))
