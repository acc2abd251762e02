"""The scripts that reach each batch system, caught by a stand-in for its command that keeps and refuses them."""

import os
import re
import shlex
from pathlib import Path

import pytest
import yaml

from tests.harness import RUN, SMALL, free_ports
from tests.support import cli, write_config
from tsident.study.config.schema import Cluster
from tsident.study.executors import Task
from tsident.study.executors.dask import dask_executor

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytest.importorskip("dask_jobqueue")


@pytest.fixture
def submitted(here, monkeypatch):
    for program in ("sbatch", "qsub", "bsub"):
        Path(program).write_text('#!/bin/sh\ncat "$@" > job.sh\nexit 1\n')
        Path(program).chmod(0o755)
    monkeypatch.setenv("PATH", f"{here}{os.pathsep}{os.environ['PATH']}")

    def script(system, site="{}", **keys):
        """The job script's lines, for a block with these keys and that section of a site's jobqueue.yaml."""
        write_config("study.yaml", **SMALL, cluster={"type": system, **keys})
        with dask.config.set({f"jobqueue.{system}.{key}": value for key, value in yaml.safe_load(site).items()}):
            assert "did not start" in cli(*RUN, status=1).stderr
        return Path("job.sh").read_text().splitlines()

    return script


@pytest.fixture
def certificates(here):
    made = distributed.Security.temporary()
    Path("my cert.pem").write_text(made.tls_ca_file)
    Path("my key.pem").write_text(made.tls_worker_key)
    roles = ("scheduler", "worker", "client")
    return {"tls_ca_file": "my cert.pem"} | {
        f"tls_{r}_{kind}": f"my {kind}.pem" for r in roles for kind in ("cert", "key")
    }


def option(lines, name):
    """The worker's value for a flag: the last, as Dask reads it."""
    words = shlex.split(lines[-1])
    values = [words[i + 1] for i, word in enumerate(words) if word == name]
    return values[-1] if values else None


def test_sge_is_asked_for_cores_and_for_memory_by_the_slot(submitted):
    lines = submitted("sge", cores=4, memory="8GiB", walltime="1-02:30:00")
    assert {"#$ -pe smp 4", "#$ -l mem_free=2048M", "#$ -l h_rt=26:30:00"} <= set(lines)
    assert (option(lines, "--nworkers"), option(lines, "--nthreads")) == ("4", "1")


@pytest.mark.parametrize(
    ("site", "keys", "requests"),
    [
        ("{}", {"memory": "1GiB"}, ["-l mem_free=1024M"]),
        (
            "{resource-spec: m_mem_free=3G, job-extra-directives: [-pe mp 2]}",
            {"cores": 2},
            ["-l m_mem_free=3G", "-pe mp 2"],
        ),
        ("{resource-spec: arch=lx-amd64, memory: 3GiB}", {}, ["-l arch=lx-amd64", "-l mem_free=3072M"]),
        ("{job-directives-skip: [mem_free]}", {"cores": 2}, ["-pe smp 2"]),
    ],
)
def test_sge_keeps_a_sites_own_names_for_them(submitted, site, keys, requests):
    lines = submitted("sge", site, **keys)
    assert [line[3:] for line in lines if re.match(r"#\$ -(pe|l (?!h_rt))", line)] == requests


@pytest.mark.parametrize(
    ("system", "walltime", "line"),
    [
        ("lsf", "01:00:00", "#BSUB -W 01:00"),
        ("lsf", "00:59:01", "#BSUB -W 01:00"),
        ("lsf", "2-12", "#BSUB -W 60:00"),
        ("lsf", "01:30", "#BSUB -W 01:30"),
        ("lsf", None, "#BSUB -W 00:30"),
        ("pbs", "1-00:00:30", "#PBS -l walltime=24:00:30"),
        ("slurm", "1-02:30", "#SBATCH -t 1-02:30"),
    ],
)
def test_a_walltime_is_written_as_the_system_reads_it(submitted, system, walltime, line):
    assert line in submitted(system, walltime=walltime)


def test_a_sites_file_is_honoured_and_the_block_goes_over_it(submitted):
    (port,) = free_ports(1)
    site = f"""
    cores: 8
    memory: 16GiB
    python: /apps/python
    job-script-prologue: [module load python]
    worker-extra-args: [--lifetime, 55m]
    scheduler-options: {{port: {port}}}
    """
    lines = submitted("slurm", site, cores=2)
    assert {"#SBATCH --cpus-per-task=2", "#SBATCH --mem=16G", "module load python"} <= set(lines)
    assert "export OPENBLAS_NUM_THREADS=1" in lines
    assert lines[-1].startswith(f"/apps/python -m distributed.cli.dask_worker tcp://127.0.0.1:{port} ")
    assert (option(lines, "--lifetime"), option(lines, "--host")) == ("55m", "127.0.0.1")

    lines = submitted("slurm", site, options={"job_script_prologue": "module load mine"})
    assert "module load mine" in lines and "module load python" not in lines


def test_the_older_names_in_a_sites_file_are_honoured_too(submitted):
    lines = submitted("pbs", "{env-extra: [module load python], extra: [--lifetime, 55m]}")
    assert "module load python" in lines and option(lines, "--lifetime") == "55m"


@pytest.mark.parametrize(
    ("site", "keys", "protocol"),
    [
        ("{}", {"interface": "lo"}, "tls"),
        ("{interface: lo}", {}, "tls"),
        ("{scheduler-options: {interface: lo}}", {}, "tls"),
        ("{worker-extra-args: [--interface lo]}", {}, "tls"),
        ("{}", {"interface": "lo", "options": {"security": False}}, "tcp"),
        ("{}", {"interface": "lo", "options": {"protocol": "tcp://"}}, "tcp"),
    ],
)
def test_a_named_interface_means_tls_unless_that_is_refused(submitted, site, keys, protocol):
    lines = submitted("lsf", site, **keys)
    assert f" {protocol}://127.0.0.1:" in lines[-1]
    assert (option(lines, "--tls-key") is not None) == (protocol == "tls")
    assert option(lines, "--host") is None  # Dask refuses a host beside an interface.
    assert not list(Path().glob(".tsident-keys-*"))


def test_a_mapping_of_certificates_reaches_the_job(submitted, certificates, here):
    lines = submitted("sge", options={"security": certificates})
    assert " tls://127.0.0.1:" in lines[-1]
    assert option(lines, "--tls-key") == str(here / "my key.pem")
    assert option(lines, "--tls-ca-file") == option(lines, "--tls-cert") == str(here / "my cert.pem")


def test_a_mapping_of_certificates_runs_tasks(certificates):
    options = {"security": certificates, "processes": False, "protocol": "tls://"}
    with dask_executor(Cluster(type="local", options=options), print) as executor:
        ((_, address),) = executor.run([Task("", lambda: distributed.get_worker().address, ())])
    assert address.startswith("tls://127.0.0.1:")
