"""The `prometheus` source, against a real Prometheus that holds a made-up past."""

import json
import time

import numpy as np
import pytest

from poolwright.errors import DependencyError, InputError
from poolwright.settings import Settings
from poolwright.sources.price_query import PriceQuery
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.prometheus_api import PrometheusApi
from tests.support.daemon import Daemon
from tests.support.network import wait_for
from tests.support.prometheus import Prometheus
from tests.support.web import Web

END = 1_700_006_400
HOURS = 6
START = END - HOURS * 3600
RESET, GONE, OUTAGE = END - 3000, END - 1500, (END - 4 * 3600 + 100, END - 3 * 3600 + 900)


def series(name, value, present=lambda at: True, offset=3):
    times = [at for at in range(START + offset, END + 600, 15) if present(at)]
    return "".join(f"{name} {value(at)} {at}\n" for at in times)


def history():
    """Premium arrives at 2 a second on each of two pods, and basic at 3 a second on one."""

    def up(at):
        return not OUTAGE[0] < at < OUTAGE[1]

    def counter(name, rate, **options):
        return series(name, lambda at: rate * (at - START), up, **options)

    return "".join(
        [
            counter('jobs_arrived_total{class="premium",pod="a"}', 2),
            counter('jobs_arrived_total{class="premium",pod="b"}', 2, offset=11),
            counter('jobs_arrived_total{class="basic",pod="a"}', 3),
            counter("lost_total", 0.5),
            series("resets_total", lambda at: 2 * (at - (RESET if at > RESET else START))),
            series('fewer_total{pod="a"}', lambda at: 2 * (at - START)),
            series('fewer_total{pod="b"}', lambda at: at - START, lambda at: at < GONE),
            series("young_total", lambda at: 2 * (at - START), lambda at: at > END - 1900),
            series("slow_total", lambda at: 2 * (at - START), lambda at: at % 60 == 3),
            series("broken_total", lambda at: "NaN"),
            series('running{pod="a"}', lambda at: 7),
            series('running{pod="b"}', lambda at: 8),
        ]
    )


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    with Prometheus(tmp_path_factory.mktemp("past"), history=history()) as server:
        yield server


def settings(server, **source):
    return Settings(source={"kind": "prometheus", "url": server.url, **source})


def polls(server, start, count, step=15, **source):
    reader = PrometheusSource(settings(server, **source))
    return [reader.read(start + step * n) for n in range(count + 1)][1:]


def rates(measured):
    return [
        each.arrivals.get("premium", 0) / each.covered_seconds
        for each in measured
        if each.covered_seconds
    ]


@pytest.mark.parametrize("step", [4, 15, 50])
def test_the_default_selectors_give_windows_that_meet(prometheus, step):
    measured = polls(
        prometheus,
        END - 900,
        300 // step,
        step,
        premium_rejected="lost_total",
        basic_busy="sum(running)",
    )
    covered = sum(each.covered_seconds for each in measured)
    assert covered == pytest.approx(300, abs=15)
    assert sum(each.arrivals.get("premium", 0) for each in measured) == pytest.approx(4 * covered)
    assert sum(each.arrivals.get("basic", 0) for each in measured) == pytest.approx(3 * covered)
    assert sum(each.rejected.get("premium", 0) for each in measured) == pytest.approx(covered / 2)
    assert (measured[-1].busy, measured[-1].busy_pods) == ({"basic": 15}, {"a": 7, "b": 8})


@pytest.mark.parametrize(
    ("expression", "rate"),
    [
        ('sum(jobs_arrived_total{class="premium"})', 4),
        ('sum(rate(jobs_arrived_total{class="premium"}[2m])) # a comment', 4),
        ('sum(jobs_arrived_total{class="premium"}) + sum(lost_total)', 4.5),
    ],
)
def test_an_expression_is_a_rate_or_a_running_total(prometheus, expression, rate):
    assert rates(polls(prometheus, END - 900, 4, premium_arrivals=expression)) == pytest.approx(
        [rate] * 4
    )
    past = PrometheusSource(settings(prometheus, premium_arrivals=expression)).history(END, 1800, 2)
    assert rates(past) == pytest.approx([rate] * 2, rel=0.01)


def test_increase_is_refused_with_the_cure(prometheus):
    with pytest.raises(InputError, match=r"source\.basic_arrivals: give the counter itself"):
        PrometheusSource(settings(prometheus, basic_arrivals="sum(increase(x[5m]))"))


def test_a_reset_is_uncovered_time(prometheus):
    found = rates(polls(prometheus, RESET - 60, 10, premium_arrivals="resets_total"))
    assert len(found) in (8, 9)
    assert found == pytest.approx([2] * len(found))


