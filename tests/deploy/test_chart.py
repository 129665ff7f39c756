import json
import re
import tomllib

import pytest
import yaml

from poolwright.settings import Settings
from tests.support.environment import ROOT
from tests.support.kube_tools import (
    CHART,
    allows,
    chart,
    helm_template,
    manifests,
    only,
    run_tool,
    settings_in,
)

MONITORING = {key: {"enabled": True} for key in ("serviceMonitor", "prometheusRule", "dashboard")}


def pod(objects):
    return only(objects, "Deployment")["spec"]["template"]


def test_lint():
    result = run_tool("helm", "lint", "--strict", CHART)
    assert result.returncode == 0, result.stdout


def test_the_default_is_a_dry_run_that_has_no_right_to_write():
    assert pod(chart())["spec"]["containers"][0]["args"] == ["run", "--dry-run"]
    verbs = {verb for rule in only(chart(), "Role")["rules"] for verb in rule["verbs"]}
    assert verbs == {"get", "list"}


def test_one_value_hands_over_control(tmp_path):
    objects = chart(dryRun=False)
    assert pod(objects)["spec"]["containers"][0]["args"] == ["run"]
    settings = settings_in(objects, tmp_path)
    assert (settings.leader.lease, settings.state.config_map) == ("poolwright", "poolwright-state")


def test_the_role_reaches_nothing_else():
    rules = only(chart(dryRun=False), "Role")["rules"]
    assert allows(rules, "patch", "apps", "deployments/scale", "workers-basic")
    assert not allows(rules, "patch", "apps", "deployments", "workers-basic")
    assert not allows(rules, "update", "", "configmaps", "poolwright")
    for rule in rules:
        assert "resourceNames" in rule or rule["verbs"] in (["create"], ["list"])


def test_the_role_is_where_the_pools_are():
    actuator = {"namespace": "games", "basic": "fleets.v1.agones.dev/123"}
    objects = chart(dryRun=False, settings={"actuator": actuator})
    role, binding = only(objects, "Role"), only(objects, "RoleBinding")
    assert role["metadata"]["namespace"] == binding["metadata"]["namespace"] == "games"
    assert binding["subjects"][0]["namespace"] == "farm"
    assert allows(role["rules"], "patch", "agones.dev", "fleets/scale", "123")


def test_only_the_opt_in_reaches_pods():
    for values, verbs in [
        ({"dryRun": False}, []),
        ({"protectBusyPods": True}, ["list"]),
        ({"protectBusyPods": True, "dryRun": False}, ["list", "patch"]),
    ]:
        rules = only(chart(**values), "Role")["rules"]
        assert [verb for verb in ("list", "patch") if allows(rules, verb, "", "pods")] == verbs


@pytest.mark.parametrize(
    ("singular", "plural"), [("proxy", "proxies"), ("sandbox", "sandboxes"), ("ray", "rays")]
)
def test_the_role_has_the_plural_of_a_singular(singular, plural):
    objects = chart(settings={"actuator": {"basic": f"{singular}.example.com/x"}})
    assert allows(only(objects, "Role")["rules"], "get", "example.com", f"{plural}/scale", "x")


def test_a_dry_run_may_keep_the_state_that_it_is_given():
    rules = only(chart(settings={"state": {"config_map": "mine"}}), "Role")["rules"]
    assert allows(rules, "update", "", "configmaps", "mine")


def test_a_webhook_needs_only_the_lease_and_the_state():
    settings = {"actuator": {"kind": "webhook", "url": "http://scaler/"}}
    assert "Role" not in [each["kind"] for each in chart(settings=settings)]
    rules = only(chart(dryRun=False, settings=settings), "Role")["rules"]
    assert {rule["resources"][0] for rule in rules} == {"leases", "configmaps"}


def test_settings_arrive_unchanged_and_restart_the_pod(tmp_path):
    query = 'sum(x{class="a: b", y=~"{{ .z }}"})\n'
    given = {
        "farm": {"servers": 1_000_000},
        "control": {"blocking_cap": 1e-7, "busy_floor": False},
        "source": {"premium_arrivals": query},
        "leader": {"lease": "mine"},
        "state": {"file": "/data/state.json"},
    }
    objects = chart(dryRun=False, settings=given)
    loaded = settings_in(objects, tmp_path).model_dump(mode="json")
    assert {name: {key: loaded[name][key] for key in keys} for name, keys in given.items()} == given
    assert loaded["state"]["config_map"] is None
    before = pod(chart(dryRun=False))["metadata"]["annotations"]
    assert pod(objects)["metadata"]["annotations"] != before


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"dryrun": False}, "dryrun"),
        ({"dryRun": "false"}, "dryRun"),
        ({"image": {"digest": "latest"}}, "digest"),
        ({"podDisruptionBudget": {"enabled": True, "minAvailable": 1, "maxUnavailable": 1}}, "one"),
        ({"settings": {"frm": {}}}, "frm"),
        ({"settings": {"actuator": {"basic": "workers"}}}, "basic"),
        ({"settings": {"actuator": {"premium": None}}}, "premium"),
        ({"settings": {"pool": {}}}, "actuator.target"),
        ({"settings": {"actuator": {"target": "deployment/x"}}}, "settings.pool"),
        ({"settings": {"preset": {"name": "arc"}}}, "scale_set"),
        ({"settings": {"preset": {"name": "ark"}}}, "name"),
        ({"replicaCount": 2, "settings": {"preset": {"name": "agones"}}}, "replicaCount"),
    ],
)
def test_the_schema_refuses_wrong_values(values, named):
    result = helm_template(values)
    assert result.returncode != 0
    assert named in result.stderr


