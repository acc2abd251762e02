"""Likelihoods of one hidden AR(1) by a filter on a fine grid, with SciPy's densities."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import expit, ndtr

from tsident import StateSpace


def between(lower, upper, mean, variance):
    low, high = (lower - mean) / np.sqrt(variance), (upper - mean) / np.sqrt(variance)
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


@dataclass(frozen=True)
class Case:
    observed: str
    truth: dict
    density: object  # Of the values y (n, 1), at the signals s (G,) and the parameters v.
    recorded: dict | None = None

    @property
    def model(self):
        shocks = {"w": "q", "v": "r"} if self.observed == "m + x + v" else {"w": "q"}
        return StateSpace(shocks, {"x": "c * x[-1] + w"}, {"y": self.observed}, recorded=self.recorded)

    @property
    def values(self):
        return np.array([self.truth[name] for name in self.model.parameters], dtype=float)

    def filter(self, y, values, nodes=200):
        """The log-likelihood, the grid of x, and x's distribution on it at each time given the earlier values."""
        v = dict(zip(self.model.parameters, values, strict=True))
        sd = np.sqrt(v["q"] / (1 - v["c"] ** 2))
        x, step = np.linspace(-6.5 * sd, 6.5 * sd, nodes, retstep=True)
        moves, mass = step * stats.norm.pdf(x[:, None], v["c"] * x, np.sqrt(v["q"])), step * stats.norm.pdf(x, 0, sd)
        total, predicted = 0.0, []
        for density in np.where(np.isnan(y[:, None]), 1.0, self.density(y[:, None], v["m"] + x, v)):
            predicted.append(mass)
            total += np.log(mass @ density)
            mass = moves @ (mass * density) / (mass @ density)
        return total, x, np.array(predicted)

    def loglik(self, y, values, nodes=200):
        return self.filter(y, values, nodes)[0]


def censored(y, s, v):
    return np.where(y <= 0, between(-np.inf, 0, s, v["r"]), stats.norm.pdf(y, s, np.sqrt(v["r"])))


CASES = {
    "poisson": Case(
        "poisson(exp(m + x))", {"c": 0.7, "q": 0.3, "m": 1}, lambda y, s, v: stats.poisson.pmf(y, np.exp(s))
    ),
    "negative_binomial": Case(
        "negative_binomial(exp(m + x), k)",
        {"c": 0.85, "q": 0.2, "m": 2, "k": 3},
        lambda y, s, v: stats.nbinom.pmf(y, v["k"], v["k"] / (v["k"] + np.exp(s))),
    ),
    "bernoulli": Case(
        "bernoulli(logistic(m + x))", {"c": 0.9, "q": 0.8, "m": 0.3}, lambda y, s, v: expit((2 * y - 1) * s)
    ),
    "binomial": Case(
        "binomial(8, logistic(m + x))", {"c": 0.7, "q": 0.5, "m": -1}, lambda y, s, v: stats.binom.pmf(y, 8, expit(s))
    ),
    "volatility": Case(
        "normal(0, exp(m + x))", {"c": 0.9, "q": 0.25, "m": -9}, lambda y, s, v: stats.norm.pdf(y, 0, np.exp(s / 2))
    ),
    "heavy_volatility": Case(
        "student_t(u, exp((m + x) / 2), 6)",
        {"c": 0.9, "q": 0.3, "m": 0, "u": 5},
        lambda y, s, v: stats.t.pdf(y, 6, v["u"], np.exp(s / 2)),
    ),
    "student_t": Case(
        "student_t(m + x, s, df)",
        {"c": 0.85, "q": 0.5, "m": 20, "s": 0.7, "df": 3},
        lambda y, s, v: stats.t.pdf(y, v["df"], s, v["s"]),
    ),
    "rounded": Case(
        "m + x + v",
        {"c": 0.8, "q": 1, "m": 0.3, "r": 0.6},
        lambda y, s, v: between(y - 1, y + 1, s, v["r"]),
        {"round": 2},
    ),
    "censored": Case("m + x + v", {"c": 0.8, "q": 1, "m": 0.3, "r": 0.6}, censored, {"below": 0}),
}
