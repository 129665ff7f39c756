"""`actuator.field`, on a minimal stand-in for the AutoscalingRunnerSet of ARC 0.14.2."""

import pytest

from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.errors import InputError
from poolwright.settings.load import changed
from tests.support.kube_calls import check, failure, write
from tests.support.kube_cluster import workload

SETS = "autoscalingrunnersets"
TARGET = f"{SETS}.actions.github.com/linux"
SPEC = {"minRunners": 2, "maxRunners": 50, "runnerGroup": "a", "labels": ["x"]}


@pytest.fixture
def settings(cluster, relay, installed):
    cluster.create(SETS, {"metadata": {"name": "linux"}, "spec": SPEC})
    return installed(target=TARGET, field="spec.minRunners")


def spec(cluster):
    return cluster.get(SETS, "linux")["spec"]


def test_sets_that_field_and_no_other(cluster, relay, settings):
    actuator = KubernetesActuator(settings)
    assert (actuator.read().sizes, actuator.read().most) == ((2,), (50,))
    for size in (7, 7, 0):
        assert write(actuator, size) == (size,)
        assert spec(cluster) == SPEC | {"minRunners": size}
    assert len(relay.writes(SETS)) == 2
    assert cluster.events()[0]["involvedObject"]["kind"] == "AutoscalingRunnerSet"


def test_a_field_that_is_not_set_counts_as_zero(cluster, settings):
    cluster.change(SETS, "linux", {"spec": {"minRunners": None}})
    actuator = KubernetesActuator(settings)
    assert actuator.read().sizes == (0,)
    assert "spelt" not in check(actuator)
    misspelt = KubernetesActuator(changed(settings, {"actuator.field": "spec.minRuners"}))
    assert f"spec.minRuners of {TARGET} is not set" in check(misspelt)
    write(actuator, 3)
    assert spec(cluster)["minRunners"] == 3


def test_never_writes_above_the_object_s_own_limit(cluster, relay, settings):
    def limit(most):
        cluster.change(SETS, "linux", {"spec": {"maxRunners": most}})

    actuator = KubernetesActuator(settings)
    assert "allows at most 50" in check(actuator)
    assert write(actuator, 51) == (50,)
    limit(5)  # below what is in force
    assert (write(actuator, 50), spec(cluster)["minRunners"]) == ((5,), 5)
    relay.before_patches(lambda: limit(0))  # between our read and our write
    assert (write(actuator, 4), spec(cluster)["minRunners"]) == ((0,), 0)
    limit(None)
    assert (actuator.read().most, write(actuator, 70)) == (None, (70,))


def test_a_change_between_read_and_write_is_not_overwritten(cluster, relay, settings):
    relay.before_patches(lambda: cluster.change(SETS, "linux", {"spec": {"minRunners": 40}}))
    assert failure(write, KubernetesActuator(settings), 5).reason == "conflict"
    assert spec(cluster)["minRunners"] == 40


@pytest.mark.parametrize("path", ["spec.runnerGroup", "spec.labels", "spec.labels.count"])
def test_never_writes_over_what_is_not_a_count(cluster, settings, path):
    actuator = KubernetesActuator(changed(settings, {"actuator.field": path}))
    assert "correct actuator.field" in str(failure(write, actuator, 5))
    assert spec(cluster) == SPEC


def test_a_field_that_the_server_would_drop_is_an_error(cluster, installed):
    cluster.add("deployments", "workers", 2, paused=True)
    actuator = KubernetesActuator(installed(target="deployment/workers", field="spec.replica"))
    said = str(failure(write, actuator, 5))
    assert ('unknown field "spec.replica"' in said, "metadata" in said) == (True, False)


@pytest.mark.parametrize("path", ["minRunners", "spec.", "spec.a[0]", "metadata.generation"])
def test_a_wrong_path_names_the_key(settings, path):
    with pytest.raises(InputError, match=r"actuator\.field"):
        KubernetesActuator(changed(settings, {"actuator.field": path}))


def test_an_object_with_no_scale_subresource_says_so(settings):
    actuator = KubernetesActuator(changed(settings, {"actuator.field": None}))
    error = failure(actuator.read)
    assert "has no scale subresource; name the integer field to set in actuator.field" in str(error)


def test_check_warns_of_arc_s_update_strategy(cluster, settings, monkeypatch):
    assert "cannot see ARC's controller" in check(KubernetesActuator(settings))

    monkeypatch.setenv("KUBECONFIG", str(cluster.kubeconfig))
    for strategy, warns in (("eventual", True), ("immediate", False)):
        controller = workload("deployments", "arc", 0)
        controller["metadata"]["labels"] = {
            "actions.github.com/controller-service-account-name": "a"
        }
        (container,) = controller["spec"]["template"]["spec"]["containers"]
        container["args"] = ["--auto-scaling-runner-set-only", f"--update-strategy={strategy}"]
        cluster.create("deployments", controller)
        said = check(KubernetesActuator(settings))
        cluster.delete("deployments", "arc")
        assert ("has updateStrategy: eventual" in said, "warning" in said) == (warns, warns)
