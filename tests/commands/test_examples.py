"""Every shipped case, written out as `pchdg example` does it, and the batch scripts."""

import shutil
import sys
from argparse import Namespace

import numpy as np
import pytest

import pchdg
from pchdg.commands import example
from tests.support import DATA, ROOT, finish, launch, needs_data, summary_of

SMALLER = {
    "marmousi": ["frequency=4"],
    "marmousi_survey": ["frequency=4"],
    "paper_marmousi": ["frequency=4"],
    **dict.fromkeys(
        ("marmousi_data", "marmousi_inversion", "lenses", "lenses_data"), ("frequency=2",)
    ),
    "synthetic": ["frequency=4"],
    "seismic3d": ["frequency=2.5", "accuracy=0.05"],
    **dict.fromkeys(("muffler", "horn", "sonar"), ("frequency=[900, 2000]",)),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[needs_data] * ("marmousi" in name))
        for name in example.shipped_cases()
    ],
)
def test_shipped_cases(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PCHDG_DATA", str(DATA / "marmousi"))
    example.main(Namespace(name=name))
    result = pchdg.solve(pchdg.load_case(f"{name}.yaml", SMALLER.get(name, [])))
    if example.shipped_cases()[name].parent.name == "paper":
        assert all("accuracy" in w or "write open" in w for w in result.summary["warnings"])
    else:
        assert not result.summary["warnings"]
    assert np.all(np.abs(result.receivers) > 0)
    if result.ports:
        assert np.all((result.ports.absorption > 0.01) & (result.ports.absorption < 1))
    elif result.far_field:
        assert np.all((result.far_field.level_db > -40) & (result.far_field.level_db < 0))
    else:
        assert result.receivers.size or result.summary["solves"][0]["error"] < 0.03


def test_examples_are_listed_and_overwrite_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example.main(Namespace(name=None))
    assert "rigid cylinder" in capsys.readouterr().out
    (tmp_path / "cylinder.geo").write_text("mine")
    with pytest.raises(pchdg.InputError, match="exists"):
        example.main(Namespace(name="cylinder"))
    with pytest.raises(pchdg.InputError, match="Did you mean 'muffler'"):
        example.main(Namespace(name="mufler"))


@pytest.fixture
def cluster(tmp_path):
    """A copy of mpi_runs, and stand-ins for the schedulers' commands."""
    shutil.copytree(ROOT / "mpi_runs", tmp_path, dirs_exist_ok=True)
    for name, body in {
        "srun": 'exec mpirun -n 2 "$@"',
        "scontrol": 'echo "$@" >>requeued',
        "qsub": 'echo "$@" >>requeued',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "nodes").write_text("localhost\nlocalhost\n")

    def submit(script, status=0, **variables):
        variables |= {
            "PBS_O_WORKDIR": str(tmp_path),
            "PBS_NODEFILE": "nodes",
            "PCHDG_OPTIONS": "--set frequency=2 --set accuracy= --set mesh.size.per_wavelength=2.5 "
            "--set order=1 --set output.pictures=false",
        }
        line = f'PATH=.:$PATH SLURM_JOB_ID=7 bash "{script}"'
        return finish(launch("bash", "-c", line, cwd=tmp_path, env=variables), status)

    return submit


@pytest.mark.parametrize(
    "script",
    [
        pytest.param("marmousi.slurm", marks=needs_data),
        pytest.param("marmousi.pbs", marks=needs_data),
        "seismic3d.slurm",
        "seismic3d.pbs",
    ],
)
def test_batch_scripts_requeue_and_resume(script, cluster, tmp_path):
    cluster(script, PCHDG_SECONDS="0.3")
    assert (tmp_path / "requeued").read_text().strip() == (
        "requeue 7" if script.endswith("slurm") else script
    )
    cluster(script)
    assert summary_of(tmp_path / "results" / script.split(".")[0])["ranks"] == 2
    assert len((tmp_path / "requeued").read_text().splitlines()) == 1


@pytest.mark.parametrize("script", ["marmousi.slurm", "seismic3d.slurm", "scaling.sh"])
def test_slurm_jobs_fill_their_nodes(script):
    """Rank 0 meshes with its node's memory, which Slurm grants by the tasks there."""
    text = (ROOT / "mpi_runs" / script).read_text()
    assert "#SBATCH --nodes=" in text and "#SBATCH --ntasks-per-node=" in text


def test_the_images_ignore_the_users_python_packages():
    definition = (ROOT / "docker/pchdg.def").read_text()
    lines = definition.split("%environment")[1].split("%")[0]
    probe = f'{lines}\n{sys.executable} -c "import site; print(site.ENABLE_USER_SITE)"'
    assert finish(launch("sh", "-c", probe))[0] == "False\n"
    assert "ENV PYTHONNOUSERSITE=1" in (ROOT / "docker/Dockerfile").read_text()


def test_scaling_study(cluster, tmp_path):
    cluster("scaling.sh", RANKS="1 2", STRONG_HZ="2", WEAK_HZ="2")
    assert (
        summary_of(tmp_path / "results/scaling/weak-2")["cells"]
        > 1.4 * summary_of(tmp_path / "results/scaling/weak-1")["cells"]
    )
    assert (tmp_path / "results/scaling/scaling.png").exists()
