"""The same faults, read as a scrape, as polls and as history, from Prometheus and VictoriaMetrics.

Each fault is a function from the second to the series on the page then, by their labels. It starts
at FAULT, and is scraped every 15 seconds.
"""

import time

import numpy as np
import pytest

from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.prometheus_api import SeriesSamples
from poolwright.sources.samples import Feed
from poolwright.sources.scrape import ScrapeSource
from poolwright.sources.series.selectors import Series
from tests.support.network import get
from tests.support.prometheus import Prometheus, VictoriaMetrics
from tests.support.web import Web

START = int(time.time()) // 3600 * 3600 - 4 * 3600
FAULT, END = 1200, 2700
SCRAPES = range(3, END, 15)
A, B = 'instance="a"', 'instance="b"'


def replicas(at, a=True, b=True):
    """Two that have run for long, and count 1 and 2 jobs a second."""
    return ({A: 50_000 + at} if a else {}) | ({B: 90_000 + 2 * at} if b else {})


def one_series_a_job(at):
    """A burst of 200 jobs every five minutes. Each job's series stands at 1 for 100 seconds."""
    bursts = (born for born in range(100, at + 1, 300) if at < born + 100)
    return {f'{A},runner_id="{born}-{n}"': 1 for born in bursts for n in range(200)}


def rollout(at):
    new = {'instance="c"': 2 * (at - FAULT)} if at > FAULT + 15 else {}
    return replicas(at, b=at < FAULT) | new


