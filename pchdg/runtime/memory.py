"""How much memory this job may use, and how much it has used."""

import ctypes
import resource
import sys
from contextlib import suppress
from pathlib import Path

import psutil
from mpi4py import MPI

from pchdg.runtime.parallel import Comm

GIB = 2**30


def node_memory() -> int:
    """Bytes that this process could still take: free memory, within every limit set on it."""
    return _headroom(sharers=1)


def _headroom(sharers: int) -> int:
    """A node's and a control group's memory are shared. `ulimit` bounds each process alone."""
    limits = [min([int(psutil.virtual_memory().available), *_cgroup_headroom()]) // sharers]
    usage = psutil.Process().memory_info()
    for kind, used in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            limits.append(limit - getattr(usage, used, 0))
    return max(0, min(limits))


def _cgroup_headroom() -> list[int]:
    """What containers and batch systems leave us, at each level of our control groups."""
    table, found = Path("/proc/self/cgroup"), []
    for line in table.read_text().splitlines() if table.exists() else []:
        _, controllers, group = line.split(":", 2)
        root = Path("/sys/fs/cgroup", controllers)
        limit, used = ("limit_in_bytes", "total_rss") if controllers else ("max", "anon")
        for level in [Path(group), *Path(group).parents] if controllers in ("", "memory") else []:
            folder = root / level.relative_to("/")
            try:
                usage = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                found.append(int((folder / f"memory.{limit}").read_text()) - int(usage[used]))
            except (OSError, ValueError, KeyError):  # no limit at this level
                continue
    return found


def memory_per_rank(comm: Comm) -> int:
    """Bytes that each rank may still take, sharing its node evenly."""
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    share = _headroom(node.size)
    node.Free()
    return int(comm.allreduce(share, MPI.MIN))


def peak_mib(comm: Comm) -> float:
    """The ranks' peak resident memory, summed."""
    status = Path("/proc/self/status")
    if status.exists():  # unlike getrusage, this does not inherit the launcher's peak
        peak = int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    else:
        scale = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * scale
    return float(comm.allreduce(peak)) / 2**20


def reset_peak() -> None:
    """Measure the peak from now on, where the system allows it."""
    release_freed_memory()
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def release_freed_memory() -> None:
    """Hand freed memory back to the system; glibc would keep all that the mesher used."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    if trim:
        trim(0)
