"""The same tasks on a dask.distributed cluster: an existing one, or one that the config describes."""

import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from tsident.errors import InputError, RunError
from tsident.study.config.schema import Cluster
from tsident.study.executors import Task
from tsident.study.executors.cluster import start_cluster
from tsident.study.fingerprint import computing_code, package_code

CONNECT_SECONDS = 10
LOOK_SECONDS = 1.0  # Between looks at who has joined or left.
FETCH_SECONDS = 10.0
QUEUE_SECONDS = 10.0  # Between questions to the batch system, while there are no workers.
TASKS_PER_THREAD = 2  # Enough to keep workers busy; the scheduler's memory stays flat in the study's size.
_AGAIN = "Finished chunks are kept: run the same command again to go on."


@contextmanager
def dask_executor(where: str | Cluster, note: Callable[[str], None]) -> Iterator["DaskExecutor"]:
    """Connect to the scheduler at an address, or start the cluster that a config describes."""
    queued = isinstance(where, Cluster) and where.type != "local"
    if not all(map(find_spec, ["distributed", *["dask_jobqueue"] * queued])):
        raise InputError("Dask is not installed. In tsident's folder, add the extra: pip install '.[cluster]'.")
    import dask
    import distributed

    with ExitStack() as stack, warnings.catch_warnings():
        for logger in map(logging.getLogger, ("distributed", "dask_jobqueue", "tornado.application")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)  # Ours is the check that matters.
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
        target, watch = (where, None) if isinstance(where, str) else stack.enter_context(start_cluster(where, note))
        try:
            client = stack.enter_context(distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {where}: {error}. An address looks like tcp://host:8786.") from None
        except (OSError, TypeError) as error:
            cause = f" ({error})" if isinstance(error, TypeError) else ""  # TLS that Dask's own config lacks.
            raise RunError(
                f"No Dask scheduler answers at {where}{cause}. Check the address, and that it is running."
            ) from None
        yield DaskExecutor(client, note, watch)


class DaskExecutor:
    def __init__(self, client: Any, note: Callable[[str], None], watch: Callable[[], None] | None = None) -> None:
        """`watch` is called now and then while there are no workers, and raises if none can come."""
        self._client, self._note, self._watch = client, note, watch
        self._checked: set[str] = set()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        from distributed import KilledWorker

        tasks, call = iter(tasks), _remote_call()
        flying: dict[Any, Task] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        room, looked, patience = 0, -float("inf"), FETCH_SECONDS
        try:
            while True:
                if time.monotonic() - looked > LOOK_SECONDS:
                    room, looked = TASKS_PER_THREAD * self._threads(), time.monotonic()
                for task in islice(tasks, max(0, room - len(flying))):
                    # As bytes, so that the scheduler needs no tsident, and a worker is checked before it unpickles.
                    payload = cloudpickle.dumps((task.function, task.arguments))
                    future = self._client.submit(call, _identity(), payload, pure=False)
                    flying[future] = task
                    future.add_done_callback(done.put)
                if not flying:
                    return
                try:
                    future = done.get(timeout=LOOK_SECONDS)
                    task = flying[future]
                    refusal, result = future.result(timeout=patience)
                except Empty:
                    continue
                except TimeoutError:  # Its worker died with the result, or the network is slow.
                    patience *= 2
                    future.add_done_callback(done.put)
                    continue
                if refusal:
                    raise _refused("A Dask worker", refusal)
                del flying[future]
                future.release()
                yield task, result
        except KilledWorker:
            raise RunError(f"Workers keep dying on {task.label}. Check their memory and logs. {_AGAIN}") from None
        except RunError:
            raise
        except Exception:
            if self._answers():
                raise
            raise RunError(f"The Dask scheduler was lost. Start it again. {_AGAIN}") from None

    def _answers(self) -> bool:
        with suppress(Exception):
            return self._client.status == "running" and self._client.nthreads() is not None
        return False

    def _threads(self) -> int:
        """The cluster's threads, once it has any. Workers are checked as they join."""
        if not (threads := self._client.nthreads()):
            self._note("Waiting for Dask workers to join.")
            asked = time.monotonic()
            while not (threads := self._client.nthreads()):
                time.sleep(0.2)
                if self._watch and time.monotonic() - asked > QUEUE_SECONDS:
                    self._watch()
                    asked = time.monotonic()
        if joined := sorted(threads.keys() - self._checked):
            self._checked.update(joined)
            answers = self._client.run(_remote_call(), _identity(), b"", workers=joined, on_error="ignore")
            for worker, (refusal, _) in answers.items():
                if refusal:
                    raise _refused(f"The Dask worker at {worker}", refusal)
        return sum(threads.values())


def _identity() -> list[str]:
    return [package_code(), computing_code()]


def _refused(worker: str, cause: str) -> RunError:
    return RunError(f"{worker} {cause}. Install the same versions everywhere, and restart the workers.")


def _remote_call() -> Callable[[list[str], bytes], tuple[str, Any]]:
    """A nested function travels by value, so it also runs on a worker whose tsident differs, or that has none."""

    def tsident_chunk(identity: list[str], payload: bytes) -> tuple[str, Any]:
        """Why this worker will not do, if so; and the task's result."""
        try:
            from tsident.study import fingerprint

            if fingerprint.package_code() != identity[0]:
                return "has another version of tsident", None
            if fingerprint.computing_code() != identity[1]:
                return "has another version of NumPy, SciPy or numba", None
        except (ImportError, AttributeError):
            return "lacks tsident, or has another version of it", None
        if not payload:
            return "", None
        import pickle

        from threadpoolctl import threadpool_limits

        function, arguments = pickle.loads(payload)
        threadpool_limits(1)
        return "", function(*arguments)

    return tsident_chunk
