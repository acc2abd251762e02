"""GARCH, ARFIMA and VARMA fits against the usual package for each, on the same series.

tsident fits a whole batch, with standard errors, and a peer fits the first few series of it, one at a time. The
last column checks that speed costs no likelihood.
"""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import tsident
from benchmarks.common import Timing, against, print_table, timed
from tsident.arrays import Floats
from tsident.families.process import Process
from tsident.inference.model import Model

TARGET = 20
LOWER = 0.01  # A log-likelihood this far below another is a different maximum.
AR, MA, COV = (0.5, 0.1, 0.4, 0.5), (0.4, -0.2, 0.1, 0.3), (1.0, 0.3, 1.0)

# fracdiff's start-up and the reading of the series are left out of its time.
FRACDIFF = """
given <- commandArgs(TRUE); order <- as.integer(given[3:4])
series <- matrix(readBin(given[1], "double", file.size(given[1]) / 8), as.integer(given[2]))
fit <- function(y) suppressWarnings(fracdiff::fracdiff(y, nar = order[1], nma = order[2]))$d
invisible(fit(series[, 1]))
cat(replicate(3, sum(system.time(apply(series, 2, fit))[1:2])))
"""


def simulate(model: Model, values: tuple[float, ...], n: int, count: int) -> Floats:
    return Process(model, values).series(1, n, range(count))


def time_ours(model: Model, series: Floats, method: str = "exact_ml", **options: str) -> Timing:
    tsident.estimate(model, series[:2], method, **options)
    return timed(lambda: tsident.estimate(model, series, method, **options), 3).per(len(series))


def time_peer(fit: Callable[[Model, Floats], float], model: Model, series: Floats) -> tuple[Timing, Floats]:
    """The time of a fit, and each series' log-likelihood."""
    logliks: list[float] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit(model, series[0])
        return timed(lambda: logliks.extend(fit(model, y) for y in series), 1).per(len(series)), np.array(logliks)


def by_arch(model: tsident.Garch, y: Floats) -> float:
    """With tsident's start-up of the variance, so that both maximise the same function."""
    from arch import arch_model

    fit = arch_model(y, mean="Zero", p=model.p, q=model.q, rescale=False).fit(disp="off", backcast=np.mean(y**2))
    _ = fit.std_err
    return fit.loglikelihood


def by_varmax(model: tsident.Varma, y: Floats) -> float:
    from statsmodels.tsa.statespace.varmax import VARMAX

    return VARMAX(y, order=model.order, trend="n").fit(disp=False).llf


def time_fracdiff(model: tsident.Arfima, series: Floats) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        series.tofile(path := Path(folder, "series"))
        words = ["Rscript", "-e", FRACDIFF, path, series.shape[1], *model.order]
        printed = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout
    return Timing([float(word) for word in printed.split()]).per(len(series))


def has_fracdiff() -> bool:
    words = ["Rscript", "-e", "library(fracdiff)"]
    return bool(shutil.which("Rscript")) and subprocess.run(words, capture_output=True).returncode == 0


def likelihood_table(
    name: str, fit: Callable[[Model, Floats], float], cases: list[tuple[Model, tuple[float, ...], int, int, int]]
) -> None:
    """Each case is a model, its values, n, and how many series tsident and the peer fit."""
    rows = []
    for model, values, n, count, few in cases:
        series = simulate(model, values, n, count)
        theirs, logliks = time_peer(fit, model, series[:few])
        local, wide = time_ours(model, series, search="local"), time_ours(model, series)
        gain = tsident.estimate(model, series[:few]).loglik - logliks
        ratios = f"{theirs.median / local.median:,.0f}", against(theirs.median / wide.median, TARGET)
        scores = f"{(gain > LOWER).sum()} / {(gain < -LOWER).sum()} of {few}"
        label = model.label + f", alpha {values[1]:g}" * (model.family == "garch")
        rows.append([label, f"{n:,}", theirs, local, ratios[0], wide, ratios[1], scores])
    header = ["Model", "n", name, "Local search", "Ratio", "Global search", "Ratio", "Higher / lower maximum"]
    print_table(f"exact_ml against {name}, CPU time for each fit", header, rows)


def garch() -> None:
    plain, wider = tsident.Garch((1, 1)), tsident.Garch((2, 1))
    cases = [
        (plain, (0.1, 0.15, 0.75), 250, 1000, 100),
        (plain, (0.1, 0.15, 0.75), 1000, 1000, 100),
        (plain, (0.1, 0.15, 0.75), 5000, 200, 50),
        (plain, (0.1, 0.01, 0.75), 1000, 1000, 100),
        (wider, (0.1, 0.1, 0.1, 0.7), 1000, 500, 100),
    ]
    likelihood_table("arch", by_arch, cases)


def varma() -> None:
    three = (0.5, 0.1, 0.0, 0.1, 0.4, 0.2, 0.0, 0.2, 0.3, *np.diag([0.2, -0.2, 0.1]).ravel(), 1, 0.3, 0.1, 1, 0.2, 1)
    cases = [
        (tsident.Varma(2, (1, 0)), AR + COV, 200, 500, 10),
        (tsident.Varma(3, (2, 0)), three, 200, 100, 3),
        (tsident.Varma(2, (1, 1)), AR + MA + COV, 200, 100, 8),
        (tsident.Varma(2, (1, 1)), AR + MA + COV, 1000, 100, 3),
    ]
    likelihood_table("statsmodels VARMAX", by_varmax, cases)


def arfima() -> None:
    rows, with_peer = [], has_fracdiff()
    for order, values, n, count in [
        ((0, 0), (0.3, 1.0), 1000, 500),
        ((0, 0), (0.3, 1.0), 10_000, 50),
        ((1, 0), (0.3, 0.5, 1.0), 1000, 100),
        ((1, 1), (0.3, 0.5, 0.3, 1.0), 1000, 100),
    ]:
        model = tsident.Arfima(order)
        series = simulate(model, values, n, count)
        whittle, exact = time_ours(model, series, "whittle"), time_ours(model, series[: count // 4])
        theirs = time_fracdiff(model, series) if with_peer else None
        ratio = against(theirs.median / whittle.median, 1) if theirs else ""
        rows.append([model.label, f"{n:,}", theirs or "not installed", whittle, ratio, exact])
    header = ["Model", "n", "R fracdiff", "whittle", "Ratio", "exact_ml"]
    print_table("ARFIMA against R's fracdiff, CPU time for each fit", header, rows)


def main() -> None:
    garch()
    arfima()
    varma()


if __name__ == "__main__":
    main()
