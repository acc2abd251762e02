"""The thesis study's series, and R's `arima` on them."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, Timing
from tsident import Arima
from tsident.study.config.loading import load_study

CONFIG = ROOT / "configs/thesis.yaml"
BLOCKS = 5  # A fitter that takes one series at a time is timed on this many blocks of them, which gives its spread.

_SCRIPT = """
a <- commandArgs(TRUE); n <- as.integer(a[2]); order <- as.integer(a[3:5])
series <- matrix(readBin(a[1], "double", file.size(a[1]) / 8), nrow = n)
fit <- function(y) tryCatch(suppressWarnings(arima(y, order, include.mean = FALSE))$loglik, error = function(e) -Inf)
invisible(fit(series[, 1]))
for (block in split(seq_len(ncol(series)), cut(seq_len(ncol(series)), as.integer(a[6])))) {
  seconds <- system.time(loglik <- apply(series[, block], 2, fit))
  cat(seconds[["user.self"]] + seconds[["sys.self"]], sprintf("%.6f", loglik), "\\n")
}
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


@cache
def r_arima(cell: Cell) -> tuple[Timing, np.ndarray]:
    """The CPU time of a fit with R's defaults, and each series' log-likelihood."""
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R. On Debian: apt-get install r-base-core.")
    with tempfile.TemporaryDirectory() as folder:
        cell.series.tofile(path := Path(folder) / "series")
        (script := Path(folder) / "fit.R").write_text(_SCRIPT)
        words = ["Rscript", script, path, cell.series.shape[1], *cell.model.order, BLOCKS]
        output = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout
    blocks = np.array([line.split() for line in output.splitlines()], dtype=float)
    return Timing(blocks[:, 0].tolist()).per(blocks.shape[1] - 1), blocks[:, 1:].ravel()
