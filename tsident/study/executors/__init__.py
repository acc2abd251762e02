"""Where tasks run: in this process, in local workers, or on Dask. All give the same results."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

# The work is parallel over processes, so the libraries' own threads would only compete with it.
THREAD_LIMITS = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class Task(NamedTuple):
    label: str  # Says which task it is, if it kills its worker.
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class Executor(Protocol):
    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        """Each task with its result, as they finish. Only a few are in flight at a time."""
