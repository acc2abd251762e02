"""Rank-normalised split R-hat and bulk effective sample size (Vehtari and others 2021), for many runs at once."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from tsident.arrays import Floats

R_HAT_LIMIT = 1.01


def diagnose(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat and ESS, each (runs, k), of `draws` (runs, chains, length, k). A constant parameter gives NaN."""
    runs, chains, length, k = draws.shape
    half = length // 2
    r_hat, ess = np.empty((runs, k)), np.empty((runs, k))
    with np.errstate(divide="ignore", invalid="ignore"):
        for run in range(runs):
            whole = np.moveaxis(draws[run], -1, 0)
            split = np.stack([whole[..., :half], whole[..., length - half :]], axis=2).reshape(k, 2 * chains, half)
            bulk, median = _normal_scores(split)
            tails, _ = _normal_scores(np.abs(split - median[:, None, None]))
            r_hat[run], ess[run] = np.fmax(_r_hat(bulk), _r_hat(tails)), _ess(bulk)
    return r_hat, ess


def _normal_scores(x: Floats) -> tuple[Floats, Floats]:
    """The normal quantiles of the ranks, ties averaged, and the medians."""
    flat = x.reshape(len(x), -1)
    size = flat.shape[1]
    scores, medians = np.empty(flat.shape), np.empty(len(x))
    for i, row in enumerate(flat):
        order = np.argsort(row)
        ordered = row[order]
        bounds = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
        scores[i, order] = np.repeat(_quantiles(size)[bounds[:-1] + bounds[1:] - 1], np.diff(bounds))
        medians[i] = (ordered[(size - 1) // 2] + ordered[size // 2]) / 2
    return scores.reshape(x.shape), medians


@lru_cache(maxsize=4)
def _quantiles(size: int) -> Floats:
    """Blom's scores of the ranks 1, 1.5, 2, ..., size."""
    shares = (np.arange(2, 2 * size + 1) / 2 - 0.375) / (size + 0.25)
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))


def _r_hat(z: Floats) -> Floats:
    length = z.shape[2]
    within, between = z.var(axis=2, ddof=1).mean(axis=1), z.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((length - 1) / length + between / within)


def _ess(z: Floats) -> Floats:
    _, chains, length = z.shape
    means = z.mean(axis=2)
    spectrum = np.fft.rfft(z - means[..., None], 2 * length)
    covariances = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1))[:, :length] / length
    within = covariances[:, :1] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[:, :1] + means.var(axis=1, ddof=1)[:, None])
    correlations[:, 0] = 1.0
    # Geyer's initial monotone sequence: sum pairs of lags while they are positive, never letting one rise.
    pairs = correlations[:, : length - length % 2].reshape(len(z), -1, 2).sum(axis=2)
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=1), 0.0).sum(axis=1) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
