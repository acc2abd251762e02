"""Starting the Dask cluster that a config's `cluster:` block describes."""

import logging
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

from tsident.errors import InputError, RunError
from tsident.study.config.reader import Document
from tsident.study.config.schema import Cluster
from tsident.study.executors import job_options, tls
from tsident.study.executors.job_options import LOOPBACK

_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
# dask-jobqueue writes these into a shell script as they are.
_PLAIN = {
    "queue": (r"[\w@][\w.,@+-]*", "short"),
    "interface": (r"\w[\w.:-]*", "ib0"),
    "walltime": (r"\d[\d:-]*", "01:30:00"),
    "memory": (r"\d+(\.\d+)? ?[kKmMgGtT]i?[bB]?", "4GB"),
}


def check_cluster(settings: Cluster, document: Document) -> None:
    for key, (pattern, example) in _PLAIN.items():
        value = getattr(settings, key)
        if value is not None and not re.fullmatch(pattern, value, re.ASCII):
            raise document.error(("cluster", key), f"{value!r} is no valid {key}. Write one such as {example}.")


@contextmanager
def start_cluster(settings: Cluster, note: Callable[[str], None]) -> Iterator[tuple[Any, Callable[[], None]]]:
    """The cluster, and a function that raises if no worker can join it any more.

    Everything listens on loopback, unless the config or the site names a network. Then TLS is the default.
    """
    with ExitStack() as stack:
        try:
            if settings.type == "local":
                stack.enter_context(_main_hidden())
                with _ctrl_c_held():
                    cluster, jobs = stack.enter_context(_local(settings)), []
            else:
                cluster = stack.enter_context(_queued(settings, note))
                jobs = _submit(cluster, settings.jobs)
        except (TypeError, ValueError, ImportError) as error:
            raise InputError(f"cluster: {_line(error)}. Check this block against docs/clusters.md.") from None
        except (OSError, RuntimeError) as error:
            cause = (_line(error).rpartition("stderr:")[2].strip() or _line(error))[:400]
            kind = InputError if isinstance(error.__cause__, TypeError | ValueError) else RunError
            raise kind(f"The {settings.type} cluster did not start: {cause}. Check the `cluster` block.") from None
        yield cluster, lambda: _require_jobs(jobs) if settings.type == "slurm" else None


@contextmanager
def _local(settings: Cluster) -> Iterator[Any]:
    from distributed import LocalCluster

    options = {
        "n_workers": settings.jobs * settings.cores,
        "threads_per_worker": 1,
        "host": LOOPBACK,
        "dashboard_address": f"{LOOPBACK}:0",
        "worker_dashboard_address": f"{LOOPBACK}:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    } | settings.options
    networked = bool(settings.interface) or options["host"] != LOOPBACK
    choice = options.pop("security", _wants_tls(networked, options.get("protocol")))
    with tls.credentials(choice, tempfile.gettempdir()) as security, LocalCluster(security=security, **options) as made:
        yield made


@contextmanager
def _queued(settings: Cluster, note: Callable[[str], None]) -> Iterator[Any]:
    import dask_jobqueue

    options = job_options.gather(settings)
    networked = job_options.names_a_network(options)
    if not networked:
        note("The scheduler listens on loopback only. For workers on other nodes, set `cluster.interface`.")
    protocol = options.get("protocol") or options["scheduler_options"].get("protocol")
    choice = options.pop("security", _wants_tls(networked, protocol))
    options = {"silence_logs": logging.CRITICAL} | job_options.complete(options, settings.type)

    cluster_class = getattr(dask_jobqueue, _CLASSES[settings.type])
    warnings.filterwarnings("ignore", ".* has been renamed to ", FutureWarning)  # `gather` has read the older names.
    with tls.credentials(choice, options.get("shared_temp_directory", ".")) as security:
        if security:
            options["worker_extra_args"] += tls.worker_arguments(security)
            options["job_cls"] = _without_credentials(cluster_class.job_cls)
        with cluster_class(security=security, **options) as cluster:
            yield cluster


def _wants_tls(networked: bool, protocol: object) -> bool:
    """The default, where `security` is not given. To name a protocol is to choose."""
    return str(protocol).startswith("tls") if protocol else networked


def _without_credentials(job_class: Any) -> type:
    """dask-jobqueue would write their paths into the job script unquoted, so tsident writes them itself."""

    class Job(job_class):
        def __init__(self, *arguments: Any, security: Any = None, **keywords: Any) -> None:
            super().__init__(*arguments, **keywords)

    return Job


def _submit(cluster: Any, count: int) -> list[str]:
    """Wait for the submissions, so that a refused job is an error now and not an endless wait."""
    from distributed import Status

    async def submit() -> list[str]:
        cluster.scale(jobs=count)
        await cluster
        return [job.job_id for job in cluster.workers.values()]

    program = shlex.split(cluster.job_cls.submit_command)[0]
    if not shutil.which(program):
        raise OSError(f"{program} was not found, so this machine cannot submit jobs")
    try:
        return cluster.sync(submit)
    finally:
        for job in list(cluster.workers.values()):
            if not job.job_id:
                job.status = Status.failed  # Otherwise closing the cluster fails too.


def _require_jobs(jobs: list[str]) -> None:
    """Only a clear answer from Slurm counts: a busy controller is no reason to give up."""
    try:
        queue = subprocess.run(["squeue", "-h", "-o", "%i", "-j", ",".join(jobs)], capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return
    if not queue.stdout.strip() and (not queue.returncode or b"Invalid job id" in queue.stderr):
        raise RunError(
            f"The worker jobs ({', '.join(jobs)}) have all ended, and the study has not. Their logs say why: often the "
            "walltime, a missing `cluster.interface`, or keys for TLS in a folder that the nodes do not share. "
            "Finished chunks are kept: run the same command again to go on."
        )


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Dask's workers would run the calling script again, unless multiprocessing takes it for a package's `__main__`."""
    main = sys.modules["__main__"]
    before, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Dask's threads and workers inherit the block, so Ctrl-C reaches only this thread, which closes them in order."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _line(error: Exception) -> str:
    return " ".join(str(error).split()).partition(" Very likely")[0].rstrip(".")
