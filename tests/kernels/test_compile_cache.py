"""The compile cache: cold, raced for, damaged, and with nowhere usual to go."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from tests.harness import FOLDER, RUN, SMALL, assert_same_results, with_mounts
from tests.support import COMMAND, ROOT, cli, write_config
from tsident.kernels import cache, loading

# Prints how many kernels of a small module were compiled rather than loaded.
COUNT = (
    "from tsident.kernels import jit, loading; loading.prepare(['folding'], len);"
    "print(sum(len(kernel.compiled.stats.cache_misses) for kernel in jit.compile_module('folding')))"
)


def test_three_shards_at_once_from_a_cold_cache(workdir, start, reference):
    cold = {"TSIDENT_CACHE_DIR": workdir / "cold"}
    shards = [start(*RUN, "--shard", f"{i}/3", "--workers", 1, **cold) for i in range(3)]
    assert all("Compiling" in shard.finish() for shard in shards)
    cli("report", FOLDER, "--no-figures")
    assert_same_results(reference)

    # What they left between them is whole: it is used as it is, and gives the same results.
    left = {path: path.stat().st_mtime_ns for path in Path("cold").rglob("*.nb?")}
    assert "Compiling" not in start(*RUN, "--fresh", "--workers", 2, **cold).finish()
    assert left == {path: path.stat().st_mtime_ns for path in Path("cold").rglob("*.nb?")}
    assert_same_results(reference)


def test_a_damaged_cache_mends_itself(here, start):
    def compiled():
        return int(start.command(sys.executable, "-c", COUNT, TSIDENT_CACHE_DIR=here).finish())

    assert compiled()
    for path in here.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert compiled()
    compiled()
    assert not compiled()


@pytest.mark.parametrize("limit", ["size=4k", "nr_inodes=2"])
def test_a_full_cache_is_not_marked_complete(here, start, limit):
    """With no blocks left, the folders and the empty marker can still be made. With no inodes, nothing can."""
    Path("full").mkdir()
    script = (
        "from tsident.kernels import cache, folding, loading; import numpy as np; loading.prepare(['folding'], print);"
        "print(cache.is_complete('folding'), folding.fold_onto(np.zeros((1, 1)), np.ones(1), np.ones(1)))"
    )
    words = with_mounts(f'mount -t tmpfs -o {limit} tmpfs "$1"', here / "full")
    output = start.command(*words, sys.executable, "-c", script, TSIDENT_CACHE_DIR=here / "full").finish()
    assert "could not be kept in" in output and output.endswith("False [[1.]]\n")
    assert not list((ROOT / "tsident/kernels").rglob("*.nb?"))


def test_only_entries_that_nobody_has_used_for_a_month_are_pruned(here, monkeypatch):
    def entry(name, read_days_ago=31, file="kernels_0/arma.forms-9.py311.1.nbc"):
        path = here / name / file
        path.parent.mkdir(parents=True)
        path.touch()
        (here / name / "complete").touch()
        for part in [*(here / name).rglob("*"), here / name]:
            os.utime(part, (time.time() - read_days_ago * 86_400, time.time() - 400 * 86_400))
        return name

    entry("arma-0000000000000000")
    kept = [
        entry("arma-1111111111111111", read_days_ago=29),
        entry("backup-2222222222222222", file="thesis.tex"),
        entry("matplotlib"),
        in_use := entry("arma-3333333333333333"),
    ]
    (here / "link-4444444444444444").symlink_to("matplotlib")
    monkeypatch.setattr(cache, "root", lambda: here)
    monkeypatch.setattr(cache, "folder", lambda module: here / {"arma": in_use}.get(module, module))
    loading.prepare(["arma"], pytest.fail)  # It is complete, so nothing is compiled, but it is marked as used.
    assert len(list(here.iterdir())) == 6
    loading.prepare(["lanes"], len)  # This has no kernels to wait for.
    assert {path.name for path in here.iterdir()} == {*kept, "link-4444444444444444"}
    assert Path("matplotlib/complete").exists()


def test_read_only_package_and_home(here, start, reference):
    """The cache falls back to the temporary folder, which is filled beforehand only to save time."""
    Path("home").mkdir()
    fallback = here / "tmp" / f"tsident-{os.getuid()}"
    fallback.mkdir(mode=0o700, parents=True)
    for module in (ROOT / "tsident/kernels").glob("*.py"):
        if (folder := cache.folder(module.stem)).exists():
            shutil.copytree(folder, fallback / folder.name)
    write_config("study.yaml", **SMALL)
    script = 'for place in "$1" "$2"; do mount --bind "$place" "$place"; mount -o remount,bind,ro "$place"; done'
    unset = dict.fromkeys(["TSIDENT_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"])
    words = [*with_mounts(script, ROOT / "tsident", here / "home"), *COMMAND, "run", "study.yaml", "--quiet"]
    assert start.command(*words, HOME=here / "home", TMPDIR=here / "tmp", **unset).finish() == ""
    assert list(FOLDER.glob("figures/*.png"))
    assert (fallback / "matplotlib").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_temporary_folder_that_others_can_fill_is_not_used(here, start):
    Path("file").touch()
    (shared := here / f"tsident-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    nowhere = dict.fromkeys(["TSIDENT_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], here / "file")
    ask = "from tsident.kernels import cache; print(cache.root(), end='')"
    chosen = Path(start.command(sys.executable, "-c", ask, TMPDIR=here, **nowhere).finish())
    assert chosen.parent == here and chosen != shared
    assert not chosen.exists()
