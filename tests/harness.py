"""Real tsident processes, and the study that every way of running must agree on."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from tests.support import COMMAND, ROOT

PATIENCE = 300  # Seconds. Only a hang takes this long, even on a loaded machine.
STUDY = {
    "name": "study",
    "seed": 7,
    "replications": 12_000,
    "sample_sizes": [100],
    "models": {"arma11": {"ar": [0.6], "ma": [0.3]}},
    "estimators": ["exact_ml", "conditional_ml"],
    "posterior": {"datasets": 1, "chains": 2, "draws": 100},
}
SMALL = {"name": "study", "replications": 50, "sample_sizes": [50], "models": {"ar1": {"ar": [0.5]}}}
SMALL["verdicts"] = {"replications": 50}
RUN = ("run", "study.yaml", "--no-figures")
FOLDER = Path("results/study")


def environment(**changes):
    """This process's, but importing the tsident under test, and outside any batch job."""
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(("SLURM_", "SGE_", "LSB_", "PBS_"))
    }
    merged = kept | {"PYTHONPATH": str(ROOT)} | changes
    return {name: str(value) for name, value in merged.items() if value is not None}


class Process:
    """A command whose output goes to a file, so that it can be read while the command runs."""

    def __init__(self, words, log, cwd=None, **changes):
        self.log = log
        with log.open("wb") as file:
            self.popen = psutil.Popen(
                [str(word) for word in words],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=cwd,
                env=environment(**changes),
                start_new_session=True,
            )
        self.pid = self.popen.pid

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def family(self):
        """It and all its descendants."""
        return [self.popen, *self.popen.children(recursive=True)]

    def until(self, condition):
        """Wait for something to happen while it runs."""

        def holds():
            ended = self.popen.poll() is not None
            result = condition()
            assert result or not ended, self.output
            return result

        return until(holds)

    @contextlib.contextmanager
    def midway(self):
        """Hold the run still once it has stored a chunk, so that it cannot finish while a test looks."""
        self.until(chunks)
        self.popen.suspend()
        try:
            yield
        finally:
            self.popen.resume()

    def finish(self, status=0):
        until(lambda: self.popen.poll() is not None)
        assert self.popen.returncode == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def kill(self):
        with contextlib.suppress(psutil.Error):
            for process in self.family():
                with contextlib.suppress(psutil.Error):
                    process.kill()
        self.popen.wait()


class Launcher:
    """Starts processes, and ends any that are left."""

    def __init__(self, logs):
        self._logs, self._started = logs, []

    def command(self, *words, **options):
        self._started.append(Process(words, self._logs / f"{len(self._started)}.log", **options))
        return self._started[-1]

    def __call__(self, *words, **options):
        return self.command(*COMMAND, *words, **options)

    def close(self):
        for process in self._started:
            process.kill()


def until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the wait was in vain"
        time.sleep(0.02)
    return result


def all_ended(processes):
    def alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return until(lambda: not any(map(alive, processes)), 30)


def listening(processes):
    """The addresses on which these processes accept connections."""
    sockets = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            sockets += process.net_connections("inet")
    return {c.laddr.ip for c in sockets if c.status == psutil.CONN_LISTEN}


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def chunks(folder=FOLDER):
    """Each chunk's name, with what changes if it is written again."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.glob("chunks/*.parquet")}


def estimates(folder=FOLDER):
    return pd.read_parquet(folder / "estimates.parquet")


def assert_same_results(reference, folder=FOLDER):
    for name in ("estimates.parquet", "draws.parquet", "summary.csv"):
        assert (folder / name).read_bytes() == (reference / name).read_bytes(), name


def doc_blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def with_mounts(script, *arguments):
    """The words that run a command after a shell script, whose mounts only that command sees."""
    trial = ["unshare", "--mount", "mount", "-t", "tmpfs", "tmpfs", "."]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs root, and the right to mount")
    return ["unshare", "--mount", "sh", "-ec", f'{script}; shift {len(arguments)}; exec "$@"', "sh", *arguments]
