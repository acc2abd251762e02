"""Real signals, dead workers, a full disk, damaged chunks and rival runs."""

import os
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest

from tests.harness import (
    FOLDER,
    RUN,
    SMALL,
    all_ended,
    assert_same_results,
    chunks,
    estimates,
    with_mounts,
)
from tests.support import COMMAND, cli, write_config

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

STUCK = """
import subprocess, sys, time
from pathlib import Path

def fit(y, model):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"])
    Path("began").touch()
    time.sleep(3600)
"""


def test_two_workers_agree_with_one_though_one_of_them_is_killed(workdir, start, reference):
    run = start(*RUN, "--workers", 2)
    with run.midway():
        victim, _ = run.popen.children()
        victim.kill()
        assert len(chunks()) < len(chunks(reference))
    run.finish()
    assert_same_results(reference)


def test_sigkill_midway_and_the_same_command_again(workdir, start, reference):
    run = start(*RUN, "--workers", 2)
    run.until(lambda: len(chunks()) >= 2)
    family = run.family()
    run.popen.kill()
    assert all_ended(family)
    kept = chunks()
    assert 2 <= len(kept) < len(chunks(reference))

    assert f"Reusing {len(kept)} of" in start(*RUN, "--workers", 2).finish()
    assert kept.items() <= chunks().items()
    assert_same_results(reference)
    assert not list(FOLDER.rglob(".*"))


@pytest.mark.parametrize(
    ("name", "workers", "send"), [("SIGINT", 2, os.killpg), ("SIGTERM", 2, os.kill), ("SIGHUP", 1, os.kill)]
)
def test_a_signal_stops_the_run_and_says_how_to_go_on(workdir, start, name, workers, send):
    run = start(*RUN, "--workers", workers, "--replications", 1_000_000)
    before, family = run.until(chunks), run.family()
    send(run.pid, getattr(signal, name))
    assert "run the same command again" in run.finish(130)
    assert all_ended(family)
    assert before.items() <= chunks().items()
    assert len(chunks()) < 1000
    assert not list(FOLDER.rglob(".*"))


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stuck_estimator_and_its_own_children_end_with_the_run(workdir, start, name, status):
    Path("stuck.py").write_text(STUCK)
    write_config("study.yaml", **SMALL, estimators=["stuck.py:fit"])
    run = start(*RUN, "--workers", 1)
    run.until(Path("began").exists)
    family = run.family()
    assert len(family) == 3
    run.popen.send_signal(getattr(signal, name))
    run.finish(status)
    assert all_ended(family)


def test_ctrl_c_while_compiling(workdir, start):
    run = start(*RUN, TSIDENT_CACHE_DIR=workdir / "cold")
    run.until(lambda: list(Path("cold").glob("*/*/")))
    os.killpg(run.pid, signal.SIGINT)
    assert "Interrupted" in run.finish(130)


def test_ctrl_c_inside_an_exec_has_the_usual_status(workdir, start):
    Path("interrupted.py").write_text('exec("import signal; signal.raise_signal(signal.SIGINT)")')
    write_config("study.yaml", **SMALL, estimators=["interrupted.py:fit"])
    assert "Interrupted" in start(*RUN).finish(130)


def test_two_runs_at_once_do_no_harm(workdir, start, reference):
    for run in [start(*RUN, "--workers", 1) for _ in range(2)]:
        assert "edited" not in run.finish()
    assert_same_results(reference)
    assert not list(FOLDER.rglob(".*"))


def test_damaged_chunks_are_named_and_computed_again(workdir, reference):
    shutil.copytree(reference, FOLDER)
    cut, empty, flipped, swapped, *whole = sorted(FOLDER.glob("chunks/*"))
    cut.write_bytes(cut.read_bytes()[:-100])
    empty.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[len(content) // 3] ^= 1
    flipped.write_bytes(content)
    shutil.copyfile(whole[0], swapped)
    before = chunks()

    assert f"4 of the {len(before)} chunks" in cli("report", FOLDER, status=1).stderr
    cli(*RUN, "--workers", 1)
    assert len(before.items() - chunks().items()) == 4
    cli("report", FOLDER, "--no-figures")
    assert_same_results(reference)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("words", [["--help"], ["init"], ["replay", "--model=arma11", "--n=100", "--replication=0"]])
def test_a_full_disk_under_standard_output_is_one_message(here, start, reference, words):
    folder = [reference] if "replay" in words else []
    output = start.command("sh", "-c", 'exec "$@" > /dev/full', "sh", *COMMAND, *words, *folder).finish(1)
    assert output.startswith("Error: Cannot write the output: No space left on device.") and output.count("\n") == 1


def test_output_that_is_cut_short_is_an_error_even_unbuffered(here, start):
    words = with_mounts('mount -t tmpfs -o size=4k tmpfs "$1"; exec > "$1/schema.json"', here)
    assert "It is incomplete" in start.command(*words, *COMMAND, "schema", PYTHONUNBUFFERED=1).finish(1)


@pytest.mark.parametrize("room", [0.3, 1.3], ids=["among the chunks", "during the report"])
def test_a_full_disk_is_named_and_the_same_command_then_finishes(workdir, start, reference, room):
    size = int(room * sum(path.stat().st_size for path in reference.glob("chunks/*")))
    Path("results").mkdir()
    holder = start.command(*with_mounts('mount -t tmpfs -o size="$1" tmpfs results; touch ready', size), "sleep", 3600)
    holder.until(Path("ready").exists)
    folder = Path(f"/proc/{holder.pid}/cwd") / FOLDER

    output = cli(*RUN, "--workers", 1, "--out", folder, status=1).stderr
    assert "No space left on device" in output and "run the same command again" in output
    assert (kept := chunks(folder)) and not list(folder.rglob(".*")) and not (folder / "summary.csv").exists()

    start.command("nsenter", "-m", "-t", holder.pid, "mount", "-o", "remount,size=100m", workdir / "results").finish()
    cli(*RUN, "--workers", 1, "--out", folder)
    assert kept.items() <= chunks(folder).items()
    assert_same_results(reference, folder)


def test_a_kill_during_the_report_leaves_the_old_outputs_whole(workdir, start, reference):
    shutil.copytree(reference, FOLDER)
    report = start("report", FOLDER, "--workers", 2)
    report.until(lambda: list(FOLDER.glob(".*/summary.csv")))
    family = report.family()
    report.popen.kill()
    report.finish(-9)
    assert all_ended(family)
    assert_same_results(reference)
    cli("report", FOLDER, "--no-figures")
    assert not list(FOLDER.rglob(".*"))


@pytest.mark.parametrize(("first", "most"), [(1000, 0), (1030, 1)])
def test_more_replications_keep_the_earlier_ones(here, first, most):
    write_config("study.yaml", **SMALL | {"sample_sizes": [50, 600]}, estimators=["exact_ml", "burg"])
    cli(*RUN, "--workers", 1, "--replications", first)
    old, before = estimates(), chunks()
    output = cli(*RUN, "--workers", 1, "--replications", 2000).stderr
    new = estimates()
    assert new[new.replication < first].reset_index(drop=True).equals(old)
    assert f"Reusing {len(before) - 4 * most} of" in output  # Two cells, and two estimators.


def test_nohup_is_respected(workdir, start):
    run = start.command("nohup", sys.executable, "-m", "tsident", *RUN, "--workers", 1, "--replications", 1_000_000)
    run.until(chunks)
    run.popen.send_signal(signal.SIGHUP)
    count = len(chunks())
    run.until(lambda: len(chunks()) > count + 2)
    assert run.popen.status() != psutil.STATUS_ZOMBIE
