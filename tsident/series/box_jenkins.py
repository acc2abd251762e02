"""What is particular to a fitted ARIMA model: its roots, its weights, and tests against the next larger orders."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tsident.arrays import Floats
from tsident.errors import InputError
from tsident.families import polynomials as poly
from tsident.families.arima.model import Arima
from tsident.families.arima.structure import SIGNS
from tsident.inference.maximum import best_fit

WEIGHTS = 24
TEST_BUDGET = 600_000  # Of a fit of one more term, in observations weighted by its cost: a second or two.


def roots(model: Arima, values: Floats) -> list[dict[str, Any]]:
    """Of each polynomial; a seasonal one's are in powers of B^period. A complex pair's period is in observations."""
    rows = []
    for name, block in model.blocks.items():
        for inverse in sorted(poly.inverse_roots(SIGNS[name] * values[block]), key=lambda z: (-abs(z), z.imag)):
            if inverse:
                root, lag = 1 / inverse, model.period if name[0] == "s" else 1
                period = lag * 2 * np.pi / abs(np.angle(root)) if abs(root.imag) > 1e-7 else np.nan
                rows.append(
                    {
                        "polynomial": name,
                        "real": root.real,
                        "imaginary": root.imag,
                        "modulus": abs(root),
                        "period": period,
                    }
                )
    return rows


def weights(model: Arima, values: Floats) -> tuple[Floats, Floats]:
    """From lag 1, differencing included: y = e + sum(psi[j] e[t-j]), and y = e + sum(pi[j] y[t-j])."""
    ar, ma = model.polynomials(values)
    ar, count = poly.multiply(ar, model.delta), max(WEIGHTS, 2 * model.period) + 1
    return poly.psi_weights(ar, ma, count)[1:], -poly.psi_weights(-ma, -ar, count)[1:] + 0.0


def larger_models(model: Arima, y: Floats) -> tuple[dict[str, Arima], list[Arima]]:
    """The models with one more term that can be fitted to the series: by that term's kind, and those too slow."""
    affordable, slow = {}, []
    for name, larger in _one_more(model):
        if np.isfinite(y).sum() < larger.min_observations or larger.without_variation(y[None])[0]:
            continue
        cost = len(y) * larger.cost * (larger.gap_cost if np.isnan(y).any() else 1)
        if cost <= TEST_BUDGET or larger.cost == 1:  # The smallest fits are quick at any length.
            affordable[name] = larger
        else:
            slow.append(larger)
    return affordable, slow


def larger_orders(model: Arima, y: Floats) -> list[dict[str, Any]]:
    """Likelihood-ratio tests of one more term of each kind. Both fits are exact ML, whatever the method in use."""
    affordable, _ = larger_models(model, y)
    if not affordable:
        return []
    # Through one likelihood, so that the smaller models that these all lead to are fitted once.
    likelihood, only = model.likelihood(y[None]), np.arange(1)
    box, (height,) = best_fit(likelihood, model, only)
    rows = []
    for name, larger in affordable.items():
        nested = np.insert(box[:, : model.coefficients], model.blocks[name].stop, 0.0, axis=1)
        loglik = max(best_fit(likelihood, larger, only, nested[None])[1][0], height)
        statistic = 2 * (loglik - height)
        p_value = math.erfc(math.sqrt(statistic / 2))  # Chi-squared, with one degree of freedom.
        rows.append({"against": larger.label, "loglik": loglik, "statistic": statistic, "p_value": p_value})
    return rows


def _one_more(model: Arima) -> Iterator[tuple[str, Arima]]:
    places = {"ar": ("order", 0), "ma": ("order", 2), "sar": ("seasonal_order", 0), "sma": ("seasonal_order", 2)}
    for name, (key, index) in places.items():
        order = list(getattr(model, key))
        order[index] += 1
        try:
            yield name, replace(model, **{key: order})  # type: ignore[arg-type]
        except InputError:  # There is no season, or the order is at its limit.
            continue
