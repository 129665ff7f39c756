"""An HPA on the same target, and the warnings that a read brings."""

from collections import Counter

import pytest

from poolwright.actuators.dry_run import DryRunActuator
from poolwright.actuators.kubernetes import KubernetesActuator
from tests.support.kube_calls import failure, write

HPAS = "horizontalpodautoscalers"
# As KEDA 2.20 marks the HPA that it makes.
KEDA = {"apiVersion": "keda.sh/v1alpha1", "kind": "ScaledObject", "name": "mail", "uid": "1"}


@pytest.fixture
def actuator(cluster, relay, installed):
    cluster.add("deployments", "workers", 12, paused=True)
    return KubernetesActuator(installed(target="deployment/workers"))


def add_hpa(cluster, *owners):
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "workers"}
    spec = {"scaleTargetRef": target, "minReplicas": 10, "maxReplicas": 20}
    cluster.create(HPAS, {"metadata": {"name": "rival", "ownerReferences": owners}, "spec": spec})


def a_minute_later(actuator):
    return [actuator.read() for _ in range(4)][-1]


@pytest.mark.parametrize(
    ("owners", "cure"), [([], "delete it"), ([KEDA], "delete its ScaledObject mail")]
)
def test_nothing_is_written_while_an_hpa_is_there(cluster, relay, actuator, owners, cure):
    assert actuator.read().problems == ()
    add_hpa(cluster, *owners)
    refusals = [failure(write, actuator, size) for size in (5, 15)]
    for problem in (*refusals, actuator.read().problems[0]):
        assert problem.reason == "autoscaler"
        assert "HorizontalPodAutoscaler rival also scales deployment/workers" in str(problem)
        assert str(problem).endswith(cure)
    assert relay.writes() == []
    cluster.delete(HPAS, "rival")
    assert (a_minute_later(actuator).problems, write(actuator, 5)) == ((), (5,))


def test_in_dry_run_an_hpa_is_only_a_warning(cluster, actuator):
    add_hpa(cluster)
    pools = DryRunActuator(actuator).read()
    assert (pools.problems, "rival also scales" in pools.warnings[0]) == ((), True)


def test_a_failed_lookup_does_not_forget_the_hpa(cluster, relay, actuator):
    add_hpa(cluster)
    actuator.read()
    relay.refuse(500, "list", HPAS)
    assert a_minute_later(actuator).problems[0].reason == "autoscaler"


def test_without_the_right_to_list_hpas_it_works_and_warns(cluster, actuator):
    cluster.revoke("list", HPAS)
    pools = actuator.read()
    assert (pools.problems, f"list {HPAS}" in pools.warnings[0]) == ((), True)
    assert write(actuator, 5) == (5,)


def test_five_minutes_of_reads_take_few_more_calls(relay, actuator, monkeypatch):
    reviews = []
    monkeypatch.setattr("poolwright.kubernetes.busy_pods.is_allowed", lambda *_: reviews.append(1))
    for _ in range(20):
        actuator.read()
    assert (Counter(call.verb for call in relay.calls), reviews) == ({"get": 40, "list": 5}, [1])


@pytest.mark.parametrize("wrap", [lambda real: real, DryRunActuator])
def test_a_read_says_why_busy_pods_are_unprotected(actuator, wrap):
    actuator = wrap(actuator)
    for busy, warning in [
        (None, "no busy gauge with a pod label"),
        (["workers-a-b"], "set protectBusyPods: true"),
        (None, "set protectBusyPods: true"),  # a failed poll changes nothing
    ]:
        write(actuator, 12, busy=busy)
        (said,) = actuator.read().warnings
        assert warning in said


def test_a_shrink_that_is_held_back_is_a_warning_until_it_is_done(cluster, installed):
    cluster.add("statefulsets", "workers", 3)
    actuator = KubernetesActuator(installed(target="statefulset/workers"))
    write(actuator, 1, busy=["workers-1"])
    (said,) = actuator.read().warnings
    assert said.startswith("a shrink of statefulset/workers is held back at 2: workers-1 is busy")
    write(actuator, 1, busy=["workers-0"])
    assert actuator.read().warnings == ()
