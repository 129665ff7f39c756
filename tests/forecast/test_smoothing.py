import numpy as np
import pytest
from statsmodels.tsa.holtwinters import Holt

from poolwright.forecast.errors import ErrorWindow
from poolwright.forecast.smoothing import Smoothing

RANDOM = np.random.default_rng(1)
WANDERING = 500 + np.cumsum(RANDOM.normal(0, 3, 400)) + RANDOM.normal(0, 6, 400)
CYCLING = 500 + 200 * np.sin(np.arange(400) / 8) + RANDOM.normal(0, 4, 400)


def forecasts(series, *constants):
    smoothing, made = Smoothing.start(2, *constants), []
    for step, value in enumerate(series):
        smoothing.update(np.array([value, 0]), step, step + 1)
        made.append(smoothing.forecast()[0])
    return np.array(made)


def holt(series):
    return Holt(series, initialization_method="known", initial_level=series[0], initial_trend=0)


def test_set_constants_give_the_forecasts_of_statsmodels():
    fit = holt(CYCLING).fit(smoothing_level=0.7, smoothing_trend=0.05, optimized=False)
    assert forecasts(CYCLING, 0.7, 0.05) == pytest.approx([*fit.fittedvalues[1:], *fit.forecast(1)])


@pytest.mark.parametrize("series", [WANDERING, CYCLING])
def test_constants_fitted_online_do_nearly_as_well_as_statsmodels_in_hindsight(series):
    ours = np.mean((forecasts(series)[99:-1] - series[100:]) ** 2)
    assert ours < 1.1 * np.mean(holt(series).fit().resid[100:] ** 2)


def test_first_forecast_is_the_first_rate_and_a_trend_is_carried_only_so_far():
    made = forecasts([100, 50, 0, 0, 10, 100], 1, 1)
    assert made.tolist() == [100, 37.5, 0, 0, 15, 150]


def test_the_jump_across_a_gap_is_not_a_trend():
    smoothing = Smoothing.start(2, 0.5, 0.5)
    for start, rate in ((0, 100), (1, 110), (500, 900)):
        smoothing.update(np.full(2, rate), start, start + 1)
    assert smoothing.forecast() == pytest.approx([900, 900])


@pytest.mark.parametrize("percent", [0, 50, 95, 100])
def test_error_percentile_is_numpys_over_the_last_500(percent):
    window, actual = ErrorWindow.start(2), RANDOM.uniform(50, 200, (700, 2))
    for rates in actual:
        window.add(rates, np.full(2, 100), 1)
    expected = np.percentile(actual[-500:] / 100 - 1, percent, axis=0)
    assert window.percentile(percent) == pytest.approx(expected)


def test_error_is_assumed_at_first_and_finite_on_a_forecast_of_zero():
    window = ErrorWindow.start(2)
    assert window.percentile(95) == (0.11, 0.11)
    for _ in range(20):
        window.add(np.array([0, 3 / 60]), np.zeros(2), 60)
    assert window.percentile(95) == pytest.approx((0, 3))
