"""Starting and ending a worker process: forked where that is safe, and otherwise a new interpreter.

Neither way imports the caller's `__main__`, so scripts need no guard and notebooks work. A worker has its own pair of
pipes and shares no lock, so its death cannot block another. It has its own process group, so Ctrl-C reaches only the
parent.
"""

import contextlib
import gc
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from tsident.kernels import cache
from tsident.study.executors import THREAD_LIMITS
from tsident.study.executors.worker import serve
from tsident.study.fingerprint import PACKAGE

_BOOT = (
    "import os, sys; pipes = os.dup(0), os.dup(1); os.dup2(2, 1); sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from tsident.study.executors.worker import serve; serve(*pipes)"
)


def can_fork() -> bool:
    """Only on Linux, and only if no other thread could hold a lock. Arrow's allocator thread prepares for forks."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    try:
        names = [(thread / "comm").read_bytes() for thread in Path("/proc/self/task").iterdir()]
    except OSError:
        return False
    return sum(not name.startswith(b"jemalloc") for name in names) == 1


class Spawned:
    """A new interpreter, which inherits no state."""

    def __init__(self) -> None:
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._child = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, sys.path), str(PACKAGE.parent)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | THREAD_LIMITS | {cache.VARIABLE: str(cache.root())},
            **apart,
        )
        assert self._child.stdin and self._child.stdout
        self.requests, self.replies = self._child.stdin, self._child.stdout

    def exited(self) -> bool:
        return self._child.poll() is not None

    def kill(self) -> int:
        """End it and all that it started. Returns its exit status, or minus the signal that ended it."""
        _kill_group(self._child.pid)
        self._child.kill()
        return self._child.wait()


class Forked:
    """A copy of this process, which has its imports and compiled kernels at once."""

    def __init__(self, foreign: Iterable[IO[bytes]]) -> None:
        """`foreign` are the pipes of the other workers, which this one must not hold open."""
        (requests, to_worker), (from_worker, replies) = os.pipe(), os.pipe()
        unwanted = [to_worker, from_worker, *(pipe.fileno() for pipe in foreign)]
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, stops)  # The child must never unwind into the parent's code.
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # About Arrow's thread.
                self._pid = os.fork()
            if not self._pid:
                try:
                    os.setpgid(0, 0)
                    gc.freeze()  # The parent's garbage may own temporary folders.
                    for descriptor in unwanted:
                        os.close(descriptor)
                    for number in stops:
                        signal.signal(number, signal.SIG_DFL)
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                    serve(requests, replies)
                finally:
                    os._exit(1)
            with contextlib.suppress(OSError):
                os.setpgid(self._pid, self._pid)  # Whichever of the two runs first.
            self.requests: IO[bytes] = os.fdopen(to_worker, "wb")
            self.replies: IO[bytes] = os.fdopen(from_worker, "rb")
            self._status: int | None = None
        finally:
            os.close(requests)
            os.close(replies)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def exited(self) -> bool:
        return self._wait(os.WNOHANG) is not None

    def kill(self) -> int:
        _kill_group(self._pid)
        return self._wait(0) or 0

    def _wait(self, flags: int) -> int | None:
        if self._status is None:
            try:
                pid, status = os.waitpid(self._pid, flags)
                self._status = os.waitstatus_to_exitcode(status) if pid else None
            except ChildProcessError:  # The caller ignores SIGCHLD, so the system has reaped it.
                self._status = 0
        return self._status


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
