import json
import subprocess
import sys

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ROOT, cli
from tsident import InputError
from tsident.families.arima import ArimaSpec
from tsident.study.config.loading import load_study
from tsident.study.config.schema import Config

CLEAN = "seed: 3\nreplications: 1000\nsample_sizes: [50]\nmodels:\n  modèle 1: {ar: [0.01], sigma2: 2}\n"
SHIPPED = sorted((ROOT / "configs").glob("*.yaml"))


def meaning(path):
    study = load_study(path)
    return study.config.seed, study.config.replications, study.sizes, [(m.name, m.process) for m in study.models]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("1000", "1e3").replace("0.01", "1e-2").encode(),
        CLEAN.replace("1000", "1_000").replace("0.01", ".01").encode(),
        CLEAN.replace("[50]", "50").replace("[0.01]", "0.01").encode(),
        CLEAN.replace(": ", ":\t").encode(),
        CLEAN.replace(": ", ":\u00a0").encode(),
        f"---\n# A comment.\n{CLEAN}...\n".encode(),
        f"```yaml\n{CLEAN}```\n".encode(),
        CLEAN.encode("cp1252"),
        json.dumps(yaml.safe_load(CLEAN)).encode(),
    ],
)
def test_a_config_as_people_save_it_means_the_same(here, content):
    (here / "clean.yaml").write_bytes(CLEAN.encode())
    (here / "saved.yaml").write_bytes(content)
    assert meaning("saved.yaml") == meaning("clean.yaml")


@pytest.mark.parametrize(("encoding", "guessed"), [("cp1252", True), ("utf-8", False), ("utf-16", False)])
def test_a_guessed_code_page_is_mentioned(here, encoding, guessed):
    (here / "c.yaml").write_text(CLEAN, encoding=encoding)
    assert ("is a guess" in cli("plan", "c.yaml").stderr) == guessed


@pytest.mark.parametrize("name", ["AR(2)", "no", "on", "1.10", "null", "2024-01-01", "模型"])
def test_a_models_name_is_the_text_that_was_typed(here, name):
    (here / "c.yaml").write_text(CLEAN.replace("modèle 1", name), encoding="utf-8")
    assert load_study("c.yaml").models[0].name == name


BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{','.join(['*' + a] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("replications", "replicatons", ["line 2", "Did you mean 'replications'"]),
        ("sigma2", "sigma", ["line 5", "models.modèle 1.sigma", "Did you mean 'sigma2'"]),
        ("seed: 3", "seed: 3\nseed: 4", ["line 2", "duplicate of line 1"]),
        ("[0.01]", "[1.25]", ["line 5", "not stationary", "0.8"]),
        ("ar: [0.01]", "ma: [2]", ["not invertible", "ma: [0.5] with sigma2: 8"]),
        ("[0.01]", "[0.01], order: [30, 0, 30]", ["line 3", "50 observations are too few"]),
        ("[0.01]", "[0.01], order: [51, 0, 0]", ["line 5", "50"]),
        ("[0.01]", "'0,5'", ["line 5", "with a point"]),
        ("[0.01]", "[.nan]", ["line 5", "finite"]),
        ("1000", "1e12", ["line 2", "at most 10,000,000"]),
        ("1000", "true", ["line 2", "needs a number"]),
        ("[50]", "[50, 50]", ["line 3", "twice"]),
        ("[50]", "[50", ["line 3", "close the bracket"]),
        ("  mod", "\tmod", ["line 5", "tab"]),
        ("seed: 3", "estimators: [exact_mle]", ["line 1", "Did you mean 'exact_ml'"]),
        ("seed: 3", "estimators: [{method: exact_ml, search: wide}]", ["line 1", "'global' or 'local'"]),
        ("seed: 3", "estimators: [burg, burg]", ["line 1", "own `name`"]),
        ("seed: 3", "seed: !!python/object/apply:os.getcwd []", ["line 1", "plain value"]),
        ("sigma2: 2", "vary: {ar1: [0.5, 1.0]}", ["line 5", "at ar1 = 1"]),
        ("sigma2: 2", "family: grach", ["line 5", "Did you mean 'garch'"]),
        (CLEAN, BOMB, ["limit of 100,000 values"]),
        (CLEAN, "[" * 100 + "]" * 100, ["limit of 30 levels"]),
        (CLEAN, "", ["is empty"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_config_gets_one_message_and_no_work(here, old, new, expected):
    (here / "c.yaml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    result = cli("run", "c.yaml", status=2)
    assert result.stderr.count("\n") == 1
    assert [part for part in ["c.yaml", *expected] if part not in result.stderr] == []
    assert not (here / "results").exists()


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 60) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["ar1", "method", "x"]), inner),
    max_leaves=5,
)


@pytest.mark.parametrize("key", [*ArimaSpec.model_fields, *Config.model_fields])
@given(JUNK)
def test_any_value_is_either_taken_or_refused_by_place(key, value):
    config = {"sample_sizes": [100], "models": {"m": {"ar": [0.5]}}}
    (config if key in Config.model_fields else config["models"]["m"])[key] = value
    try:
        assert load_study(config).models
    except InputError as error:
        assert str(error).startswith("config, ")


def test_the_published_schema_is_current():
    jsonschema.Draft202012Validator.check_schema(json.loads(cli("schema").stdout))
    assert json.loads((ROOT / "docs/config.schema.json").read_text()) == json.loads(cli("schema").stdout)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_configs_load_and_fit_the_schema(path):
    schema, config = json.loads((ROOT / "docs/config.schema.json").read_text()), yaml.safe_load(path.read_text())
    assert load_study(path).models
    validator = jsonschema.Draft202012Validator(schema)
    validator.validate(config)
    assert not validator.is_valid(config | {"models": {"m": {"ar_": [0.5]}}})


@pytest.mark.parametrize("words", [["--help"], ["run", "c.yaml"]])
def test_help_and_refusals_import_nothing_heavy(here, words):
    (here / "c.yaml").write_text(CLEAN.replace("[0.01]", "[1.25]"), encoding="utf-8")
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "tsident", *words], capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "numba", "scipy", "matplotlib", "pyarrow"}
