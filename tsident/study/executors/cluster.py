"""Starting the Dask cluster that a config's `cluster:` block describes."""

import logging
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

from tsident.errors import InputError, RunError
from tsident.study.config.reader import Document
from tsident.study.config.schema import Cluster
from tsident.study.executors.worker import THREAD_LIMITS

LOOPBACK = "127.0.0.1"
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
        if (value := getattr(settings, key)) is not None and not re.fullmatch(pattern, value, re.ASCII):
            raise document.error(("cluster", key), f"{value!r} is no valid {key}. Write one such as {example}.")


@contextmanager
def start_cluster(settings: Cluster, note: Callable[[str], None]) -> Iterator[tuple[Any, Callable[[], None]]]:
    """The cluster, and a function that raises if no worker can join it any more.

    Everything listens on loopback, unless the config names the interface that other nodes must reach.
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


def _local(settings: Cluster) -> Any:
    from distributed import LocalCluster

    options = {
        "n_workers": settings.jobs * settings.cores,
        "threads_per_worker": 1,
        "host": LOOPBACK,
        "dashboard_address": f"{LOOPBACK}:0",
        "worker_dashboard_address": f"{LOOPBACK}:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    return LocalCluster(**options | settings.options)


def _queued(settings: Cluster, note: Callable[[str], None]) -> Any:
    import dask_jobqueue

    options = settings.model_dump(include={"cores", *_PLAIN}, exclude_none=True)
    options |= {"processes": settings.cores, "python": shlex.quote(sys.executable), **settings.options}
    scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"} | options.get("scheduler_options", {})
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if not options.get("interface") and not {"host", "interface"} & scheduler.keys():
        note("The scheduler listens on loopback only. For workers on other nodes, set `cluster.interface`.")
        scheduler, worker = scheduler | {"host": LOOPBACK}, [*worker, "--host", LOOPBACK]
    limits = [f"export {name}={value}" for name, value in THREAD_LIMITS.items()]
    options["scheduler_options"] = scheduler
    options["worker_extra_args"] = [*worker, *_listed(options.get("worker_extra_args"))]
    options["job_script_prologue"] = [*limits, *_listed(options.get("job_script_prologue"))]
    return getattr(dask_jobqueue, _CLASSES[settings.type])(silence_logs=logging.CRITICAL, **options)


def _submit(cluster: Any, count: int) -> list[str]:
    """Wait for the submissions, so that a refused job is an error now and not an endless wait."""
    from distributed import Status

    async def submit() -> list[str]:
        cluster.scale(jobs=count)
        await cluster
        return [job.job_id for job in cluster.workers.values()]

    if not shutil.which(program := shlex.split(cluster.job_cls.submit_command)[0]):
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
            "walltime, or a missing `cluster.interface`. Finished chunks are kept: run the same command again to go on."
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


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) else list(value or ())


def _line(error: Exception) -> str:
    return " ".join(str(error).split()).partition(" Very likely")[0].rstrip(".")
