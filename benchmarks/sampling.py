"""Effective samples a second on one ARMA(2,1) series of n = 200, against emcee over statsmodels' likelihood."""

import time

import emcee
import numpy as np
from statsmodels.tsa.arima.model import ARIMA

from benchmarks.common import against, print_table, timed
from benchmarks.thesis import cells
from tsident import sample
from tsident.numerics.mixing import diagnose

WALKERS, WARMUP, STEPS = 16, 300, 2000


def with_emcee(y: np.ndarray) -> tuple[float, float]:
    """Seconds, and the least ESS of a parameter, under tsident's default prior."""
    model = ARIMA(y, order=(2, 0, 1), trend="n")

    def log_posterior(x: np.ndarray) -> float:
        admissible = abs(x[0]) < 1 - x[1] and x[1] > -1 and abs(x[2]) < 1
        return model.loglike(np.array([*x[:3], np.exp(x[3])])) if admissible else -np.inf

    start = np.array([0.2, 0.3, 0.2, 0.0]) + 0.05 * np.random.default_rng(1).normal(size=(WALKERS, 4))
    sampler, began = emcee.EnsembleSampler(WALKERS, 4, log_posterior), time.process_time()
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(1).get_state()), WARMUP + STEPS)
    seconds = time.process_time() - began
    return seconds, diagnose(sampler.get_chain(discard=WARMUP).swapaxes(0, 1)[None])[1].min()


def main() -> None:
    cell = next(cell for cell in cells() if cell.model.order == (2, 0, 1))
    y = cell.series[0]
    ess = sample(cell.model, y, seed=1).summary["ess"].min()
    ours = timed(lambda: sample(cell.model, y, seed=1))
    seconds, their_ess = with_emcee(y)
    rate, their_rate = ess / ours.median, their_ess / seconds
    rows = [
        ["tsident.sample", ours, f"{ess:,.0f}", f"{rate:,.0f}", against(rate / their_rate, 100)],
        ["emcee over statsmodels", f"{seconds:.3g} s", f"{their_ess:,.0f}", f"{their_rate:,.0f}", ""],
    ]
    print_table("MCMC, warm-up included", ["sampler", "time", "least ESS", "ESS a second", "ratio"], rows)
