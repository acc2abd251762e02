"""The same tasks on a dask.distributed cluster: an existing one, or one that the config describes."""

import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from tsident.errors import InputError, RunError
from tsident.study.config.schema import Cluster
from tsident.study.executors import Task, remote, tls, versions
from tsident.study.executors.cluster import start_cluster

CONNECT_SECONDS = 10
LOOK_SECONDS = 1.0  # Between looks at who has joined or left.
FETCH_SECONDS = 10.0
QUEUE_SECONDS = 10.0  # Between questions to the batch system, while there are no workers.
TASKS_PER_THREAD = 2  # Enough to keep workers busy; the scheduler's memory stays flat in the study's size.
_AGAIN = "Finished chunks are kept: run the same command again to go on."


@contextmanager
def dask_executor(where: str | Cluster, note: Callable[[str], None]) -> Iterator["DaskExecutor"]:
    """Connect to the scheduler at an address, or start the cluster that a config describes."""
    needed = ["distributed"]
    if isinstance(where, Cluster) and where.type != "local":
        needed.append("dask_jobqueue")
    if not all(map(find_spec, needed)):
        raise InputError("Dask is not installed. In tsident's folder, add the extra: pip install '.[cluster]'.")
    import dask
    import distributed

    with ExitStack() as stack, warnings.catch_warnings():
        for logger in map(logging.getLogger, ("distributed", "dask_jobqueue", "tornado.application")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)  # Ours is the check that matters.
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
        if isinstance(where, str):
            client, watch = _connect(where), None
        else:
            cluster, watch = stack.enter_context(start_cluster(where, note))
            client = _connect(cluster.scheduler_address, cluster)
        yield DaskExecutor(stack.enter_context(client), note, watch)


def _connect(address: str, own_cluster: Any = None) -> Any:
    """A client of the cluster that this run started, or else of someone else's scheduler, once its versions agree."""
    from distributed import Client

    try:
        if own_cluster is not None:
            return Client(own_cluster, timeout=CONNECT_SECONDS, set_as_default=False)
        security = tls.client_security(address)
        versions.check_scheduler(address, security, CONNECT_SECONDS)
        return Client(address, security=security, timeout=CONNECT_SECONDS, set_as_default=False)
    except RunError:
        raise
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}. An address looks like tcp://host:8786.") from None
    except (TypeError, RuntimeError) as error:  # The address wants TLS and Dask's config lacks it, or the reverse.
        raise RunError(
            f"Cannot connect to {address}: {error}. A tls:// address goes with certificates in Dask's own config."
        ) from None
    except OSError:
        raise RunError(
            f"No Dask scheduler answers at {address}. Check the address, any certificates, and that it is running."
        ) from None


class DaskExecutor:
    def __init__(self, client: Any, note: Callable[[str], None], watch: Callable[[], None] | None = None) -> None:
        """`watch` is called now and then while there are no workers, and raises if none can come."""
        self._client, self._note, self._watch = client, note, watch
        self._checked: set[str] = set()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        try:
            yield from self._run(iter(tasks))
        except RunError:
            raise
        except Exception:
            if not self._answers():
                raise RunError(f"The Dask scheduler was lost. Start it again. {_AGAIN}") from None
            self._look()  # A worker that has only just joined, and lacks tsident, is the likeliest cause.
            raise

    def _run(self, tasks: Iterator[Task]) -> Iterator[tuple[Task, Any]]:
        from distributed import KilledWorker

        flying: dict[Any, Task] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        room, looked, patience = 0, -float("inf"), FETCH_SECONDS
        while True:
            if time.monotonic() - looked > LOOK_SECONDS:
                room, looked = TASKS_PER_THREAD * self._wait_for_threads(), time.monotonic()
            for task in islice(tasks, max(0, room - len(flying))):
                future = self._client.submit(pickle.loads, remote.pack(task), key=f"tsident-{uuid.uuid4()}")
                flying[future] = task
                future.add_done_callback(done.put)
            if not flying:
                return

            try:
                future = done.get(timeout=LOOK_SECONDS)
                result = future.result(timeout=patience)
            except Empty:
                continue
            except TimeoutError:  # Its worker died with the result, or the network is slow.
                patience *= 2
                future.add_done_callback(done.put)
                continue
            except KilledWorker:
                label = flying[future].label
                raise RunError(f"Workers keep dying on {label}. Check their memory and logs. {_AGAIN}") from None
            task = flying.pop(future)
            future.release()
            yield task, result

    def _answers(self) -> bool:
        with suppress(Exception):
            return self._client.status == "running" and self._client.nthreads() is not None
        return False

    def _look(self) -> int:
        """Check the workers that have joined since the last look, and count the cluster's threads."""
        threads = self._client.nthreads()
        joined = sorted(threads.keys() - self._checked)
        if joined:
            self._checked.update(joined)
            versions.check_workers(self._client, joined)
        return sum(threads.values())

    def _wait_for_threads(self) -> int:
        """The cluster's threads, once it has any."""
        threads, asked = self._look(), time.monotonic()
        if not threads:
            self._note("Waiting for Dask workers to join.")
        while not threads:
            time.sleep(0.2)
            if self._watch and time.monotonic() - asked > QUEUE_SECONDS:
                self._watch()
                asked = time.monotonic()
            threads = self._look()
        return threads
