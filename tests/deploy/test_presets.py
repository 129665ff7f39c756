"""The chart cannot run Python, so it repeats each preset's target. The two must agree."""

import pytest

from poolwright.actuators.kubernetes import KubernetesActuator
from tests.support.kube_calls import check, write
from tests.support.kube_tools import chart, only, settings_in

WORKERS = {"target": "deployment/workers"}


@pytest.mark.parametrize(
    ("preset", "actuator", "plural", "name", "key"),
    [
        ({"name": "arc", "scale_set": "linux"}, {}, "autoscalingrunnersets", "linux", "minRunners"),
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
    objects = chart(dryRun=False, settings={"preset": preset, "actuator": actuator})
    cluster.grant(objects)
    installed = KubernetesActuator(settings_in(objects, tmp_path))
    assert "could not" not in check(installed)
    write(installed, 2)
    assert cluster.get(plural, name)["spec"][key] == 2


def test_agones_needs_only_the_lease_and_the_state(tmp_path):
    objects = chart(dryRun=False, settings={"preset": {"name": "agones", "fleet": "games"}})
    assert settings_in(objects, tmp_path).actuator.kind == "agones"
    rules = only(objects, "Role")["rules"]
    assert {rule["resources"][0] for rule in rules} == {"leases", "configmaps"}
