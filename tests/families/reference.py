"""Slow, plain computations to check the families against, and real series that come with arch and statsmodels."""

import numpy as np
from scipy import linalg, signal, special, stats


def loglik(model, series, values):
    """tsident's log-likelihood of one series, at values in the data's units."""
    likelihood = model.likelihood(np.asarray(series)[None])
    box = model.box((np.asarray(values, dtype=float) - likelihood.shift) / likelihood.scale)
    return likelihood.loglik(box[None], np.zeros(1, dtype=np.int64))[0, 0] + likelihood.offset[0]


def gaussian_loglik(centred, covariance):
    lower = np.linalg.cholesky(covariance)
    return stats.norm.logpdf(linalg.solve_triangular(lower, centred, lower=True)).sum() - np.log(np.diag(lower)).sum()


def conditional(centred, covariance):
    """The means and variances of the rest of a normal vector, given its first values."""
    n = len(centred)
    weights = np.linalg.solve(covariance[:n, :n], covariance[:n, n:])
    return centred @ weights, np.diag(covariance[n:, n:] - covariance[n:, :n] @ weights)


def gaussian_information(covariance_at, values, step=1e-5):
    """tr(C^-1 dC C^-1 dC) / 2, for a covariance matrix that is a function of the values."""
    precision = np.linalg.inv(covariance_at(values))
    moves = step * np.eye(len(values))
    slopes = [precision @ (covariance_at(values + move) - covariance_at(values - move)) / (2 * step) for move in moves]
    return np.array([[(a * b.T).sum() / 2 for a in slopes] for b in slopes])


def garch_variances(errors, omega, alpha, beta):
    """h(t), with the mean squared error standing for everything before the sample."""
    lags = max(len(alpha), len(beta))
    squares, variances = [np.mean(errors**2)] * lags, [np.mean(errors**2)] * lags
    for error in errors:
        h = omega + sum(a * squares[-1 - i] for i, a in enumerate(alpha))
        variances.append(h + sum(b * variances[-1 - j] for j, b in enumerate(beta)))
        squares.append(error**2)
    return np.array(variances[lags:])


def arfima_covariance(d, ar, ma, n, terms=3000):
    """Hosking's autocovariances of fractional noise, convolved with those of the ARMA part."""
    lags = np.arange(1, n + terms)
    noise = special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2 * np.cumprod(np.r_[1, (lags - 1 + d) / (lags - d)])
    psi = signal.lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], signal.unit_impulse(terms))
    return linalg.toeplitz(
        np.correlate(noise[np.abs(np.arange(1 - terms, n + terms - 1))], np.correlate(psi, psi, "full"))
    )


def varma_covariance(ar, ma, cov, n, terms=400):
    """The covariance of y(1), ..., y(n) stacked, from the weights of the moving-average form."""
    k = len(cov)
    psi = np.zeros((terms + n, k, k))
    psi[: 1 + len(ma)] = [np.eye(k), *ma]
    for j in range(1, len(psi)):
        psi[j] += sum(a @ psi[j - 1 - i] for i, a in enumerate(ar[:j]))
    gamma = [np.tensordot(psi[h : h + terms] @ cov, psi[:terms], ([0, 2], [0, 2])) for h in range(n)]
    blocks = np.array([g.T for g in gamma[:0:-1]] + gamma)[n - 1 + np.subtract.outer(range(n), range(n))]
    return blocks.swapaxes(1, 2).reshape(n * k, n * k)


def has_covariance(series, covariance):
    """Whether a batch is white after the inverse Cholesky factor, to within Monte Carlo error."""
    count = len(series)
    white = linalg.solve_triangular(np.linalg.cholesky(covariance), series.reshape(count, -1).T, lower=True)
    second = white @ white.T / count
    error = np.sqrt((white**2 @ white.T**2 / count - second**2) / count)
    return bool((np.abs(second - np.eye(len(white))) < 4.5 * error).all())


def sp500_prices():
    from arch.data import sp500

    return sp500.load()["Adj Close"]


def sp500_returns():
    """5,030 daily returns, in percent, from 1999 to 2018."""
    return 100 * np.diff(np.log(sp500_prices().to_numpy()))


def nile():
    from statsmodels.datasets import nile

    return nile.load_pandas().data["volume"].to_numpy()


def us_accounts():
    """Real GDP, consumption and investment, by quarter from 1959."""
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data[["realgdp", "realcons", "realinv"]]


def us_growth():
    return 100 * np.diff(np.log(us_accounts().to_numpy()), axis=0)
