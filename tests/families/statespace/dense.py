"""Random models, each both as equations and as one big Gaussian vector that is built with no filter.

Every quantity is a row of weights on 1, on the diffuse starts, and on every shock since a distant past.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import null_space

from tsident import StateSpace

PAST = 130  # Steps, over which the stationary states forget that they began at zero.


@cache
def _compiled(text):
    return compile(text, "coefficient", "eval")


@dataclass
class Case:
    model: StateSpace
    values: np.ndarray
    terms: dict  # By equation: (coefficient's text, name or None, lag).
    clock: dict
    y: np.ndarray  # (n, p), with gaps

    def rows(self, values):
        """Weights (n, .) by state and series, and the number of diffuse starts."""
        model, n = self.model, len(self.y)
        named, shocks = dict(zip(model.parameters, values, strict=True)), dict(model.shocks)
        d = len(model.diffuse)
        width = 1 + d + (PAST + n) * len(shocks)
        history = {name: np.zeros((PAST + n, width)) for name in [*shocks, *self.terms]}
        for step in range(PAST + n):
            now = {name: path[max(step - PAST, 0)] for name, path in self.clock.items()}
            scope = {"exp": np.exp, "cos": np.cos, **named, **now}
            for j, (name, variance) in enumerate(shocks.items()):
                history[name][step, 1 + d + step * len(shocks) + j] = np.sqrt(eval(_compiled(variance), scope))
            for name, terms in self.terms.items():
                if name in model.diffuse and step <= PAST:
                    history[name][step, 1 + model.diffuse.index(name)] = 1.0
                    continue
                for text, source, lag in terms:
                    if source is None:
                        history[name][step, 0] += eval(_compiled(text), scope)
                    elif step >= lag:
                        history[name][step] += eval(_compiled(text), scope) * history[source][step - lag]
        return {name: history[name][PAST:] for name in self.terms}, d

    def gaussian(self, values):
        """The values seen, with their mean, the paths of the diffuse starts, and their weights on the shocks."""
        rows, d = self.rows(values)
        seen = ~np.isnan(self.y.ravel())
        stacked = np.stack([rows[name] for name, _ in self.model.observed], axis=1).reshape(self.y.size, -1)[seen]
        return self.y.ravel()[seen], stacked[:, 0], stacked[:, 1 : 1 + d], stacked[:, 1 + d :]

    def loglik(self, values):
        y, mean, paths, weights = self.gaussian(values)
        contrasts = null_space(paths.T) if paths.size else np.eye(len(y))
        covariance, errors = contrasts.T @ weights @ weights.T @ contrasts, contrasts.T @ (y - mean)
        out = len(errors) * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(paths.T @ paths)[1]
        if not np.allclose(paths, self.gaussian(1.01 * values)[2], rtol=1e-12, atol=0):
            out -= 2 * np.linalg.slogdet(paths[first_independent(paths)])[1]
        return -0.5 * (out + errors @ np.linalg.solve(covariance, errors))

    def given(self, row, values, count=None):
        """The mean and variance of the rows (r, .), given the first `count` values seen."""
        y, mean, paths, weights = (part[:count] for part in self.gaussian(values))
        d = paths.shape[1]
        system = np.block([[weights @ weights.T, paths], [paths.T, np.zeros((d, d))]])
        blend = np.linalg.solve(system, np.vstack([weights @ row[:, 1 + d :].T, row[:, 1 : 1 + d].T]))[: len(y)].T
        return row[:, 0] + blend @ (y - mean), ((row[:, 1 + d :] - blend @ weights) ** 2).sum(axis=1)

    def information(self, values):
        """Of the contrasts that are free of the diffuse starts, which are at the model's initial values."""
        paths = self.gaussian(values)[2]
        contrasts = null_space(paths.T).T if paths.size else np.eye(len(paths))
        starts = np.array([dict(self.model.initial).get(name, [0.0])[0] for name in self.model.diffuse])

        def moments(point):
            _, mean, paths, weights = self.gaussian(point)
            return contrasts @ (mean + paths @ starts), contrasts @ weights @ weights.T @ contrasts.T

        precision, slopes = np.linalg.inv(moments(values)[1]), []
        for step in 1e-5 * np.eye(len(values)):
            pairs = zip(moments(values + step), moments(values - step), strict=True)
            slopes.append([(ahead - behind) / 2e-5 for ahead, behind in pairs])
        return np.array(
            [[a @ precision @ b + np.trace(precision @ u @ precision @ v) / 2 for b, v in slopes] for a, u in slopes]
        )


