"""The shipped batch scripts under a real Slurm, on several nodes: `make cluster`.

The name keeps it out of `make test`.
"""

import re
import shutil
import socket
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

import psutil
import pytest

from tests.cluster.jobs import NODES, Job, bytes_sent, call, ranks_on, wait_for
from tests.support import ROOT, difference, pressures, summary_of

SOLVES = 16
SWEEP = [
    f"frequency=[{','.join(str(1 + n / 50) for n in range(SOLVES))}]",
    "accuracy=",
    "order=2",
    "mesh.size.per_wavelength=3",
    "solver.tolerance=1e-7",
    "solver.groups=1",
    "output.pictures=false",
]
SETTINGS = {
    # The cluster has no way out to download Marmousi's grids.
    "marmousi": [*SWEEP, "medium.speed=1500-0.8*y+0.05*x", "medium.density=2000"],
    "seismic3d": [*SWEEP, "frequency=1", "order=1", "mesh.subdivision=2"],
}
_ITERATING = "solver.patch_cells=10"
LAUNCHERS = pytest.mark.parametrize("launcher", ["srun", "mpirun"])


def options(settings):
    return " ".join(f"--set {setting}" for setting in settings)


@cache
def expected(case):
    """One process's receivers, without a scheduler."""
    output = Path(mkdtemp())
    line = f"-m pchdg {case}.yaml --output {output} {options(SETTINGS[case])}"
    call(sys.executable, *line.split(), cwd=ROOT / "mpi_runs")
    return pressures(output / "receivers.csv")


@pytest.fixture
def folder():
    """A copy of mpi_runs that all nodes share. Afterwards, the cluster is whole and idle again."""
    if socket.gethostname() != "login" or not Path("/run/shared").is_dir():
        pytest.exit("This runs only inside `make cluster`.")
    copy = Path(mkdtemp(dir="/run/shared"), "mpi_runs")
    shutil.copytree(ROOT / "mpi_runs", copy, ignore=shutil.ignore_patterns("results"))
    yield copy
    for log in sorted(copy.glob("slurm-*.out")):
        print(f"--- {log.name}\n{log.read_text()}")
    mend_links()
    call("scancel --me")
    for node in call("sinfo -h -N -t down -o %N").split():
        call(f"scontrol update state=resume nodename={node}")
    wait_for(lambda: call("sinfo -h -t idle -o %D%t").strip() == f"{len(NODES)}idle")
    assert not any(map(ranks_on, NODES))
    shutil.rmtree(copy)


def mend_links():
    for node in NODES:
        call(f"ip link set {node} up")
        call(f"bridge link set dev {node} isolated off")


def submit(folder, case, launcher, *flags, settings=(), **variables):
    variables |= {"LAUNCHER": launcher, "PCHDG_OPTIONS": options([*SETTINGS[case], *settings])}
    return Job.submit(folder, f"{case}.slurm", *flags, **variables)


def every(ranks):
    return [rank for own in ranks.values() for rank in own]


def halt_midway(job):
    """Stop the ranks once some solves are saved, as if the next one were endless.

    Returns the ranks of each node, and the number of saved solves.
    """

    def saved():
        return len(list(job.folder.glob("results/*/.pchdg/work/block-*.h5")))

    def running_ranks():
        assert not job.has_ended()
        ranks = {node: ranks_on(node) for node in job.nodes} if job["JobState"] == "RUNNING" else {}
        return ranks if len(every(ranks)) == int(job["NumTasks"]) else None

    ranks = wait_for(running_ranks, pause=0.1)
    wait_for(lambda: saved() >= 2 or not every(ranks)[0].is_running(), pause=0.005)
    for rank in every(ranks):
        rank.suspend()
    assert 2 <= saved() < SOLVES
    return ranks, saved()


def go_on(ranks):
    for rank in every(ranks):
        with suppress(psutil.NoSuchProcess):
            rank.resume()


def reset(node):
    """As its administrator would. Slurm cannot reach the ranks of a node that it has lost."""
    for rank in ranks_on(node):
        rank.kill()


def assert_solved(job, case, saved=0):
    """The job ends with the right answer, and has taken up at least `saved` solves."""
    assert job.end() == "COMPLETED"
    results = job.folder / "results" / case
    assert summary_of(results)["ranks"] == int(job["NumTasks"])
    assert difference(pressures(results / "receivers.csv"), expected(case)) < 1e-5
    if saved:
        assert int(re.search(r"resuming after (\d+) finished", job.log)[1]) >= saved


@pytest.mark.parametrize(("launcher", "case"), [("srun", "seismic3d"), ("mpirun", "marmousi")])
def test_ranks_talk_over_the_links(folder, launcher, case):
    before = {node: bytes_sent(node) for node in NODES}
    job = submit(folder, case, launcher, "--ntasks-per-node=2")
    assert_solved(job, case)
    sent = {node: bytes_sent(node) - before[node] for node in NODES}
    print(f"bytes sent: {sent}")
    assert [node for node in NODES if sent[node] > 3e5] == job.nodes


