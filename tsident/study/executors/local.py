"""Worker processes on this machine, with one BLAS thread each."""

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, Self

from tsident.errors import RunError
from tsident.study.executors import Task

THREAD_LIMITS = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# What Slurm, SGE, LSF and PBS granted, for clusters that do not enforce it through affinity or cgroups.
_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS", "PBS_NUM_PPN")
MAX_WORKERS = 1024


def granted_cpus() -> int:
    """The CPUs that this process may really use: by affinity, cgroup quota, and the batch system's word."""
    from joblib.externals.loky import cpu_count

    grants = [int(value) for name in _GRANTS if (value := os.environ.get(name, "")).isdecimal() and int(value)]
    return min([cpu_count(), *grants[:1]])


class LocalExecutor:
    """Starts its workers when first needed. One worker is this process itself, unless tasks must be `isolated`."""

    def __init__(self, workers: int | None = None, isolated: bool = False) -> None:
        self._wanted, self._isolated = workers, isolated
        self._pool: Any = None

    @property
    def workers(self) -> int:
        self._wanted = self._wanted or granted_cpus()
        return self._wanted

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        tasks = iter(tasks)
        first = list(islice(tasks, 2))
        if first and not self._isolated and (len(first) == 1 or self.workers == 1):
            from threadpoolctl import threadpool_limits

            with threadpool_limits(1):
                yield from ((task, task.function(*task.arguments)) for task in chain(first, tasks))
            return
        tasks = chain(first, tasks)
        # When a worker dies, any task in flight may be to blame. Each then runs alone, and gets one more chance.
        while suspects := (yield from self._drain(tasks)):
            for task in suspects:
                if (yield from self._drain(iter([task]))):
                    raise RunError(
                        f"A worker died twice on {task.label}. It may have run out of memory, or crashed in an "
                        "estimator's own code. Finished chunks are kept: mend the cause and run the same command again."
                    )

    def _drain(self, tasks: Iterator[Task]) -> Any:
        """Yield results until the tasks run out or the pool breaks; return the tasks that the break lost."""
        flying: dict[Future[Any], Task] = {}
        unsent: list[Task] = []
        try:
            while True:
                for task in islice(tasks, 2 * self.workers - len(flying)):
                    unsent = [task]
                    flying[self._submit(task)] = unsent.pop()
                if not flying:
                    return []
                for future in wait(flying, return_when=FIRST_COMPLETED).done:
                    result = future.result()
                    yield flying.pop(future), result
        except BrokenProcessPool:
            self._stop()
            return [*flying.values(), *unsent]

    def _submit(self, task: Task) -> Future[Any]:
        if self._pool is not None:
            return self._pool.submit(task.function, *task.arguments)
        from joblib.externals.loky import ProcessPoolExecutor

        warnings.filterwarnings("ignore", "A worker stopped while some jobs")  # loky replaces one that has grown.
        with _deaf_to_ctrl_c():
            self._pool = ProcessPoolExecutor(
                self.workers, initializer=_follow_parent, initargs=(os.getpid(),), env=THREAD_LIMITS
            )
            return self._submit(task)

    def _stop(self) -> None:
        if (pool := self._pool) is not None:
            self._pool = None
            for process in list((pool._processes or {}).values()):  # loky's own way needs psutil or pgrep.
                with contextlib.suppress(OSError):
                    os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            pool.shutdown(wait=True)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit this, so Ctrl-C reaches only the parent, even while they are starting."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _follow_parent(parent: int) -> None:
    """End this worker if its parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # Standard output is for results.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
