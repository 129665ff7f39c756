from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.kubernetes.api import Api
from poolwright.kubernetes.events import EventRecorder
from tests.support.kube_calls import write


@pytest.fixture
def actuator(cluster, installed):
    cluster.add("deployments", "workers", 10, paused=True)
    return KubernetesActuator(installed(target="deployment/workers"))


def test_a_resize_leaves_an_event_with_its_reason(cluster, actuator):
    write(actuator, 12, reason="é" * 2000)
    (event,) = cluster.events()
    assert event["message"].startswith("Scaled from 10 to 12: éé")
    assert len(event["message"].encode()) <= 1024
    pool = cluster.get("deployments", "workers")
    assert event["involvedObject"]["uid"] == pool["metadata"]["uid"]


def test_refused_events_do_not_stop_scaling_or_flood_the_log(cluster, actuator):
    cluster.revoke("create", "events")
    with capture_logs() as logs:
        assert [write(actuator, size) for size in (12, 14)] == [(12,), (14,)]
    assert [each["event"] for each in logs] == ["cannot record Events"]


def test_trouble_that_keeps_returning_makes_three_events_in_ten_minutes(cluster, actuator):
    clock = SimpleNamespace(now=0)
    events = EventRecorder(Api(None, 30), lambda: clock.now)
    pool = cluster.get("deployments", "workers")
    for clock.now in range(0, 620, 15):
        events.record_seldom(pool, "Holding", f"at {clock.now}", warning=True)
        if clock.now == 60:
            events.record_seldom(pool, "Paused", "by label", warning=False)
    assert [(each["type"], each["message"]) for each in cluster.events()] == [
        ("Warning", "at 0"),
        ("Warning", "at 15"),
        ("Warning", "at 30"),
        ("Normal", "by label"),
        ("Warning", "at 600"),
        ("Warning", "at 615"),
    ]
