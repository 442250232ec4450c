"""job.sh's own decisions, with stand-ins for the scheduler and the launcher."""

import pytest

from tests.support import ROOT, finish, launch


def shell(line, status=0, **variables):
    script = f"set -euo pipefail; source ./job.sh; {line}"
    return finish(launch("bash", "-c", script, cwd=ROOT / "mpi_runs", env=variables), status)[0]


@pytest.mark.parametrize(
    ("left", "seconds"),
    [
        ("0:09", 1),
        ("2:00", 80),
        ("14:08", 742),
        ("1:59:08", 6848),
        ("2-08:00:09", 201309),
        ("UNLIMITED", 780),
    ],
)
def test_a_job_stops_before_slurms_limit(left, seconds):
    line = f"squeue() {{ echo {left}; }}; seconds_to_solve 780"
    assert int(shell(line, SLURM_JOB_ID="7")) == seconds


def test_requeues_are_counted_and_bounded():
    line = "launcher=(sh -c 'exit 124'); requeue=(printenv PCHDG_RESTARTS); solve_or_requeue 9 case"
    assert shell(line, PCHDG_RESTARTS="19").split()[-1] == "20"
    assert "after 20 requeues" in shell(line, status=1, PCHDG_RESTARTS="20")


def test_a_job_that_is_killed_early_is_not_requeued():
    line = "launcher=(sh -c 'exit 137'); requeue=(echo again); solve_or_requeue 99 case"
    assert not shell(line, status=137)
