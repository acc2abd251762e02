"""The command line: one file a command, each of which parses, calls and prints.

A command imports its libraries inside its function, so that `--help` and the refusal of bad input are quick.
"""

import atexit
import contextlib
import gc
import io
import os
import signal
import sys
from typing import Any, NoReturn

import click

import tsident
from tsident.cli import check, explore, fit, init, plan, replay, report, run, schema
from tsident.errors import InputError, RunError
from tsident.study.executors import THREAD_LIMITS

_signals: list[int] = []  # Those received so far.


class _Commands(click.Group):
    """Turns every expected failure into one message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            except Exception:
                if _signals:  # Compiled code and imports may turn an interrupt into any other exception.
                    raise KeyboardInterrupt from None
                raise
        except InputError as error:
            _leave(f"Error: {error}", 2)
        except RunError as error:
            _leave(f"Error: {error}", 1)
        except MemoryError:
            _leave("Error: out of memory. Use fewer workers or a smaller n. Finished chunks are kept.", 1)
        except KeyboardInterrupt:
            if ctx.invoked_subcommand == "run":
                _leave("\nInterrupted. Finished chunks are kept: run the same command again to go on.", 130)
            _leave("\nInterrupted.", 130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(tsident.__version__, prog_name="tsident", message="%(prog)s %(version)s")
def commands() -> None:
    """Can this time-series model's parameters be recovered from n observations, and by which estimator?

    \b
    With a model in mind:   tsident init thesis && tsident run thesis.yaml
    With data in hand:      tsident explore data.csv
    """


for _module in (init, plan, run, report, replay, check, explore, fit, schema):
    commands.add_command(_module.command)


def main() -> None:
    # Imports and figures make millions of objects, and the default collector spends a twentieth of a run on them.
    gc.set_threshold(30_000, 5, 5)
    for name, limit in THREAD_LIMITS.items():
        os.environ.setdefault(name, limit)
    _prepare_streams()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # Not under nohup.
        signal.signal(signal.SIGHUP, _interrupt)
    sys.unraisablehook = _interrupt_again
    atexit.register(_end_if_interrupted)  # Before any library's, so that it runs after them.
    try:
        commands(prog_name="tsident")
    except OSError as error:
        _leave_if_disk_is_full(error)
        raise
    finally:
        gc.freeze()  # Or the interpreter would search all of them for cycles as it exits.


def _prepare_streams() -> None:
    # Under PYTHONUNBUFFERED, Python drops in silence the part of a write that a full disk refuses. A buffer reports it.
    if isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        sys.stdout = os.fdopen(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def _leave_if_disk_is_full(error: OSError) -> None:
    """Files are named where they are written, so what reaches here is printing, by any command or by `--help`."""
    from tsident.study.files import DISK_FULL

    if error.errno not in DISK_FULL:
        return
    with contextlib.suppress(OSError):  # The message may be bound for the same disk.
        click.echo(
            f"Error: Cannot write {error.filename or 'the output'}: {error.strerror}. It is incomplete. "
            "Free some space or send it elsewhere, then run the same command again.",
            err=True,
        )
    for descriptor in (1, 2):  # Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    sys.exit(1)


def _interrupt(number: int, _: object) -> NoReturn:
    _signals.append(number)
    raise KeyboardInterrupt


def _interrupt_again(lost: Any) -> None:
    """An interrupt that lands in a callback of the compiler's cannot propagate, so it is sent once more."""
    if lost.exc_type is not KeyboardInterrupt:
        if not _signals:  # After an interrupt, the compiler's half-made objects complain as they are freed.
            sys.__unraisablehook__(lost)
        return
    import threading

    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGTERM)).start()


def _end_if_interrupted() -> None:
    """Skip the interpreter's own shutdown, which an interrupt during compilation spoils.

    It raises the signal again if that landed in an `exec`, and it can crash on the compiler's half-made objects.
    """
    if not _signals:
        return
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    os._exit(130)


def _leave(message: str, status: int) -> NoReturn:
    if _signals:  # An impatient second Ctrl-C must not end in a traceback.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
    click.echo(message, err=True)
    sys.exit(status)