@LAUNCHERS
def test_a_job_out_of_time_requeues_and_resumes(folder, launcher):
    job = submit(folder, "marmousi", launcher, "--time=2")
    _, saved = halt_midway(job)
    assert_solved(job, "marmousi", saved)
    assert job["Restarts"] == "1" and "Out of time" in job.log


def test_requeues_are_bounded(folder):
    job = submit(folder, "marmousi", "srun", PCHDG_SECONDS="0.5", PCHDG_REQUEUES="1")
    assert (job.end(), job["Restarts"]) == ("FAILED", "1")


@LAUNCHERS
@pytest.mark.parametrize(("setting", "status"), [("order=-1", 2), ("solver.max_iterations=1", 3)])
def test_a_failed_run_fails_the_job(folder, launcher, setting, status):
    job = submit(folder, "marmousi", launcher, settings=[setting, "frequency=1", _ITERATING])
    assert (job.end(), job["Restarts"]) == ("FAILED", "0")
    # srun may end a rank that is still on its way out, and then reports that.
    assert job["ExitCode"] == f"{status}:0" or f"Exited with exit code {status}" in job.log
    assert len(re.findall("^error: ", job.log, re.MULTILINE)) == 1


@LAUNCHERS
@pytest.mark.parametrize("victim", [0, 1])
def test_killing_a_nodes_ranks_ends_the_job(folder, launcher, victim):
    job = submit(folder, "marmousi", launcher)
    ranks, saved = halt_midway(job)
    for rank in ranks.pop(job.nodes[victim]):
        rank.kill()
    go_on(ranks)
    wait_for(job.has_ended, seconds=90)
    assert (job.end(), job["Restarts"]) == ("FAILED", "0")
    assert_solved(submit(folder, "marmousi", launcher, "--nodes=3"), "marmousi", saved)


def test_groups_span_nodes_and_resume_as_other_groups(folder):
    """A group is a run of ranks, so dealing the ranks out in turn puts each group on both nodes."""
    flags = "--ntasks-per-node=2", "--distribution=cyclic"
    job = submit(folder, "marmousi", "srun", *flags, settings=["solver.groups=2"])
    ranks, saved = halt_midway(job)
    places = [sorted(int(rank.environ()["SLURM_PROCID"]) for rank in own) for own in ranks.values()]
    assert places == [[0, 2], [1, 3]]
    ranks[job.nodes[1]].pop().kill()
    go_on(ranks)
    assert job.end() == "FAILED"
    job = submit(folder, "marmousi", "mpirun", "--nodes=3", settings=["solver.groups=auto"])
    assert_solved(job, "marmousi", saved)
    assert summary_of(folder / "results/marmousi")["groups"] == 3


@LAUNCHERS
def test_a_job_that_loses_a_node_resumes_on_others(folder, launcher):
    job = submit(folder, "marmousi", launcher)
    ranks, saved = halt_midway(job)
    call(f"ip link set {(lost := job.nodes[1])} down")
    go_on(ranks)
    assert_solved(job, "marmousi", saved)
    assert lost not in job.nodes
    reset(lost)


def test_the_next_job_waits_for_a_lost_nodes_lock(folder):
    job = submit(folder, "marmousi", "srun")
    _, saved = halt_midway(job)
    call(f"ip link set {(lost := job.nodes[0])} down")
    wait_for(lambda: "waiting for another run" in job.log or job.has_ended())
    assert not job.has_ended() and lost not in job.nodes
    reset(lost)
    assert_solved(job, "marmousi", saved)


@LAUNCHERS
def test_a_cut_that_slurm_does_not_see_is_left_to_the_time_limit(folder, launcher):
    """The nodes reach the controller, but not each other."""
    job = submit(folder, "marmousi", launcher, "--time=2")
    ranks, saved = halt_midway(job)
    for node in ranks:
        call(f"bridge link set dev {node} isolated on")
    go_on(ranks)
    wait_for(lambda: job["Restarts"] != "0" or job.has_ended())
    mend_links()
    assert_solved(job, "marmousi", saved)
    assert "Out of time" in job.log


@LAUNCHERS
def test_the_scaling_study(folder, launcher):
    small = options(["accuracy=", "order=1", "mesh.size.per_wavelength=2.5"])
    variables = {"RANKS": "1 3", "STRONG_HZ": "2", "WEAK_HZ": "2", "PCHDG_OPTIONS": small}
    job = Job.submit(folder, "scaling.sh", "--ntasks-per-node=2", LAUNCHER=launcher, **variables)
    assert job.end() == "COMPLETED"
    results = folder / "results/scaling"
    assert [summary_of(results / f"weak-{n}")["ranks"] for n in (1, 3)] == [1, 3]
    assert (results / "scaling.png").exists()
