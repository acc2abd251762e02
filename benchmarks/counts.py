"""Poisson counts over a hidden AR(1): both methods against R's glmmTMB, on the same series."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import tsident
from benchmarks.common import Timing, against, print_table, timed

N, FITS, PEER_FITS, ROUNDS = 100, 250, 10, 3
TARGETS = {"laplace_ml": 50, "exact_ml": 10}
MODEL = tsident.StateSpace({"w": "q"}, {"x": "c * x[-1] + w"}, {"y": "poisson(exp(m + x))"})
TRUTH = {"c": 0.7, "q": 0.3, "m": 1.0}

PEER = """
series <- as.matrix(read.table(commandArgs(TRUE)[1]))
fit <- function(y) {
  data <- data.frame(y = y, time = factor(seq_along(y)), group = factor(1))
  as.numeric(logLik(glmmTMB::glmmTMB(y ~ ar1(time + 0 | group), data, family = poisson)))
}
invisible(fit(series[1, ]))
taken <- system.time(logliks <- apply(series, 1, fit))
cat(format(c(taken[["user.self"]] + taken[["sys.self"]], logliks), digits = 12))
"""


def peer(series: np.ndarray) -> tuple[float, np.ndarray]:
    """The CPU time of a fit, with standard errors, and the log-likelihoods."""
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder) / "fit.R", Path(folder) / "series.txt"
        script.write_text(PEER, encoding="utf-8")
        np.savetxt(data, series, "%d")
        printed = subprocess.run(["Rscript", script, data], capture_output=True, text=True, check=True).stdout
    seconds, *logliks = map(float, printed.split())
    return seconds / len(series), np.array(logliks)


def main() -> None:
    series = tsident.simulate(MODEL, TRUTH, n=N, count=FITS, seed=1)
    first = {method: tsident.estimate(MODEL, series[:PEER_FITS], method) for method in TARGETS}
    ours: dict[str, list[float]] = {method: [] for method in TARGETS}
    theirs = []
    for _ in range(ROUNDS):
        for method, samples in ours.items():
            samples += timed(lambda m=method: tsident.estimate(MODEL, series, m), 1).per(FITS).samples
        seconds, logliks = peer(series[:PEER_FITS])
        theirs.append(seconds)

    rows = [
        [method, Timing(ours[method]), Timing(theirs), against(Timing(theirs).over(Timing(ours[method])), target)]
        for method, target in TARGETS.items()
    ]
    print_table(f"Poisson counts over an AR(1), n = {N}", ["method", "tsident", "glmmTMB", "times as fast"], rows)
    difference = np.abs(first["laplace_ml"].loglik - logliks).max()
    print(f"\nlaplace_ml's log-likelihoods are within {difference:.0e} of glmmTMB's.")
