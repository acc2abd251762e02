"""A dynamic linear model as one big Gaussian vector, written from each part's closed form and with no recursion.

Every quantity is X b + g, for unknowns b with a flat prior and a Gaussian g. The data inform only through the contrasts
N'y that are free of b.
"""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import null_space, toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from tsident import Dlm


@dataclass
class Quantity:
    design: np.ndarray  # (n, d)
    covariance: np.ndarray  # (n, n), with itself
    cross: np.ndarray  # (n, n), with the data


def quantities(model, values, n):
    """The data "y" and every component, by name."""
    v, t = dict(zip(model.parameters, values, strict=True)), np.arange(n)
    walk, lag, none = np.minimum.outer(t, t), np.subtract.outer(t, t), np.zeros((n, n))
    parts = {}  # name: (its columns of X, its covariance)
    ramp = np.maximum(lag, 0)[:, 1:]  # What a shock to the slope at each time has added to the level.
    if model.level != "none":
        covariance = v.get("sigma2_level", 0) * walk + v.get("sigma2_slope", 0) * ramp @ ramp.T
        parts["level"] = [t**0] + [t] * (model.slope != "none"), covariance
    for name, season in model.seasons.items():
        if season.form == "dummy":
            s = int(season.period)
            response = ((lag >= 0) * ((lag % s == 0) * 1 - (lag % s == 1)))[:, 1:]
            columns, shape = [(t % s == -i % s) * 1 - (t % s == 1) for i in range(s - 1)], response @ response.T
        else:
            angles = [2 * np.pi * j / season.period for j in season.waves]
            columns = [np.cos(a * t) for a in angles] + [np.sin(a * t) for a in angles if not np.isclose(a, np.pi)]
            shape = walk * sum(np.cos(a * lag) for a in angles)
        parts[name] = columns, v.get(f"sigma2_{name}", 0) * shape
    if model.cycle:
        shape = v["cycle_damping"] ** abs(lag) * np.cos(2 * np.pi * lag / v["cycle_period"])
        parts["cycle"] = [], v["sigma2_cycle"] / (1 - v["cycle_damping"] ** 2) * shape
    if model.ar_order:
        ar = [1, *[-v[f"ar{i + 1}"] for i in range(model.ar_order)]]
        parts["ar"] = [], v["sigma2_ar"] * toeplitz(arma_acovf(ar, [1], n))
    inputs = {}
    for each in model.regressors:
        x = np.array([each.values[min(i, len(each.values) - 1)] for i in t])
        inputs[each.name] = x = np.log(x) if each.log else x
        parts[each.name] = [x], v.get(f"sigma2_{each.name}", 0) * walk * np.outer(x, x)
    for each in model.interventions:
        after = t + 1 >= each.at
        parts[each.name] = [{"step": after, "pulse": t + 1 == each.at, "ramp": np.cumsum(after)}[each.kind]], none

    owners = np.array([name for name, (columns, _) in parts.items() for _ in columns], dtype=str)
    design = np.array([column for columns, _ in parts.values() for column in columns], dtype=float).reshape(-1, n).T
    signal = sum((covariance for _, covariance in parts.values()), none)
    out = {name: Quantity(design * (owners == name), cov, cov) for name, (_, cov) in parts.items()}
    out["signal"] = Quantity(design, signal, signal)
    out["y"] = Quantity(design, *[signal + v["sigma2_obs"] * np.eye(n)] * 2)
    if model.effects and model.level != "none":
        together = np.isin(owners, ["level", *[effect.name for effect in model.effects]])
        out["level + effects"] = Quantity(design * together, *[parts["level"][1]] * 2)
    if model.slope != "none":
        variance = v.get("sigma2_slope", 0)
        out["slope"] = Quantity(
            np.tile(np.arange(len(owners)) == 1, (n, 1)), variance * walk, variance * (lag >= 0)[:, 1:] @ ramp.T
        )
    for each in model.drifting:
        del out[each.name]
        own = v[f"sigma2_{each.name}"] * walk
        out[f"{each.name} coefficient"] = Quantity(np.tile(owners == each.name, (n, 1)), own, own * inputs[each.name])
    return out


def contrasts(data, seen):
    basis = null_space(data.design[seen].T, rcond=1e-11) if data.design.size else np.eye(seen.sum())
    return basis, basis.T @ data.covariance[np.ix_(seen, seen)] @ basis


