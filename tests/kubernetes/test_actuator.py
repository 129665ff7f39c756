import pytest

from poolwright.actuators.base import Pools
from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.errors import DependencyError, InputError
from poolwright.model.types import Sizes
from tests.support.kube_objects import Refused

PAUSE = {"metadata": {"annotations": {"poolwright/paused": "true"}}}


@pytest.fixture
def actuator(settings):
    return KubernetesActuator(settings())


def write(actuator, premium, basic, reason="demand rose", may_write=lambda: True):
    actuator.write(Sizes(premium, basic), reason, may_write)


def failure(function, *arguments, **keywords):
    with pytest.raises(DependencyError) as raised:
        function(*arguments, **keywords)
    return raised.value


def before_patches(cluster, *actions):
    """Each action runs just before one patch is served."""
    waiting = list(actions)

    def hook(call):
        if call.verb == "patch" and waiting:
            waiting.pop(0)()

    cluster.hook = hook


def refuse(cluster, verb, resource, code):
    def hook(call):
        if (call.verb, call.resource) == (verb, resource) and call.name != "gold":
            raise Refused(code, "Refused", "no")

    cluster.hook = hook


def test_reports_ready_beside_desired(actuator):
    assert actuator.read() == Pools(Sizes(10, 20), Sizes(7, 20), paused=False)


def test_goes_to_zero_and_back(cluster, actuator):
    write(actuator, 0, 20)
    cluster.change("deployments", "gold", {"status": {"readyReplicas": None}})
    assert actuator.read() == Pools(Sizes(0, 20), Sizes(0, 20))
    write(actuator, 3, 20)
    assert cluster.replicas("gold", "plain") == (3, 20)


def test_writes_only_on_change(cluster, actuator):
    write(actuator, 10, 20)
    assert cluster.writes() == []
    write(actuator, 10, 21)
    assert [call.name for call in cluster.writes("scale")] == ["plain"]


@pytest.mark.parametrize(
    ("sizes", "order"), [((5, 25), ["plain", "gold"]), ((15, 15), ["gold", "plain"])]
)
def test_grows_before_it_shrinks(cluster, actuator, sizes, order):
    write(actuator, *sizes)
    assert [call.name for call in cluster.writes("scale")] == order
    assert cluster.replicas("gold", "plain") == sizes


def test_skips_the_shrink_if_the_growth_failed(cluster, actuator):
    refuse(cluster, "patch", "deployments/scale", 500)
    assert failure(write, actuator, 5, 25).reason == "http_error"
    assert cluster.replicas("gold", "plain") == (10, 20)


def test_records_an_event_with_the_reason(cluster, actuator):
    write(actuator, 12, 20, reason="é" * 2000)
    (event,) = cluster.objects.list("events")
    assert event["message"].startswith("Scaled from 10 to 12: éé")
    assert len(event["message"].encode()) <= 1024
    pool = cluster.objects.get("deployments", "gold")
    assert event["involvedObject"]["uid"] == pool["metadata"]["uid"]


def test_a_refused_event_does_not_stop_scaling(cluster, actuator):
    refuse(cluster, "create", "events", 403)
    write(actuator, 5, 25)
    assert cluster.replicas("gold", "plain") == (5, 25)


def test_reads_again_after_a_conflict(cluster, actuator):
    def pod_starts():
        cluster.change("deployments", "gold", {"status": {"readyReplicas": 8}})

    before_patches(cluster, pod_starts, pod_starts)
    write(actuator, 12, 20)
    assert [call.code for call in cluster.calls if call.verb == "patch"] == [409, 409, 200]
    assert cluster.replicas("gold") == (12,)


def test_gives_up_on_endless_conflicts(cluster, actuator):
    refuse(cluster, "patch", "deployments/scale", 409)
    assert failure(write, actuator, 10, 25).reason == "conflict"


def test_a_stale_leader_does_not_overwrite_its_successor(cluster, actuator):
    leading = [True]

    def successor_writes():
        leading.clear()
        cluster.change("deployments", "gold", {"spec": {"replicas": 11}})

    before_patches(cluster, successor_writes)
    error = failure(write, actuator, 30, 20, may_write=lambda: bool(leading))
    assert error.reason == "not_leader"
    assert cluster.replicas("gold") == (11,)


def test_shrinks_only_from_a_size_that_the_caller_has_seen(cluster, actuator):
    actuator.read()
    cluster.change("deployments", "plain", {"spec": {"replicas": 90}})
    assert "90 replicas" in str(failure(write, actuator, 12, 20))
    assert cluster.replicas("gold", "plain") == (12, 90)
    actuator.read()
    write(actuator, 12, 20)
    assert cluster.replicas("gold", "plain") == (12, 20)


