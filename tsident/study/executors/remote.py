"""What a Dask worker runs. No code is sent to it: it imports this module from its own tsident.

Sent code is bytecode, and the bytecode of one minor version of Python crashes another.
"""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from tsident.errors import RunError
from tsident.study import fingerprint
from tsident.study.executors import Task

CURE = "Install the same versions everywhere, and restart Dask."


def identity() -> dict[str, str]:
    """The versions that a worker must share with the run, so that it computes the same numbers."""
    versions = fingerprint.versions()
    return {
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "tsident": f"{versions['tsident']} (source {fingerprint.package_code()[:12]})",
        "NumPy": versions["numpy"],
        "SciPy": versions["scipy"],
        "numba": versions["numba"],
    }


def require_same(who: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    differences = [
        f"{name} {theirs.get(name)}, where this run has {version}"
        for name, version in ours.items()
        if theirs.get(name) != version
    ]
    if differences:
        raise RunError(f"{who} has {'; and '.join(differences)}. {CURE}")


def pack(task: Task) -> bytes:
    """Bytes whose `pickle.loads` runs the task. A scheduler can pass those on without having tsident."""
    work = cloudpickle.dumps((task.function, task.arguments))
    return pickle.dumps(_Call(_run, identity(), work))


def _run(wanted: dict[str, str], work: bytes) -> Any:
    """A worker may get a task the moment that it joins, so it checks itself before it opens one."""
    require_same("A Dask worker", identity(), wanted)
    function, arguments = pickle.loads(work)
    threadpool_limits(1)
    return function(*arguments)


class _Call:
    """Is pickled as the name of a function and its arguments, and unpickled as the function's result."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._function, self._arguments = function, arguments

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self._function, self._arguments
