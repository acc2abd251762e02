"""The three real series, against R's KFAS."""

import numpy as np
import pytest

import tsident
from tsident import Dlm
from tsident.reading.datasets import load_dataset

MONTHLY = {"period": 12, "form": "trigonometric"}


def check(model, y, loglik, **expected):
    fits = tsident.estimate(model, y)
    assert fits.status[0] == "ok"
    assert fits.loglik[0] == pytest.approx(loglik, abs=1e-5)
    assert fits.estimates.iloc[0].to_dict() == pytest.approx(expected, rel=1e-3)
    return fits


def test_nile():
    y = load_dataset("nile").values
    values = check(Dlm(), y, -632.5456251, sigma2_obs=15098.52021473, sigma2_level=1469.17544233).estimates.to_numpy()
    level = Dlm().components(y, values[0], values, seed=0)["level"]
    assert level.mean[[0, 49, 99]] == pytest.approx([1111.66867548, 834.76295463, 798.36732015], rel=1e-5)
    assert level.variance[[0, 49, 99]] == pytest.approx([4032.17157999, 2326.77734637, 4032.17157999], rel=1e-4)
    residuals = Dlm().auxiliary_residuals(y, values[0])
    assert 1871 + np.nanargmin(residuals["level"]) == 1899
    assert 1871 + np.nanargmin(residuals["observation"]) == 1913


def test_seat_belts_with_level_and_seasonal():
    y = np.log(load_dataset("seatbelts").values)
    expected = {"sigma2_obs": 0.00341596, "sigma2_level": 0.00093588, "sigma2_seasonal": 5.00976698e-07}
    check(Dlm(seasonal=MONTHLY), y, 179.88601409, **expected)


def test_seat_belts_with_petrol_price_and_law():
    data = load_dataset("seatbelts")
    model = Dlm(
        seasonal=MONTHLY,
        regressors=[{"name": "petrol_price", "values": data.other("petrol_price"), "log": True}],
        interventions=[{"name": "law", "at": 170}],
    )
    expected = {"sigma2_obs": 0.00378623, "sigma2_level": 0.00026769, "sigma2_seasonal": 1.16185465e-06}
    fits = check(model, np.log(data.values), 188.64432507, **expected, petrol_price=-0.29139832, law=-0.23773726)
    assert fits.se.loc[0, ["petrol_price", "law"]].tolist() == pytest.approx([0.09831911, 0.04631754], rel=1e-4)


def test_airline():
    model, y = Dlm("fixed", "stochastic", MONTHLY, ar_order=1), np.log(load_dataset("airline").values)
    variances = {"sigma2_obs": 0.00020007, "sigma2_slope": 7.15516288e-08, "sigma2_seasonal": 3.46632254e-06}
    check(model, y, 228.42432891, **variances, sigma2_ar=0.00034358, ar1=0.91753803)
