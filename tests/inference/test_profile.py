"""Profile intervals of functions of the parameters."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.support import simulate
from tsident import Arima, Dlm
from tsident.inference.curvature import covariance
from tsident.inference.maximum import find_maxima
from tsident.inference.profile import profile_intervals


def limits(model, series, *quantities):
    likelihood, rows = model.likelihood(series), np.arange(len(series))
    maxima = find_maxima(likelihood, "global")
    box = likelihood.complete(likelihood.space.constrain(maxima.best()[0]), rows)

    def in_data_units(values, of):
        values = np.moveaxis(likelihood.in_data_units(values, of), -1, 0)
        return np.stack([quantity(*values) for quantity in quantities], axis=-1)

    with np.errstate(all="ignore"):
        return np.stack(profile_intervals(likelihood, maxima, covariance(likelihood, box, rows), 0.95, in_data_units))


def test_the_variance_of_an_ar1_has_the_limits_of_a_direct_search():
    model, n = Arima((1, 0, 0)), 80
    series = 1e3 * simulate(model, [0.6, 1.0], n, 3)
    found = limits(model, series, lambda ar, sigma2: sigma2 / (1 - ar**2))
    for y, ends in zip(series, found[..., 0].T, strict=True):

        def deviance(variance, y=y):
            def at(ar):
                sigma2 = variance * (1 - ar**2)
                squares = y[0] ** 2 / variance + ((y[1:] - ar * y[:-1]) ** 2).sum() / sigma2
                return np.log(variance) + (n - 1) * np.log(sigma2) + squares

            return optimize.minimize_scalar(at, bounds=(-0.999, 0.999)).fun

        least = optimize.minimize_scalar(deviance, bounds=ends).fun
        assert [deviance(end) - least for end in ends] == pytest.approx([stats.chi2(1).ppf(0.95)] * 2, abs=0.02)


def test_limits_follow_a_monotone_function_even_from_an_edge():
    series = simulate(Dlm(), [1.0, 1e-3], 60, 12)
    found = limits(Dlm(), series, lambda obs, level: level, lambda obs, level: -1e6 * np.log1p(level))
    assert (found[0, :, 0] == 0).any()
    assert np.expm1(-found[::-1, :, 1] / 1e6) == pytest.approx(found[..., 0], rel=0.02)
