"""Worker processes on this machine, with one BLAS thread and one task at a time each."""

import contextlib
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from queue import Empty, SimpleQueue
from typing import Any, Self

import cloudpickle
from threadpoolctl import threadpool_limits

from tsident.errors import RunError
from tsident.study.executors import Task
from tsident.study.executors.cpus import granted_cpus
from tsident.study.executors.processes import Forked, Spawned, can_fork
from tsident.study.executors.worker import receive, send

MAX_WORKERS = 1024
WATCH_SECONDS = 0.5


class LocalExecutor:
    """Starts its workers when first needed. One worker is this process itself, unless tasks must be `isolated`.

    Isolated workers are new interpreters, so they see a user's modules as they now are on disk.
    """

    def __init__(self, workers: int | None = None, isolated: bool = False) -> None:
        self.workers, self._isolated = workers or granted_cpus(), isolated
        self._crew: list[_Worker] = []
        self._replies: SimpleQueue[tuple[_Worker, bytes | None]] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dismiss(self._crew)

    def start(self, tasks: int, inherit: Callable[[], object] | None = None) -> None:
        """Start workers for this many tasks. Call it before a progress bar, whose thread rules out forking.

        `inherit` loads what every task needs. It is called here if the workers are then forked.
        """
        wanted = min(self.workers, tasks)
        if wanted <= len(self._crew) or (wanted == 1 and not self._isolated):
            return
        if inherit and not self._isolated and can_fork():
            inherit()
        try:
            while len(self._crew) < wanted:
                pipes = [pipe for worker in self._crew for pipe in (worker.process.requests, worker.process.replies)]
                process = Forked(pipes) if not self._isolated and can_fork() else Spawned()
                self._crew.append(_Worker(process, self._replies))
        except OSError as error:
            raise RunError(f"Cannot start {wanted} workers: {error.strerror}. Use fewer, with --workers.") from None

    def prime(self, function: Callable[[], object]) -> None:
        """Have each running worker call this, to import what later tasks need, while the caller gets on."""
        for worker in self._crew:
            worker.ask(function, (), None)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        tasks = iter(tasks)
        first = list(islice(tasks, self.workers))
        self.start(len(first))
        if self._crew:
            yield from self._share(chain(first, tasks))
        elif first:
            with threadpool_limits(1):
                yield from ((task, task.function(*task.arguments)) for task in chain(first, tasks))

    def _share(self, tasks: Iterator[Task]) -> Iterator[tuple[Task, Any]]:
        retried: list[Task] = []
        try:
            for worker in self._crew:
                worker.give(next(tasks, None))
            while any(worker.task for worker in self._crew):
                worker, reply = self._next_reply()
                if not (task := worker.task):
                    continue
                if reply is None:
                    status = self._dismiss([worker])[0]
                    if any(task is other for other in retried):
                        raise RunError(_died_twice(task, status))
                    retried.append(task)
                    self._replace().give(task)
                    continue
                result, error = pickle.loads(reply)
                if error is not None:
                    raise error
                worker.give(next(tasks, None))
                yield task, result
        finally:
            self._dismiss([worker for worker in self._crew if worker.task])

    def _next_reply(self) -> "tuple[_Worker, bytes | None]":
        """A worker and its reply, or None if it died."""
        while True:
            with contextlib.suppress(Empty):
                return self._replies.get(timeout=WATCH_SECONDS)
            for worker in self._crew:
                if worker.task and worker.process.exited():  # A child that it left may be holding its pipe open.
                    return worker, None

    def _replace(self) -> "_Worker":
        try:
            self._crew.append(_Worker(Spawned(), self._replies))
        except OSError as error:
            raise RunError(f"A worker died, and no other can start: {error.strerror}. Use fewer workers.") from None
        return self._crew[-1]

    def _dismiss(self, workers: "list[_Worker]") -> list[int]:
        self._crew = [worker for worker in self._crew if worker not in workers]
        statuses = [worker.process.kill() for worker in workers]
        for worker in workers:
            worker.close()
        return statuses


class _Worker:
    """A process, and a thread that talks to it, so that the caller never blocks on one worker's pipe."""

    def __init__(self, process: Forked | Spawned, replies: "SimpleQueue[tuple[_Worker, bytes | None]]") -> None:
        self.process, self._replies = process, replies
        self.task: Task | None = None
        self._requests: SimpleQueue[tuple[bytes, Task | None] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._talk, daemon=True)

    def give(self, task: Task | None) -> None:
        self.task = task
        if task:
            self.ask(task.function, task.arguments, task)

    def ask(self, function: Callable[..., Any], arguments: tuple[Any, ...], task: Task | None) -> None:
        """Without a task, the reply is dropped."""
        self._requests.put((cloudpickle.dumps((function, arguments)), task))
        if self._thread.ident is None:  # Not sooner, so that the other workers can still be forked.
            self._thread.start()

    def close(self) -> None:
        self.task = None
        self._requests.put(None)
        if self._thread.ident is None:
            self._talk()
        else:
            self._thread.join(WATCH_SECONDS)

    def _talk(self) -> None:
        with contextlib.suppress(OSError), self.process.requests, self.process.replies:
            while request := self._requests.get():
                try:
                    send(self.process.requests, request[0])
                    reply = receive(self.process.replies)
                except (OSError, EOFError):
                    reply = None
                if request[1]:
                    self._replies.put((self, reply))


def _died_twice(task: Task, status: int) -> str:
    names = {-number.value: number.name for number in signal.Signals}
    cause = "It may have run out of memory" if names.get(status) == "SIGKILL" else "An estimator may have crashed it"
    return (
        f"A worker died twice ({names.get(status, f'exit status {status}')}) on {task.label}. {cause}. "
        "Finished chunks are kept: mend the cause and run the same command again."
    )
