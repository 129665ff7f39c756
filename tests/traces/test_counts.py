import pytest

from poolwright.errors import InputError
from tests.support.tables import hourly, matrix, rows, said, unix

START = unix("2025-01-31")


def amounts(demand):
    return demand.counts["premium"].tolist(), demand.counts["basic"].tolist()


def long_table(header, *cells):
    return header + "".join(f"\n{START + 3600 * hour:.0f},{rest}" for hour, rest in cells)


def test_one_series_is_divided_aloud(read):
    text = hourly("time,whatever", 10, 30)
    assert amounts(read(text)) == ([5, 15], [5, 15])
    assert said(read(text), "--premium-share")
    assert amounts(read(text, premium_share=0.1)) == ([1, 3], [9, 27])
    assert not read(text, premium_share=0.1).notes


def test_basic_is_the_rest_of_a_total(read):
    assert amounts(read(hourly("time,premium,total", "1,10", "2,30"))) == ([1, 2], [9, 28])
    with pytest.raises(InputError, match="exceeds"):
        read(hourly("time,premium,total", "11,10", "2,30"))


def test_several_columns_make_a_class(read):
    text = hourly("time,gold,silver,free", "1,2,4", "8,16,32")
    assert amounts(read(text, premium_column="gold,silver", basic_column="FREE")) == (
        [3, 24],
        [4, 32],
    )


def test_a_second_column_is_not_dropped_silently(read):
    with pytest.raises(InputError, match="--basic-column"):
        read(hourly("time,premium,standard", "1,2", "3,4"))
    with pytest.raises(InputError, match="'premium', 'standard'"):
        read(hourly("time,premium,standard", "1,2", "3,4"), basic_column="casual")


def test_long_table_with_every_other_class_as_basic(read):
    cells = [(0, "Premium,1"), (0, "basic,2"), (0, "trial,4"), (1, "basic,8"), (1, "premium,16")]
    assert amounts(read(long_table("time,class,count", *cells))) == ([1, 16], [6, 8])
    assert amounts(read(long_table("time,who,n", *cells), premium_class="trial,basic")) == (
        [6, 8],
        [1, 16],
    )


def test_long_table_asks_which_classes_are_premium(read):
    text = long_table("time,tier,count", (0, "gold,1"), (0, "free,2"), (1, "gold,4"), (1, "free,8"))
    for hints in ({}, {"premium_class": "glod"}):
        with pytest.raises(InputError, match=r"'free', 'gold'.*--premium-class"):
            read(text, **hints)
    assert amounts(read(text, premium_share=1)) == ([3, 12], [0, 0])


def test_long_table_without_its_empty_groups(read):
    demand = read(long_table("time,class,count", (0, "premium,1"), (0, "basic,2"), (1, "basic,8")))
    assert amounts(demand) == ([1, 0], [2, 8])
    assert said(demand, "no premium arrivals")


def test_regions_add_up_even_with_equal_counts(read):
    cells = [(hour, f"{region},1,2") for hour in (0, 1, 2) for region in ("eu", "us")]
    assert amounts(read(long_table("time,region,premium,basic", *cells))) == ([2] * 3, [4] * 3)


def test_rates(read):
    cells = ("0.5,0.25", "1.5,2")
    expected = ([1800, 5400], [900, 7200])
    plain = hourly("time,premium,basic", *cells)
    assert amounts(read(plain, values="rates")) == expected
    assert said(read(plain), "--values rates")
    assert amounts(read(hourly("time,premium (req/s),basic (req/s)", *cells))) == expected
    assert (
        amounts(read(hourly("time,premium,basic", "0.5 req/s,0.25 req/s", "1.5 req/s,2 req/s")))
        == expected
    )
    per_minute = read(hourly("time,premium_per_minute,basic_per_minute", *cells))
    assert amounts(per_minute) == ([30, 90], [15, 120])


def test_counters_with_a_reset_and_a_missed_reading(read):
    text = hourly("time,premium,basic", "100,5", "110,6", "3,", "10,10", "30,10", "31,14")
    demand = read(text, values="counters")
    assert amounts(demand) == ([10, 3, 7, 20, 1], [1, 2, 2, 0, 4])
    assert (demand.start, demand.end) == (START, START + 5 * 3600)
    assert said(demand, "1 counter reset")


def test_the_wrong_kind_of_values_is_pointed_out(read):
    assert said(read(hourly("time,count", 1, 5, 9, 20, 31, 40)), "--values counters")
    assert said(read(hourly("time,count", 9, 5, 9, 2, 31, 4), values="counters"), "--values counts")
    assert not read(hourly("time,premium,basic", *(f"{n % 3},{n % 2}" for n in range(9)))).notes