FAULTS = {
    "blip_total": lambda at: replicas(at, b=not FAULT < at < FAULT + 100),
    "lost_total": lambda at: replicas(at, b=at < FAULT),
    "rollout_total": rollout,
    "restart_total": lambda at: replicas(at) | ({B: 2 * (at - FAULT)} if at > FAULT else {}),
    "gap_total": lambda at: {} if FAULT < at < FAULT + 240 else replicas(at),
    "outage_total": lambda at: replicas(at) if at < FAULT else {},
    "balanced_total": lambda at: {A: at + 20_000 * (at * at // 7 % 5 > 2)},
    "joined_total": lambda at: {A: at + 20_000 * (at > FAULT and at % 45 > 15)},
    "burst_total": lambda at: {A: at + 20_000 * (at > FAULT)},
    "born_total": one_series_a_job,
    # Each job has a gauge at 1 while it runs.
    "job_busy": lambda at: {f'{A},id="{job}"': 1 for job in range(at // 20, at // 20 + 5)},
    "lazy_total": lambda at: {'instance="lazy"': 3} if at > FAULT else {},
    "lazy_busy": lambda at: {'instance="lazy"': 0},
    "outage_busy": lambda at: {A: 4, B: 6} if at < FAULT else {},
    "lost_busy": lambda at: {A: 4} | ({B: 6} if at < FAULT else {}),
    "runner_busy": lambda at: {A: 1} | ({B: 1} if at < FAULT else {}),
    "idle_busy": lambda at: {A: 4} | ({B: 0} if at < FAULT else {}),
    # Prometheus itself is down for a minute, and demand doubles meanwhile.
    "unscraped_busy": lambda at: {} if FAULT < at < FAULT + 60 else {A: 20 if at < FAULT else 40},
    "unscraped_total": lambda at: {} if FAULT < at < FAULT + 60 else {A: at + max(at - FAULT, 0)},
    "up": lambda at: {} if FAULT < at < FAULT + 60 else {'job="unscraped"': 1},
    "workers_busy": lambda at: {'instance="worker"': 9},
    # A job arrives every second. Those of the first 600 s after FAULT all wait until its end.
    "queue_started_total": lambda at: {A: FAULT if FAULT < at < FAULT + 600 else at},
    "queue_waiting": lambda at: {A: at - FAULT if FAULT < at < FAULT + 600 else 0},
}


def lines(name, at):
    return [f"{name}{{{labels}}} {value}" for labels, value in FAULTS[name](at).items()]


@pytest.fixture(scope="module", params=[Prometheus, VictoriaMetrics])
def server(request, tmp_path_factory):
    samples = [(name, at) for name in FAULTS for at in SCRAPES]
    text = "".join(f"{line} {START + at}\n" for name, at in samples for line in lines(name, at))
    with request.param(tmp_path_factory.mktemp("faults"), history=text) as running:
        yield running


def source(server, single_use=False, **keys):
    keys = {"kind": "prometheus", "url": server.url} | keys
    return PrometheusSource(Settings(pool={"single_use": single_use}, source=keys))


def attempts(read, times):
    """What each reading gave, by its second: a Measurement, or an error's reason."""
    found = {}
    for at in times:
        try:
            found[at] = read(at)
        except DependencyError as error:
            found[at] = error.reason
    return found


def polls(server, first=FAULT - 300, **keys):
    """Three scrapes apart, which is quicker."""
    reader = source(server, **keys)
    return attempts(lambda at: reader.read(START + at), range(first + 7, FAULT + 900, 45))


def scrapes(server, **keys):
    with Web() as web:
        now = []
        settings = Settings(pool={}, source={"url": web.url} | keys)
        reader = ScrapeSource(settings, lambda: now[-1])

        def read(at):
            now.append(at)
            web.body = "".join(f"{line}\n" for name in FAULTS for line in lines(name, at))
            return reader.read(at)

        return attempts(read, range(FAULT - 297, FAULT + 900, 15))


def history(server, **keys):
    past = source(server, **keys).history(START + FAULT + 900, 60, 20)
    return dict(zip(range(FAULT - 240, FAULT + 901, 60), past, strict=True))


def rates(found, *, partial=False):
    """The arrival rates on which a pool may shrink, or else those on which it may only grow."""
    return {
        at: round(each.arrivals["main"] / each.covered_seconds, 6)
        for at, each in found.items()
        if not isinstance(each, str) and each.covered_seconds and each.partial == partial
    }


every_way = pytest.mark.parametrize("read", [scrapes, polls, history])
live_ways = pytest.mark.parametrize("read", [scrapes, polls])


@every_way
@pytest.mark.parametrize("name", ["blip_total", "restart_total", "gap_total"])
def test_a_passing_fault_brings_no_dip_and_no_spike(server, read, name):
    found = rates(read(server, arrivals=f"sum({name})"))
    assert set(found.values()) == {3}
    assert min(found) < FAULT < FAULT + 800 < max(found)


@pytest.mark.parametrize("read", [polls, history])
@pytest.mark.parametrize("name", ["blip_total", "gap_total"])
@pytest.mark.parametrize(
    "form",
    [
        "sum by (class) (%s)",
        "sum(rate(%s[5m]))",
        "sum(rate(%s[5m])) or vector(0)",
        "clamp_min(sum(%s), 0)",
        "clamp_min(sum(rate(%s[5m])), 0) or vector(0)",
    ],
)
def test_the_series_inside_a_query_are_tracked(server, read, name, form):
    found = rates(read(server, arrivals=form % name))
    assert list(found.values()) == pytest.approx([3] * len(found), rel=0.05)
    assert min(found) < FAULT < FAULT + 800 < max(found)


@live_ways
def test_a_lost_replica_forbids_a_shrink_for_five_minutes(server, read):
    found = read(server, arrivals="lost_total")
    whole, partial = rates(found), rates(found, partial=True)
    assert {rate for at, rate in whole.items() if at < FAULT + 290} == {3}
    assert {rate for at, rate in whole.items() if at > FAULT + 360} == {1}
    assert set(partial.values()) == {1}
    (problem,) = found[min(partial)].problems
    assert (problem.reason, f"lost_total{{{B}}} vanished" in str(problem)) == ("partial", True)


def test_a_start_just_after_a_replica_was_lost_knows_of_it(server):
    reader = source(server, arrivals="lost_total")
    assert reader.read(START + FAULT + 120).partial
    past = reader.history(START + FAULT + 120, 600, 1)
    assert (past[0].partial, rates({0: past[0]}, partial=True)) == (True, {0: 3})


@every_way
def test_a_rollout_brings_no_spike(server, read):
    found = rates(read(server, arrivals="sum(rollout_total)"))
    assert set(found.values()) == {3}
    assert max(found) > FAULT + 800


@every_way
def test_series_that_are_born_at_one_are_counted(server, read):
    found = read(server, arrivals="born_total", busy="sum(job_busy)", absent_as_zero=True).values()
    assert sum(each.arrivals.get("main", 0) for each in found) == 4 * 200
    assert sum(each.covered_seconds for each in found) >= 1170
    assert not any(each.partial for each in found)


@every_way
def test_a_counter_that_is_born_with_its_first_jobs(server, read):
    found = read(server, arrivals="sum(lazy_total) or vector(0)", busy="lazy_busy").values()
    assert sum(each.arrivals.get("main", 0) for each in found) == 3
    assert sum(each.covered_seconds for each in found) >= 1170


@pytest.mark.parametrize("read", [polls, history])
def test_a_counter_that_keeps_going_backwards_is_refused(server, read):
    found = read(server, arrivals="balanced_total")
    assert not rates(found)
    assert read is history or set(found.values()) == {"backwards"}


@pytest.mark.parametrize("read", [polls, history])
@pytest.mark.parametrize(
    "keys",
    [
        {"arrivals": "outage_total", "absent_as_zero": True},
        {"arrivals": "outage_total", "busy": "workers_busy", "absent_as_zero": True},
        {"arrivals": "sum(rate(outage_total[5m])) or vector(0)"},
        {"arrivals": "abs(sum(rate(outage_total[5m]))) or vector(0)"},
        {"busy": "sum(outage_busy) or vector(0)"},
        {"busy": "max(outage_busy) or vector(0)"},
    ],
    ids=str,
)
def test_an_outage_is_never_zero(server, read, keys):
    found = read(server, **keys)
    after = [each for at, each in found.items() if at > FAULT + 60 and not isinstance(each, str)]
    assert not any(each.covered_seconds or each.busy.get("main") == 0 for each in after)
    assert read is history or all(each.partial for each in after)
    assert any(each.covered_seconds for at, each in found.items() if at < FAULT)


def test_a_start_in_an_outage_does_not_take_the_series_for_unborn(server):
    keys = {"arrivals": "outage_total", "busy": "workers_busy", "absent_as_zero": True}
    found = polls(server, first=FAULT + 800, **keys).values()
    assert {(each.covered_seconds, each.problems[0].reason) for each in found} == {(0, "missing")}
    assert {each.busy["main"] for each in found} == {9}


@pytest.mark.parametrize("down_for", [20, 50])
@pytest.mark.parametrize(
    ("busy", "now_busy"),
    [
        ("unscraped_busy", 40),
        ("max(unscraped_busy)", 40),
        ('no_such_busy{job="unscraped"} or vector(0)', 0),
    ],
)
def test_a_start_after_an_outage_of_prometheus_waits_for_a_new_sample(
    server, busy, now_busy, down_for
):
    reader = source(server, busy=busy)
    for at in (FAULT + down_for, FAULT + 58):
        poll = reader.read(START + at)
        assert (poll.busy, poll.covered_seconds, poll.partial) == ({}, 0, True)
        assert [problem.reason for problem in poll.problems] == ["stale"]
    assert reader.read(START + FAULT + 80).busy == {"main": now_busy}


@pytest.mark.parametrize("keys", [{}, {"busy": "unscraped_busy"}], ids=str)
def test_samples_from_before_a_failed_poll_are_no_news(server, keys):
    with Web() as proxy:
        proxy.page = lambda: get(server.url + proxy.requests[-1].path).text.encode()
        reader = source(proxy, arrivals="unscraped_total", **keys)
        reader.read(START + FAULT - 20)
        proxy.status = 503
        assert attempts(reader.read, [START + FAULT + 5]) == {START + FAULT + 5: "http_error"}
        proxy.status = 200
        poll = reader.read(START + FAULT + 20)
    assert (poll.busy, poll.covered_seconds) == ({}, 0)


@pytest.mark.parametrize("step", [60, 600])
@pytest.mark.parametrize("end", [FAULT + 20, FAULT + 50, FAULT + 70])
def test_history_does_not_end_with_gauges_from_before_an_outage(server, step, end):
    reader = source(server, arrivals="unscraped_total", busy="unscraped_busy")
    *_, before, last = reader.history(START + end, step, 2)
    assert (last.busy, last.partial) == ({}, True)
    assert (before.busy, before.partial) == ({"main": 20}, False)


def test_check_warns_of_samples_that_may_only_be_late(server):
    lines = source(server, busy="unscraped_busy").check(START + FAULT + 48)
    assert lines[0] == "busy: 20 in 1 series"
    assert lines[1].startswith("warning: source.busy: the newest sample is 1m old")


@live_ways
@pytest.mark.parametrize(("name", "partial"), [("lost_busy", True), ("idle_busy", False)])
def test_a_gauge_misses_a_busy_pod_and_not_an_idle_one(server, read, name, partial):
    found = read(server, busy=f"sum({name})", pod_label="instance")
    soon = next(each for at, each in found.items() if at > FAULT + 100)
    assert (soon.busy, soon.partial) == ({"main": 4}, partial)
    assert soon.busy_pods == (None if partial else {"a": 4})
    assert (soon.covered_seconds > 0, soon.arrivals) == (True, {})


@pytest.mark.parametrize(
    ("single_use", "keys", "partial"),
    [
        (True, {"busy": "sum(runner_busy)"}, False),
        (False, {"busy": "sum(runner_busy)"}, True),
        (True, {"busy": "sum(lost_busy)"}, True),
        (True, {"busy": "workers_busy", "waiting": "sum(runner_busy)"}, True),
    ],
)
def test_only_a_server_that_is_used_once_may_vanish_with_its_job(server, single_use, keys, partial):
    assert source(server, single_use, **keys).read(START + FAULT + 100).partial == partial


@every_way
def test_arrivals_follow_from_starts_and_the_queue(server, read):
    found = read(server, started="queue_started_total", waiting="queue_waiting")
    assert set(rates(found).values()) == {1}
    assert len(rates(found)) >= len(found) - 1
    assert max(each.waiting["main"] for each in found.values()) > 530


def test_the_first_poll_has_the_gauges(server):
    keys = {"started": "queue_started_total", "waiting": "queue_waiting", "servers": "workers_busy"}
    first = source(server, **keys).read(START + FAULT + 20)
    assert (first.covered_seconds, first.waiting, first.servers) == (0, {"main": 18}, {"main": 9})


@pytest.mark.parametrize("late", [0, 7, 38])
def test_history_reaches_its_end_wherever_that_falls(server, late):
    past = source(server, arrivals="lost_total").history(START + 1100 + late, 15, 60)
    assert rates(dict(enumerate(past))) == dict.fromkeys(range(60), 3)


def test_the_first_jobs_count_though_nothing_showed_that_their_exporter_was_alive(server):
    reader = source(server, arrivals="lazy_total", absent_as_zero=True)
    found = attempts(lambda at: reader.read(START + at), range(FAULT - 413, FAULT + 30, 15))
    assert {each for at, each in found.items() if at < FAULT} == {"missing"}
    assert [each.arrivals["main"] for at, each in found.items() if at > FAULT] == [3, 0]


@pytest.mark.parametrize("read", [polls, history])
def test_a_leap_counts_only_if_the_counter_stays_there(server, read):
    assert set(rates(read(server, arrivals="joined_total")).values()) <= {1}
    burst = read(server, arrivals="burst_total").values()
    assert sum(each.arrivals.get("main", 0) - each.covered_seconds for each in burst) == 20_000


def test_no_part_of_a_leap_slips_into_the_interval_before_it():
    times, values = np.arange(0.0, 75, 15), np.array([0.0, 15, 30, 20_045, 20_060])
    feed = Feed(15)
    feed.update([SeriesSamples(Series.of("x", {}), times, values)], 60)
    snapshots = feed.at(np.array([0, 15.5, 30.5, 45.5]), resets=True)
    assert [each.values["x{}"] for each in snapshots] == [15.5, 30, 20_045.5]
