import ast
import sys
import zipfile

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
    "api",
    "commands",
]


def imports(path):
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


def test_a_wheel_built_from_the_sdist_runs_without_a_writable_cache(tmp_path):
    finish(launch(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT))
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    for folder in [path.parent for path in tmp_path.glob("site/**/__init__.py")]:
        (folder / "__pycache__").touch()  # unwritable even for root
    (tmp_path / "file").touch()
    elsewhere = {
        "PYTHONPATH": str(tmp_path / "site"),
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "NUMBA_CACHE_DIR": "",
    }
    where = finish(
        launch(
            sys.executable, "-c", "import pchdg; print(pchdg.__file__)", cwd=tmp_path, env=elsewhere
        )
    )[0]
    assert where.startswith(str(tmp_path))
    for words in (["example", "cylinder"], ["cylinder.yaml"]):
        finish(launch(sys.executable, "-m", "pchdg", *words, cwd=tmp_path, env=elsewhere))
    assert summary_of(tmp_path / "results/cylinder")["converged"]
