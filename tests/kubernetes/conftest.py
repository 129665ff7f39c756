import pytest

from poolwright.settings.root import Settings
from tests.support.kube_cluster import cluster, relay

__all__ = ["cluster", "relay"]


@pytest.fixture
def installed(cluster):
    """Grants the rights of the chart in control, and returns the settings that they are for.

    A `target` makes it a farm of one pool. Otherwise the pools are `gold` and `plain`.
    """

    def install(protect=False, **actuator):
        two = {"premium": "deployment/gold", "basic": "deployment/plain"}
        given = {
            "actuator": {"kind": "kubernetes"} | ({} if "target" in actuator else two) | actuator
        }
        if "target" in actuator:
            given |= {"pool": {}, "source": {"busy": "busy"}}
        cluster.install(dryRun=False, protectBusyPods=protect, settings=given)
        return Settings(
            **given, leader={"lease": "poolwright"}, state={"config_map": "poolwright-state"}
        )

    return install
