import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsident.errors import InputError
from tsident.series.baselines import exponential_smoothing, holt_winters, seasonal_naive
from tsident.series.holdout import accuracy, compare_holdout, split
from tsident.series.transforms import log_transform


def test_error_measures_by_hand():
    score = accuracy(np.array([10, np.nan, 20]), np.array([13.0, 0, 16]), np.array([1.0, 3, 7]))
    assert_allclose([score.mean_error, score.mae, score.rmse], [0.5, 3.5, 12.5**0.5])
    assert_allclose([score.mape, score.mase], [25, 3.5 / 3])
    undefined = accuracy(np.zeros(2), np.ones(2), np.ones(3))
    assert (undefined.mape, undefined.mase) == (None, None)


def test_seasonal_naive_reaches_back_over_a_gap():
    assert seasonal_naive(np.array([1, 2, 3, 4, 5, np.nan, 7]), 4, 3).tolist() == [5, 3, 7, 5]


def test_exponential_smoothing_matches_r(nile):
    assert_allclose(exponential_smoothing(nile, 2), 805.0388577, rtol=1e-4)


def test_holt_winters_continues_an_exact_trend_and_season():
    values = 2.0 * np.arange(48) + np.tile([5, -1, -7, 3], 12)
    history = values[:40].copy()
    history[21] = np.nan
    assert_allclose(holt_winters(history, 8, 4), values[40:], atol=0.2)


def test_baselines_see_only_the_history_and_are_scored_in_the_data_units(airline):
    scores = compare_holdout(airline, 12, {"oracle": airline[-12:]}, 12, log_transform(airline))
    assert scores["oracle"].rmse == 0
    assert_allclose(scores["seasonal naive"].forecast, airline[-24:-12])
    assert scores["Holt-Winters"].rmse < scores["seasonal naive"].rmse


def test_holding_out_too_much(nile):
    with pytest.raises(InputError, match="Cannot hold out 99 of 100"):
        split(nile, 99)