def test_the_schema_knows_every_section_of_the_settings():
    schema = json.loads((CHART / "values.schema.json").read_text())
    sections = set(Settings.model_fields) - {"server"}
    assert set(schema["properties"]["settings"]["properties"]) == sections


def test_monitoring_is_optional_and_scoped_to_the_release():
    assert not [each for each in chart() if "monitoring" in each["apiVersion"]]
    objects = manifests(helm_template(MONITORING, release="eu"))
    service = only(objects, "Service")
    monitor = only(objects, "ServiceMonitor")["spec"]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    (group,) = only(objects, "PrometheusRule")["spec"]["groups"]
    ours = f'{{namespace="farm", job="{service["metadata"]["name"]}"'
    for rule in group["rules"]:
        assert rule["expr"].count(ours) == rule["expr"].count("poolwright_") > 0
    shipped = only(objects, "ConfigMap", "eu-poolwright-dashboard")["data"]["poolwright.json"]
    assert json.loads(shipped) == json.loads((ROOT / "deploy/grafana/poolwright.json").read_text())


@pytest.mark.parametrize("operator", [False, True])
def test_names_and_labels_reach_every_object(operator, tmp_path):
    objects = chart(
        **MONITORING,
        dryRun=False,
        operator={"enabled": operator},
        fullnameOverride="sizer",
        commonLabels={"team": "ci", "app.kubernetes.io/name": "theirs"},
        podDisruptionBudget={"enabled": True},
        networkPolicy={"enabled": True},
    )
    for each in (*objects, pod(objects)):
        labels = each["metadata"]["labels"]
        assert (labels["team"], labels["app.kubernetes.io/name"]) == ("ci", "poolwright")
    names = {each["metadata"]["name"] for each in objects if "namespace" in each["metadata"]}
    assert names == {"sizer", "sizer-dashboard"}
    assert settings_in(objects, tmp_path).leader.lease == "sizer"


@pytest.mark.parametrize("operator", [False, True])
def test_the_account_and_its_rights_may_come_from_elsewhere(operator):
    values = {"operator": {"enabled": operator, "installCRD": False}}
    objects = chart(**values, serviceAccount={"create": False, "name": "theirs"})
    assert "ServiceAccount" not in [each["kind"] for each in objects]
    (subject,) = only(objects, "RoleBinding")["subjects"]
    assert subject["name"] == pod(objects)["spec"]["serviceAccountName"] == "theirs"
    kinds = {each["kind"] for each in chart(**values, rbac={"create": False, "aggregate": "read"})}
    assert kinds == {"ServiceAccount", "ConfigMap", "Service", "Deployment"}


def test_a_digest_a_budget_and_a_network_policy():
    digest, peers = f"sha256:{'0' * 64}", [{"podSelector": {"matchLabels": {"app": "prometheus"}}}]
    objects = chart(
        image={"digest": digest, "tag": "unused"},
        podDisruptionBudget={"enabled": True, "minAvailable": "50%"},
        networkPolicy={"enabled": True, "from": peers},
    )
    assert pod(objects)["spec"]["containers"][0]["image"] == f"poolwright@{digest}"
    pods = only(objects, "Deployment")["spec"]["selector"]
    assert only(objects, "PodDisruptionBudget")["spec"] == {"minAvailable": "50%", "selector": pods}
    assert only(objects, "NetworkPolicy")["spec"] == {
        "podSelector": pods,
        "policyTypes": ["Ingress"],
        "ingress": [{"ports": [{"port": 9478, "protocol": "TCP"}], "from": peers}],
    }


def test_every_version_is_the_package_s():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert pod(chart())["spec"]["containers"][0]["image"] == f"poolwright:{version}"
    sidecar = yaml.safe_load((ROOT / "deploy/sidecar/kustomization.yaml").read_text())
    assert sidecar["images"][0]["newTag"] == version


def test_the_values_in_the_docs_install(tmp_path):
    page = (ROOT / "docs/deploying.md").read_text()
    examples = map(yaml.safe_load, re.findall(r"# values.yaml\n(.*?)```", page, re.S))
    parsed = [settings_in(chart(**values), tmp_path) for values in examples]
    assert [len(each.pool_names) for each in parsed] == [2, 1]
    assert {(each.farm.servers, each.source.kind) for each in parsed} == {(200, "prometheus")}
