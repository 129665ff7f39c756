"""What sets the width of the margin."""

from dataclasses import replace

import numpy as np
import pytest

from poolwright import Settings
from poolwright.forecast.forecast import Forecast
from poolwright.forecast.mixture import Mixture
from poolwright.forecast.scenarios import Errors
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory

HOUR = 3600
ONE_A_SECOND = Forecast(2 * HOUR, np.ones(1), np.zeros(1), np.ones(1))


def after(rates, epoch):
    """The forecast after windows with these rates."""
    forecaster = SeasonalForecaster(Settings(control={"epoch": f"{epoch}s"}))
    memory = SeasonalMemory.start(1)
    for window, rate in enumerate(rates):
        forecaster.learn(memory, window * epoch, (window + 1) * epoch, np.array([rate]), epoch)
    return forecaster.forecast(memory)


def errors_of_a_tenth(forecast=ONE_A_SECOND):
    errors = Errors.start(1)
    for actual in np.random.default_rng(0).normal(1, 0.1, (600, 1)):
        errors.add(forecast, actual)
    return errors


def test_one_great_surprise_neither_doubles_the_variance_nor_dwarfs_the_tail():
    errors = errors_of_a_tenth()
    variance, worst = errors.rate_variance(ONE_A_SECOND), errors.standardised.max()
    errors.add(ONE_A_SECOND, np.array([100.0]))
    assert variance < errors.rate_variance(ONE_A_SECOND) < 2 * variance
    assert worst < errors.standardised.max() < 3 * worst


def test_at_short_periods_the_variance_is_that_of_a_whole_day():
    brief = replace(ONE_A_SECOND, period=300)
    errors = errors_of_a_tenth(brief)
    for _ in range(30):
        errors.add(brief, np.ones(1))
    assert errors.rate_variance(brief) == pytest.approx(0.1**2 - 1 / 300, rel=0.35)


def test_errors_are_wider_where_the_experts_disagree():
    days = np.random.default_rng(0).uniform(0.5, 1.5, 14).repeat(12)
    usual = np.tile([1.0] * 6 + [4.0] * 6, 14) * days
    morning = after(usual[:-6], 2 * HOUR)  # recent means say 1, and earlier days 4
    steady = after(np.full(len(usual), 4.0), 2 * HOUR)
    assert morning.shape / morning.rates**2 > 1.2 * steady.shape / steady.rates**2


def test_a_burst_of_minutes_raises_the_forecast_and_hardly_its_error():
    rates = np.random.default_rng(0).choice([1.0, 1, 1, 3], 200).repeat(5)
    calm, burst = (after([*rates, *[last] * 3], 60) for last in (1.0, 3.0))
    assert burst.rates > 1.5 * calm.rates
    assert burst.shape < 1.2 * calm.shape


def test_the_mixture_forgets_which_expert_was_right_long_ago():
    mixture, experts = Mixture(*np.zeros((2, 2, 1))), np.array([[0.0], [1.0]])
    for actual in [-1.0] * 3000 + [2.0] * 600:
        mixture.update(experts, np.array([actual]), np.ones(1))
    assert mixture.weights()[1] > 0.9


def test_rare_jobs_are_forecast_over_a_period_that_holds_ten():
    assert after([1 / 60, 0.0, 0.0] * 100, 60).period == pytest.approx(10 * 180, rel=0.1)
