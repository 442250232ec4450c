"""The command as users run it."""

import os
import pty
import signal
import subprocess
import sys
import time

import pytest
import yaml

import pchdg
from tests.support import (
    ENVIRONMENT,
    box,
    command,
    difference,
    finish,
    launch,
    pressures,
    save,
    solve,
    summary_of,
)


def test_a_batch_log_is_plain_and_petsc_gets_its_options(tmp_path):
    case = save(tmp_path, box(), "my case é.yaml")
    out, _ = command(
        "-ksp_view",
        case,
        "--set",
        "solver.flux=sym2",
        "-ksp_gmres_restart",
        "17",
        ranks=2,
        cwd=tmp_path,
    )
    assert "restart=17" in out and "type: python" in out and "\033" not in out
    assert summary_of(tmp_path / "results/my case é")["ranks"] == 2


def test_a_terminal_gets_a_live_line(tmp_path):
    reader, writer = pty.openpty()
    subprocess.run(
        [sys.executable, "-m", "pchdg", save(tmp_path, box())],
        stdout=writer,
        cwd=tmp_path,
        env=ENVIRONMENT,
        timeout=120,
        check=True,
    )
    assert b"\r\033[Ksolve ..." in os.read(reader, 10000)


def test_dry_run(tmp_path):
    out, _ = command(save(tmp_path, box()), "--dry-run", "--quiet", cwd=tmp_path)
    assert yaml.safe_load(out)["solver"]["flux"] == "sym0"
    assert f"cells: {solve(box()).summary['cells']}" in out
    assert all(word in out for word in ("unknowns", "points per wavelength", "estimated memory"))
    assert "# groups: 1\n" in out
    assert not (tmp_path / "results").exists()


IN_GROUPS = ["--set", "frequency=[1, 2]", "--set", "solver.groups=2"]


@pytest.mark.parametrize(
    ("words", "status", "phrase"),
    [
        (["--set", "boundaries.xmim=neumann"], 2, "Did you mean 'xmin'"),
        (["--nonsense"], 2, "--help"),
        (["-pc_type", "ilu"], 2, "PETSc refused"),
        (["-ksp_max_it", "0", *IN_GROUPS], 3, "did not converge"),
        (["--set", "sources.0.amplitude=1/(f - 1)", *IN_GROUPS], 2, "is not finite"),
    ],
)
def test_one_message_and_the_exit_status(words, status, phrase, tmp_path):
    _, err = command(save(tmp_path, box()), *words, ranks=2, cwd=tmp_path, status=status)
    assert err.count("error:") == err.count(phrase) == 1
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("target", "rank"),
    [
        ("pchdg.mesh.distribute.partition", 0),
        ("pchdg.skeleton.patches.merge_all", 1),
        ("pchdg.solvers.ksp.Shell.mult", 1),
        ("pchdg.dg.cells.Cells.fields", 0),
        ("pchdg.output.checkpoint.Checkpoint.fields", 1),
    ],
)
def test_an_exception_on_one_rank_ends_them_all(target, rank, tmp_path):
    script = f"""
import sys
from unittest import mock
from mpi4py import MPI
from pchdg.commands.main import main
if MPI.COMM_WORLD.rank == {rank}:
    mock.patch({target!r}, side_effect=RuntimeError("injected")).start()
sys.exit(main())
"""
    _, err = finish(
        launch(sys.executable, "-c", script, save(tmp_path, box()), ranks=2, cwd=tmp_path),
        1,
        timeout=60,
    )
    assert "injected" in err
    assert not (tmp_path / "results/case/summary.json").exists()


@pytest.mark.parametrize("ranks", [0, 2])
def test_ctrl_c_ends_even_the_mesher(ranks, tmp_path):
    grid = {"file": "speed.txt", "spacing": [1, 1]}
    (tmp_path / "speed.txt").write_text("20 20\n20 20\n")
    process = launch(
        sys.executable,
        "-m",
        "pchdg",
        save(tmp_path, box(size=0.0015, order=0, medium={"speed": grid})),
        ranks=ranks,
        cwd=tmp_path,
    )
    while "medium.speed" not in process.stdout.readline():
        assert process.poll() is None
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    finish(process, None, timeout=10)
    assert process.returncode != 0


def test_a_launcher_from_another_mpi_is_refused(tmp_path):
    _, err = command(save(tmp_path, box()), cwd=tmp_path, env={"PMI_SIZE": "4"}, status=2)
    assert "another MPI" in err


def test_a_missing_libglu_is_explained(tmp_path):
    (tmp_path / "gmsh.py").write_text(
        "raise OSError('libGLU.so.1: cannot open shared object file')"
    )
    assert "libglu1-mesa" in command(save(tmp_path, box()), cwd=tmp_path, status=1)[1]
    assert "libglu1-mesa" in command("doctor", cwd=tmp_path, status=1)[0]


def test_a_saved_mesh_gives_the_same_result(tmp_path):
    keys = box(size={"per_wavelength": 4}, boundaries={"xmin": "neumann", "default": "absorbing"})
    keys["mesh"] |= {"scale": 0.001, "box": {"min": [0, 0], "max": [1000, 1000]}}
    case = save(tmp_path, keys)
    hint = command("mesh", case, "--set", "order=3", cwd=tmp_path)[0]
    assert "--set order=3 --mesh case.msh" in hint
    command(case, "--mesh", "case.msh", cwd=tmp_path)
    assert (
        difference(pressures(tmp_path / "results/case/receivers.csv"), solve(keys).receivers) < 1e-9
    )
    (tmp_path / "case.msh").write_text("mine")
    assert "did not write it" in command("mesh", case, cwd=tmp_path, status=2)[1]


def test_version_help_and_doctor():
    assert command("--version")[0] == f"pchdg {pchdg.__version__}\n"
    assert "first steps" in command("--help")[0]
    report = command("doctor")[0]
    assert all(word in report for word in ("scalars", "HDF5", "kernels", "thread"))
