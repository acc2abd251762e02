"""Whatever a program could name in a release is still there. surface.json may only grow."""

import inspect
import json
from pathlib import Path

import pandas as pd
import pytest

import tsident
from tests.support import cli, cli_json, write_config
from tsident.cli import commands

RELEASED = json.loads((Path(__file__).parent / "surface.json").read_text())
CHAINS = {"chains": 2, "draws": 20, "warmup": 40, "max_thin": 1}
SERIES = [0.3, -1.2, 0.8, 1.9, 0.4, -0.6, -1.1, 0.2, 1.4, 0.9, -0.3, 0.5]


def signatures():
    """Each public function's and model's arguments, in order, with their kinds and defaults."""
    found = {}
    for name in tsident.__all__:
        if not name.endswith("Error"):
            arguments = inspect.signature(getattr(tsident, name)).parameters.values()
            found[name] = [[a.name, a.kind.name, None if a.default is a.empty else repr(a.default)] for a in arguments]
    return found


def flags():
    return {
        name: [word for option in command.params for word in (*option.opts, *option.secondary_opts)]
        for name, command in commands.commands.items()
    }


def config_keys():
    schema = json.loads(cli("schema").stdout)
    keys = {name: list(part.get("properties", ())) for name, part in schema["$defs"].items()}
    keys["Config"] = list(schema["properties"])
    for form in schema["$defs"]["Estimator"]["anyOf"]:
        if method := form.get("properties", {}).get("method", {}).get("const"):
            keys[method] = [*keys.get(method, ()), *form["properties"]]
    return keys


def attributes():
    model = tsident.Arima(order=(1, 0, 0))
    results = tsident.run({"replications": 2, "sample_sizes": [30], "models": {"m": {}}}, "api", 1, figures=False)
    objects = {"estimate": tsident.estimate(model, SERIES), "sample": tsident.sample(model, SERIES), "run": results}
    objects["plan"] = tsident.plan({"sample_sizes": [30], "models": {"m": {}}})
    objects["figure"] = next(iter(results.figures.values()))
    return {name: [word for word in dir(each) if word[0] != "_"] for name, each in objects.items()}


def columns():
    """Of every table that each command writes."""
    simulation = {"sample_sizes": [30], "models": {"m": {"ma": [0.9]}}, "order_selection": {"max_order": 1}}
    case = {"dataset": "nile", "transform": "log", "holdout": 5, "models": {"a": {"order": [0, 1, 1]}}}
    case["models"]["trend"] = {"family": "dlm", "slope": "stochastic"}  # Its boundary fits fill failures.csv.
    for name, keys in (("simulation", simulation), ("case", case)):
        write_config(f"{name}.yaml", replications=20, posterior={"datasets": 1, **CHAINS}, **keys)
        cli("run", f"{name}.yaml", "--out", name, "--workers", 1, "--no-figures")
    cli("fit", "nile", "--log", "--order", "0,1,1", "--holdout", 5, "--out", "fit", "--no-figures")
    cli("explore", "nile", "--out", "explore", "--no-figures")
    readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet}
    paths = sorted(path for path in Path().glob("*/*") if path.suffix in readers)
    return {path.as_posix(): list(readers[path.suffix](path).columns) for path in paths}


def json_keys():
    def paths(value, prefix=""):
        if isinstance(value, list):
            for item in value:
                yield from paths(item, f"{prefix}[]")
        elif isinstance(value, dict):
            for key, item in value.items():
                yield f"{prefix}.{key}"
                yield from paths(item, f"{prefix}.{key}")

    write_config("s.yaml", sample_sizes=[100], models={"m": {"ar": [0.5]}})
    documents = {
        "plan": cli_json("plan", "s.yaml", "--sd", 0.2),
        "fit": cli_json("fit", "nile", "--log", "--order", "0,1,1", "--holdout", 5, "--no-figures"),
        "explore": cli_json("explore", "nile", "--no-figures"),
    }
    return {name: list(dict.fromkeys(paths(document))) for name, document in documents.items()}


def test_a_released_call_still_binds():
    """Positional arguments keep their places, and a new argument needs a default."""
    for name, released in RELEASED["signatures"].items():
        today = signatures()[name]
        positional = [argument for argument in released if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert today[: len(positional)] == positional
        assert all(argument in today for argument in released)
        assert all(argument[2] is not None for argument in today if argument not in released)


@pytest.mark.parametrize("listing", [flags, config_keys, attributes, columns, json_keys], ids=lambda f: f.__name__)
def test_every_released_name_is_still_there(here, listing):
    today = listing()
    gone = {place: set(names) - set(today.get(place, ())) for place, names in RELEASED[listing.__name__].items()}
    assert {place: names for place, names in gone.items() if names} == {}
