"""A real one-node Slurm on loopback: job arrays, and Dask workers as jobs."""

import os
import re
import shlex
import signal
import socket
import ssl
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.harness import (
    FOLDER,
    RUN,
    SMALL,
    STUDY,
    Launcher,
    assert_same_results,
    chunks,
    doc_blocks,
    environment,
    free_ports,
    listening,
    until,
)
from tests.support import COMMAND, cli, needs, write_config
from tsident.study.executors import dask
from tsident.study.shards import parse_shard

pytestmark = [
    needs("slurmctld", "slurmd", "sbatch"),
    pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="Slurm's daemons need root"),
]

# No authentication, so loopback only. The node claims more than it has, so that all of an array's jobs run at once.
CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
MessageTimeout=60
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ReturnToService=2
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000 State=UNKNOWN
PartitionName=main Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def __init__(self, folder):
        self.conf = folder / "slurm.conf"
        self.conf.write_text(
            CONF.format(host=socket.gethostname().partition(".")[0], ports=free_ports(2), folder=folder)
        )
        for name in ("state", "spool", "bin"):
            (folder / name).mkdir()
        (folder / "bin/tsident").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
        (folder / "bin/tsident").chmod(0o755)
        self.variables = {"SLURM_CONF": self.conf, "PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}

    def __call__(self, *words, check=True):
        done = subprocess.run(words, capture_output=True, text=True, env=environment(**self.variables))
        assert not (check and done.returncode), done.stderr
        return done.stdout.strip()

    def drain(self):
        until(lambda: not self("squeue", "-h"))

    def job_processes(self):
        def ours(process):
            try:
                variables = process.environ()
            except psutil.Error:
                return False
            return variables.get("SLURM_CONF") == str(self.conf) and "SLURM_JOB_ID" in variables

        return list(filter(ours, psutil.process_iter()))


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    slurm, launcher = Slurm(folder), Launcher(folder)
    try:
        controller, node = (
            launcher.command(name, "-D", cwd=folder, **slurm.variables) for name in ("slurmctld", "slurmd")
        )
        controller.until(lambda: node.until(lambda: True) and slurm("sinfo", "-h", "-o", "%T", check=False) == "idle")
        assert all(address.startswith("127.") for address in listening([controller.popen, node.popen]))
        yield slurm
        slurm("scancel", "--partition=main")
        slurm.drain()
    finally:
        launcher.close()


def test_the_array_in_the_docs(workdir, slurm, reference):
    script, submit = doc_blocks("clusters.md", "bash")[:2]
    Path("study.sbatch").write_text(script)
    slurm("bash", "-ec", submit)
    slurm.drain()
    logs = [path.read_text() for path in sorted(workdir.glob("tsident-*-?.log"))]
    assert len(logs) == 3
    for i, log in enumerate(logs):
        assert f"Shard {i}/3 is done" in log and "on 1 worker" in log, log
    assert "report.html" in Path("tsident-report.log").read_text()
    assert list(FOLDER.glob("figures/*.png"))
    assert_same_results(reference)


def test_arrays_that_start_late_or_have_a_step(here, slurm):
    arrays = ["1-3", "10-35:10", "1,3,5", "2-4%2"]
    for i, array in enumerate(arrays):
        slurm("sbatch", f"--array={array}", "--mem=1M", f"--output={i}-%a.env", "--wrap", "env | grep ^SLURM_ARRAY")
    slurm.drain()
    for i in range(len(arrays)):
        jobs = [dict(line.split("=") for line in path.read_text().split()) for path in here.glob(f"{i}-*.env")]
        assert sorted(parse_shard("auto", variables) for variables in jobs) == [(0, 3), (1, 3), (2, 3)]


def test_the_printed_command_runs_just_the_missing_shards(here, slurm):
    write_config("study.yaml", **SMALL | {"sample_sizes": [30, 40, 50, 60]}, posterior=False)
    for shard in ("0/4", "2/4"):
        cli(*RUN, "--shard", shard, "--workers", 1)
    command = cli("report", FOLDER, status=1).stderr.splitlines()[-1]
    Path("SCRIPT").write_text(doc_blocks("clusters.md", "bash")[0])
    slurm(*command.split())
    slurm.drain()
    logs = "".join(path.read_text() for path in sorted(here.glob("tsident-*.log")))
    assert re.findall(r"Shard (\S+) is done", logs) == ["1/4", "3/4"]
    cli("report", FOLDER, "--no-figures")


def test_a_cancelled_job_keeps_its_chunks(workdir, slurm):
    job = slurm("sbatch", "--parsable", "--output=log", "--wrap", "exec tsident run study.yaml --replications 1000000")
    kept = until(chunks)
    slurm("scancel", job)
    slurm.drain()
    assert "run the same command again" in Path("log").read_text()
    assert kept.items() <= chunks().items()
    assert not slurm.job_processes()


def test_workers_through_dask_jobqueue(workdir, start, slurm, reference):
    pytest.importorskip("dask_jobqueue")
    write_config("study.yaml", **STUDY, cluster={"type": "slurm", "jobs": 2, "queue": "main", "walltime": "00:20:00"})
    run = start(*RUN, **slurm.variables)
    with run.midway():
        assert len(slurm("squeue", "-h").splitlines()) == 2
        assert listening([*run.family(), *slurm.job_processes()]) == {"127.0.0.1"}
    run.finish()
    slurm.drain()
    assert_same_results(reference)


SITE = """
jobqueue:
  slurm:
    interface: lo
    queue: main
    job-script-prologue: ['echo "$SLURM_JOB_PARTITION" > prologue.ran', 'until test -e go; do sleep 0.1; done']
    scheduler-options: {{port: {port}}}
"""


def test_a_sites_interface_is_used_over_tls(tmp_path, monkeypatch, start, slurm):
    pytest.importorskip("dask_jobqueue")
    folder, (port,) = tmp_path / "my $HOME's study", free_ports(1)  # The keys' paths go into the job script.
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("site").mkdir()
    Path("site/jobqueue.yaml").write_text(SITE.format(port=port))
    write_config("study.yaml", **SMALL, posterior=False, cluster={"type": "slurm"})
    run = start(*RUN, DASK_CONFIG=folder / "site", **slurm.variables)
    run.until(Path("prologue.ran").exists)

    # The scheduler shows the run's certificate, and turns away a caller who has none.
    (keys,) = folder.glob(".tsident-keys-*")
    assert keys.stat().st_mode & 0o077 == 0
    context = ssl.create_default_context(cafile=keys / "certificate.pem")
    with (
        socket.create_connection(("127.0.0.1", port)) as plain,
        context.wrap_socket(plain, server_hostname="dask-internal") as caller,
        pytest.raises((ssl.SSLError, ConnectionResetError)),
    ):
        caller.recv(1)
    assert listening(run.family()) == {"127.0.0.1"}

    Path("go").touch()
    assert "loopback only" not in run.finish()
    slurm.drain()
    assert Path("prologue.ran").read_text() == "main\n"
    assert (FOLDER / "summary.csv").exists() and not keys.exists()


def test_an_interrupt_cancels_jobs_that_are_still_queued(workdir, start, slurm):
    pytest.importorskip("dask_jobqueue")
    write_config("study.yaml", **SMALL, cluster={"type": "slurm", "options": {"job_extra_directives": ["--hold"]}})
    run = start(*RUN, **slurm.variables)
    run.until(lambda: "Waiting for Dask workers" in run.output)
    assert slurm("squeue", "-h")
    run.popen.send_signal(signal.SIGTERM)
    run.finish(130)
    slurm.drain()


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"queue": "absent"}, "invalid partition"), ({"options": {"job_script_prologue": "exit 1"}}, "have all ended")],
)
def test_jobs_that_are_refused_or_end_are_no_endless_wait(workdir, slurm, monkeypatch, keys, message):
    pytest.importorskip("dask_jobqueue")
    monkeypatch.setenv("SLURM_CONF", str(slurm.conf))
    monkeypatch.setattr(dask, "QUEUE_SECONDS", 0.2)
    write_config("study.yaml", **SMALL, cluster={"type": "slurm", **keys})
    assert message in cli(*RUN, status=1).stderr
