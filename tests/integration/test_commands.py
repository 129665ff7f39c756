"""`run --trace` and `check`."""

import json
import socket
from collections import defaultdict
from statistics import correlation, mean

import pytest

from tests.support.daemon import Daemon, flags
from tests.support.environment import public_trace
from tests.support.network import free_port
from tests.support.web import Web, counters

ON_TRACE = ("run", "--dry-run", "--set", "server.listen=127.0.0.1:0", "--trace")


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "trace.csv"
    rows = (f"2025-01-01T{hour:02}:00:00Z,{120 - 10 * hour},100\n" for hour in range(8))
    path.write_text("time,premium,basic\n" + "".join(rows))
    return path


def lines(result):
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def test_the_wikipedia_month_gives_372_decisions_that_follow_the_day(cli):
    scaling = ("--count-column", "sum_req", "--mean-load", 550, "--premium-share", 0.545)
    decisions = lines(cli(*ON_TRACE, public_trace("wikipedia-2016-01.csv"), *scaling, "--json"))
    assert len(decisions) == 372
    assert decisions[-1]["time"] == "2016-02-01T00:00:00+00:00"
    servers, arrivals = defaultdict(list), defaultdict(list)
    for each in decisions:
        servers[each["time"][11:13]].append(each["premium_servers"] + each["basic_servers"])
        arrivals[each["time"][11:13]].append(each["inputs"]["basic_arrivals"])
    by_hour = [mean(each) for each in servers.values()]
    assert max(by_hour) > 1.3 * min(by_hour)
    assert correlation(by_hour, [mean(each) for each in arrivals.values()]) > 0.9


def test_a_trace_needs_no_free_port_no_cluster_and_no_busy_counts(cli, trace):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = {
            "server.listen": f"127.0.0.1:{taken.getsockname()[1]}",
            "actuator.kind": "kubernetes",
            "source.basic_busy": "jobs_running",
        }
        decisions = lines(cli(*ON_TRACE, trace, "--json", *flags(settings)))
        paced = cli(*ON_TRACE, trace, "--speed", 1e6, *flags(settings))
    totals = [each["premium_servers"] + each["basic_servers"] for each in decisions]
    assert (len(totals), totals[-1] < totals[0]) == (4, True)
    assert (paced.code, "server.listen" in paced.err) == (1, True)


def test_a_gap_in_a_trace_holds_the_sizes(cli, trace):
    rows = trace.read_text().splitlines(keepends=True)
    trace.write_text("".join(rows[:5] + rows[7:]))
    assert [each["kind"] for each in lines(cli(*ON_TRACE, trace, "--json"))][1:3] == [
        "epoch",
        "held",
    ]


def test_a_price_file_reaches_the_decisions(cli, trace, tmp_path):
    rows = (f"2025-01-01T{hour:02}:00:00Z,{hour / 100}\n" for hour in range(8))
    (tmp_path / "prices.csv").write_text("time,price per kWh\n" + "".join(rows))
    prices = f"energy.price_file={tmp_path / 'prices.csv'}"
    decisions = lines(cli(*ON_TRACE, trace, "--json", "--set", prices))
    found = [each["expected"]["price_per_kwh"] for each in decisions]
    assert found == pytest.approx([0.025, 0.045, 0.065, 0.1])


def test_a_paced_trace_serves_its_gauges(tmp_path):
    with Daemon(tmp_path, {}, "--dry-run", "--trace", "example", "--speed", 36000) as daemon:
        daemon.next_decision()
        assert daemon.metric("desired_servers") > 100
        assert daemon.metric("epoch_seconds") == 0.2


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["run"], "source.url"),
        (["check"], "source.url"),
        (["run", "--trace", "example"], "--dry-run"),
        (["run", "--speed", "5"], "--trace"),
        ([*ON_TRACE, "example", "--speed", "nan"], "--speed"),
        (["run", "--set", "server.listen=9478"], "server.listen"),
        (
            ["check", *flags({"source.url": "http://127.0.0.1:1", "energy.price_query": "x"})],
            "kind",
        ),
    ],
)
def test_wrong_settings_exit_2(cli, arguments, named):
    result = cli(*arguments)
    assert (result.code, named in result.err) == (2, True)


def test_check_says_what_it_saw_and_writes_nothing(cli, tmp_path):
    with Web(counters(1234, 56)) as page, Web() as hook:
        settings = {"source.url": page.url, "actuator.kind": "webhook", "actuator.url": hook.url}
        result = cli("check", *flags(settings | {"state.file": tmp_path / "state.json"}))
    assert (result.code, "premium_arrivals: 1,234 in 1 series" in result.out) == (0, True)
    assert [request.method for request in hook.requests] == ["HEAD"]
    assert list(tmp_path.iterdir()) == []


def test_check_reports_each_failure_and_exits_1(cli):
    with Web("something_else 1\n") as page:
        hook = {"actuator.kind": "webhook", "actuator.url": f"http://127.0.0.1:{free_port()}"}
        result = cli("check", "--json", *flags({"source.url": page.url} | hook))
    failed = {
        each["part"]: each["lines"] for each in json.loads(result.out)["checks"] if not each["ok"]
    }
    assert (result.code, list(failed)) == (1, ["source", "actuator"])
    assert "source.premium_arrivals" in failed["source"][0]


@pytest.mark.parametrize(
    ("page", "changes", "said"),
    [
        ('up 1\njob_arrivals_total{tier="gold"} 5\n', {}, '  job_arrivals_total{tier="gold"}\n'),
        ("<html>Prometheus</html>", {}, "set source.kind to prometheus"),
        (counters(1, 2), {"source.kind": "prometheus"}, "set source.kind to scrape"),
        (counters(1, 2), {"source.premium_arrivals": "jobs_arrived_total"}, "both match"),
        (counters(1, 2), {"state.file": f"{__file__}/state.json"}, "cannot write in"),
    ],
)
def test_check_shows_the_way_out_of_a_first_mistake(cli, page, changes, said):
    with Web(page) as web:
        result = cli("check", *flags({"source.url": web.url} | changes))
    assert (result.code, said in result.out) == (1, True), result.out
