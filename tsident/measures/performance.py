"""Performance measures with their Monte Carlo standard errors (Morris, White and Crowther 2019, Table 6)."""

from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.estimators.fits import Status
from tsident.measures.moments import ratio, share_error
from tsident.measures.tally import Z95, Tally


def performance(tally: Tally, crlb_sd: Floats, reference: Tally | None) -> list[dict[str, Any]]:
    """A row of `summary.csv` for each quantity that the estimator gives. A measure that does not exist is NaN."""
    k, sd, rmse = len(tally.names), tally.sd, tally.rmse
    with np.errstate(over="ignore", invalid="ignore"):
        efficiency = ratio(np.where(np.isinf(crlb_sd), np.nan, crlb_sd), sd) ** 2
        sd_error = _relative_error_of_sd(tally.scatter.kurtosis, tally.scatter.count)
        errors = tally.sample - tally.sample_truths
        median_bias, median_bias_mcse = np.array([_median(errors[:, j]) for j in range(k)]).T
        precision, precision_mcse = np.array([_relative_precision(tally, reference, name) for name in tally.names]).T
        columns = {
            "parameter": tally.names,
            "truth": tally.truth,
            "replications": tally.tried,
            "failures": tally.tried - tally.values.count,
            "mean": tally.mean,
            "bias": tally.bias,
            "sd": sd,
            "mse": rmse**2,
            "rmse": rmse,
            "model_se": tally.model_se,
            "coverage": tally.coverage,
            "crlb_sd": crlb_sd,
            "efficiency": efficiency,
            "mean_mcse": tally.values.mean_error,
            "bias_mcse": tally.errors.mean_error,
            "sd_mcse": sd * sd_error,
            "mse_mcse": 2 * rmse * tally.error_size.error,
            "rmse_mcse": tally.error_size.error,
            "model_se_mcse": tally.se_size.error,
            "coverage_mcse": share_error(tally.coverage, tally.interval_count),
            "efficiency_mcse": 2 * efficiency * sd_error,
            "intervals": tally.interval_count,
            "boundary": tally.count(Status.boundary),
            "not_converged": tally.count(Status.not_converged),
            "local_miss_share": float(ratio(tally.local_misses, tally.searched)),
            "relative_bias": np.sign(tally.truth) * ratio(tally.bias, np.abs(tally.truth)),
            "relative_bias_mcse": ratio(tally.errors.mean_error, np.abs(tally.truth)),
            "median_bias": median_bias,
            "median_bias_mcse": median_bias_mcse,
            "interval_width": tally.widths.mean,
            "interval_width_mcse": tally.widths.mean_error,
            "relative_precision": precision,
            "relative_precision_mcse": precision_mcse,
            "standard_errors": tally.with_se,
        }
    given = np.flatnonzero(tally.given)
    return [{name: np.broadcast_to(values, k)[j].item() for name, values in columns.items()} for j in given]


def _relative_error_of_sd(kurtosis: Floats, count: np.ndarray) -> Floats:
    """From the variance of a sample variance. At a kurtosis of 3 it is Table 6's, which supposes normal estimates."""
    # A small sample's kurtosis is too low. This correction is exact for normal ones.
    excess = ratio(((count + 1) * (kurtosis - 3) + 6) * (count - 1), (count - 2) * np.maximum(count - 3, 0))
    excess = np.maximum(np.nan_to_num(excess), -2.0)  # Equal estimates have no kurtosis, and none is under 1.
    return np.sqrt(ratio(2, count - 1) + ratio(excess, count)) / 2


def _median(errors: Floats) -> tuple[float, float]:
    """With the standard error that its distribution-free 95% interval implies."""
    errors = errors[~np.isnan(errors)]
    if not len(errors):
        return np.nan, np.nan
    half = min(Z95 / 2 / np.sqrt(len(errors)), 0.5)
    low, median, high = np.quantile(errors, [0.5 - half, 0.5, 0.5 + half])
    return median, (high - low) / (2 * Z95) if len(errors) > 1 else np.nan


def _relative_precision(tally: Tally, reference: Tally | None, name: str) -> tuple[float, float]:
    """The reference's variance over this estimator's, on the series that both fitted, and its standard error.

    That is by the delta method on the paired squares, which for normal estimates is Table 6's.
    """
    if reference is None or name not in reference.names:
        return np.nan, np.nan
    _, theirs, ours = np.intersect1d(
        reference.sample_replications, tally.sample_replications, assume_unique=True, return_indices=True
    )
    pairs = np.array([_scattered(reference, name)[theirs], _scattered(tally, name)[ours]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if pairs.shape[1] < 2:
        return np.nan, np.nan

    centred = pairs - pairs.mean(axis=1, keepdims=True)
    squares = ratio(centred, np.abs(centred).max()) ** 2
    variances = squares.mean(axis=1)
    precision = float(ratio(variances[0], variances[1]))
    influence = ratio(squares[0], variances[0]) - ratio(squares[1], variances[1])
    return precision, precision * influence.std(ddof=1) / np.sqrt(len(influence))


def _scattered(tally: Tally, name: str) -> Floats:
    j = tally.names.index(name)
    return tally.sample[:, j] - tally.sample_truths[:, j] if tally.estimand.drawn else tally.sample[:, j]
