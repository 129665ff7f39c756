"""`poolwright record`, on a real Prometheus."""

import time
from datetime import UTC, datetime

import pytest

from tests.support.network import free_port
from tests.support.prometheus import Prometheus

DAY = 86400
END = int(time.time()) // DAY * DAY - DAY
START = END - 9 * DAY
OUTAGE = range(START + 2 * DAY, START + 2 * DAY + 7200)
RESTART = START + 5 * DAY


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def history():
    """A minute brings 6 premium jobs from each of two pods, and 30 basic ones."""
    lines = ["# TYPE jobs_arrived counter"]
    for tier, pod, rate in (("premium", "a", 6), ("premium", "b", 6), ("basic", "a", 30)):
        for now in range(START - 3600, END + 3600, 60):
            since = RESTART if pod == "b" and now > RESTART else START - DAY
            if now not in OUTAGE:
                value = (now - since) // 60 * rate
                lines.append(f'jobs_arrived_total{{class="{tier}",pod="{pod}"}} {value} {now}')
    lines.append("# TYPE busy gauge")
    lines += [f"busy {7 + now // 3600 % 2} {now}" for now in range(END - DAY, END + 3600, 60)]
    return "\n".join([*lines, ""])


def source(url):
    return "--set", "source.kind=prometheus", "--set", f"source.url={url}"


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    with Prometheus(tmp_path_factory.mktemp("record"), history=history()) as server:
        yield source(server.url)


def test_more_points_than_one_query_may_have(cli, prometheus, tmp_path):
    path = tmp_path / "history.csv"
    span = ("--from", iso(START), "--to", iso(END), "--step", "1m")
    result = cli("record", *prometheus, *span, "--output", path)
    assert (result.code, result.out) == (0, "")
    assert "2 gaps" in result.err  # the outage, and the minute in which a counter restarts
    assert path.read_text().startswith(f"time,premium,basic\n{iso(START)[:19]}Z,12,30\n")
    read = cli("inspect", path, "--json").json()
    assert (read["start"], read["end"], read["gaps"]) == (iso(START), iso(END), 2)
    assert 7200 <= read["gap_seconds"] <= 9000
    minutes = (END - START - read["gap_seconds"]) / 60
    assert minutes > 11_000
    assert read["premium_arrivals"] == pytest.approx(12 * minutes, abs=12)
    assert read["basic_arrivals"] == pytest.approx(30 * minutes, abs=1)


@pytest.mark.parametrize(
    ("setting", "header", "key", "value"),
    [
        ("arrivals=jobs_arrived_total", "time,arrivals", "arrivals", 42 * 360),
        ("busy=busy", "time,running", "mean_load_erlangs", 7.5),
    ],
)
def test_one_pool_reads_back(cli, prometheus, tmp_path, setting, header, key, value):
    path, pool = tmp_path / "history.csv", ("--set", "pool.when_full=wait")
    span = ("--from", iso(END - 6 * 3600), "--to", iso(END))
    cli("record", *prometheus, *pool, "--set", f"source.{setting}", *span, "-o", path)
    assert path.read_text().startswith(f"{header}\n")
    assert cli("inspect", path, *pool, "--json").json()[key] == pytest.approx(value)


def test_thirty_days_of_which_some_have_data(cli, prometheus):
    result = cli("record", *prometheus, "--from", "30d")
    counts = [line.split(",", 1)[1] for line in result.out.splitlines()[1:]]
    assert counts.count("60,150") > 0.99 * len(counts) > 0.97 * 9 * 288
    assert "no data for the rest" in result.err


def test_no_data_is_an_error_and_spares_the_file(cli, prometheus, tmp_path):
    path = tmp_path / "history.csv"
    path.write_text("earlier")
    result = cli("record", *prometheus, "--from", "60d", "--to", "50d", "-o", path)
    assert (result.code, path.read_text()) == (2, "earlier")
    assert "no arrivals" in result.err


def test_a_folder_that_does_not_exist(cli, prometheus, tmp_path):
    result = cli("record", *prometheus, "--from", "3d", "-o", tmp_path / "no" / "history.csv")
    assert result.code == 2 and "--output" in result.err


def test_a_server_that_is_down(cli):
    result = cli("record", *source(f"http://127.0.0.1:{free_port()}"))
    assert (result.code, result.out) == (1, "")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "source.kind"),
        (["--from", "lately"], "--from"),
        (["--from", "1d", "--to", "2d"], "earlier --from"),
        (["--step", "0"], "--step"),
        (["--step", "often"], "--step"),
        (["--from", "5y", "--step", "1m"], "limit"),
    ],
)
def test_wrong_flags(cli, flags, message):
    result = cli("record", *flags)
    assert result.code == 2 and message in result.err
