import pytest

from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.errors import InputError
from poolwright.settings.load import changed
from tests.support.kube_calls import failure, write
from tests.support.network import wait_for

PAUSE = {"metadata": {"labels": {"poolwright/paused": "true"}}}


@pytest.fixture
def actuator(cluster, relay, installed):
    """For two pools of 10 and 20, which make no pods."""
    cluster.add("deployments", "gold", 10, paused=True)
    cluster.add("deployments", "plain", 20, paused=True)
    return KubernetesActuator(installed())


def sizes_and_ready(actuator):
    pools = actuator.read()
    assert (pools.most, pools.paused, pools.problems) == (None, False, ())
    return pools.sizes, pools.ready


def test_reports_ready_beside_desired(cluster, installed):
    cluster.add("deployments", "gold", 3)
    cluster.add("statefulsets", "plain", 2)
    cluster.run_pod(cluster.run_pods("gold")[0], ready=False)
    actuator = KubernetesActuator(installed(basic="statefulset/plain"))
    wait_for(lambda: sizes_and_ready(actuator) == ((3, 2), (2, 0)))


def test_goes_to_zero_and_back(cluster, actuator):
    assert write(actuator, 0, 20) == (0, 20)
    assert sizes_and_ready(actuator) == ((0, 20), (0, 0))
    write(actuator, 3, 20)
    assert cluster.replicas("gold", "plain") == (3, 20)


def test_writes_only_on_change(relay, actuator):
    write(actuator, 10, 20)
    assert relay.writes() == []
    write(actuator, 10, 21)
    assert [call.name for call in relay.writes("scale")] == ["plain"]


@pytest.mark.parametrize(
    ("sizes", "order"), [((5, 25), ["plain", "gold"]), ((15, 15), ["gold", "plain"])]
)
def test_grows_before_it_shrinks(cluster, relay, actuator, sizes, order):
    assert write(actuator, *sizes) == sizes
    assert [call.name for call in relay.writes("scale")] == order
    assert cluster.replicas("gold", "plain") == sizes


def test_skips_the_shrink_if_the_growth_failed(cluster, relay, actuator):
    relay.refuse(500, "patch", "deployments/scale", "plain")
    assert failure(write, actuator, 5, 25).reason == "http_error"
    assert cluster.replicas("gold", "plain") == (10, 20)


def test_reads_again_after_a_conflict(cluster, relay, actuator):
    def edit(text):
        return lambda: cluster.change("deployments", "gold", {"metadata": {"labels": {"a": text}}})

    relay.before_patches(edit("one"), edit("two"))
    write(actuator, 12, 20)
    assert [call.code for call in relay.calls if call.verb == "patch"][:2] == [409, 409]
    assert cluster.replicas("gold") == (12,)


def test_gives_up_on_endless_conflicts(relay, actuator):
    relay.refuse(409, "patch", "deployments/scale")
    assert failure(write, actuator, 10, 25).reason == "conflict"


def test_a_stale_leader_does_not_overwrite_its_successor(cluster, relay, actuator):
    leading = [True]

    def successor_writes():
        leading.clear()
        cluster.change("deployments", "gold", {"spec": {"replicas": 11}})

    relay.before_patches(successor_writes)
    error = failure(write, actuator, 30, 20, may_write=lambda: bool(leading))
    assert error.reason == "not_leader"
    assert cluster.replicas("gold") == (11,)


def test_shrinks_only_from_a_size_that_the_caller_has_seen(cluster, actuator):
    actuator.read()
    cluster.change("deployments", "plain", {"spec": {"replicas": 90}})
    assert "deployment/plain to 90" in str(failure(write, actuator, 12, 20))
    assert cluster.replicas("gold", "plain") == (12, 90)
    actuator.read()
    write(actuator, 12, 20)
    assert cluster.replicas("gold", "plain") == (12, 20)


@pytest.mark.parametrize("place", ["labels", "annotations"])
def test_pause(cluster, actuator, place):
    for value, paused in [("true", True), ("False", False), ("yes", True), (None, False)]:
        cluster.change("deployments", "plain", {"metadata": {place: {"poolwright/paused": value}}})
        assert actuator.read().paused is paused


def test_a_rollback_neither_lifts_nor_sets_the_pause_label(cluster, installed):
    cluster.add("deployments", "workers", 0)
    actuator = KubernetesActuator(installed(target="deployment/workers"))
    wait_for(lambda: cluster.list("replicasets"))
    new_template = {"spec": {"template": {"metadata": {"labels": {"version": "2"}}}}}
    cluster.change("deployments", "workers", PAUSE | new_template)
    for revision, paused in (("2", True), ("3", False)):
        wait_for(lambda wanted=revision: revision_of(cluster) == wanted)
        cluster.run("kubectl", "rollout", "undo", "deployment/workers")
        assert actuator.read().paused is paused
        cluster.change("deployments", "workers", {"metadata": {"labels": None}})


def revision_of(cluster):
    annotations = cluster.get("deployments", "workers")["metadata"].get("annotations", {})
    return annotations.get("deployment.kubernetes.io/revision")


def test_a_pause_on_one_pool_stops_writes_to_both(cluster, relay, actuator):
    cluster.change("deployments", "plain", PAUSE)
    assert failure(write, actuator, 12, 20).reason == "paused"
    assert relay.writes() == []


