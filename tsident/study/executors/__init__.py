"""Where tasks run: in this process, in local workers, or on Dask. All give the same results."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol


class Task(NamedTuple):
    label: str  # Says which task it is, if it kills its worker.
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


class Executor(Protocol):
    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        """Each task with its result, as they finish. Only a few are in flight at a time."""
