"""A real Dask scheduler and worker processes, on loopback."""

import os
import pickle
import platform
import shutil
import signal
import sys
import time
from importlib import metadata
from pathlib import Path

import pytest

from tests.harness import (
    FOLDER,
    RUN,
    SMALL,
    STUDY,
    Launcher,
    all_ended,
    assert_same_results,
    chunks,
    estimates,
    free_ports,
    listening,
    until,
)
from tests.support import ROOT, cli, write_config
from tsident.api.studies import run_study
from tsident.errors import RunError
from tsident.study.config.loading import load_study
from tsident.study.executors import Task, dask, remote
from tsident.study.progress import Progress

distributed = pytest.importorskip("distributed")
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
CERTIFICATES = ("tls_ca_file", "tls_scheduler_cert", "tls_worker_cert", "tls_client_cert")


class Cluster:
    """Its scheduler cannot import tsident, and its workers run in a folder of their own."""

    def __init__(self, folder):
        self.folder, self.launcher = folder, Launcher(folder)
        (folder / "without").mkdir()
        (folder / "without/tsident.py").write_text("raise ImportError")
        self.address = f"tcp://127.0.0.1:{(port := free_ports(1)[0])}"
        self.scheduler = self._dask("scheduler", "--port", port, PYTHONPATH=folder / "without")
        self.client = distributed.Client(self.address, timeout=120, set_as_default=False)

    def _dask(self, *words, **changes):
        return self.launcher.command(sys.executable, "-m", "dask", *words, *LOCAL, cwd=self.folder, **changes)

    def add_workers(self, count, **changes):
        before = set(self.client.nthreads())
        workers = [self._dask("worker", self.address, "--nthreads", 1, "--no-nanny", **changes) for _ in range(count)]
        until(lambda: len(self.client.nthreads().keys() - before) == count)
        return workers

    def remove(self, worker):
        count = len(self.client.nthreads())
        worker.kill()
        until(lambda: len(self.client.nthreads()) < count)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, reference):
    """With one worker."""
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    try:
        cluster.add_workers(1)
        yield cluster
        cluster.client.close()
    finally:
        cluster.launcher.close()


def test_two_workers_one_of_them_killed_midway(workdir, start, cluster, reference):
    (victim,) = cluster.add_workers(1)
    run = start(*RUN, "--scheduler", cluster.address)
    run.until(lambda: chunks() and all(cluster.client.processing().values()))
    with run.midway():
        cluster.remove(victim)
        assert len(chunks()) < len(chunks(reference))
        assert not listening(run.family())
    run.finish()
    assert_same_results(reference)


def test_few_tasks_are_in_flight(cluster):
    taken = []
    tasks = (taken.append(i) or Task("", abs, (-i,)) for i in range(20))
    with dask.dask_executor(cluster.address, print) as executor:
        for done, (task, result) in enumerate(executor.run(tasks)):
            assert result == -task.arguments[0]
            assert len(taken) <= done + 2
    assert len(taken) == 20
    until(lambda: not any(cluster.client.has_what().values()))


@pytest.mark.parametrize(("copy", "message"), [("edited", "where this run has 0."), ("without", "lacks tsident")])
def test_a_worker_whose_tsident_differs_is_refused(workdir, cluster, copy, message):
    if copy == "edited":
        shutil.copytree(ROOT / "tsident", cluster.folder / "edited/tsident")
        with (cluster.folder / "edited/tsident/estimators/burg.py").open("a") as file:
            file.write("EDITED = True\n")
    (stranger,) = cluster.add_workers(1, PYTHONPATH=cluster.folder / copy)
    try:
        output = cli(*RUN, "--scheduler", cluster.address, status=1).stderr
    finally:
        cluster.remove(stranger)
    assert message in output and "worker at tcp://127.0.0.1:" in output
    assert not chunks()


