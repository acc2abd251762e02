"""The same tasks on a dask.distributed cluster: an existing one, or one started through dask-jobqueue."""

import logging
import shlex
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from tsident.errors import InputError, RunError
from tsident.study.config.schema import Cluster
from tsident.study.executors import Task
from tsident.study.executors.worker import THREAD_LIMITS
from tsident.study.fingerprint import computing_code

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}


@contextmanager
def dask_executor(where: str | Cluster, note: Callable[[str], None]) -> Iterator["DaskExecutor"]:
    """Connect to the scheduler at an address, or start the cluster that a config describes."""
    try:
        import dask
        import distributed
    except ImportError:
        raise InputError(
            "Dask is not installed. Install tsident's `cluster` extra: pip install '.[cluster]'."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)  # Ours is the check that matters.
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
        target = where if isinstance(where, str) else stack.enter_context(_start(where, note))
        try:
            client = stack.enter_context(distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {where}: {error}. An address looks like tcp://host:8786.") from None
        except OSError:
            raise RunError(
                f"No Dask scheduler answers at {where}. Check the address, and that it is running."
            ) from None
        yield DaskExecutor(client, note)


class DaskExecutor:
    def __init__(self, client: Any, note: Callable[[str], None]) -> None:
        self._client, self._note = client, note

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        from distributed import KilledWorker, wait

        tasks = iter(tasks)
        flying: dict[Any, Task] = {}
        try:
            while True:
                # Two tasks a thread keep workers busy, and keep the scheduler's memory flat in the study's size.
                for task in islice(tasks, max(0, 2 * self._threads() - len(flying))):
                    flying[self._client.submit(_with_one_thread, task, pure=False)] = task
                if not flying:
                    return
                try:
                    wait(list(flying), timeout=5, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    continue
                for future in [future for future in flying if future.done()]:
                    task = flying.pop(future)
                    yield task, future.result()
                    future.release()
        except KilledWorker:
            raise RunError(
                f"Workers keep dying on {task.label}. Check their memory and logs, then run again."
            ) from None
        except RunError:
            raise
        except Exception as error:
            if self._client.status == "running":
                raise
            raise RunError(f"The Dask scheduler was lost ({error}). Run the same command again to go on.") from None

    _checked: frozenset[str] = frozenset()

    def _threads(self) -> int:
        """The cluster's threads, once it has any. Workers are checked as they join."""
        if not (threads := self._client.nthreads()):
            self._note("Waiting for Dask workers to join.")
            while not (threads := self._client.nthreads()):
                time.sleep(0.2)
        if joined := sorted(threads.keys() - self._checked):
            self._checked |= set(joined)
            for worker, code in self._client.run(_code_probe(), workers=joined, on_error="ignore").items():
                if code != computing_code():
                    state = "lacks tsident" if code is None else "has another tsident, NumPy or numba than this one"
                    raise RunError(f"The Dask worker at {worker} {state}. Install the same versions everywhere.")
        return sum(threads.values())


def _code_probe() -> Callable[[], str | None]:
    """A nested function travels by value, so it also runs on a worker that lacks tsident."""

    def probe() -> str | None:
        try:
            from tsident.study.fingerprint import computing_code
        except ImportError:
            return None
        return computing_code()

    return probe


def _with_one_thread(task: Task) -> Any:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    return task.function(*task.arguments)


@contextmanager
def _start(settings: Cluster, note: Callable[[str], None]) -> Iterator[Any]:
    """Everything listens on loopback, unless the config names the interface that other nodes must reach."""
    import dask_jobqueue
    import distributed

    quiet = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    try:
        if settings.type == "local":
            cluster = distributed.LocalCluster(
                n_workers=settings.jobs * settings.cores,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                **settings.options,
            )
        else:
            options = settings.model_dump(
                include={"cores", "memory", "walltime", "queue", "interface"}, exclude_none=True
            )
            options |= {"processes": settings.cores, "python": shlex.quote(sys.executable), **settings.options}
            worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
            if not settings.interface:
                note("The scheduler listens on loopback only. For workers on other nodes, set `cluster.interface`.")
                quiet, worker = quiet | {"host": LOOPBACK}, [*worker, "--host", LOOPBACK]
            limits = [f"export {name}={value}" for name, value in THREAD_LIMITS.items()]
            options["scheduler_options"] = quiet | options.get("scheduler_options", {})
            options["worker_extra_args"] = [*worker, *options.get("worker_extra_args", [])]
            options["job_script_prologue"] = [*limits, *options.get("job_script_prologue", [])]
            # Workers given at the start are submitted at once, so a refused job is an error here, not a long wait.
            cluster = getattr(dask_jobqueue, _CLASSES[settings.type])(
                n_workers=settings.jobs * settings.cores, **options
            )
    except (TypeError, ValueError) as error:
        raise InputError(f"cluster: {error}. Check this block against docs/clusters.md.") from None
    except (OSError, RuntimeError) as error:
        raise RunError(f"The {settings.type} cluster did not start: {' '.join(str(error).split())[:400]}") from None
    with cluster:
        yield cluster
