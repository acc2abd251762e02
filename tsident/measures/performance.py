"""Performance measures with their Monte Carlo standard errors (Morris, White and Crowther 2019, Table 6)."""

from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Status
from tsident.measures.tally import Tally, ratio


def performance(tally: Tally, crlb_sd: Floats) -> list[dict[str, Any]]:
    """A row of `summary.csv` for each parameter. A measure that does not exist is NaN."""
    used, unit, sd = tally.used, tally.unit, tally.sd
    known = np.where(np.isnan(tally.truth), np.nan, 1.0)
    with np.errstate(over="ignore", invalid="ignore"):
        mse, mse_mcse = _mean_and_error(tally.error_powers, used) * unit**2
        variance, variance_mcse = _mean_and_error(tally.se_powers, tally.with_se)
        coverage = known * ratio(tally.covered, tally.with_interval)
        efficiency = ratio(np.where(np.isinf(crlb_sd), np.nan, crlb_sd), sd) ** 2
        sd_error = _relative_error_of_sd(tally.kurtosis, used)
        columns = {
            "parameter": tally.model.parameters,
            "truth": tally.truth,
            "replications": tally.tried,
            "failures": tally.tried - used,
            "mean": tally.mean,
            "bias": tally.bias,
            "sd": sd,
            "mse": mse,
            "rmse": np.sqrt(mse),
            "model_se": tally.model_se,
            "coverage": coverage,
            "crlb_sd": crlb_sd,
            "efficiency": efficiency,
            "mean_mcse": ratio(sd, np.sqrt(used)),
            "bias_mcse": known * ratio(sd, np.sqrt(used)),
            "sd_mcse": sd * sd_error,
            "mse_mcse": mse_mcse,
            "rmse_mcse": ratio(mse_mcse, 2 * np.sqrt(mse)),
            "model_se_mcse": unit * ratio(variance_mcse, 2 * np.sqrt(variance)),
            "coverage_mcse": np.sqrt(ratio(coverage * (1 - coverage), tally.with_interval)),
            "efficiency_mcse": 2 * efficiency * sd_error,
            "intervals": tally.with_interval.astype(int),
            "boundary": tally.count(Status.boundary),
            "not_converged": tally.count(Status.not_converged),
            "local_miss_share": float(ratio(tally.local_misses, tally.searched)),
        }
    k = len(tally.truth)
    return [{name: np.broadcast_to(values, k)[j].item() for name, values in columns.items()} for j in range(k)]


def _relative_error_of_sd(kurtosis: Floats, count: int) -> Floats:
    """From the variance of a sample variance. At a kurtosis of 3 it is Table 6's, which supposes normal estimates."""
    if count < 2:
        return np.full_like(kurtosis, np.nan)
    excess = np.zeros_like(kurtosis)
    if count > 3:  # A small sample's kurtosis is too low. This correction is exact for normal ones.
        excess = ((count + 1) * (kurtosis - 3) + 6) * (count - 1) / ((count - 2) * (count - 3))
    excess = np.maximum(np.nan_to_num(excess), -2.0)  # Equal estimates have no kurtosis, and none is under 1.
    return np.sqrt(2 / (count - 1) + excess / count) / 2


def _mean_and_error(sums: Floats, count: Floats | int) -> Floats:
    """A mean and its standard error, from the sum and the sum of squares."""
    mean = ratio(sums[0], count)
    return np.array([mean, np.sqrt(ratio(np.maximum(ratio(sums[1], count) - mean**2, 0.0), count - 1))])
