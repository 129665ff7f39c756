from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from structlog.testing import capture_logs

from poolwright.cli.trace_options import TraceOptions
from poolwright.errors import InputError
from poolwright.settings import Settings
from poolwright.traces.prices.price_file import PriceFile
from tests.support.tables import hourly, said, unix

BERLIN = ZoneInfo("Europe/Berlin")
NIGHTS = {"spring": unix("2025-03-29T23:00"), "autumn": unix("2025-10-25T22:00")}


def german(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))


def wall_end(start, end):
    """The start on the clock plus the length, which may be a time that does not exist."""
    return start.replace(tzinfo=None) + timedelta(seconds=end.timestamp() - start.timestamp())


def marked(time):
    """Only times near a change of the clocks carry their zone."""
    return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * (time.hour == 2)


# The layouts of these markets' exports, with made-up prices.
MARKETS = {
    "ENTSO-E": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"',
        lambda s, e, p: f'"{s:%d.%m.%Y %H:%M} - {wall_end(s, e):%d.%m.%Y %H:%M}","{p:.2f}","EUR"',
        {},
    ),
    "ENTSO-E with auctions": (
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"',
        lambda s, e, p: "\n".join(
            f'"{marked(s)} - {marked(e)}","BZN|DE-LU","Sequence {n}","{p * n:.2f}",""'
            for n in (1, 2)
        ),
        {"price_column": "sequence 1"},
    ),
    "SMARD": (
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh];DE/AT/LU [€/MWh];Dänemark 1 [€/MWh]",
        lambda s, e, p: f"{s:%d.%m.%Y %H:%M};{wall_end(s, e):%d.%m.%Y %H:%M};{german(p)};-;7,00",
        {"price_column": "deutsch", "timezone": "Europe/Berlin"},
    ),
    "SMARD in English": (
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;France [€/MWh]",
        lambda s, e, p: f"{s:%b %d, %Y %I:%M %p};{e:%b %d, %Y %I:%M %p};{p:,.2f};7.00",
        {"price_column": "Germany", "default_timezone": "Europe/Berlin"},
    ),
    "SMARD with the hour apart": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh]",
        lambda s, e, p: f"{s:%d.%m.%Y;%H:%M};{e:%H:%M};{german(p)}",
        {"timezone": "CET"},
    ),
    "Nord Pool": (
        "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR)",
        lambda s, e, p: f"{s:%d.%m.%Y %H:%M:%S};{e:%d.%m.%Y %H:%M:%S};1.00;{p:.2f}",
        {"price_column": "no2", "price_unit": "MWh"},
    ),
    "Energy-Charts": (
        "Date (GMT+1),Load,Day Ahead Auction\n,Power (MW),Price (EUR/MWh)",
        lambda s, e, p: f"{s.isoformat(timespec='minutes')},50000,{p}",
        {},
    ),
    "a retailer": (
        "start,Price (ct/kWh)",
        lambda s, e, p: f"{s:%Y-%m-%d %H:%M},{p / 10:.3f}",
        {"timezone": "Europe/Berlin"},
    ),
}


