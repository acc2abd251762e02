"""Inside a local worker process: read a request, answer it, and end when the parent does."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import IO, NoReturn

import cloudpickle
from threadpoolctl import threadpool_limits

from tsident.study.executors import THREAD_LIMITS


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "big"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Raises EOFError if the other side has gone, even halfway through a message."""
    if len(head := pipe.read(8)) == 8 and len(message := pipe.read(size := int.from_bytes(head, "big"))) == size:
        return message
    raise EOFError


def serve(requests: int, replies: int) -> NoReturn:
    """Answer on one file descriptor the requests that come on another."""
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)  # Standard output is for results.
        sys.stdout = sys.stderr
        os.environ.update(THREAD_LIMITS)
        threadpool_limits(1)
        waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(os.fdopen(requests, "rb"), waiting), daemon=True).start()
        pipe = os.fdopen(replies, "wb")
        while True:
            send(pipe, _answer(waiting.get()))
    finally:
        _end()


def _listen(pipe: IO[bytes], waiting: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent dies, however it dies. This thread sees that even in the middle of a task."""
    try:
        with contextlib.suppress(EOFError, OSError):
            while True:
                waiting.put(receive(pipe))
    finally:
        _end()


def _answer(request: bytes) -> bytes:
    """A pickled pair: the result and None, or None and the exception."""
    try:
        function, arguments = pickle.loads(request)
        return cloudpickle.dumps((function(*arguments), None))
    except BaseException as error:
        trace = f"In a worker:\n{traceback.format_exc()}"
        try:
            error.add_note(trace)
            pickle.loads(reply := cloudpickle.dumps((None, error)))
        except Exception:
            return pickle.dumps((None, RuntimeError(trace)))
        return reply


def _end() -> NoReturn:
    """A worker leads its own process group, so this also ends whatever a user's estimator started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
