"""The chart cannot run Python, so it repeats each preset's target. The two must agree."""

import pytest

from poolwright.actuators.kubernetes import KubernetesActuator
from tests.support.kube_calls import check, failure, write
from tests.support.kube_tools import allows, chart, only, settings_in

WORKERS = {"target": "deployment/workers"}
# What `scheduling.podPriority.enabled` adds in Zero to JupyterHub 4.4.0.
EVICTABLE = {"spec": {"template": {"spec": {"priorityClassName": "hub-user-placeholder-priority"}}}}


@pytest.mark.parametrize(
    ("preset", "actuator", "plural", "name", "key"),
    [
        ({"name": "arc", "scale_set": "linux"}, {}, "autoscalingrunnersets", "linux", "minRunners"),
        ({"name": "arc", "scale_set": "linux"}, WORKERS, "deployments", "workers", "replicas"),
        ({"name": "jupyterhub"}, {}, "statefulsets", "user-placeholder", "replicas"),
        (
            {"name": "jupyterhub"},
            {"target": "statefulset/mine"},
            "statefulsets",
            "mine",
            "replicas",
        ),
        ({"name": "rabbitmq", "queue": "q"}, WORKERS, "deployments", "workers", "replicas"),
        ({"name": "celery", "queue": "q"}, WORKERS, "deployments", "workers", "replicas"),
    ],
)
def test_the_role_reaches_the_target(cluster, tmp_path, preset, actuator, plural, name, key):
    cluster.add(plural, name, 0)
    if preset["name"] == "jupyterhub":
        cluster.change(plural, name, EVICTABLE)
    objects = chart(dryRun=False, settings={"preset": preset, "actuator": actuator})
    cluster.grant(objects)
    installed = KubernetesActuator(settings_in(objects, tmp_path))
    assert "could not" not in check(installed)
    write(installed, 2)
    assert cluster.get(plural, name)["spec"][key] == 2


def test_placeholders_that_cannot_be_evicted_shrink_but_do_not_grow(cluster, tmp_path):
    cluster.add("statefulsets", "user-placeholder", 3)
    objects = chart(dryRun=False, settings={"preset": {"name": "jupyterhub"}})
    cluster.grant(objects)
    actuator = KubernetesActuator(settings_in(objects, tmp_path))
    for problem in (actuator.read().problems[0], failure(write, actuator, 23)):
        assert problem.reason == "not_evictable"
        assert "scheduling.podPriority.enabled: true" in str(problem)
    assert cluster.replicas("user-placeholder", plural="statefulsets") == (3,)
    assert write(actuator, 0) == (0,)
    cluster.change("statefulsets", "user-placeholder", EVICTABLE)
    assert (actuator.read().problems, write(actuator, 1)) == ((), (1,))


def test_agones_needs_only_the_lease_and_the_state(tmp_path):
    objects = chart(dryRun=False, settings={"preset": {"name": "agones", "fleet": "games"}})
    assert settings_in(objects, tmp_path).actuator.kind == "agones"
    rules = only(objects, "Role")["rules"]
    assert {rule["resources"][0] for rule in rules} == {"leases", "configmaps"}


@pytest.mark.parametrize(
    ("labels", "actuator", "namespace"),
    [
        ({}, {}, "farm"),
        ({}, {"namespace": "games"}, "games"),
        ({"namespace": "agones-system", "exported_namespace": "games"}, {}, "games"),
    ],
)
def test_agones_answers_for_one_namespace_and_has_its_rights_there(
    tmp_path, labels, actuator, namespace
):
    preset = {"name": "agones", "fleet": "arena", "labels": labels}
    objects = chart(dryRun=False, settings={"preset": preset, "actuator": actuator})
    assert settings_in(objects, tmp_path).actuator.namespace == namespace
    assert only(objects, "Role")["metadata"]["namespace"] == namespace


def test_arc_with_another_kind_of_target_may_patch_only_its_scale():
    settings = {"preset": {"name": "arc", "scale_set": "linux"}, "actuator": WORKERS}
    rules = only(chart(dryRun=False, settings=settings), "Role")["rules"]
    assert not allows(rules, "patch", "apps", "deployments", "workers")
