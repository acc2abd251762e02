"""The local level's likelihood in closed form: a sine transform makes the differences independent."""

import numpy as np
from scipy.fft import dst


def spectrum(series):
    """The squared sine transform (..., n - 1) of the differences, and what the noise adds to each one's variance."""
    n = series.shape[-1]
    return dst(np.diff(series), type=1, norm="ortho") ** 2, 4 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2


def loglik(y, noise, level):
    """For one series, at arrays of the two variances."""
    squares, weights = spectrum(y)
    variances = np.multiply.outer(noise, weights) + np.asarray(level)[..., None]
    return -0.5 * (np.log(2 * np.pi * variances) + squares / variances).sum(axis=-1)


def best_on_grid(series):
    """Each series' highest log-likelihood, and there the level's share of the two variances."""
    squares, weights = spectrum(series)
    shares = np.concatenate([[0], 1 / (1 + np.geomspace(1e8, 1e-5, 3000)), [1]])
    shapes = np.outer(1 - shares, weights) + shares[:, None]
    scales = squares @ (1 / shapes).T / len(weights)
    heights = -0.5 * (len(weights) * (np.log(2 * np.pi * scales) + 1) + np.log(shapes).sum(axis=1))
    return heights.max(axis=1), shares[heights.argmax(axis=1)]
