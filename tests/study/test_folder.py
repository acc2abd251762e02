"""What a study's folder holds, and what running into it again does."""

import io
import re
import shutil

import pandas as pd
import pytest

import tsident
from tests.support import ROOT, cli, write_config
from tsident.study.manifest import FORMAT_VERSION, Manifest

KEYS = ["model", "n", "estimator"]
COLUMNS = {
    "estimates": "model n estimator replication parameter estimate se lower upper loglik status message",
    "summary": "model n estimator parameter truth replications failures mean bias sd mse rmse model_se coverage "
    "crlb_sd bias_mcse sd_mcse mse_mcse coverage_mcse",
    "identifiability": "model n verdict reason max_correlation collinearity multimodal_share boundary_share",
    "comparison": "model n parameter crlb_sd simulation_sd posterior_sd r_hat ess",
}
# Columns that a release got wrong, and that a later one computes better from the same chunks.
CORRECTED = {
    "format-1": {
        "summary": "sd_mcse efficiency_mcse crlb_sd efficiency",
        "identifiability": "verdict reason max_correlation collinearity max_sd_ratio weakest_direction",
        "correlations": "information theory",
        "comparison": "crlb_sd",
    },
    "format-2": {"identifiability": "reason", "parameters": "reason"},
}
STORED = sorted((ROOT / "tests/stored").glob("format-*/*/manifest.json"))


def stamps(folder):
    return {path.relative_to(folder): path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_the_promised_columns(study):
    results = study(posterior={"datasets": 2})
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(getattr(results, name).columns)


def test_additions_change_no_existing_result_and_compute_only_themselves(study):
    first = study()
    before, chunks = first.estimates, stamps(first.folder / "chunks")
    models = {"new": {"ma": [0.3]}, "renamed": {"ar": [0.5]}}
    second = study(models=models, sample_sizes=[30, 60], estimators=["whittle", "exact_ml"])
    kept = second.estimates.query("model == 'renamed' and n == 60 and estimator == 'exact_ml'")
    pd.testing.assert_frame_equal(kept.assign(model="ar1").reset_index(drop=True), before, check_exact=True)
    after = stamps(second.folder / "chunks")
    assert chunks.items() <= after.items()
    assert len(after) == 8


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"level": 0.8},
        {"replications": 50},
        {"models": {"ar1": {"ar": [0.6]}}},
        {"models": {"ar1": {"ar": [0.5], "start": "zero"}}},
        {"estimators": [{"method": "burg", "name": "exact_ml"}]},
        {"estimators": [{"method": "exact_ml", "interval": "profile"}]},
    ],
)
def test_nothing_stale_reaches_a_table(study, change):
    old, edited = study(), study(**change)
    shutil.rmtree(edited.folder)
    pd.testing.assert_frame_equal(edited.summary, study(**change).summary, check_exact=True)
    assert not edited.summary.equals(old.summary)


def test_outputs_of_a_removed_model_go_and_users_files_stay(study):
    folder = study(models={"a": {"ar": [0.5]}}, posterior={"datasets": 1}, figures=True).folder
    own = [folder / "notes.txt", folder / "figures/mine.png", folder / "chunks/mine.parquet"]
    for path in own:
        path.write_text("mine")
    study(models={"b": {"ar": [0.4]}}, figures=True)
    assert not [*folder.glob("figures/*.a.*"), *folder.glob("comparison.csv")]
    assert [path.read_text() for path in own] == ["mine"] * 3


@pytest.mark.parametrize("name", ["summary.csv", "manifest.json", "report.html", "tables/bias.md"])
def test_a_file_that_tsident_did_not_write_is_never_replaced(study, tmp_path, name):
    path = tmp_path / "out" / name
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    with pytest.raises(tsident.InputError, match="--out"):
        study()
    assert path.read_text() == "mine"


def test_an_unchanged_study_is_left_alone_and_report_makes_the_same_files(here):
    write_config("s.yaml", replications=50, sample_sizes=[40], models={"m": {"ar": [0.5]}})
    first, folder = cli("run", "s.yaml", "--workers", 1).stdout, here / "results/s"
    contents, before = {name: (folder / name).read_bytes() for name in stamps(folder)}, stamps(folder / "figures")
    again = cli("run", "s.yaml")
    assert (again.stdout, stamps(folder / "figures")) == (first, before)
    assert "Reusing 2 of 2 chunks" in again.stderr
    (here / "s.yaml").unlink()
    for name in ("figures", "tables"):
        shutil.rmtree(folder / name)
    cli("report", folder)
    assert {name: (folder / name).read_bytes() for name in stamps(folder)} == contents


@pytest.mark.parametrize("manifest", STORED, ids=lambda path: f"{path.parents[1].name}-{path.parent.name}")
def test_a_stored_study_opens_whole(here, manifest):
    stored = manifest.parent
    shutil.copytree(stored, "study")
    assert len(tsident.load("study").estimates)
    cli("report", "study", "--no-figures")
    corrected = CORRECTED.get(stored.parent.name, {})
    for path in stored.glob("*.csv"):
        old, new = pd.read_csv(path), pd.read_csv(here / "study" / path.name)
        assert set(old.columns) <= set(new.columns)
        kept = old.columns.drop(corrected.get(path.stem, "").split())
        pd.testing.assert_frame_equal(new[kept], old[kept], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("manifest", STORED, ids=lambda path: f"{path.parents[1].name}-{path.parent.name}")
def test_a_stored_study_replays_the_series_that_it_fitted(manifest):
    """The stored log-likelihood is that of the replayed series at the stored estimates."""
    folder = manifest.parent
    estimates = pd.read_parquet(folder / "estimates.parquet").query("estimator == 'exact_ml' and replication == 3")
    for cell in Manifest.read(folder).cells:
        text = cli("replay", folder, "--model", cell.name, "--n", cell.n, "--replication", 3).stdout
        y = pd.read_csv(io.StringIO(text), index_col="t").squeeze(axis=1).to_numpy()
        stored = estimates[estimates["model"] == cell.name]["loglik"].iloc[0]
        assert tsident.estimate(cell.runs[0].model, y).loglik[0] == pytest.approx(stored, abs=1e-3)


def test_every_format_version_has_a_stored_study():
    assert {path.parents[1].name for path in STORED} == {f"format-{i + 1}" for i in range(FORMAT_VERSION)}


def test_a_newer_format_is_refused(study):
    manifest = study().folder / "manifest.json"
    manifest.write_text(re.sub(r'"format_version": \d+', '"format_version": 99', manifest.read_text()))
    with pytest.raises(tsident.InputError, match="Upgrade"):
        tsident.load(manifest.parent)


@pytest.mark.parametrize(
    ("model", "n", "replication", "expected"),
    [("ar_1", 60, 0, "Did you mean 'ar1'"), ("ar1", 61, 0, "Choose from: 60"), ("ar1", 60, 100, "0 to 99")],
)
def test_replay_refuses_what_the_study_lacks(study, model, n, replication, expected):
    words = ["--model", model, "--n", n, "--replication", replication]
    assert expected in cli("replay", study().folder, *words, status=2).stderr
