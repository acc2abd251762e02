"""Exact maximum likelihood with standard errors, on the thesis study's series, by tsident and its peers."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from statsforecast.arima import arima
from statsmodels.tsa.arima.model import ARIMA

from benchmarks.common import Timing, against, print_table, timed
from benchmarks.thesis import Cell, cells, r_arima
from tsident import Arima, estimate

TARGETS = {("global", 200): 50, ("local", 200): 250, ("global", 1000): 25, ("local", 1000): 125}
ROUNDS = 10
SLOW_SERIES = 15  # Of each block, for the Python peers.

PEERS = {
    "statsmodels": lambda y, order: ARIMA(y, order=order, trend="n").fit().llf,
    "statsforecast": lambda y, order: arima(y, order=order, include_mean=False, method="CSS-ML")["loglik"],
}


def one_at_a_time(fit: Callable[..., float], model: Arima, series: np.ndarray) -> tuple[float, np.ndarray]:
    def loglik(y: np.ndarray) -> float:
        try:
            return fit(y, model.order)
        except ValueError:
            return -np.inf

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loglik(series[0])
        began, found = time.process_time(), np.array([loglik(y) for y in series])
    return time.process_time() - began, found


def compare(cell: Cell) -> tuple[dict[str, Timing], dict[str, float]]:
    """Each fitter's time a fit, and its share of series below the best.

    The fitters take turns, so that a busy moment slows them alike. In a round tsident fits all the series, and each
    peer the next block of them.
    """
    ours = {search: partial(estimate, cell.model, cell.series, search=search) for search in ("global", "local")}
    loglik = {name: np.full(len(cell.series), np.nan) for name in (*ours, "R arima", *PEERS)}
    loglik |= {search: work().loglik for search, work in ours.items()}
    samples: dict[str, list[float]] = {name: [] for name in loglik}
    for block in np.split(np.arange(len(cell.series)), ROUNDS):
        for search, work in ours.items():
            samples[search].append(timed(work, 3).median / len(cell.series))
        for name, fit in ({"R arima": r_arima} | {k: partial(one_at_a_time, f) for k, f in PEERS.items()}).items():
            rows = block[:SLOW_SERIES] if name in PEERS else block
            seconds, loglik[name][rows] = fit(cell.model, cell.series[rows])
            samples[name].append(seconds / len(rows))
    best = np.nanmax(list(loglik.values()), axis=0)
    below = {name: np.sum(found < best - 0.01) / np.sum(~np.isnan(found)) for name, found in loglik.items()}
    return {name: Timing(each) for name, each in samples.items()}, below


def main() -> None:
    times, ratios = [], []
    for cell in cells():
        n, (timings, below) = cell.series.shape[1], compare(cell)
        times.append([cell.model.label, n, *(f"{timing}; {below[name]:.1%}" for name, timing in timings.items())])
        speeds = [against(timings["R arima"].over(timings[s]), TARGETS[s, n]) for s in ("global", "local")]
        ratios.append([cell.model.label, n, *speeds])
    print_table("Time a fit, and the share of series left below the best likelihood", ["model", "n", *timings], times)
    print_table("Times as fast as R's arima", ["model", "n", "global", "local"], ratios)
