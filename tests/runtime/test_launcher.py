import os

import pytest

from pchdg.errors import InputError
from pchdg.runtime.stack import check_launcher, is_launched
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
