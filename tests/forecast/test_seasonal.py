import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from poolwright import Settings
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory
from poolwright.model.types import Loads

MONDAY, HOUR, DAY = datetime.fromisoformat("2025-03-03T00:00Z").timestamp(), 3600, 86400


def forecasts(rate, days, epoch=HOUR, **control):
    """Each forecast of the total rate over the true one, and the memory. `rate` is a second."""
    forecaster = SeasonalForecaster(Settings(control={"epoch": f"{epoch}s", **control}))
    memory, random, ratios = SeasonalMemory.start(2), np.random.default_rng(0), []
    for start in np.arange(MONDAY, MONDAY + days * DAY, epoch).tolist():
        counts = random.poisson(rate(start) * epoch / 2, 2)
        forecaster.learn(memory, start, start + epoch, counts / epoch, epoch)
        ratios.append(forecaster.forecast(memory).rates.sum() / rate(start + epoch))
    return np.array(ratios), memory


def office(time, zone="UTC"):
    local = datetime.fromtimestamp(time, ZoneInfo(zone))
    return 4 if 9 <= local.hour < 17 and local.weekday() < 5 else 1


def test_it_foresees_the_morning_and_the_weekend():
    ratios, memory = forecasts(office, 27)
    assert np.abs(ratios[-7 * 24 :] - 1).max() < 0.15
    assert memory.next.seasonal_share > 0.8


def test_seasons_follow_the_local_clock_through_summer_time():
    def worst(**control):
        ratios, _ = forecasts(lambda time: office(time, "Europe/Paris"), 29, **control)
        return np.abs(ratios[-24:] - 1).max()  # the Monday after the change

    assert worst(timezone="Europe/Paris") < 0.15
    assert worst() > 0.5


def test_steady_demand_is_forecast_from_the_first_epoch():
    assert forecasts(lambda _: 1, 3)[0] == pytest.approx(1, abs=0.06)


def test_a_holiday_is_noticed_within_hours_and_does_not_spoil_the_next_day():
    holiday = 23  # a Wednesday
    ratios, _ = forecasts(lambda t: 1 if (t - MONDAY) // DAY == holiday else office(t), 25)
    by_hour = np.roll(ratios, 1).reshape(-1, 24)
    assert by_hour[holiday, 11:17] == pytest.approx(1, abs=0.35)
    assert by_hour[holiday + 1, 10:17] == pytest.approx(1, abs=0.35)


def test_a_flash_crowd_is_followed_within_minutes():
    ratios, _ = forecasts(lambda t: 0.2 if t >= MONDAY + DAY else 0.03, 1.1, epoch=60)
    assert ratios[1440 + 8 : 1440 + 30].mean() == pytest.approx(1, abs=0.25)


def test_scenarios_hold_the_real_tail_of_the_errors():
    def top(spike):
        spikes = np.random.default_rng(1).random(2000) < 0.03
        _, memory = forecasts(lambda t: spike if spikes[int(t - MONDAY) // HOUR] else 1, 20)
        scenarios = memory.errors.scenarios(
            memory.next, np.full(2, np.inf), 1, Loads(1, 1), split=False
        )
        assert math.fsum(scenarios.weights) == pytest.approx(1)
        totals = scenarios.rates.sum(axis=0)
        return totals[3], totals[-1]

    assert top(1) == pytest.approx((1, 1), abs=0.1)
    usual, worst = top(3)
    assert usual < 1.3
    assert worst > 2


def test_scenarios_carry_the_slope_of_earlier_days():
    def ramp(time):
        return 1 + time % DAY / HOUR

    _, memory = forecasts(ramp, 6.375)  # to 09:00, where the rate is 10 and gains 1 an hour
    scenarios = memory.errors.scenarios(
        memory.next, np.full(2, np.inf), HOUR, Loads(1, 1), split=False
    )
    assert scenarios.slope == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize("shares", [[1.0], [0.5, 0.3, 0.2]])
def test_it_forecasts_any_number_of_classes(shares):
    forecaster = SeasonalForecaster(Settings(control={"epoch": "1h"}))
    memory = SeasonalMemory.start(len(shares))
    for start in np.arange(MONDAY, MONDAY + 16 * DAY + 9 * HOUR, HOUR).tolist():
        forecaster.learn(memory, start, start + HOUR, office(start) * np.array(shares), HOUR)
    assert memory.next.rates == pytest.approx(4 * np.array(shares), rel=0.1)  # at 09:00
    assert len(memory.ratios.percentile(95)) == len(shares)


def test_it_foresees_what_comes_on_one_weekday_only():
    def rate(time):
        return 1.8 if (time - MONDAY) // DAY % 7 == 2 and 6 <= time % DAY / HOUR < 12 else 1

    ratios, _ = forecasts(rate, 7 * 8 + 2.25, epoch=6 * HOUR)  # to 06:00 on a Wednesday
    assert ratios[-1] == pytest.approx(1, abs=0.1)


def test_no_fall_far_below_what_was_just_seen_is_forecast():
    noise = np.random.default_rng(0).lognormal(0, 0.7, 200)

    def rate(time):  # earlier nights were empty, and this one is not
        if time > MONDAY + 9.5 * DAY:
            return 0.2
        return noise[int(time - MONDAY) // 7200] if 8 <= time % DAY / HOUR < 18 else 1e-9

    ratios, _ = forecasts(rate, 10, epoch=2 * HOUR)
    assert ratios[-3:].min() > 0.45
