"""The arguments for dask-jobqueue's cluster class.

Each comes from the first of these that gives it: the block's `options`, its other keys, the site's `jobqueue.yaml`,
and tsident's defaults. dask-jobqueue lets an argument replace the site's value, so whatever tsident adds to is read
here first.
"""

import math
import re
import shlex
import sys
from typing import Any

from tsident.study.config.schema import Cluster
from tsident.study.executors import THREAD_LIMITS
from tsident.validation import listed

LOOPBACK = "127.0.0.1"
_FROM_SITE = ("cores", "memory", "walltime", "interface", "python", "scheduler_options", "shared_temp_directory")
# The lists that tsident adds to, each with the older name that dask-jobqueue still reads.
_LISTS = {
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
}
_SGE_MEMORY = re.compile(r"(mem\w*|rss|h_data|virtual_free|\bvf|\bmf)=")  # Sites differ in their name for it.


def gather(settings: Cluster) -> dict[str, Any]:
    """The block's settings over the site's, and over the defaults. dask_jobqueue must have been imported."""
    import dask

    section = settings.options.get("config_name", settings.type)
    names = [*_FROM_SITE, *_LISTS, *_LISTS.values()]
    if settings.type == "sge":
        names.append("resource_spec")
    site = {name: dask.config.get(f"jobqueue.{section}.{name}", None) for name in names}
    block = settings.model_dump(exclude={"type", "jobs", "options"}, exclude_unset=True)

    python = shlex.quote(sys.executable)
    options: dict[str, Any] = {"cores": settings.cores, "memory": settings.memory, "python": python}
    for layer in (site, block, settings.options):
        given = {name: value for name, value in layer.items() if value is not None}
        for name, older in _LISTS.items():
            if given.get(older) and not given.get(name):
                given[name] = given[older]
            given.pop(older, None)
        options |= given

    options.setdefault("processes", options["cores"])  # Much of a chunk's time is Python's, which threads would share.
    for name in _LISTS:
        options[name] = [str(item) for item in listed(options.get(name))]
    options["scheduler_options"] = dict(options.get("scheduler_options") or {})
    return options


def names_a_network(options: dict[str, Any]) -> bool:
    """Whether anything says where other nodes are to reach the scheduler."""
    scheduler = options["scheduler_options"]
    for_scheduler = scheduler.get("interface") or scheduler.get("host")
    return bool(for_scheduler or options.get("interface") or _worker_interface(options))


def complete(options: dict[str, Any], system: str) -> dict[str, Any]:
    """Add what tsident needs of every job, and put the requests as this batch system takes them."""
    limits = [f"export {name}={value}" for name, value in THREAD_LIMITS.items()]
    changes = {"job_script_prologue": [*limits, *options["job_script_prologue"]], **_addresses(options)}
    if "walltime" in options:
        changes["walltime"] = _walltime(str(options["walltime"]), system)
    if system == "sge":
        changes["job_extra_directives"] = [*_sge_requests(options), *options["job_extra_directives"]]
    return options | changes


def _addresses(options: dict[str, Any]) -> dict[str, Any]:
    """Where to listen: on loopback, but for what is named. Dask opens a web port even without a dashboard."""
    scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0", **options["scheduler_options"]}
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if not names_a_network(options):
        scheduler["host"] = LOOPBACK
        worker += ["--host", LOOPBACK]
    elif not scheduler.get("host") and not scheduler.get("interface"):
        scheduler["interface"] = options.get("interface") or _worker_interface(options)
    return {"scheduler_options": scheduler, "worker_extra_args": [*worker, *options["worker_extra_args"]]}


def _worker_interface(options: dict[str, Any]) -> str | None:
    named = re.search(r"--interface[ =]+(\S+)", " ".join(options["worker_extra_args"]))
    return named[1] if named else None


def _walltime(text: str, system: str) -> str:
    """Hours:minutes:seconds, or Slurm's days-hours:minutes:seconds, in the system's own form.

    Shorter forms mean different things to different systems, so they are left for the system to read.
    """
    parts = re.fullmatch(r"(\d+)-(\d+)(?::(\d+))?(?::(\d+))?", text) or re.fullmatch(r"()(\d+):(\d+):(\d+)", text)
    if not parts or system == "slurm":
        return text
    days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    hours += 24 * days
    if system != "lsf":
        return f"{hours:02}:{minutes:02}:{seconds:02}"
    hours, minutes = divmod(60 * hours + minutes + math.ceil(seconds / 60), 60)
    return f"{hours:02}:{minutes:02}"


def _sge_requests(options: dict[str, Any]) -> list[str]:
    """dask-jobqueue asks SGE for neither cores nor memory. These are the usual names, for a site that gives none."""
    from dask.utils import parse_bytes

    own = " ".join([str(options.get("resource_spec", "")), *options["job_extra_directives"]])
    requests = []
    if options["cores"] > 1 and "-pe" not in own.split():
        requests.append(f"-pe smp {options['cores']}")
    if not _SGE_MEMORY.search(own):
        # SGE counts memory by the slot. A limit on virtual memory (h_vmem) would kill workers that use far less.
        mebibytes = math.ceil(parse_bytes(options["memory"]) / options["cores"] / 2**20)
        requests.append(f"-l mem_free={mebibytes}M")
    return [line for line in requests if not any(skipped in line for skipped in options["job_directives_skip"])]