def test_the_other_series_go_on_when_one_vanishes(prometheus):
    found = rates(polls(prometheus, GONE - 60, 12, premium_arrivals="fewer_total"))
    assert (found[0], found[-1], set(np.round(found, 6))) == (3, 2, {2, 3})


def test_samples_that_stop_are_no_lull(prometheus):
    reader = PrometheusSource(settings(prometheus))
    found, reasons = [], set()
    for now in range(OUTAGE[0] - 60, OUTAGE[1] + 120, 30):
        try:
            found.append(reader.read(now))
        except DependencyError as error:
            reasons.add(error.reason)
    assert reasons == {"stale", "missing"}
    assert rates(found) == pytest.approx([4] * len(rates(found)))
    assert found[-1].covered_seconds > 0


@pytest.mark.parametrize(
    ("source", "reason", "shown"),
    [
        ({"basic_arrivals": "no_such_total"}, "missing", "no_such_total"),
        ({"basic_arrivals": "broken_total"}, "not_finite", "nan"),
        ({"basic_arrivals": "-lost_total"}, "negative", "source.basic_arrivals"),
        ({"basic_arrivals": "sum(("}, "query", "parse error"),
        ({"basic_arrivals": "rate(running[1h])"}, "several_series", 'running{pod="b"}'),
        ({"basic_arrivals": "sum by (pod) (running)"}, "several_series", '{pod="a"}, {pod="b"}'),
        ({"basic_arrivals": "jobs_arrived_total"}, "several_series", 'class="premium"'),
        ({"basic_busy": "running", "pod_label": None}, "several_series", 'pod="b"'),
    ],
)
def test_what_is_refused(prometheus, source, reason, shown):
    with pytest.raises(DependencyError) as caught:
        PrometheusSource(settings(prometheus, **source)).check(END)
    assert (caught.value.reason, shown in str(caught.value)) == (reason, True)


def test_an_absent_series_may_mean_zero(prometheus):
    source = {"basic_arrivals": "no_such_total", "absent_as_zero": True}
    (poll,) = polls(prometheus, END - 60, 1, **source)
    (past,) = PrometheusSource(settings(prometheus, **source)).history(END, 3600, 1)
    assert (rates([poll, past]), poll.arrivals.get("basic", 0), past.arrivals.get("basic", 0)) == (
        pytest.approx([4, 4]),
        0,
        0,
    )


