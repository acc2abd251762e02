"""The thesis study's series, and R's `arima` on them."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT
from tsident import Arima
from tsident.study.config.loading import load_study

CONFIG = ROOT / "configs/thesis.yaml"

_SCRIPT = """
a <- commandArgs(TRUE); order <- as.integer(a[3:5])
seasonal <- list(order = as.integer(a[6:8]), period = max(1, as.integer(a[9])))
series <- matrix(readBin(a[1], "double", file.size(a[1]) / 8), nrow = as.integer(a[2]))
loglik_of <- function(y) suppressWarnings(arima(y, order, seasonal, include.mean = FALSE))$loglik
fit <- function(y) tryCatch(loglik_of(y), error = function(e) -Inf)
for (warm_up in 1:3) fit(series[, 1])
seconds <- system.time(loglik <- apply(series, 2, fit))
cat(seconds[["user.self"]] + seconds[["sys.self"]], sprintf("%.6f", loglik))
"""


@dataclass(frozen=True, eq=False)
class Cell:
    model: Arima
    series: np.ndarray


@cache
def cells() -> list[Cell]:
    study = load_study(CONFIG)
    replications = range(study.config.replications)
    return [
        Cell(model.structure, model.process.series(study.config.seed, n, replications))
        for n in study.sizes
        for model in study.models
    ]


def r_arima(model: Arima, series: np.ndarray) -> tuple[float, np.ndarray]:
    """The CPU seconds of R's loop over these series, start-up aside, and each one's log-likelihood."""
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R. On Debian: apt-get install r-base-core.")
    with tempfile.TemporaryDirectory() as folder:
        series.tofile(path := Path(folder) / "series")
        (script := Path(folder) / "fit.R").write_text(_SCRIPT)
        words = ["Rscript", script, path, series.shape[1], *model.order, *model.seasonal_order]
        output = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout
    seconds, *loglik = map(float, output.split())
    return seconds, np.array(loglik)