@pytest.mark.parametrize("step", [3600, 900])
@pytest.mark.parametrize("night", NIGHTS)
@pytest.mark.parametrize("market", MARKETS)
def test_a_market_across_a_change_of_summer_time(prices, market, night, step):
    header, line, hints = MARKETS[market]
    starts = [NIGHTS[night] + step * n for n in range(5 * 3600 // step)]
    per_mwh = [400.25 * n - 500 for n in range(len(starts))]
    lines = [
        line(*(datetime.fromtimestamp(time, BERLIN) for time in (start, start + step)), price)
        for start, price in zip(starts, per_mwh, strict=True)
    ]
    for body in (lines, lines[::-1], lines + lines):
        found = prices("\n".join([header, *body]), **hints).prices
        assert found.starts.tolist() == starts
        assert (found.ends - found.starts).tolist() == [step] * len(starts)
        assert (found.per_kwh * 1000).tolist() == pytest.approx(per_mwh)


def autumn(*values, header="time,EUR/MWh", hours=(1, 2, 2, 3)):
    pairs = zip(hours, values, strict=True)
    return header + "".join(f"\n2025-10-26 0{hour}:00,{value}" for hour, value in pairs)


def test_the_repeated_hour_may_have_the_same_price_twice(prices):
    assert len(prices(autumn(1, 2, 2, 3), timezone="Europe/Berlin").prices.starts) == 4


def test_the_repeated_hour_shows_a_zone_that_nobody_named(prices):
    found = prices(autumn(1, 2, 5, 3))
    assert found.prices.starts[0] == unix("2025-10-25T23:00")
    assert said(found, "--timezone")
    for text, hints in (
        (autumn(1, 2, 5, 3), {"timezone": "UTC"}),
        (autumn(1, 2, 5, 3, hours=(4, 5, 5, 6)), {}),
    ):
        with pytest.raises(InputError, match="--timezone"):
            prices(text, **hints)


def test_hours_numbered_to_25(prices):
    text = "Date;Hour;EUR/MWh\n" + "\n".join(f"26/10/2025;{hour};{hour}" for hour in range(1, 26))
    found = prices(text, timezone="Europe/Rome").prices
    assert found.starts.tolist() == [NIGHTS["autumn"] + 3600 * n for n in range(25)]


def test_a_price_in_the_skipped_hour_shows_a_wrong_zone(prices):
    text = hourly("time,EUR/MWh", 1, 2, 3, first="2025-03-30T01:00")
    with pytest.raises(InputError, match=r"line 3: .*summer time skips"):
        prices(text, timezone="Europe/Berlin")


def test_the_zone_of_the_file_comes_before_the_flag(prices):
    found = prices(hourly("time (UTC+1),EUR/MWh", 1, 2), timezone="Asia/Tokyo")
    assert found.prices.starts[0] == unix("2025-01-30T23:00")
    assert said(found, "--timezone does not apply")


@pytest.mark.parametrize(
    ("header", "cell", "per_kwh"),
    [
        ("time,price_eur_per_mwh", "-28.5", -0.0285),
        ("time,PriceEURperMWh", "28.5", 0.0285),
        ("time,price_per_kwh", "28.5", 28.5),
        ("time,price_cents_per_kwh", "28.5", 0.285),
        ("time,Unit rate (p/kWh)", "28.5", 0.285),
        ("time,Pris öre/kWh", "28.5", 0.285),
        ("time,price", "0.285", 0.285),
        ("time,price", "28.5 €/MWh", 0.0285),
        ("time,$/MWh", "($28.50)", -0.0285),
        ("time,EUR/MWh", "\u221228.5", -0.0285),
        ("time,price,unit", "28.5,EUR/MWh", 0.0285),
        ("Prices in EUR/MWh\ntime,Oslo", "28.5", 0.0285),
        ("time,Volume (MWh),Price (EUR/MWh)", "900,28.5", 0.0285),
    ],
)
def test_units(prices, header, cell, per_kwh):
    assert prices(hourly(header, cell, cell)).prices.per_kwh.tolist() == pytest.approx(
        [per_kwh] * 2
    )


def test_what_is_unclear_names_its_flag(prices):
    with pytest.raises(InputError, match="--price-unit"):
        prices(hourly("time,price", 28.5, 30))
    text = hourly("time,DK1 EUR/MWh,DK2 EUR/MWh", "1,2", "3,4")
    for hints in ({}, {"price_column": "dk"}):
        with pytest.raises(InputError, match=r"--price-column") as refusal:
            prices(text, **hints)
        assert "'DK1 EUR/MWh', 'DK2 EUR/MWh'" in str(refusal.value)


def test_an_empty_price_is_a_hole(prices):
    found = prices(hourly("time,EUR/kWh", 1, "n/e", 3))
    assert (found.prices.ends - unix("2025-01-31")).tolist() == [3600, 10800]
    assert said(found, "1 gap of 1h")


def test_price_file_follows_changes_and_outlasts_bad_ones(saved):
    path = saved(hourly("time,EUR/kWh", 1, 2))
    file = PriceFile(Settings(energy={"price_file": path}))
    assert file.current() is file.current()
    saved(hourly("time,EUR/kWh", 3, 4, 5))
    assert file.current().per_kwh.tolist() == [3, 4, 5]
    for spoil in (lambda: saved("time,EUR/kWh\n"), path.unlink):
        spoil()
        with capture_logs() as logs:
            assert file.current().per_kwh.tolist() == file.current().per_kwh.tolist() == [3, 4, 5]
        assert [entry["log_level"] for entry in logs] == ["warning"]
    saved(hourly("time,EUR/kWh", 6, 7))
    assert file.current().per_kwh.tolist() == [6, 7]


def test_price_file_names_settings_and_not_flags(saved):
    path = saved(hourly("time,price", 28.5, 30))
    with pytest.raises(InputError, match=r"energy\.price_unit MWh"):
        PriceFile(Settings(energy={"price_file": path}))
    file = PriceFile(Settings(energy={"price_file": path, "price_unit": "MWh"}))
    assert file.current().per_kwh.tolist() == [0.0285, 0.03]


def test_the_flags_for_a_trace_do_not_spoil_its_prices(saved):
    options = TraceOptions(time_column="dteday,hr", date_order="mdy", decimal="comma")
    path = saved("time,EUR/kWh\n12/01/2025,0.125\n13/01/2025,0.25\n")
    found = options.read_prices(path, Settings())
    assert (found.starts[0], found.per_kwh.tolist()) == (unix("2025-01-12"), [0.125, 0.25])


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_half_hours_under_shift_jis_names(prices, line_end):
    lines = ["受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)"]
    lines += [f"2025/04/01,{slot},17741050,{slot}.25,{slot}.5" for slot in range(1, 9)]
    data = line_end.join(lines).encode("cp932")
    with pytest.raises(InputError, match=r"エリアプライス東京.*--price-column"):
        prices(data)
    found = prices(data, price_column="東京", timezone="Asia/Tokyo").prices
    assert found.starts.tolist() == [unix("2025-03-31T15:00") + 1800 * n for n in range(8)]
    assert found.per_kwh[0] == 1.5


@pytest.mark.parametrize(("day", "hours"), [("03-30", 23), ("06-01", 24), ("10-26", 25)])
@pytest.mark.parametrize(
    ("names", "step", "cells"),
    [
        ("Settlement Period", 1800, lambda n: f"{n + 1}"),
        ("Period", 900, lambda n: f"{n + 1}"),
        ("Slot", 3600, lambda n: f"{n + 1}"),
        ("Hour,Quarter", 900, lambda n: f"{n // 4 + 1},{n % 4 + 1}"),
        ("Delivery Hour,Minute", 900, lambda n: f"{n // 4 + 1},{n % 4 * 15}"),
    ],
)
def test_numbered_slots_run_straight_through_the_day(prices, day, hours, names, step, cells):
    date = datetime.fromisoformat(f"2025-{day}T00:00+00:00")
    slots = [(date, n) for n in range(hours * 3600 // step)]
    slots += [(date + timedelta(days=1), n) for n in range(86400 // step)]
    text = f"Date,{names},createdDateTime,GBP/MWh\n" + "\n".join(
        f"{date:%Y-%m-%d},{cells(n)},2025-12-01T08:15:00Z,{n}" for date, n in slots
    )
    midnight = date.replace(tzinfo=ZoneInfo("Europe/London")).timestamp()
    for hints in ({}, {"time_column": f"Date,{names}"}):
        found = prices(text, timezone="Europe/London", **hints).prices
        assert found.starts.tolist() == [midnight + step * n for n in range(len(slots))]


def test_the_quarter_of_a_year_is_no_part_of_an_hour(prices):
    text = "date,hour,quarter,EUR/MWh\n2025-03-31,23,1,5\n2025-04-01,0,2,6\n"
    assert prices(text).prices.starts.tolist() == [unix("2025-03-31T23:00"), unix("2025-04-01")]


def test_ends_that_are_wrong_where_the_starts_are_out_of_order(prices):
    text = "from,to,EUR/MWh\n" + "\n".join(
        f"2025-01-31 0{start}:00,2025-01-31 0{end}:00,1" for start, end in ((1, 2), (7, 3), (3, 4))
    )
    with pytest.raises(InputError, match="line 3: this row does not end after it starts"):
        prices(text)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,carbon_intensity_avg", "300"),
        ("time,Actual (gCO2/kWh),Renewable (%)", "300,40"),
        ("time,GAS,WIND,CARBON_INTENSITY", "8000,9000,300"),
        ("time,co2_kg_per_kwh", "0.3"),
        ("time,DE [g/kWh]", "300"),
        ("time,value,unit", "300,lbs/MWh"),
        ("Emissions in gCO2eq/kWh\ntime,Germany", "300"),
    ],
)
def test_carbon_is_no_price(prices, header, cells):
    for hints in ({}, {"price_unit": "kWh"}):
        with pytest.raises(InputError, match="not money"):
            prices(hourly(header, cells, cells), **hints)


def test_a_price_beside_carbon_is_the_only_choice(prices):
    text = hourly("time,gCO2eq/kWh,Price incl. carbon tax (EUR/MWh)", "300,80", "310,90")
    assert prices(text).prices.per_kwh.tolist() == [0.08, 0.09]
