"""The local executor, and how many workers it starts."""

import os
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest
from threadpoolctl import threadpool_info

from tests.harness import FOLDER, SMALL, all_ended
from tsident.errors import InputError, RunError
from tsident.study.executors import Task, worker
from tsident.study.executors.cpus import cgroup_quotas, granted_cpus
from tsident.study.executors.local import LocalExecutor

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def results(executor, function, arguments):
    return {task.label: result for task, result in executor.run(Task(str(a), function, (a,)) for a in arguments)}


@linux
def test_a_worker_that_dies_halfway_through_its_reply(tmp_path):
    def task(size):
        def half(pipe, message):
            pipe.write(len(message).to_bytes(8, "big") + message[: len(message) // 2])
            pipe.flush()
            os.kill(os.getpid(), signal.SIGKILL)

        if size > 1 and not (flag := tmp_path / "died").exists():
            flag.touch()
            worker.send = half
        return bytes(size)

    with LocalExecutor(2) as executor:
        assert results(executor, task, [10**7, 0, 1]) == {"10000000": bytes(10**7), "0": b"", "1": b"\0"}
    assert (tmp_path / "died").exists()


@linux
def test_a_dead_worker_is_noticed_though_its_child_holds_the_pipe(tmp_path):
    def task(_):
        if not os.fork():
            time.sleep(3600)
        os._exit(3)

    before = set(psutil.Process().children(recursive=True))
    with LocalExecutor(1, isolated=True) as executor, pytest.raises(RunError, match=r"twice \(exit status 3\) on 5\."):
        results(executor, task, [5])
    assert all_ended(set(psutil.Process().children(recursive=True)) - before)


def test_errors_cross_over_and_the_executor_goes_on():
    def refuse(seconds):
        time.sleep(seconds)
        raise InputError("no")

    def blas_threads(_):
        import numpy  # noqa: F401

        return os.getpid(), {pool["num_threads"] for pool in threadpool_info()}

    with LocalExecutor(2) as executor:
        with pytest.raises(InputError, match="no"):
            results(executor, refuse, [0, 3600])
        executor.prime(lambda: 1 / 0)
        pids, threads = zip(*results(executor, blas_threads, range(4)).values(), strict=True)
    assert set().union(*threads) <= {1} and os.getpid() not in pids
    assert not any(map(psutil.pid_exists, pids))


def test_tasks_are_taken_only_as_workers_come_free():
    taken = []
    tasks = (taken.append(i) or Task("", abs, (i,)) for i in range(50))
    with LocalExecutor(2) as executor:
        for done, _ in enumerate(executor.run(tasks), 1):
            assert len(taken) <= done + 2
    assert done == 50


@linux
def test_workers_are_forked_only_when_no_other_thread_runs(here, start):
    Path("script.py").write_text(
        "import sys, threading\n"
        "import tsident.api.studies\n"
        "from tsident.study.executors import Task\n"
        "from tsident.study.executors.local import LocalExecutor\n"
        "sys.mark = True\n"
        "for _ in range(2):\n"
        "    with LocalExecutor(2) as local:\n"
        "        print([r for _, r in local.run([Task('', lambda: hasattr(sys, 'mark'), ())] * 2)])\n"
        "    threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
    )
    assert (
        start.command(sys.executable, "script.py", OPENBLAS_NUM_THREADS=1).finish() == "[True, True]\n[False, False]\n"
    )


def test_a_script_needs_no_main_guard_and_may_define_its_estimator(here, start, reference):
    config = SMALL | {"estimators": ["exact_ml", "__main__:mine"]}
    Path("script.py").write_text(
        "import tsident\n"
        "GUESS = 0.25\n"
        "def mine(y, model):\n"
        "    return {'ar1': GUESS, 'sigma2': y.var()}\n"
        f"summary = tsident.run({config}, workers=2, figures=False).summary\n"
        "print(summary.query('estimator == \"mine\"')['mean'].iloc[0])\n"
    )
    assert start.command(sys.executable, "script.py").finish() == "0.25\n"


def test_a_notebook_has_threads_an_event_loop_and_no_file(here, start, reference):
    config = SMALL | {"estimators": ["exact_ml", "burg"]}
    cell = (
        "import asyncio, io, sys, tsident\n"
        "sys.stdout = sys.stderr = shown = io.StringIO()\n"
        f"asyncio.run(asyncio.to_thread(tsident.run, {config}, workers=2, figures=False))\n"
        "assert not shown.getvalue()\n"
    )
    assert start.command(sys.executable, "-c", cell).finish() == ""
    assert (FOLDER / "summary.csv").exists()


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 64),
        ({"SLURM_CPUS_PER_TASK": "1", "SLURM_CPUS_ON_NODE": "8"}, 1),
        ({"SLURM_CPUS_PER_TASK": "4", "NCPUS": "1"}, 4),
        ({"SLURM_CPUS_ON_NODE": "8"}, 8),
        ({"NSLOTS": "3"}, 3),
        ({"LSB_DJOB_NUMPROC": "500"}, 64),
        ({"NCPUS": "2"}, 2),
        ({"PBS_NUM_PPN": "5"}, 5),
        ({"SLURM_CPUS_PER_TASK": "", "NSLOTS": "0", "NCPUS": "many"}, 64),
    ],
)
def test_the_batch_systems_grant(monkeypatch, tmp_path, variables, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert granted_cpus(variables, tmp_path) == expected


@linux
def test_affinity():
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(before)])
    try:
        assert LocalExecutor().workers == 1
    finally:
        os.sched_setaffinity(0, before)


V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("membership", "top", "system", "files", "expected"),
    [
        ("0::/", "/", V2, {"cpu.max": "150000 100000"}, [2]),
        ("0::/", "/", V2, {"cpu.max": "max 100000"}, []),
        ("0::/job/step", "/", V2, {"job/step/cpu.max": "max 100000", "job/cpu.max": "20000 100000"}, [1]),
        ("4:cpu,cpuacct:/job", "/", V1, {"job/cpu.cfs_quota_us": "300000", "job/cpu.cfs_period_us": "100000"}, [3]),
        ("4:cpu,cpuacct:/", "/", V1, {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, []),
        ("4:cpu:/docker/x", "/docker/x", V1, {"cpu.cfs_quota_us": "50000", "cpu.cfs_period_us": "50000"}, [1]),
        ("4:cpuset:/", "/", V1, {"cpu.cfs_quota_us": "50000", "cpu.cfs_period_us": "50000"}, []),
    ],
)
def test_cgroup_quotas(tmp_path, monkeypatch, membership, top, system, files, expected):
    (tmp_path / "cgroup").write_text(f"9:memory:/other\n{membership}\n")
    (tmp_path / "mountinfo").write_text(
        f"1 0 0:1 / / rw - ext4 /dev/a rw\n2 1 0:2 {top} {tmp_path}/sys rw - {system}\n"
    )
    for name, text in files.items():
        (tmp_path / "sys" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "sys" / name).write_text(f"{text}\n")
    assert list(cgroup_quotas(tmp_path)) == expected
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert granted_cpus({}, tmp_path) == min([64, *expected])
