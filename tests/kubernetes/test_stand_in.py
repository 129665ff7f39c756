"""The real kubectl and the published schemas, as a second reading of the protocol."""

import json

import kubernetes_validate
import pytest

from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.daemon.election.lease import LeaseElection
from poolwright.daemon.storage.config_map import ConfigMapStore
from poolwright.model.types import Sizes
from tests.support.kube_tools import run_tool


@pytest.fixture
def kubectl(cluster):
    def run(*arguments, fails=False):
        result = run_tool("kubectl", *arguments, kubeconfig=cluster.kubeconfig)
        assert bool(result.returncode) is fails, result.stderr
        return result.stderr if fails else result.stdout

    return run


def test_we_see_what_kubectl_does(cluster, settings, kubectl):
    cluster.add("fleets", "plain", 9)
    kubectl("scale", "deployment/gold", "fleets.agones.dev/plain", "--replicas=0")
    kubectl("annotate", "deployment/gold", "poolwright/paused=true")
    pools = KubernetesActuator(settings(basic="fleets.agones.dev/plain")).read()
    assert (pools.sizes, pools.paused) == ((0, 0), True)


def test_kubectl_sees_what_we_do_and_patches_the_same_way(cluster, settings, kubectl):
    KubernetesActuator(settings()).write(Sizes(12, 20), "demand rose", lambda: True)
    scale = json.loads(kubectl("get", "deployment/gold", "--subresource=scale", "--output=json"))
    assert scale["spec"] == {"replicas": 12}
    assert "Scaled from 10 to 12: demand rose" in kubectl("events", "--for=deployment/gold")
    kubectl("scale", "deployment/gold", "--replicas=12")
    ours, theirs = cluster.writes("scale")
    assert (ours[:4], ours.body["spec"]) == (theirs[:4], theirs.body["spec"])


def test_kubectl_understands_the_refusals(kubectl):
    stale = json.dumps({"metadata": {"resourceVersion": "1"}, "spec": {"replicas": 1}})
    patch = ["patch", "deployment/gold", "--subresource=scale", "--type=merge", "--patch", stale]
    assert "(Conflict)" in kubectl(*patch, fails=True)
    assert "(NotFound)" in kubectl("get", "deployment/absent", fails=True)


def test_what_we_send_fits_the_schemas(cluster, settings):
    KubernetesActuator(settings()).write(Sizes(12, 20), "demand rose", lambda: True)
    LeaseElection(settings()).compete()
    ConfigMapStore(settings()).save(b"{}")
    bodies = [call.body for call in cluster.writes() if call.verb == "create"]
    assert [body["kind"] for body in bodies] == ["Event", "Lease", "ConfigMap"]
    for body in bodies:
        kubernetes_validate.validate(body, "1.33", strict=True)
