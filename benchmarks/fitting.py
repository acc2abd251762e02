"""Exact maximum likelihood with standard errors, on the thesis study's series, by tsident and its peers."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from statsforecast.arima import arima
from statsmodels.tsa.arima.model import ARIMA

from benchmarks.common import Timing, against, print_table, timed
from benchmarks.thesis import BLOCKS, Cell, cells, r_arima
from tsident import estimate

TARGETS = {("global", 200): 50, ("local", 200): 250, ("global", 1000): 25, ("local", 1000): 125}
SLOW_SERIES = 200  # The Python peers get the first this many.

PEERS = {
    "statsmodels": lambda y, order: ARIMA(y, order=order, trend="n").fit().llf,
    "statsforecast": lambda y, order: arima(y, order=order, include_mean=False, method="CSS-ML")["loglik"],
}


def one_at_a_time(fit: Callable[..., float], cell: Cell) -> tuple[Timing, np.ndarray]:
    def loglik(y: np.ndarray) -> float:
        try:
            return fit(y, cell.model.order)
        except ValueError:
            return -np.inf

    samples, found = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loglik(cell.series[0])
        for block in np.split(cell.series[:SLOW_SERIES], BLOCKS):
            began = time.process_time()
            found += map(loglik, block)
            samples.append((time.process_time() - began) / len(block))
    return Timing(samples), np.array(found)


def batched(search: str, cell: Cell) -> tuple[Timing, np.ndarray]:
    work = partial(estimate, cell.model, cell.series, "exact_ml", search=search)
    loglik = work().loglik
    return timed(work, 15).per(len(cell.series)), loglik


def main() -> None:
    times, ratios = [], []
    for cell in cells():
        n = cell.series.shape[1]
        results = {search: batched(search, cell) for search in ("global", "local")} | {"R arima": r_arima(cell)}
        results |= {name: one_at_a_time(fit, cell) for name, fit in PEERS.items()}
        best = np.full(len(cell.series), -np.inf)
        for _, loglik in results.values():
            best[: len(loglik)] = np.fmax(best[: len(loglik)], loglik)
        entries = [f"{t}; {np.mean(~(found > best[: len(found)] - 0.01)):.1%}" for t, found in results.values()]
        times.append([cell.model.label, n, *entries])
        speed = {search: results["R arima"][0].median / results[search][0].median for search in ("global", "local")}
        ratios.append([cell.model.label, n, *(against(ratio, TARGETS[search, n]) for search, ratio in speed.items())])
    print_table("Time a fit, and the share of series left below the best likelihood", ["model", "n", *results], times)
    print_table("Times as fast as R's arima", ["model", "n", "global", "local"], ratios)
