"""A real daemon for one pool, from the busy gauge to the pods that are left."""

import json

import pytest

from tests.support.daemon import Daemon
from tests.support.kube_tools import chart, settings_file_in
from tests.support.web import Web

SETTINGS = {
    "farm": {"servers": 4},  # so the pool of 10 has to shrink to its 4 busy pods
    "pool": {"when_full": "wait"},
    "control": {"epoch": "1s"},
    "source": {"kind": "scrape", "poll": "500ms", "busy": "jobs_running"},
    "actuator": {"target": "deployment/workers"},
    "leader": {"retry_period": "250ms"},
}


@pytest.fixture
def start(cluster, tmp_path):
    objects = chart(dryRun=False, protectBusyPods=True, settings=SETTINGS)
    cluster.grant(objects)
    config = settings_file_in(objects, tmp_path)
    return lambda source: Daemon(tmp_path, {"source.url": source.url}, "--config", config)


def test_a_shrink_leaves_the_pods_that_the_gauge_calls_busy(cluster, start):
    cluster.add("deployments", "workers", 10)
    pods = cluster.run_pods("workers")
    busy = pods[::3]
    page = "".join(f'jobs_running{{pod="{pod}"}} {int(pod in busy)}\n' for pod in pods)
    with Web(page) as source, start(source) as daemon:
        daemon.until(lambda: len(cluster.pods("workers")) == 4)
    assert cluster.pods("workers") == busy


def test_a_lone_replica_without_the_lease_right_says_so_and_leads_once_it_is_back(cluster, start):
    cluster.add("deployments", "workers", 0)
    rules = cluster.revoke("create", "leases")
    with Web("jobs_running 0\n") as source, start(source) as daemon:
        daemon.until(lambda: daemon.metric("lease_errors_total"))
        assert "cannot create leases" in json.loads(daemon.get("/status").text)["reason"]
        cluster.set_rules(rules)
        daemon.until(lambda: daemon.metric("leader") and "403" not in daemon.get("/status").text)