# Stands in for another minor version of Python: it says so, and it crashes on being sent bytecode.
OTHER_PYTHON = """
import os, sys
import distributed.versions

def crash_on_bytecode(event, arguments):
    if event == "pickle.find_class" and arguments[0].startswith("cloudpickle"):
        os.abort()

sys.addaudithook(crash_on_bytecode)
sys.version_info = type("Version", (tuple,), {"major": 3, "minor": 99})((3, 99, 0, "final", 0))
"""


def test_a_worker_on_another_python_is_named_and_is_sent_no_bytecode(workdir, cluster):
    (cluster.folder / "other_python.py").write_text(OTHER_PYTHON)
    (stranger,) = cluster.add_workers(1, DASK_DISTRIBUTED__WORKER__PRELOAD="['other_python.py']")
    ours = ".".join(platform.python_version_tuple()[:2])
    try:
        output = cli(*RUN, "--scheduler", cluster.address, status=1).stderr
        assert f"has Python 3.99, where this run has {ours}." in output and "worker at tcp://127.0.0.1:" in output

        # A worker may also get a task before the run has noticed that it joined.
        names = cluster.client.run(os.getpid)
        (address,) = [address for address, pid in names.items() if pid == stranger.pid]
        early = cluster.client.submit(pickle.loads, remote.pack(Task("", lambda: 1, ())), workers=[address])
        with pytest.raises(RunError, match=r"Python 3\.99"):
            early.result()
        assert stranger.popen.poll() is None
    finally:
        cluster.remove(stranger)


def test_a_scheduler_with_an_older_dask_is_named_before_any_client_starts(workdir, cluster, monkeypatch):
    def pretend(dask_scheduler, older):
        report = dask_scheduler.versions()
        report["packages"] |= older
        dask_scheduler.handlers["versions"] = lambda packages=None: report

    cluster.client.run_on_scheduler(pretend, older={"dask": "2024.8.0"})
    monkeypatch.setattr(distributed, "Client", pytest.fail)
    try:
        output = cli(*RUN, "--scheduler", cluster.address, status=1).stderr
    finally:
        cluster.client.run_on_scheduler(pretend, older={})
    assert f"scheduler at {cluster.address} has Dask 2024.8.0, where this run has {metadata.version('dask')}" in output


def test_a_users_files_need_no_shared_disk_and_are_never_stale(here, cluster):
    config = write_config("study.yaml", **SMALL, estimators=["mine.py:fit"])
    for guess in (0.25, 0.75):
        Path("mine.py").write_text(
            "def fit(y, model):\n    import helper\n    return {'ar1': helper.GUESS, 'sigma2': 1}"
        )
        Path("helper.py").write_text(f"GUESS = {guess}")
        loaded = load_study(config)
        for file in here.glob("*.py"):
            file.unlink()
        run_study(loaded, FOLDER, Progress(), figures=False, scheduler=cluster.address)
        assert set(estimates().query("parameter == 'ar1'").estimate) == {guess}


def test_a_library_that_workers_lack_stops_the_run_and_stores_no_failures(here, cluster, monkeypatch):
    Path("site").mkdir()
    Path("site/only_here.py").touch()
    monkeypatch.syspath_prepend("site")
    Path("mine.py").write_text("import only_here\ndef fit(y, model): ...")
    write_config("study.yaml", **SMALL, estimators=["mine.py:fit"])
    output = cli(*RUN, "--scheduler", cluster.address, status=1).stderr
    assert "A worker cannot load mine.py" in output and "'only_here' (mine.py, line 1)" in output


def test_a_worker_that_imported_an_older_package_is_refused(here, cluster):
    Path("kept_by_dask").mkdir()
    write_config("study.yaml", **SMALL, estimators=["kept_by_dask:fit"])
    for guess, status in ((0.25, 0), (0.125, 1)):
        Path("kept_by_dask/__init__.py").write_text(f"def fit(y, model): return {{'ar1': {guess}, 'sigma2': 1}}")
        output = cli(*RUN, "--scheduler", cluster.address, status=status).stderr
    assert "another version of kept_by_dask" in output