def test_a_gap_is_unknown_unless_the_flag_says_zero(read):
    text = long_table("time,premium,basic", (0, "1,2"), (1, "3,"), (2, "5,6"), (5, "7,8"))
    hours = [START + 3600 * hour for hour in range(7)]
    assert rows(read(text)) == [(*hours[0:2], 1, 2), (*hours[2:4], 5, 6), (*hours[5:7], 7, 8)]
    assert said(read(text), "3 arrivals of the other class")
    filled = read(text, gaps="zero")
    assert amounts(filled) == ([1, 3, 5, 0, 7], [2, 0, 6, 0, 8])
    assert (filled.starts[1:] == filled.ends[:-1]).all()


@pytest.mark.parametrize(
    "times",
    [
        [0, 61, 119, 180, 241],
        [*range(0, 50_400, 3600), *range(50_400, 90_000, 900)],
        [*range(0, 18_000, 900), *range(18_000, 180_000, 3600)],
        [0, 700, 2400, 3600, 7200],
    ],
    ids=["jitter", "finer later", "coarser later", "uneven"],
)
def test_a_row_lasts_until_the_next(read, times):
    demand = read("time,count\n" + "\n".join(f"{START + time},1" for time in times))
    assert (demand.ends[:-1] - START).tolist() == times[1:]


def test_grafana_series_as_columns(read):
    names = '"Time","jobs{class=""premium"", pod=""a""}","jobs{class=""premium"", pod=""b""}",'
    text = hourly(f'\ufeff{names}"jobs{{class=""basic""}}"', "1,2,1.5 K", "4,,8")
    assert amounts(read(text)) == ([3, 4], [1500, 8])


def test_grafana_series_as_rows(read):
    cells = [("a", 0, 1), ("a", 1, 2), ("a", 2, "null"), ("b", 0, 4), ("b", 1, 8), ("b", 2, 9)]
    text = "sep=;\nSeries;Time;Value\n" + "\n".join(
        f'"{name}";"2025-01-31T0{hour + 1}:00:00+01:00";{value}' for name, hour, value in cells
    )
    for hints in ({"premium_class": "a"}, {"premium_column": "a", "basic_column": "b"}):
        demand = read(text, **hints)
        assert (demand.start, amounts(demand)) == (START, ([1, 2], [4, 8]))


def test_counts_with_a_unit_do_not_pass_for_jobs(read):
    with pytest.raises(InputError, match="no plain numbers in 'cpu'"):
        read(hourly("time,cpu", "5%", "6%", "7%"))


def test_prometheus_counters_rise_by_series(read):
    name = {"__name__": "jobs_total"}
    demand = read(
        matrix(
            (name | {"class": "premium", "pod": "a"}, {0: 1000, 1: 1010, 2: 1030}),
            (name | {"class": "premium", "pod": "b"}, {1: 500, 2: 501, 3: 503}),
            (name | {"class": "basic", "pod": "a"}, {0: 7, 1: 8, 2: 10, 3: 13}),
        )
    )
    assert amounts(demand) == ([10, 21, 2], [1, 2, 3])


@pytest.mark.parametrize(
    "hints",
    [
        {"premium_class": "gold"},
        {"premium_class": "gold", "class_column": "level"},
        {"premium_column": "gold", "basic_column": "free"},
    ],
)
def test_prometheus_rates_with_holes(read, hints):
    text = matrix(
        ({"level": "gold"}, {0: 0.5, 1: "NaN", 2: 1, 3: 2}),
        ({"level": "free"}, {0: 0.25, 1: 1, 3: 1}),
    )
    demand = read(text, values="rates", **hints)
    assert rows(demand) == [(START, START + 60, 30, 15), (START + 180, START + 240, 120, 60)]


def test_prometheus_sum_has_no_labels(read):
    assert amounts(read(matrix(({}, {0: 4, 1: 2})))) == ([2, 1], [2, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (matrix(), "matched no series"),
        ('{"status": "error", "error": "too many points"}', "too many points"),
        ('{"data": {"result": [{"metric": {}, "value": [1, "2"]}]}}', "query_range"),
        ('{"data":\n[', "line 2: not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=range(5),
)
def test_other_json_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_increase_over_a_window_longer_than_the_step(read):
    text = '"Time","sum(increase(jobs_total[5m]))"\n1700000000000,10\n1700000060000,20\n'
    assert read(text, premium_share=1).counts["premium"].tolist() == [2, 4]


def test_a_long_table_of_odd_labels(read):
    labels = ("\uff30remium.", "premium plus", "Total")
    cells = [(hour, f"{label},{2**n}") for hour in (0, 1) for n, label in enumerate(labels)]
    demand = read(long_table("time,class,count", *cells))
    assert amounts(demand) == ([1, 1], [2, 2])
    assert said(demand, "'premium plus' counts as basic") and said(demand, "as totals")


def test_columns_that_were_passed_over_are_named(read):
    assert said(read(hourly("time,premium,basic,trial", "1,2,3", "4,5,6")), "and not 'trial'")
