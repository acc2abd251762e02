"""What several test modules share."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from tsident.cli import commands
from tsident.families.process import Process

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "tsident"]


def cli(*words, status=0, stdin=None):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    result = CliRunner().invoke(commands, [str(word) for word in words], input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*words, stdin=None):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(cli(*words, "--json", stdin=stdin).stdout, parse_constant=refuse)


def write_config(path, **keys):
    Path(path).write_text(yaml.safe_dump(keys, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def simulate(model, values, n, count, seed=1, **process):
    return Process(model, tuple(values), **process).series(seed, n, range(count))


def needs(*programs):
    absent = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(absent), reason=f"needs {', '.join(absent)} on the PATH")


def within_error(value, expected, error, z=4.0):
    """Whether estimates lie within z Monte Carlo standard errors of what is expected."""
    return bool(np.all(np.abs(np.asarray(value) - expected) <= z * np.asarray(error)))
