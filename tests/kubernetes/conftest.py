import pytest

from poolwright.settings.root import Settings
from tests.support.kube_server import Cluster, allows
from tests.support.kube_tools import chart, only

POOLS = {"kind": "kubernetes", "premium": "deployment/gold", "basic": "deployment/plain"}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A stand-in with two pools of 10 and 20. It is the only cluster that a test can find."""
    with Cluster(tmp_path) as running:
        monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)
        monkeypatch.setenv("KUBECONFIG", str(running.kubeconfig))
        running.add("deployments", "gold", 10, readyReplicas=7)
        running.add("deployments", "plain", 20, readyReplicas=20)
        yield running


@pytest.fixture(autouse=True)
def the_chart_allows_every_call(cluster):
    """Whatever Poolwright asks of the cluster in any test here must be in the chart's Role."""
    granted = []
    for premium, basic in [
        ("deployment/gold", "deployment/plain"),
        ("statefulset/gold", "fleets.agones.dev/plain"),
        ("replicationcontroller/gold", "deployment/plain"),
        ("racks.example.com/gold", "deployment/absent"),
    ]:
        settings = {"actuator": {"premium": premium, "basic": basic}}
        granted += only(chart(dryRun=False, settings=settings), "Role")["rules"]
    yield
    ours = [call for call in cluster.calls if call.agent == "poolwright"]
    assert [call[:4] for call in ours if not allows(granted, call)] == []


@pytest.fixture
def settings():
    def make(**actuator):
        return Settings(
            actuator=POOLS | actuator,
            leader={"lease": "poolwright"},
            state={"config_map": "poolwright-state"},
        )

    return make
