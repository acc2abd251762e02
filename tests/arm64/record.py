"""`python -m tests.arm64.record FILE`: run small studies of every family, and save calls of the kernels."""

import copy
import pickle
import platform
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from unittest import mock

import numpy as np

import tsident
from tests.arm64.calls import every_kernel, name_of, outcome
from tsident.kernels import jit

MAX_NUMBERS = 50_000  # In one call's arguments, since emulation is slow.
KEPT_CALLS = (1, 3, 10, 30, 100)  # Of each kernel in each study: early and late in the searches.

SMALL = {"seed": 1, "replications": 20, "sample_sizes": [70], "posterior": False}  # A tile of 16 lanes, and a part.
VARMA = {"family": "varma", "ar": [[[0.5, 0.1], [0.4, 0.5]]], "ma": [[[0.4, -0.2], [0.1, 0.3]]]}
SEASONAL = {
    "family": "dlm",
    "seasonal": {"period": 12},
    "interventions": [{"name": "law", "kind": "step", "at": "1983-02"}],
}
EQUATIONS = {
    "family": "statespace",
    "shocks": {"w": "q", "v": "r"},
    "states": {"x": "c * x[-1] + w"},
    "observed": {"y": "mu + x + v"},
}
CASE = {"seed": 1, "replications": 20, "forecast": 6, "posterior": False}
STUDIES = [
    SMALL
    | {
        "models": {"arma": {"ar": [0.6, -0.3], "ma": [0.4], "mean": 3}},
        "estimators": ["exact_ml", "conditional_ml", "whittle", "hannan_rissanen"],
        "posterior": {"datasets": 1, "chains": 2, "draws": 100},
    },
    SMALL | {"models": {"arfima": {"family": "arfima", "d": 0.3, "ar": [0.4], "ma": [0.2]}}},
    SMALL | {"models": {"arfima": {"family": "arfima", "d": 0.3, "ar": [0.4]}}, "estimators": ["whittle"]},
    SMALL | {"models": {"garch": {"family": "garch", "omega": 0.1, "alpha": [0.15], "beta": [0.75]}}},
    SMALL | {"models": {"varma": VARMA}},
    CASE | {"dataset": "internet", "models": {"arima": {"order": [1, 1, 1]}}},
    CASE | {"dataset": "nile", "models": {"arfima": {"family": "arfima", "order": [0, 0]}}},
    CASE | {"dataset": "nile", "models": {"garch": {"family": "garch", "order": [1, 1]}}},
    CASE | {"dataset": "nile", "models": {"level": {"family": "dlm", "ar_order": 1}}},
    CASE | {"dataset": "nile", "models": {"equations": EQUATIONS}},
    CASE | {"dataset": "casualties", "models": {"counts": EQUATIONS | {"observed": {"y": "poisson(exp(mu + x + v))"}}}},
    SMALL | {"models": {"gjr": {"family": "garch", "alpha": [0.1], "gamma": [0.1], "beta": [0.7], "df": 6}}},
    SMALL | {"models": {"regression": {"ar": [0.5], "ma": [0.3], "trend": True}}},
    CASE | {"dataset": "seatbelts", "transform": "log", "models": {"seasonal": SEASONAL}},
]


def run_and_watch(config):
    """Run a study in this process. Returns the names and arguments of some of its calls."""
    counts, kept, call = Counter(), [], jit.kernel.__call__

    def watched(kernel, *arguments):
        if 0 < sum(map(np.size, arguments)) <= MAX_NUMBERS:
            counts[kernel] += 1
            if counts[kernel] in KEPT_CALLS:
                kept.append((name_of(kernel), copy.deepcopy(arguments)))
        return call(kernel, *arguments)

    with (
        mock.patch.object(jit.kernel, "__call__", watched),
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        tsident.run(config, folder, workers=1, figures=False)
    return kept


if __name__ == "__main__":
    kernels, calls = every_kernel(), defaultdict(list)
    for study in STUDIES:
        for name, arguments in run_and_watch(study):
            calls[name].append((arguments, outcome(kernels[name], arguments)))
    absent = sorted(kernels.keys() - calls.keys())
    if absent:
        sys.exit(f"No study calls {', '.join(absent)}. Add one that does to {__file__}.")
    Path(sys.argv[1]).write_bytes(pickle.dumps((platform.machine(), dict(calls))))
