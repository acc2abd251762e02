"""Job arrays, without a batch system."""

import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.harness import FOLDER, RUN, SMALL, assert_same_results, chunks
from tests.support import ROOT, cli, write_config
from tsident.errors import InputError
from tsident.study.config.loading import load_study
from tsident.study.design import assign_shards, design_study
from tsident.study.missing import shard_advice
from tsident.study.shards import parse_shard
from tsident.study.store import Store, encode


def slurm(index, first, last, step, count):
    values = {"ID": index, "MIN": first, "MAX": last, "STEP": step, "COUNT": count}
    return {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in values.items() if value is not None}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (slurm(0, 0, 2, 1, 3), (0, 3)),
        (slurm(3, 1, 3, 1, 3), (2, 3)),
        (slurm(30, 10, 50, 10, 5), (2, 5)),
        (slurm(5, 1, 5, 1, 3), (2, 3)),
        (slurm(4, 4, 4, 1, 1), (0, 1)),
        (slurm(7, 1, 7, 3, None), (2, 3)),
        (slurm(2, 1, None, None, 4), (1, 4)),
        (slurm(3, 1, 3, 1, 2) | {"TSIDENT_SHARDS": "4"}, (3, 4)),
        (slurm(1, 0, 7, 1, 3) | {"TSIDENT_SHARDS": "10"}, (1, 10)),
        ({"SGE_TASK_ID": "6", "SGE_TASK_FIRST": "2", "SGE_TASK_LAST": "11", "SGE_TASK_STEPSIZE": "2"}, (2, 5)),
        ({"LSB_JOBINDEX": "10", "LSB_JOBINDEX_END": "10", "LSB_JOBINDEX_STEP": "1"}, (9, 10)),
        ({"LSB_JOBINDEX": "5", "LSB_JOBINDEX_END": "9", "LSB_JOBINDEX_STEP": "2"}, (2, 5)),
    ],
)
def test_auto_reads_the_array(variables, expected):
    assert parse_shard("auto", variables) == expected


@pytest.mark.parametrize(
    ("text", "variables", "message"),
    [
        ("3/3", {}, "count from 0"),
        ("0/0", {}, "N must be from 1"),
        ("-1/3", {}, "must be I/N"),
        ("/3", {}, "must be I/N"),
        ("auto", {}, "not a job of"),
        ("auto", {"SGE_TASK_ID": "undefined"}, "not a job of"),
        ("auto", {"LSB_JOBINDEX": "0", "LSB_JOBINDEX_END": "0"}, "not a job of"),
        ("auto", {"PBS_ARRAY_INDEX": "1"}, r"\$PBS_ARRAY_INDEX/N"),
        ("auto", {"PBS_ARRAYID": "1"}, r"\$PBS_ARRAYID/N"),
        ("auto", slurm(1, 0, 7, 1, 3), "evenly spaced"),
        ("auto", slurm(4, 1, 4, 1, 4) | {"TSIDENT_SHARDS": "4"}, "index 4 with TSIDENT_SHARDS=4: shards count from 0"),
        ("auto", slurm(1, 1, 4, 1, 4) | {"TSIDENT_SHARDS": "1/4"}, "must be the number of shards"),
        ("auto", {"SLURM_ARRAY_TASK_ID": "1"}, "first and last"),
    ],
)
def test_bad_shards_are_refused(text, variables, message):
    with pytest.raises(InputError, match=message):
        parse_shard(text, variables)


@pytest.mark.parametrize("count", [2, 7, 1000])
def test_shares_differ_by_at_most_one_chunk(count):
    work = design_study(load_study(ROOT / "configs/thesis.yaml")).chunks()
    shard_of, loads = assign_shards(work, count), Counter()
    for chunk in work:
        loads[shard_of[chunk.name]] += chunk.cost
    assert max(loads.values()) - min(loads[shard] for shard in range(count)) <= max(chunk.cost for chunk in work)


def test_report_names_the_missing_shards_or_marks_what_there_is(workdir, reference):
    cli(*RUN, "--shard", "1/3", "--workers", 1)
    assert "Run these shards again: 0/3, 2/3." in cli("report", FOLDER, status=1).stderr
    assert not (FOLDER / "summary.csv").exists()

    assert "partial" in cli("report", FOLDER, "--partial", "--no-figures").stderr
    summary = pd.read_csv(FOLDER / "summary.csv")
    assert summary.partial.all() and (summary.replications < 12_000).all()
    for name in ("report.html", "tables/bias.md", "tables/bias.tex"):
        assert "partial" in (FOLDER / name).read_text(encoding="utf-8")

    for shard in ("0/3", "2/3"):
        assert "Reusing" not in cli(*RUN, "--shard", shard, "--workers", 1).stderr
    cli("report", FOLDER, "--no-figures")
    assert_same_results(reference)


@given(st.sets(st.integers(0, 60), min_size=1).map(sorted))
@example(list(range(1, 100_000)))
@example(list(range(0, 100_000, 2)))
def test_the_advice_is_short_and_any_command_in_it_names_every_missing_shard(shards):
    advice = shard_advice(shards, 100_000)
    assert len(advice) < 700 and f"again: {shards[0]}/100000" in advice
    command = re.search(r"sbatch --array=(\S+)", advice)
    if command:
        ranges = [part.split("-") for part in command[1].split(",")]
        assert [i for ends in ranges for i in range(int(ends[0]), int(ends[-1]) + 1)] == shards
    else:
        assert len(shards) > 20 and "whole array" in advice


def test_the_missing_shards_as_a_plain_array_also_finish_the_study(here, monkeypatch):
    write_config("study.yaml", **SMALL | {"sample_sizes": [30, 40, 50, 60]}, posterior=False)
    for shard in ("0/4", "2/4"):
        cli(*RUN, "--shard", shard, "--workers", 1)
    before = chunks()
    for index in (1, 3):
        for name, value in slurm(index, 1, 3, 1, 2).items():
            monkeypatch.setenv(name, value)
        cli(*RUN, "--shard", "auto", "--workers", 1)
    assert before.items() < chunks().items()
    cli("report", FOLDER, "--no-figures")


def test_spare_shards_have_nothing_to_do_and_none_starts_a_cluster(here):
    write_config("study.yaml", **SMALL, cluster={"type": "lsf"})
    cli(*RUN, "--shard", "9/10")
    assert not chunks()
    assert "Dask" not in cli(*RUN, "--shard", "0/1").stderr


def test_shards_of_a_case_study_share_one_fit(here):
    models = {"ar1": {"order": [1, 1, 0]}}
    write_config("study.yaml", dataset="internet", replications=20, models=models, posterior=False)
    cli(*RUN, "--shard", "999/1000")
    (name,) = [file.removesuffix(".parquet") for file in chunks()]
    store, manifest = Store(FOLDER), (FOLDER / "manifest.json").read_bytes()
    first = store.read(name)
    on_another_cpu = first | {"estimate.ar1": np.nextafter(first["estimate.ar1"], 0)}
    assert store.settle(name, encode(name, on_another_cpu))["estimate.ar1"] == first["estimate.ar1"]
    cli(*RUN, "--shard", "998/1000")
    assert json.loads(manifest) == json.loads((FOLDER / "manifest.json").read_bytes())