def loglik(model, values, y):
    data, seen = quantities(model, values, len(y))["y"], ~np.isnan(y)
    basis, covariance = contrasts(data, seen)
    z = basis.T @ y[seen]
    singular_values = np.linalg.svd(data.design[seen], compute_uv=False)[: seen.sum() - len(z)]
    log_det = np.linalg.slogdet(covariance)[1] + 2 * np.log(singular_values).sum()
    return -0.5 * (len(z) * np.log(2 * np.pi) + log_det + z @ np.linalg.solve(covariance, z))


def condition(target, data, y):
    """The mean (n,) and covariance (n, n) of `target` given `y`, and where the data determine it."""
    seen = ~np.isnan(y)
    basis, covariance = contrasts(data, seen)
    unbiased = target.design @ np.linalg.pinv(data.design[seen], rcond=1e-11)
    cross, own = target.cross[:, seen], data.covariance[np.ix_(seen, seen)]
    weights = unbiased + (cross - unbiased @ own) @ basis @ np.linalg.solve(covariance, basis.T)
    error = target.covariance - weights @ cross.T - cross @ weights.T + weights @ own @ weights.T
    return weights @ y[seen], error, np.isclose(unbiased @ data.design[seen], target.design, atol=1e-6).all(axis=1)


def information(model, values, n, seen=None):
    """tr(W dV W d'V) / 2 for the parameters of the covariance V, where W is the precision of the contrasts."""
    seen = np.ones(n, dtype=bool) if seen is None else seen
    basis, covariance = contrasts(quantities(model, values, n)["y"], seen)
    slopes = []
    for step in 1e-6 * np.eye(len(values))[: len(model.space.coordinates)]:
        up, down = (quantities(model, values + sign * step, n)["y"].covariance for sign in (1, -1))
        slopes.append(np.linalg.solve(covariance, basis.T @ (up - down)[np.ix_(seen, seen)] @ basis) / 2e-6)
    return np.array([[np.trace(a @ b) / 2 for a in slopes] for b in slopes])


def filtered_loglik(model, values, y):
    """The package's own log-likelihood at these values, in the data's units."""
    likelihood, k = model.likelihood(y[None]), len(model.space.coordinates)
    box = model.box((np.asarray(values)[:k] - likelihood.shift[0, :k]) / likelihood.scale[0, :k])
    return likelihood.loglik(box[None, None], np.zeros(1, dtype=np.int64))[0, 0] + likelihood.offset[0]


SEASONS = [
    None,
    {"period": 2},
    {"period": 5},
    {"period": 4, "stochastic": False},
    {"period": 4, "form": "trigonometric"},
    {"period": 12, "harmonics": [1, 6]},
    {"period": 7.5, "harmonics": 2},
    [3, {"period": 7.5, "harmonics": 1}],
    [{"period": 4, "stochastic": False}, {"period": 9, "harmonics": [2]}],
]
TRENDS = [
    ("none", "none"),
    *[(level, slope) for level in ("fixed", "stochastic") for slope in ("none", "fixed", "stochastic")],
]


@st.composite
def cases(draw, n=32):
    """A small random model, values for it, and a series with gaps."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    regressors = [
        {"name": f"x{i}", "values": rng.uniform(0.5, 3, n), "log": draw(st.booleans()), "stochastic": drifts}
        for i, drifts in enumerate(draw(st.lists(st.booleans(), max_size=2)))
    ]
    kinds = draw(st.lists(st.sampled_from(["step", "pulse", "ramp"]), unique=True, max_size=2))
    model = Dlm(
        *draw(st.sampled_from(TRENDS)),
        seasonal=draw(st.sampled_from(SEASONS)),
        cycle=draw(st.booleans()),
        ar_order=draw(st.integers(0, 3)),
        regressors=regressors,
        interventions=[{"name": kind, "kind": kind, "at": 12 + 8 * i} for i, kind in enumerate(kinds)],
    )
    k, v = len(model.space.coordinates), len(model.variances)
    box = model.space.constrain(rng.uniform(-1.2, 1.2, k))
    box[:v] = 10 ** rng.uniform(-2, 0.5, v)
    if v > 1 and draw(st.booleans()):
        box[draw(st.integers(0, v - 1))] = 0.0
    if not box[: v - len(model.drifting)].any():
        box[0] = 0.5
    y = rng.normal(size=n).cumsum() + 5
    gaps = rng.random(n) < draw(st.sampled_from([0.0, 0.15, 0.35]))
    gaps[[11, 19]] = False
    return model, np.append(model.values(box), rng.normal(size=len(model.effects))), np.where(gaps, np.nan, y)