def test_a_pause_between_read_and_write_is_honoured(cluster, relay, actuator):
    relay.before_patches(lambda: cluster.change("deployments", "gold", PAUSE))
    assert failure(write, actuator, 12, 20).reason == "paused"
    assert relay.writes() == []


def test_a_missing_target_is_named_and_nothing_is_written(cluster, relay, actuator):
    cluster.delete("deployments", "plain")
    error = failure(write, actuator, 5, 5)
    assert error.reason == "not_found"
    assert f'"plain" (API group "apps", namespace {cluster.namespace})' in str(error)
    assert relay.writes() == []


def test_a_403_names_the_missing_permission(cluster, actuator):
    cluster.revoke("patch", "deployments/scale")
    error = failure(write, actuator, 12, 20)
    assert error.reason == "forbidden"
    assert 'patch deployments/scale "gold" (API group "apps"' in str(error)


@pytest.mark.parametrize("plural", ["deployments", "statefulsets"])
def test_a_quota_that_refuses_pods_is_a_problem_until_it_is_lifted(cluster, installed, plural):
    quota = {"metadata": {"name": "tight"}, "spec": {"hard": {"pods": "0"}}}
    cluster.create("resourcequotas", quota)
    wait_for(lambda: cluster.get("resourcequotas", "tight")["status"].get("used"))
    cluster.add(plural, "workers", 2)
    actuator = KubernetesActuator(installed(target=f"{plural}/workers"))
    (problem,) = wait_for(lambda: actuator.read().problems)
    assert problem.reason == "replica_failure"
    assert "/workers cannot create its pods" in str(problem)
    assert ("exceeded quota: tight" if plural == "deployments" else "0 of 2") in str(problem)
    cluster.delete("resourcequotas", "tight")
    wait_for(lambda: len(cluster.pods("workers")) == 2)
    wait_for(lambda: not actuator.read().problems and not actuator.read().problems)


@pytest.mark.parametrize("fleet", ["fleets.agones.dev", "fleet.agones.dev", "fleets.v1.agones.dev"])
def test_scales_a_custom_resource_with_the_chart_s_rights(cluster, installed, fleet):
    cluster.add("fleets", "games", 9)
    status = {"replicas": 9, "readyReplicas": 2, "allocatedReplicas": 5, "reservedReplicas": 1}
    cluster.change("fleets", "games", {"status": status})
    actuator = KubernetesActuator(installed(target=f"{fleet}/games"))
    assert sizes_and_ready(actuator) == ((9,), (8,))
    write(actuator, 3)
    assert cluster.replicas("games", plural="fleets") == (3,)


def test_takes_the_other_names_that_kubectl_does(cluster, installed):
    cluster.add("statefulsets", "gold", 1)
    cluster.add("fleets", "plain", 9)
    settings = installed(premium="statefulset/gold", basic="fleets.agones.dev/plain")
    for fleet in ("Fleet.agones.dev/plain", "fle.agones.dev/plain"):
        names = {"actuator.premium": "sts/gold", "actuator.basic": fleet}
        assert KubernetesActuator(changed(settings, names)).read().sizes == (1, 9)


def test_a_short_name_that_the_chart_cannot_know_is_told_its_plural(cluster, installed):
    cluster.add("fleets", "games", 9)
    actuator = KubernetesActuator(installed(target="fle.agones.dev/games"))
    assert str(failure(actuator.read)).endswith("name the type fleets.agones.dev")


def test_scales_a_resource_of_the_core_group(cluster, installed):
    cluster.add("replicationcontrollers", "workers", 4)
    write(KubernetesActuator(installed(target="replicationcontroller/workers")), 6)
    assert cluster.replicas("workers", plural="replicationcontrollers") == (6,)


def test_an_unknown_ready_count_is_not_zero(cluster, installed):
    cluster.add("racks", "workers", 4)
    cluster.change("racks", "workers", {"status": {"replicas": 4}})
    actuator = KubernetesActuator(installed(target="racks.example.com/workers"))
    assert sizes_and_ready(actuator) == ((4,), None)


def test_an_unknown_type(installed):
    actuator = KubernetesActuator(installed(target="boats.example.com/gold"))
    assert "no type boats.example.com" in str(failure(actuator.read))


@pytest.mark.parametrize("scale", [b'"spec": {"replicas": "9"}', b'"kind": "Status"'])
def test_a_strange_scale_is_not_read_as_zero(relay, actuator, scale):
    relay.hook = lambda call: [b'{"metadata": {"resourceVersion": "1"}, %s}' % scale]
    assert failure(actuator.read).reason == "bad_reply"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("premium", None),
        ("premium", "gold"),
        ("premium", "pod/gold"),
        ("premium", "deployment/Gold"),
        ("premium", "deployment/a/b"),
        ("premium", "deployment/gold?x"),
        ("basic", "deployments.apps/gold"),
        ("namespace", "a/b"),
    ],
)
def test_wrong_settings_name_the_key(installed, key, value):
    with pytest.raises(InputError, match=f"actuator.{key}"):
        KubernetesActuator(changed(installed(), {f"actuator.{key}": value}))
