import os
import subprocess

import pytest

from pchdg.errors import InputError
from pchdg.runtime.stack import check_launcher, has_spare_core, is_launched, unbind
from tests.support import box, command, save

STEP = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_TASK_PID": "1"}
SHELL = STEP | {"SLURM_PTY_PORT": "1"}


@pytest.mark.parametrize("variables", [SHELL, STEP | {"SLURM_STEP_ID": "4294967290"}])
def test_one_process_in_an_interactive_step_runs(variables, monkeypatch):
    monkeypatch.setattr(os, "environ", variables)
    check_launcher(1, "Open MPI")
    assert not is_launched()


def test_the_command_solves_there(tmp_path):
    job = {"SLURM_JOBID": "5", "SLURM_NODELIST": "localhost", "SLURM_STEP_ID": "0"}
    out, _ = command(save(tmp_path, box(output={"pictures": False})), cwd=tmp_path, env=SHELL | job)
    assert "converged in" in out


@pytest.mark.parametrize(
    "variables",
    [
        STEP,
        SHELL | {"PMI_SIZE": "4"},
        SHELL | {"SLURM_PROCID": "2"},
        SHELL | {"SLURM_TASK_PID": "self"},
    ],
)
def test_a_foreign_launcher_is_refused_even_there(variables, monkeypatch):
    own = {name: value.replace("self", str(os.getpid())) for name, value in variables.items()}
    monkeypatch.setattr(os, "environ", own)
    with pytest.raises(InputError, match="another MPI"):
        check_launcher(1, "Open MPI")


@pytest.mark.parametrize(
    ("variables", "launchers"), [({}, False), (STEP, False), ({"OMPI_COMM_WORLD_RANK": "0"}, True)]
)
def test_children_get_mpiruns_cores_and_no_others(variables, launchers, monkeypatch):
    own, parents = os.sched_getaffinity(0), os.sched_getaffinity(os.getppid())
    monkeypatch.setattr(os, "environ", variables | {"OMPI_COMM_WORLD_LOCAL_SIZE": "1"})
    os.sched_setaffinity(0, [min(own)])
    try:
        with subprocess.Popen(["/bin/cat"], stdin=subprocess.PIPE) as child:
            unbind(child.pid)
            cores = os.sched_getaffinity(child.pid)
        assert cores == (parents if launchers else {min(own)})
        assert has_spare_core() == (len(cores) > 1)
    finally:
        os.sched_setaffinity(0, own)
