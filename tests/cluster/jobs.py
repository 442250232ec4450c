"""Submitting and watching jobs in the cluster that cluster.sh builds."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

NODES = ("node1", "node2", "node3")
_ONE_NODE = ("OMPI_MCA_pml", "OMPI_MCA_btl", "OMPI_MCA_ess_singleton_isolated")
"""What conftest.py sets to keep MPI off the network."""
_ENDS = ("COMPLETED", "FAILED", "TIMEOUT", "NODE_FAIL", "CANCELLED")


def call(line, *words, **options):
    done = subprocess.run(
        [*line.split(), *words], capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wait_for(condition, seconds=600, pause=0.5):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, call("squeue") + call("sinfo")
        time.sleep(pause)
    return found


def ranks_on(node):
    found = []
    for pid in call(f"ip netns pids {node}").split():
        with suppress(psutil.NoSuchProcess):
            if (process := psutil.Process(int(pid))).cmdline()[1:3] == ["-m", "pchdg"]:
                found.append(process)
    return found


def bytes_sent(node):
    link = json.loads(call(f"ip -n {node} -json -stats link show eth0"))[0]
    return link["stats64"]["tx"]["bytes"]


@dataclass(frozen=True)
class Job:
    number: int
    folder: Path

    @classmethod
    def submit(cls, folder, script, *flags, **variables):
        """On two nodes with a rank each, unless the flags say otherwise."""
        inherited = {k: v for k, v in os.environ.items() if k not in _ONE_NODE}
        variables = inherited | {"PCHDG_PYTHON": sys.executable} | variables
        line = "sbatch --parsable --nodes=2 --ntasks-per-node=1"
        return cls(int(call(line, *flags, script, cwd=folder, env=variables)), folder)

    def __getitem__(self, key):
        return re.search(rf"\b{key}=(\S*)", call(f"scontrol show job {self.number}"))[1]

    @property
    def nodes(self):
        """The first runs the script and rank 0."""
        return call("scontrol show hostnames", self["NodeList"]).split()

    @property
    def log(self):
        path = self.folder / f"slurm-{self.number}.out"
        return path.read_text() if path.exists() else ""

    def has_ended(self):
        return self["JobState"] in _ENDS

    def end(self):
        wait_for(self.has_ended)
        return self["JobState"]
