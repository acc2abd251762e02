"""How many CPUs this process may really use, which on a cluster or in a container is not how many it can see."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

# What Slurm, SGE, LSF, PBS Pro and Torque granted, for clusters that enforce it through neither affinity nor cgroups.
GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS", "PBS_NUM_PPN")


def granted_cpus(environment: Mapping[str, str] = os.environ, process: Path = Path("/proc/self")) -> int:
    """The least of the CPU affinity, every cgroup quota above this process, and the batch system's word."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    grants = [int(value) for name in GRANTS if (value := environment.get(name, "")).isdecimal() and int(value)]
    return min([visible, *grants[:1], *cgroup_quotas(process)])


def cgroup_quotas(process: Path) -> Iterator[int]:
    """In whole CPUs, rounded up."""
    for group in _cpu_groups(process):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2, then v1.
            with contextlib.suppress(OSError, ValueError):  # No quota is spelled "max" or -1.
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0 and period > 0:
                    yield math.ceil(quota / period)


def _cpu_groups(process: Path) -> Iterator[Path]:
    """The folders of this process's CPU cgroup and of its ancestors, whose quotas bind it too."""
    try:
        memberships, mounts = ((process / name).read_text(errors="replace") for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    paths = {}
    for line in memberships.splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in mounts.splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system and system[0] in paths and (system[0] == "cgroup2" or "cpu" in system[-1].split(",")):
            # A container mounts only its own part of the tree.
            own, (top, place) = paths[system[0]], mount[3:5]
            below = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
            yield from (Path(place, part) for part in (below, *below.parents))
