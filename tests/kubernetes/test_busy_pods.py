"""The real controllers pick the pods that go."""

from contextlib import suppress

import pytest
from structlog.testing import capture_logs

from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.kubernetes import api
from poolwright.settings.load import changed
from tests.support.kube_calls import check, failure, write
from tests.support.kube_control_plane import Refused
from tests.support.network import wait_for

COST = "controller.kubernetes.io/pod-deletion-cost"


@pytest.fixture
def pods(cluster):
    cluster.add("deployments", "workers", 10)
    return cluster.run_pods("workers")


@pytest.fixture
def settings(relay, installed):
    return installed(target="deployment/workers", protect=True)


def shrink(cluster, actuator, size, busy):
    """The pods that are left. As the daemon does, it tries until the status has caught up."""
    wait_for(lambda: write(actuator, size, busy=busy) == (size,))
    wait_for(lambda: len(cluster.pods("workers")) == size)
    return cluster.pods("workers")


def test_a_deployment_keeps_its_busy_pods(cluster, relay, pods, settings, monkeypatch):
    monkeypatch.setattr(api, "PAGE_ITEMS", 3)
    busy = pods[1::3] + pods[-1:]
    assert shrink(cluster, KubernetesActuator(settings), 4, busy) == busy
    assert [call.name for call in relay.writes("pods")] == busy


def test_only_pods_whose_mark_changes_are_written(cluster, relay, pods, settings):
    actuator = KubernetesActuator(settings)
    left = shrink(cluster, actuator, 6, pods[:3])
    others = left[3:]
    cluster.change("pods", others[1], {"metadata": {"annotations": {COST: "5"}}})
    relay.calls.clear()
    assert shrink(cluster, actuator, 3, [pods[0], others[0]]) == [pods[0], *others[:2]]
    assert [call.name for call in relay.writes("pods")] == [*pods[1:3], others[0]]


def test_growth_touches_no_pod(relay, pods, settings):
    write(KubernetesActuator(settings), 11, busy=pods[:3])
    assert [call for call in relay.calls if call.resource == "pods"] == []


def test_stops_at_the_number_of_busy_pods(pods, settings):
    assert write(KubernetesActuator(settings), 2, busy=[*pods[:5], "of-another-pool"]) == (5,)


def test_a_busy_pod_that_is_not_ready_holds_the_shrink(cluster, pods, settings):
    for pod in pods[:2]:
        cluster.run_pod(pod, ready=False)
    assert write(KubernetesActuator(settings), 4, busy=pods[:1]) == (9,)
    wait_for(lambda: cluster.pods("workers") == [pods[0], *pods[2:]])


def test_a_rollout_holds_a_shrink_but_not_growth(cluster, pods, settings):
    actuator = KubernetesActuator(settings)
    new_template = {"spec": {"template": {"metadata": {"labels": {"version": "2"}}}}}
    cluster.change("deployments", "workers", new_template)
    with capture_logs() as logs:
        assert write(actuator, 4, busy=pods[:4]) == (10,)
        wait_for(lambda: cluster.get("deployments", "workers")["status"]["replicas"] > 10)
        assert write(actuator, 4, busy=pods[:4]) == (10,)
    assert ["rollout" in each["event"] for each in logs] == [True]
    assert write(actuator, 11, busy=pods[:4]) == (11,)

    def rolled_out():
        for pod in set(cluster.pods("workers")) - set(pods):
            with suppress(Refused):  # a pod that has just gone
                cluster.run_pod(pod)
        return write(actuator, 4, busy=[]) == (4,)

    wait_for(rolled_out)


def test_a_failure_to_mark_holds_the_shrink(cluster, relay, pods, settings):
    relay.refuse(500, "patch", "pods")
    assert failure(write, KubernetesActuator(settings), 4, busy=pods[:4]).reason == "http_error"
    assert cluster.replicas("workers") == (10,)


def test_a_pod_that_goes_while_it_is_marked_is_no_failure(cluster, relay, pods, settings):
    relay.before_patches(lambda: cluster.delete("pods", pods[0]))
    assert write(KubernetesActuator(settings), 4, busy=pods[:2]) == (4,)


def test_without_the_right_it_shrinks_and_warns_once(pods, installed):
    actuator = KubernetesActuator(installed(target="deployment/workers"))
    with capture_logs() as logs:
        for size in (8, 6):
            wait_for(lambda size=size: write(actuator, size, busy=pods[:4]) == (size,))
    assert sum("protectBusyPods" in each["event"] for each in logs) == 1


@pytest.mark.parametrize("first", [0, 100])
def test_a_stateful_set_stops_at_its_highest_busy_ordinal(cluster, installed, first):
    cluster.add("statefulsets", "workers", 12, ordinals={"start": first})
    actuator = KubernetesActuator(installed(target="statefulset/workers"))
    busy = [f"workers-{first + ordinal}" for ordinal in (1, 2, 10, 15)]
    assert write(actuator, 3, busy=[*busy, f"workers-big-{first + 11}"]) == (11,)
    wait_for(lambda: len(cluster.pods("workers")) == 11)
    assert set(busy[:3]) < set(cluster.pods("workers"))
    assert write(actuator, 3, busy=busy[:2]) == (3,)


def test_no_pool_grows_into_room_that_a_busy_pod_still_takes(cluster, installed):
    cluster.add("statefulsets", "gold", 6)
    cluster.add("deployments", "plain", 3, paused=True)
    settings = changed(installed(premium="statefulset/gold"), {"farm.servers": 10})
    actuator = KubernetesActuator(settings)
    assert write(actuator, 2, 8, busy=["gold-4"]) == (5, 5)
    assert write(actuator, 2, 8, busy=[]) == (2, 8)


def test_pods_that_drain_hold_no_shrink(cluster, installed):
    cluster.add("statefulsets", "workers", 3)
    settings = changed(installed(target="statefulset/workers"), {"control.busy_floor": False})
    assert write(KubernetesActuator(settings), 1, busy=["workers-2"]) == (1,)


@pytest.mark.parametrize(
    ("protect", "busy", "warning"),
    [
        (True, None, "no busy gauge with a pod label"),
        (True, ["dispatcher-0"], "names dispatcher-0 and no worker"),
        (False, [], "set protectBusyPods: true"),
        (True, ["workers-a-b"], None),
    ],
)
def test_check_says_why_a_busy_pod_could_go(cluster, installed, protect, busy, warning):
    cluster.add("deployments", "workers", 0)
    said = check(KubernetesActuator(installed(target="deployment/workers", protect=protect)), busy)
    assert warning in said if warning else "warning" not in said