def test_ctrl_c_frees_the_cluster(workdir, start, cluster):
    run = start(*RUN, "--scheduler", cluster.address, "--replications", 1_000_000)
    run.until(chunks)
    run.popen.send_signal(signal.SIGINT)
    assert "run the same command again" in run.finish(130)
    until(lambda: not any(cluster.client.processing().values()))


def test_a_lost_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(dask, "CONNECT_SECONDS", 3)
    doomed = Cluster(tmp_path)
    try:
        doomed.add_workers(1)
        doomed.client.close()
        with dask.dask_executor(doomed.address, print) as executor, pytest.raises(RunError, match="scheduler was lost"):
            for _ in executor.run(Task("", time.sleep, (seconds,)) for seconds in (0, 3600)):
                doomed.scheduler.kill()
    finally:
        doomed.launcher.close()


def test_bad_addresses(workdir, monkeypatch):
    monkeypatch.setattr(dask, "CONNECT_SECONDS", 0.2)
    assert "No Dask scheduler answers" in cli(*RUN, "--scheduler", f"127.0.0.1:{free_ports(1)[0]}", status=1).stderr
    assert "looks like tcp://" in cli(*RUN, "--scheduler", "pigeon://127.0.0.1:1", status=2).stderr
    assert "certificates" in cli(*RUN, "--scheduler", f"tls://127.0.0.1:{free_ports(1)[0]}", status=1).stderr
    monkeypatch.setattr(dask, "find_spec", lambda name: None)
    assert "[cluster]" in cli(*RUN, "--scheduler", "127.0.0.1:1", status=2).stderr


def test_a_local_cluster_listens_on_loopback_only_and_needs_no_main_guard(workdir, start, reference):
    write_config("study.yaml", **STUDY, cluster={"type": "local"})
    Path("script.py").write_text("import tsident\ntsident.run('study.yaml', figures=False)\nprint('once')")
    run = start.command(sys.executable, "-W", "ignore::UserWarning", "script.py")
    with run.midway():
        assert listening(family := run.family()) == {"127.0.0.1"}
    assert run.finish() == "once\n"
    assert all_ended(family)
    assert_same_results(reference)


def test_ctrl_c_closes_a_local_cluster_quietly(workdir, start):
    write_config("study.yaml", **SMALL, cluster={"type": "local"})
    run = start(*RUN, "--replications", 1_000_000)
    run.until(chunks)
    family = run.family()
    os.killpg(run.pid, signal.SIGINT)
    run.finish(130)
    assert all_ended(family)


@pytest.mark.parametrize(
    ("keys", "status", "message"),
    [
        ({"queue": "short\ntouch ran"}, 2, "no valid queue"),
        ({"walltime": "$(touch ran)"}, 2, "no valid walltime"),
        ({"memory": "lots"}, 2, "no valid memory"),
        ({"interface": "absent0"}, 2, "absent0"),
        ({"options": {"acount": "x"}}, 2, "acount"),
        ({"options": {"security": "yes please"}}, 2, "true, false or a mapping"),
        ({"options": {"security": {"ca": "ca.pem"}}}, 2, "Unknown parameters: ['ca']"),
        ({"options": {"security": {"tls_ca_file": "absent.pem"}}}, 2, "there is no file"),
        ({"options": {"security": {"tls_ca_file": "study.yaml"}}}, 2, "needs tls_scheduler_cert"),
        ({"options": {"security": dict.fromkeys(CERTIFICATES, "study.yaml")}}, 2, "that TLS cannot use"),
        ({"interface": "lo", "options": {"shared_temp_directory": "absent"}}, 2, "another shared_temp_directory"),
        ({}, 1, "bsub was not found"),
    ],
)
def test_bad_cluster_blocks(here, monkeypatch, keys, status, message):
    monkeypatch.setenv("PATH", str(here))
    write_config("study.yaml", **SMALL, cluster={"type": "lsf", **keys})
    assert message in cli(*RUN, status=status).stderr