@pytest.mark.parametrize("step", [1, 60, 3600])  # the first needs over 11,000 points
def test_history_leaves_an_outage_out_and_never_reads_it_as_a_lull(prometheus, step):
    past = PrometheusSource(settings(prometheus)).history(END, step, (HOURS + 1) * 3600 // step)
    known = HOURS * 3600 - (OUTAGE[1] - OUTAGE[0])
    assert known - 1300 <= sum(each.covered_seconds for each in past) <= known + 60
    assert min(rates(past)) > (3 if step == 1 else 3.9)  # under a scrape, one sample in 4 may lack
    assert np.mean(rates(past)) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(("name", "step"), [("young_total", 7200), ("slow_total", 60)])
def test_history_of_a_young_or_seldom_scraped_series(prometheus, name, step):
    past = PrometheusSource(settings(prometheus, premium_arrivals=name)).history(END, step, 10)
    assert rates(past)[-1] == pytest.approx(2, rel=0.02)


def test_history_has_the_gauges_and_survives_a_wrong_one(prometheus):
    gauges = {"premium_busy": "sum((", "basic_busy": "sum(running)"}
    reports = []
    past = PrometheusSource(settings(prometheus, **gauges)).history(
        END, 600, 30, lambda *n: reports.append(n)
    )
    assert (rates(past)[-1], past[-1].busy) == (4, {"basic": 15})
    assert reports[0][0] < reports[-1][0] == reports[-1][1]


def test_a_small_query_over_too_many_series_still_works(prometheus):
    source = PrometheusSource(settings(prometheus, max_series=4, basic_busy="max(running)"))
    assert source.read(END).busy == {"basic": 8}
    assert "running has too many series to watch" in source.check(END)[-1]


def test_a_price_comes_from_a_query(prometheus):
    source = {"kind": "prometheus", "url": prometheus.url}
    assert PriceQuery(
        Settings(source=source, energy={"price_query": "-50 / 1000"})
    ).current().per_kwh == [-0.05]
    for query in ("no_such_price", "1 / 0"):
        with pytest.raises(DependencyError, match=r"energy\.price_query"):
            PriceQuery(Settings(source=source, energy={"price_query": query})).current()


def test_a_first_start_backfills_and_decides_at_once(tmp_path):
    now = int(time.time())
    text = "".join(
        f'jobs_arrived_total{{class="{name}"}} {(at - now + 10**5) * rate} {at}\n'
        for name, rate in (("premium", 300 / 9000), ("basic", 250 / 9000))
        for at in range(now - 86400, now, 60)
    )
    with Prometheus(tmp_path, history=text) as server:
        source = {"source.kind": "prometheus", "source.url": server.url}
        with Daemon(tmp_path, source | {"energy.price_query": "vector(0.25)"}) as daemon:
            plan = daemon.until(daemon.decisions)[0]["expected"]
    assert (plan["premium_load"], plan["basic_load"]) == pytest.approx((300, 250), rel=0.02)
    assert plan["price_per_kwh"] == pytest.approx(0.25)
    assert [log["epochs"] for log in daemon.logs() if log["event"] == "backfilled"] == [12]


def success(result, **more):
    return {"status": "success", "data": {"resultType": "vector", "result": result}, **more}


@pytest.mark.parametrize(
    ("status", "body", "reason"),
    [
        (200, success([], warnings=["store s3cret is down"]), "partial"),
        (200, success([], isPartial=True), "partial"),
        (422, {"status": "error", "error": "token s3cret has no access"}, "query"),
        (200, success([{"metric": {}, "value": [1, "many"]}]), "malformed"),
        (200, success([{"metric": {}, "values": []}]), "malformed"),
        (200, [], "malformed"),
        (502, "Bad Gateway", "http_error"),
        (401, {"status": "error", "error": "no org id"}, "unauthorized"),
    ],
)
def test_replies_that_only_other_servers_give(status, body, reason):
    with Web(json.dumps(body)) as web:
        web.status = status
        api = PrometheusApi(settings(web, url=f"{web.url}/prefix/?a=b", bearer_token="s3cret"))
        with pytest.raises(DependencyError) as caught:
            api.instant("up", 12)
    assert (caught.value.reason, "s3cret" in str(caught.value)) == (reason, False)
    whole = "partial_response=false&deny_partial_response=1"
    assert web.requests[0].path == f"/prefix/api/v1/query?a=b&query=up&time=12.000&{whole}"


@pytest.mark.parametrize("mark", [{"isPartial": True}, {"warnings": ["a store is down"]}])
def test_a_partial_reply_may_grow_a_pool_and_is_no_history(mark):
    samples = [[at, str(at)] for at in range(900, 1000, 10)]
    with Web(json.dumps(success([{"metric": {}, "values": samples}], **mark))) as web:
        source = PrometheusSource(
            Settings(pool={}, source={"kind": "prometheus", "url": web.url, "busy": "x"})
        )
        poll = source.read(995)
        assert (poll.busy, poll.partial) == ({"main": 990}, True)
        assert [each.reason for each in poll.problems] == ["partial"]
        for attempt in (lambda: source.check(995), lambda: source.history(995, 60, 5)):
            with pytest.raises(DependencyError) as caught:
                attempt()
            assert caught.value.reason == "partial"


@pytest.mark.parametrize("late", [35, 100])
def test_samples_that_arrive_late_are_not_stale_until_they_stop(late):
    with Web() as web:
        source = PrometheusSource(
            Settings(pool={}, source={"kind": "prometheus", "url": web.url, "arrivals": "x"})
        )

        def poll(now, newest):
            samples = [[at, str(2 * at)] for at in range(newest - 200, newest + 1, 5)]
            web.body = json.dumps(success([{"metric": {}, "values": samples}]))
            return source.read(now)

        found = [poll(now, now - late) for now in range(1000, 1100, 15)][1:]
        assert [(each.arrivals["main"], each.covered_seconds) for each in found] == [(30, 15)] * 6
        with pytest.raises(DependencyError, match="is its target down"):
            poll(1135, 1090 - late)


def test_up_shows_that_an_exporter_with_no_series_yet_is_alive(tmp_path):
    with Web("other 1\n") as exporter, Prometheus(tmp_path, [exporter.address]) as server:
        keys = {
            "kind": "prometheus",
            "url": server.url,
            "arrivals": 'jobs{job="test"} or vector(0)',
        }
        source = PrometheusSource(Settings(pool={}, source=keys))

        def poll():
            try:
                return source.read(time.time()).arrivals
            except DependencyError as error:
                return error.reason

        wait_for(lambda: poll() == {"main": 0})
        exporter.status = 500
        wait_for(lambda: poll() == "missing")


def test_a_remark_on_the_query_is_no_partial_reply():
    reply = success([{"metric": {}, "value": [1, "2"]}], warnings=["PromQL info: not a counter"])
    with Web(json.dumps(reply)) as web:
        assert PrometheusApi(settings(web)).value("x", 1, "") == 2


@pytest.mark.parametrize("most", [1, 2])
def test_too_many_series_in_one_reply_or_in_all_are_refused(prometheus, most):
    assert polls(prometheus, END - 60, 1, max_series=3)[0].covered_seconds
    with pytest.raises(DependencyError, match=rf"over {most} series.*source\.max_series"):
        polls(prometheus, END - 60, 1, max_series=most)
