"""A farm of one pool has one class, and nothing speaks of premium."""

import csv

import pytest

from tests.support.environment import public_trace
from tests.support.tables import hourly

POOL = ("--set", "pool.when_full=wait")
LONG = "time,tier,count\n" + "".join(
    f"2025-01-31 0{hour}:00,{tier},{count}\n"
    for hour in (0, 1)
    for tier, count in (("gold", 1), ("free", 2), ("Total", 3))
)


@pytest.mark.parametrize(
    ("text", "flags", "arrivals", "added"),
    [
        (hourly("time,whatever", 10, 30), "", 40, False),
        (hourly("time,premium,basic", "1,2", "4,8"), "", 15, True),
        (hourly("Time,linux,windows", "1,2", "4,"), "", 7, True),
        (hourly("Time,linux,windows", "1,2", "4,8"), "--count-column win", 10, False),
        (LONG, "", 6, True),
        (LONG, "--count-column gold", 2, False),
        ("time,class,duration\n0,gold,5\n7,free,5\n9,gold,5", "", 3, False),
    ],
)
def test_one_class(cli, saved, text, flags, arrivals, added):
    command = ("inspect", saved(text), *POOL, *flags.split())
    result = cli(*command, "--json")
    assert result.json()["arrivals"] == arrivals
    assert ("--count-column picks" in " ".join(result.err.split())) == added
    assert "premium" in text or "premium" not in result.out + result.err + cli(*command).out


def test_unlike_columns_are_not_added_up(cli, saved):
    path = saved(hourly("timestamp,bytes,pages", "900,2", "800,8"))
    refusal = cli("inspect", path, *POOL)
    assert refusal.code == 2 and "--count-column" in refusal.err and "premium" not in refusal.err
    assert cli("inspect", path, *POOL, "--count-column", "pages", "--json").json()["arrivals"] == 10


def test_a_flag_for_two_pools_is_refused(cli):
    result = cli("inspect", "example", *POOL, "--premium-share", "0.3")
    assert result.code == 2 and "two pools" in result.err


@pytest.mark.parametrize("name", ["ci-jobs-2025.csv", "gpu-jobs-2017.csv"])
def test_real_logs_need_no_flag_and_keep_the_order_of_equal_times(read, name):
    path = public_trace(f"{name}")
    rows = sorted(list(csv.reader(path.read_text().splitlines()))[1:], key=lambda row: row[0])
    demand = read(path.read_bytes(), classes=("main",))
    assert demand.jobs.lengths.tolist() == [float(row[1]) for row in rows]
    assert (demand.names, demand.total.sum()) == (("main",), len(rows))