@pytest.mark.parametrize(("value", "paused"), [("true", True), ("yes", True), ("False", False)])
def test_pause_annotation(cluster, actuator, value, paused):
    annotations = {"poolwright/paused": value}
    cluster.change("deployments", "plain", {"metadata": {"annotations": annotations}})
    assert actuator.read().paused is paused


def test_a_pause_on_one_pool_stops_writes_to_both(cluster, actuator):
    cluster.change("deployments", "plain", PAUSE)
    assert failure(write, actuator, 12, 20).reason == "paused"
    assert cluster.writes() == []


def test_a_pause_between_read_and_write_is_honoured(cluster, actuator):
    before_patches(cluster, lambda: cluster.change("deployments", "gold", PAUSE))
    assert failure(write, actuator, 12, 20).reason == "paused"
    assert cluster.writes() == []


def test_a_missing_target_is_named_and_nothing_is_written(cluster, settings):
    error = failure(write, KubernetesActuator(settings(basic="deployment/absent")), 5, 5)
    assert error.reason == "not_found"
    assert '"absent"' in str(error)
    assert "namespace farm" in str(error)
    assert cluster.writes() == []


def test_a_403_names_the_missing_permission(cluster, actuator):
    resources = ["deployments", "deployments/scale"]
    cluster.rules = [{"apiGroups": ["apps"], "resources": resources, "verbs": ["get"]}]
    error = failure(write, actuator, 12, 20)
    assert error.reason == "forbidden"
    assert 'patch deployments/scale "gold" (API group "apps", namespace farm)' in str(error)


@pytest.mark.parametrize(
    "fleet", ["fleets.agones.dev", "Fleet.agones.dev", "flt.agones.dev", "fleets.v1.agones.dev"]
)
def test_scales_a_stateful_set_and_a_custom_resource(cluster, settings, fleet):
    cluster.add("statefulsets", "gold", 4)
    cluster.add("fleets", "plain", 9, readyReplicas=2, allocatedReplicas=5, reservedReplicas=1)
    actuator = KubernetesActuator(settings(premium="sts/gold", basic=f"{fleet}/plain"))
    assert actuator.read() == Pools(Sizes(4, 9), Sizes(0, 8))
    write(actuator, 6, 3)
    assert cluster.replicas("gold", plural="statefulsets") == (6,)
    assert cluster.replicas("plain", plural="fleets") == (3,)


def test_scales_a_resource_of_the_core_group(cluster, settings):
    cluster.add("replicationcontrollers", "gold", 4)
    write(KubernetesActuator(settings(premium="rc/gold")), 6, 20)
    assert cluster.replicas("gold", plural="replicationcontrollers") == (6,)


def test_an_unknown_ready_count_is_not_zero(cluster, settings):
    cluster.add("racks", "gold", 4)
    actuator = KubernetesActuator(settings(premium="racks.example.com/gold"))
    assert actuator.read() == Pools(Sizes(4, 20), ready=None)


def test_an_unknown_type(settings):
    actuator = KubernetesActuator(settings(premium="boats.example.com/gold"))
    assert "no type boats.example.com" in str(failure(actuator.read))


@pytest.mark.parametrize("scale", [b'"spec": {"replicas": "9"}', b'"kind": "Status"'])
def test_a_strange_scale_is_not_read_as_zero(cluster, actuator, scale):
    cluster.hook = lambda call: [b'{"metadata": {"resourceVersion": "1"}, %s}' % scale]
    assert failure(actuator.read).reason == "bad_reply"


def test_check_names_an_hpa_on_the_same_target_and_writes_nothing(cluster, actuator):
    for name, kind in [("rival", "Deployment"), ("unrelated", "StatefulSet")]:
        spec = {"scaleTargetRef": {"apiVersion": "apps/v1", "kind": kind, "name": "plain"}}
        body = {"metadata": {"name": name}, "spec": spec}
        cluster.objects.create("horizontalpodautoscalers", body)
    premium, _, warning = actuator.check()
    assert "deployment/gold in namespace farm has 10 replicas, 7 ready" in premium
    assert "HorizontalPodAutoscaler rival also scales deployment/plain" in warning
    assert cluster.writes() == []


def test_check_says_when_it_may_not_look_for_an_hpa(cluster, actuator):
    refuse(cluster, "list", "horizontalpodautoscalers", 403)
    assert "list horizontalpodautoscalers" in actuator.check()[-1]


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
def test_wrong_settings_name_the_key(settings, key, value):
    with pytest.raises(InputError, match=f"actuator.{key}"):
        KubernetesActuator(settings(**{key: value}))
