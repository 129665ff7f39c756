"""An application, a real Prometheus and the daemon as a process, by each live source."""

import pytest

from tests.support.daemon import Daemon
from tests.support.network import free_port
from tests.support.prometheus import Prometheus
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
