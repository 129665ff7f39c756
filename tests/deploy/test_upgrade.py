"""`helm upgrade` on the real control plane, where the chart can look things up."""

import pytest
import yaml

from tests.support.kube_cluster import Cluster
from tests.support.kube_tools import CHART, RELEASED_CHARTS

# Each switch that reads values which a released chart lacks. The CRDs have tests of their own.
SWITCHES = {
    "operator": {"enabled": True, "installCRD": False},
    "podDisruptionBudget": {"enabled": True},
    "networkPolicy": {"enabled": True},
}


def objects(text):
    return [each for each in yaml.safe_load_all(text) if each]


@pytest.mark.parametrize("version", RELEASED_CHARTS)
def test_reused_values_give_what_a_new_install_would(cluster, version):
    values = {"replicaCount": 0, "settings": {"farm": {"servers": 40}}}
    cluster.helm("install", "poolwright", RELEASED_CHARTS[version], **values)
    cluster.helm("upgrade", "poolwright", CHART, "--reuse-values", "--set=dryRun=false")
    cluster.helm("upgrade", "poolwright", CHART, "--reuse-values", **SWITCHES)
    upgraded = cluster.helm("get", "manifest", "poolwright")
    new = cluster.helm("template", "poolwright", CHART, dryRun=False, **values, **SWITCHES)
    assert objects(upgraded) == objects(new)


def test_the_defaults_for_reused_values_are_those_of_the_chart(cluster):
    """A template that reads a missing value need not fail, so this compares the values too."""
    text = (CHART / "templates/_defaults.tpl").read_text()
    later, resources = (yaml.safe_load(each.split("{{")[0]) for each in text.split('" -}}\n')[1:3])
    later["operator"]["resources"] = resources
    first = yaml.safe_load(cluster.helm("show", "values", RELEASED_CHARTS["1.0.0"]))
    later["image"] |= first["image"]
    assert first | later == yaml.safe_load((CHART / "values.yaml").read_text())


def test_the_emergency_stop_works_after_a_watched_namespace_is_deleted(cluster, tmp_path):
    (tmp_path / "other").mkdir()
    kept, closing, gone = (Cluster(tmp_path / "other") for _ in range(3))
    cluster.helm(
        *("install", "poolwright", CHART),
        dryRun=False,
        replicaCount=0,
        operator=SWITCHES["operator"],
        settings={"operator": {"namespaces": [each.namespace for each in (kept, closing, gone)]}},
    )
    name = f"{cluster.namespace}:poolwright"
    # No namespace controller runs here, so this does its work.
    for each in (closing, gone):
        deleted = cluster.plane.request("DELETE", f"/api/v1/namespaces/{each.namespace}")
        each.delete("rolebindings", name)
        each.delete("roles", name)
    finalize = f"/api/v1/namespaces/{gone.namespace}/finalize"
    cluster.plane.request("PUT", finalize, deleted | {"spec": {"finalizers": []}})

    notes = cluster.helm("upgrade", "poolwright", CHART, "--reuse-values", "--set=dryRun=true")
    warned = [each for each in (kept, closing, gone) if f"{each.namespace} does not" in notes]
    assert warned == [closing, gone]
    scale = [r for r in kept.get("roles", name)["rules"] if r["resources"] == ["deployments/scale"]]
    assert scale[0]["verbs"] == ["get"]
