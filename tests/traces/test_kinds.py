"""Jobs running at once, series with clocks of their own, and what a name says of its values."""

import numpy as np
import pytest

from poolwright.traces.demand.reshape import cut, scaled
from tests.support.tables import hourly, matrix, said, unix

START = unix("2025-01-31")
ONE = {"classes": ("main",)}


def table(header, times, *columns):
    rows = zip((START + time for time in times), *columns, strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    "name",
    ["Players", "player_count", "busy_workers", "Concurrent sessions", "jobs_in_progress", "CCU"],
)
def test_a_name_that_says_running(read, name):
    demand = read(hourly(f"time,{name}", 30, 50, 40), job_seconds=600)
    assert demand.running.tolist() == pytest.approx([30, 50, 40])
    assert demand.total.tolist() == pytest.approx([180, 300, 240])
    assert said(demand, "--values counts")


@pytest.mark.parametrize(
    "name", ["new_players", "sessions_started", "requests", "online_orders", "busy_seconds"]
)
def test_a_name_that_says_arrivals(read, name):
    demand = read(hourly(f"time,{name}", 30, 50, 40), **ONE)
    assert (demand.total.tolist(), demand.running, demand.notes) == ([30, 50, 40], None, ())


def test_what_may_be_running_is_pointed_out(read):
    draw = np.random.default_rng(1)
    wave = 300 + 100 * np.sin(np.arange(200) / 20)
    smooth = hourly("time,eu-west", *(wave + draw.normal(0, 3, 200)).round())
    for text in (hourly("time,sessions", 30, 50, 40), smooth):
        assert said(read(text), "--values running") and read(text).running is None
        assert read(text, values="running").running is not None
    assert not read(hourly("time,eu-west", *draw.poisson(wave)), **ONE).notes


def test_the_plainest_of_several_names(read):
    header = "DateTime,Average Players,Players,Twitch Viewers"
    assert read(hourly(header, ",30,7", "45,50,9")).mean_load(1) == pytest.approx(40)


@pytest.mark.parametrize("quote", ['"', ""])
def test_rows_that_leave_out_their_last_empty_cells(read, quote):
    lines = [f"{quote}2025-01-{day} 00:00:00{quote},{day}0" for day in range(10, 20)]
    demand = read("\n".join(["DateTime,Players,Twitch Viewers", *lines]))
    assert demand.mean_load(1) == pytest.approx(145)


@pytest.mark.parametrize("rows", [4, 30])
def test_running_jobs_whose_step_changes(read, rows):
    steps = np.repeat([86400, 3600, 600], rows)
    levels = np.repeat([100, 200, 400], rows)
    demand = read(table("time,n", steps.cumsum() - steps, levels), values="running")
    assert (demand.ends - demand.starts).tolist() == steps.tolist()
    assert demand.mean_load(1) == pytest.approx(np.average(levels, weights=steps))


def test_running_jobs_with_an_outage_cut_and_scaled(read):
    demand = read(table("time,busy", [0, 60, 120, 180, 900, 960, 1020], [1, 2, 3, 4, 5, 6, 7]))
    assert demand.ends[3] == START + 240
    part = scaled(cut(demand, START + 90, START + 960), 10)
    assert part.running.tolist() == pytest.approx([20, 30, 40, 50])
    assert part.total.sum() == pytest.approx((20 * 30 + 120 * 60) / 9000)


SERIES = {"a": (0, 60, 2.5), "b": (20, 60, 1.5), "c": (47, 300, 0.25)}  # first second, step, value
POINTS = sorted(
    (time, name, value)
    for name, (first, step, value) in SERIES.items()
    for time in range(first, 3600, step)
)
STAGGERED = {
    "long": table("time,series,value", *zip(*POINTS, strict=True)),
    "by host": table("time,host,load", *zip(*POINTS, strict=True)),
    "wide": table(
        "Time,a,b,c",
        [time for time, _, _ in POINTS],
        *([value if name == own else "" for _, name, value in POINTS] for own in SERIES),
    ),
}


@pytest.mark.parametrize("shape", STAGGERED)
@pytest.mark.parametrize(
    ("values", "total"),
    [("rates", 4.25 * 3600), ("running", 4.25 * 36), ("counts", 4 * 60 + 0.25 * 12)],
)
def test_staggered_series_each_hold_until_their_own_next_row(read, shape, values, total):
    demand = read(STAGGERED[shape], values=values, job_seconds=100, **ONE)
    assert demand.total.sum() == pytest.approx(total)
    assert demand.step_seconds == 60
    assert demand.total[1:-1] == pytest.approx(total / 60)


def test_staggered_classes_with_an_outage(read):
    points = [(t, name, v) for t, name, v in POINTS if name != "c" and not 600 <= t < 1200]
    text = table("time,class,value", *zip(*points, strict=True))
    demand = read(text, values="rates", premium_class="a")
    assert [each.sum() for each in demand.counts.values()] == pytest.approx([7500, 4500])
    assert (demand.starts[1:] - demand.ends[:-1]).sum() == 580


def test_a_slower_series_on_the_same_clock(read):
    text = matrix(
        ({"pod": "a"}, dict.fromkeys(range(30), 1)), ({}, dict.fromkeys(range(0, 30, 5), 2))
    )
    assert read(text, values="rates", **ONE).total.tolist() == pytest.approx([180] * 30)


def test_a_nightly_batch_is_not_held_all_day(read):
    points = [(3600 * n, "web", 1) for n in range(120)] + [
        (86400 * n, "batch", 2) for n in range(5)
    ]
    demand = read(table("time,series,value", *zip(*points, strict=True)), values="rates", **ONE)
    assert demand.total.sum() == (120 + 10) * 3600


@pytest.mark.parametrize(
    ("name", "values", "total"),
    [
        ("job:starts:rate5m", [2, 1, 2], 300),
        ("job:starts:sum_irate", [2, 1, 2], 300),
        ("starts_per_minute", [2, 1, 2], 5),
        ("job:starts:increase5m", [10, 5, 10], 5),
        ("job_seconds_count", [100, 103, 104, 110, 111, 120], 20),
        ("job_count", [3, 1, 4, 1, 5, 2], 16),
        ("busy_workers", [150, 150], 2),
    ],
)
def test_the_name_of_a_series_says_what_it_holds(read, name, values, total):
    headers = (f"Time,{name}", f'Time,"{{__name__=""{name}"", job=""a""}}"')
    as_columns = [table(header, range(0, 60 * len(values), 60), values) for header in headers]
    for text in (matrix(({"__name__": name}, dict(enumerate(values)))), *as_columns):
        assert read(text).total.sum() == pytest.approx(total)