def first_independent(paths):
    chosen = []
    for i in range(len(paths)):
        if len(chosen) < paths.shape[1] and np.linalg.matrix_rank(paths[[*chosen, i]], tol=1e-9) > len(chosen):
            chosen.append(i)
    return chosen


def random_case(seed, n=14):
    rng, truth = np.random.default_rng(seed), {}

    def parameter(low, high):
        truth[name := f"p{len(truth)}"] = rng.uniform(low, high)
        return name

    def coefficient(size):
        shapes = ["{}", "{}", "{} * exp(-dt)", "{} * cos(t)", "{} / (1 + z**2)"]
        if rng.random() < 0.3:
            return f"{rng.uniform(0.3, 1) * size:.3f}"
        return rng.choice(shapes).format(parameter(0.3 * size, size))

    def variance():
        return rng.choice(["{}", "{}", "{} * dt", "exp({})"]).format(parameter(0.3, 1.5))

    stationary, diffuse = [f"x{i}" for i in range(rng.integers(0, 4))], [f"d{i}" for i in range(rng.integers(0, 3))]
    shocks, terms = {f"w{name}": variance() for name in stationary + diffuse}, {}
    for i, name in enumerate(stationary):
        terms[name] = [("1", f"w{name}", 0), (coefficient(1), None, 0)]
        terms[name] += [(coefficient(0.3), str(rng.choice(stationary)), lag) for lag in (1, 2) if rng.random() < 0.7]
        terms[name] += [(coefficient(0.3), other, 0) for other in stationary[:i] if rng.random() < 0.4]
        terms[name] += [(coefficient(0.8), f"w{rng.choice(stationary)}", lag) for lag in (0, 1) if rng.random() < 0.4]
    for i, name in enumerate(diffuse):
        terms[name] = [("1", f"w{name}", 0), ("1" if rng.random() < 0.7 else parameter(0.8, 1), name, 1)]
        terms[name] += [("dt", other, 1) for other in diffuse[:i] + stationary[:1] if rng.random() < 0.6]
    states, series = list(terms), [f"y{i}" for i in range(rng.integers(1, 4))]
    for i, name in enumerate(series):
        terms[name] = [(f"{parameter(-1, 1)} * z + 0.5", None, 0)]
        terms[name] += [(coefficient(1), other, int(rng.integers(2))) for other in stationary]
        terms[name] += [(rng.choice(["1", coefficient(1)]) + " * z" * j, other, 0) for j, other in enumerate(diffuse)]
        if i or not stationary or rng.random() < 0.6:  # The first series may have no noise.
            shocks[f"v{i}"] = variance()
            terms[name] += [("1", f"v{i}", 0)]
        if i and "v0" in shocks and rng.random() < 0.4:
            terms[name] += [(coefficient(1), "v0", 0)]

    def text(name):
        return " + ".join(f"({c})" + (f" * {source}[{-lag}]" if source else "") for c, source, lag in terms[name])

    times, z = np.cumsum(rng.uniform(0.2, 2, n)), rng.normal(size=n)
    model = StateSpace(
        shocks=shocks,
        states={name: text(name) for name in states},
        observed={name: text(name) for name in series},
        diffuse=diffuse,
        inputs={"z": z},
        times=times,
    )
    y = rng.normal(size=(n, len(series))) * 2 + 1
    y[rng.random(y.shape) < 0.2] = np.nan
    clock = {"t": times, "dt": np.append(np.median(np.diff(times)), np.diff(times)), "z": z}
    return Case(model, np.array([truth[name] for name in model.parameters]), terms, clock, y)
