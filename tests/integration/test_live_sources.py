"""An application, a real Prometheus and the daemon as a process, by each live source."""

import time
from contextlib import ExitStack

import pytest

from tests.support.daemon import Daemon
from tests.support.network import free_port, wait_for
from tests.support.prometheus import Prometheus, VictoriaMetrics
from tests.support.web import Dispatcher

GAUGES = ("net_revenue", "penalty", "energy_cost")


def sized_for(erlangs):
    def wanted(decision):
        servers = decision["premium_servers"] + decision["basic_servers"]
        return decision["kind"] == "epoch" and erlangs < servers < 1.4 * erlangs

    return wanted


@pytest.mark.parametrize("kind", ["scrape", "prometheus"])
def test_the_sizes_follow_the_load_and_prometheus_reads_the_gauges(tmp_path, kind):
    listen = f"127.0.0.1:{free_port()}"
    with (
        Dispatcher(120, 80) as dispatcher,
        Prometheus(tmp_path, [dispatcher.address, listen]) as prometheus,
    ):
        settings = {
            "source.kind": kind,
            "source.url": prometheus.url if kind == "prometheus" else f"{dispatcher.url}/metrics",
            "source.poll": "500ms",
            "control.epoch": "1s",
            "control.level_smoothing": 0.9,
            "control.trend_smoothing": 0,
            "farm.mean_job_length": "1s",
            "premium.penalty_per_rejection": 0.0001,
            "server.listen": listen,
        }
        with Daemon(tmp_path, settings) as daemon:
            daemon.next_decision(sized_for(200))
            dispatcher.set_rates(300, 200)
            daemon.next_decision(sized_for(500))
            assert daemon.metric("actual_servers") > 450

            def gauges():
                found = [
                    prometheus.query(f"poolwright_expected_{name}_per_hour") for name in GAUGES
                ]
                values = [float(each[0]["value"][1]) for each in found if each]
                return (
                    values
                    in [
                        [plan[f"{name}_per_hour"] for name in GAUGES]
                        for each in daemon.decisions()
                        if (plan := each["expected"])
                    ]
                    and values
                )

            assert min(daemon.until(gauges)) > 0
            if kind == "prometheus":
                survives_a_restart(daemon, prometheus, dispatcher)


def survives_a_restart(daemon, prometheus, dispatcher):
    prometheus.stop()
    held = daemon.next_decision(lambda decision: decision["kind"] == "held")
    dispatcher.set_rates(60, 40)
    seen = len(daemon.decisions())
    assert daemon.next_decision()["basic_servers"] == held["basic_servers"]
    assert daemon.metric("source_errors_total", reason="unreachable") > 0
    assert daemon.get("/healthz").status == 200
    prometheus.start()
    daemon.next_decision(sized_for(100))
    for inputs in (each["inputs"] for each in daemon.decisions()[seen:] if each["expected"]):
        assert inputs["premium_arrivals"] / inputs["covered_seconds"] > 30, "the gap read as a lull"


FAST = {
    "source.kind": "prometheus",
    "source.poll": "500ms",
    "control.epoch": "1s",
    "farm.mean_job_length": "1s",
    "premium.penalty_per_rejection": 0.0001,
}
RULE = {"record": "class:arrivals:rate", "expr": "sum by (class) (rate(jobs_arrived_total[10s]))"}
FORMS = (
    'sum by (class) (jobs_arrived_total{class="%s"})',
    'sum(rate(jobs_arrived_total{class="%s"}[10s])) or vector(0)',
    'class:arrivals:rate{class="%s"}',
)


def sizes(daemon, since):
    return [each["premium_servers"] + each["basic_servers"] for each in daemon.decisions()[since:]]


def test_a_replica_that_is_not_scraped_and_an_outage_change_no_size(tmp_path):
    with ExitStack() as stack:
        replicas = [stack.enter_context(Dispatcher(60, 40)) for _ in "ab"]
        addresses = [each.address for each in replicas]
        prometheus = stack.enter_context(Prometheus(tmp_path, addresses, rules=[RULE]))
        wait_for(lambda: len(prometheus.query("jobs_arrived_total")) == 4)
        daemons = []
        for number, form in enumerate(FORMS):
            queries = {f"source.{name}_arrivals": form % name for name in ("premium", "basic")}
            settings = (
                FAST | queries | {"source.url": prometheus.url, "source.absent_as_zero": True}
            )
            daemons.append(stack.enter_context(Daemon(tmp_path / str(number), settings)))
        for daemon in daemons:
            daemon.next_decision(sized_for(200))
        seen = [len(daemon.decisions()) for daemon in daemons]
        for replica, reason in zip(replicas, ("partial", "stale"), strict=True):
            replica.status = 503
            for daemon in daemons:
                daemon.until(lambda: daemon.metric("source_errors_total", reason=reason) > 3)  # noqa: B023
        for replica in replicas:
            replica.status = 200
        for daemon, since in zip(daemons, seen, strict=True):
            daemon.next_decision(sized_for(200))
            assert 185 < min(sizes(daemon, since)) <= max(sizes(daemon, since)) < 300
            assert "vanished" in daemon.output()


def test_victoria_metrics_gives_a_first_decision_at_once_and_then_polls(tmp_path):
    with Dispatcher(120, 80) as dispatcher:
        now, target = int(time.time()), f'instance="{dispatcher.address}",job="test"'
        history = "".join(
            f'jobs_arrived_total{{class="{name}",{target}}} {(at - now + 10**4) * rate} {at}\n'
            for name, rate in (("premium", 180), ("basic", 120))
            for at in range(now - 600, now)
        )
        with VictoriaMetrics(
            tmp_path, [dispatcher.address], interval="1s", history=history
        ) as server:
            settings = FAST | {"source.url": server.url, "control.epoch": "3s"}
            with Daemon(tmp_path, settings | {"control.level_smoothing": 0.9}) as daemon:
                first = daemon.until(daemon.decisions)[0]
                assert first["expected"]["premium_load"] == pytest.approx(180, rel=0.02)
                daemon.next_decision(sized_for(200))
                dispatcher.status = 503
                daemon.until(lambda: daemon.metric("source_errors_total", reason="stale"))
                assert daemon.metric("source_errors_total", reason="not_finite") == 0
