from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from poolwright import InputError, Prices
from poolwright.model.prices import mean_price, tariff_prices

PRICES = Prices([0, 100, 300], [100, 200, 400], [1, -3, 5])


@pytest.mark.parametrize(
    ("start", "end", "price", "complete"),
    [(75, 175, -2, True), (100, 200, -3, True), (150, 350, 5.5, False), (400, 500, 10, False)],
)
def test_mean_is_weighted_by_time_and_the_fixed_price_fills_holes(start, end, price, complete):
    assert mean_price(PRICES, start, end, fixed=10) == (pytest.approx(price), complete)


@pytest.mark.parametrize(
    ("day", "cheap_hours", "hours"), [((1, 10), 9, 24), ((3, 29), 8, 23), ((10, 25), 10, 25)]
)
def test_tariff_follows_the_local_clock_through_summer_time(day, cheap_hours, hours):
    start = datetime(2026, *day, tzinfo=ZoneInfo("Europe/Berlin")).timestamp()
    end = start + hours * 3600
    prices = tariff_prices(
        {"02:30": 1, "03:00": 1, "07:00": 0, "22:00": 1}, "Europe/Berlin", start, end
    )
    assert mean_price(prices, start, end, 99) == (pytest.approx(cheap_hours / hours), True)


@pytest.mark.parametrize(
    "columns",
    [([0, 5], [10, 15], [1, 1]), ([0], [0], [1]), ([0], [1], [float("nan")]), ([0], [1], [])],
)
def test_malformed_prices_are_refused(columns):
    with pytest.raises(InputError):
        Prices(*columns)
