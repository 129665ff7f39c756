"""From the chart of 1.1.0 to this one and back, with two releases that share the CRDs."""

import re
import shlex

from poolwright.kubernetes.api import Api
from poolwright.operator.crd_check import crd_problem
from tests.support.environment import ROOT
from tests.support.kube_cluster import DEFINITIONS
from tests.support.kube_tools import CHART, RELEASED_CHARTS
from tests.support.network import wait_for
from tests.support.operator import spec_for

(COMMAND,) = re.findall(
    r"^\$ (kubectl apply .*crd.yaml)", (ROOT / "docs/operator.md").read_text(), re.M
)
POOLS_CRD = f"{DEFINITIONS}/scaledpools.poolwright.io"


def test_the_crds_are_upgraded_in_one_way_and_an_old_one_is_noticed(release, cluster, monkeypatch):
    def upgrade_crds():
        *command, path = shlex.split(COMMAND)
        cluster.run(*command, ROOT / path)
        wait_for(lambda: not crd_problem(api))

    def installed():
        (version,) = cluster.plane.request("GET", POOLS_CRD)["spec"]["versions"]
        return version, version["schema"]["openAPIV3Schema"]["properties"]["spec"]["properties"]

    pools, values = release.pools, release.values()
    cluster.run("kubectl", "delete", "--ignore-not-found", "--filename", CHART / "files/crd.yaml")
    cluster.helm("install", "owner", RELEASED_CHARTS["1.1.0"], **values)
    assert COMMAND in cluster.helm("install", "poolwright", CHART, **values)
    monkeypatch.setenv("KUBECONFIG", str(release.connect().kubeconfig))
    api = Api(None, 30)
    assert "WARNING" not in cluster.helm("upgrade", "owner", CHART, "--reuse-values")
    wait_for(lambda: not crd_problem(api))

    # A pool that only `dryRun` holds, with the status that the operator gives such a pool.
    cluster.add("deployments", "w", 1, paused=True)
    pools.create("held", spec_for("deployment/w", dryRun=True))
    accepted = {"type": "Accepted", "status": "True", "reason": "DryRun", "observedGeneration": 1}
    pools.change("held/status", status={"conditions": [accepted]})
    cluster.helm("rollback", "owner", "1")
    wait_for(lambda: crd_problem(api) and "dryRun" not in pools.get("held")["spec"])
    with release.start() as operator:
        said = pools.await_reason("held", "OutdatedCRD", "Degraded")["message"]
        assert "ScaledPool.spec.dryRun" in said and COMMAND in said
        assert operator.await_decisions("held")["servers"] >= 7
        assert (pools.status("held")["mode"], cluster.replicas("w")) == ("dry-run", (1,))

    # The owner's emergency stop leaves alone a CRD that is newer than its chart.
    version, fields = installed()
    fields |= {f"later{n}": {"type": "boolean", "description": "New."} for n in range(100)}
    cluster.plane.request("PATCH", POOLS_CRD, {"spec": {"versions": [version]}})
    cluster.helm("upgrade", "owner", CHART, "--reuse-values", "--set=dryRun=true")
    assert "later0" in installed()[1]

    cluster.helm("uninstall", "owner")
    upgrade_crds()
    assert len(pools.list()) == 1
