"""What holds for the chart and the sidecar example alike, and the files around the image."""

import subprocess

import kubernetes_validate
import pytest
import yaml

from tests.support.environment import ROOT, tool
from tests.support.kube_tools import allows, chart, only, settings_in, sidecar

EVERYTHING = {
    "dryRun": False,
    "replicaCount": 2,
    "imagePullSecrets": [{"name": "pull"}],
    "env": [{"name": "TZ", "value": "UTC"}],
    "volumes": [{"name": "token", "secret": {"secretName": "token"}}],
    "volumeMounts": [{"name": "token", "mountPath": "/token"}],
    "serviceAccountAnnotations": {"a": "b"},
    "podAnnotations": {"a": "b"},
    "podLabels": {"a": "b"},
    "nodeSelector": {"a": "b"},
    "tolerations": [{"operator": "Exists"}],
    "affinity": {"podAffinity": {}},
    "priorityClassName": "high",
    "dashboard": {"enabled": True},
    "fullnameOverride": "sizer",
    "commonLabels": {"team": "ci"},
    "serviceAccount": {"name": "account"},
    "podDisruptionBudget": {"enabled": True},
    "networkPolicy": {"enabled": True, "from": [{"podSelector": {}}], "egress": [{}]},
}


@pytest.fixture(params=["default chart", "full chart", "sidecar"])
def objects(request):
    if request.param == "sidecar":
        return sidecar()
    return chart(**EVERYTHING) if request.param == "full chart" else chart()


def pod_and_container(objects):
    pod = only(objects, "Deployment")["spec"]["template"]["spec"]
    containers = pod["containers"] + pod.get("initContainers", [])
    return pod, next(each for each in containers if each["name"] == "poolwright")


def test_fits_the_kubernetes_schemas(objects):
    assert len(objects) >= 5
    for each in objects:
        kubernetes_validate.validate(each, "1.33", strict=True)


def test_the_pod_finds_its_settings_and_its_role(objects, tmp_path):
    pod, container = pod_and_container(objects)
    assert settings_in(objects, tmp_path).actuator.kind == "kubernetes"
    mount, volume = container["volumeMounts"][0], pod["volumes"][0]
    assert mount["name"] == volume["name"]
    (key,) = only(objects, "ConfigMap", volume["configMap"]["name"])["data"]
    config = {"name": "POOLWRIGHT_CONFIG", "value": f"{mount['mountPath']}/{key}"}
    assert config in container["env"]
    binding = only(objects, "RoleBinding")
    only(objects, "ServiceAccount", pod["serviceAccountName"])
    only(objects, "Role", binding["roleRef"]["name"])
    assert binding["subjects"][0]["name"] == pod["serviceAccountName"]


def test_is_restricted_probed_and_bounded(objects):
    pod, container = pod_and_container(objects)
    assert pod.get("securityContext", {}) | container["securityContext"] == {
        "runAsNonRoot": True,
        "allowPrivilegeEscalation": False,
        "readOnlyRootFilesystem": True,
        "capabilities": {"drop": ["ALL"]},
        "seccompProfile": {"type": "RuntimeDefault"},
    }
    assert container["livenessProbe"]["httpGet"]["path"] == "/healthz"
    assert container["readinessProbe"]["httpGet"]["path"] == "/readyz"
    assert container["resources"]["limits"]["memory"]


def test_the_sidecar_is_native_and_beside_one_dispatcher(tmp_path):
    pod, container = pod_and_container(sidecar())
    assert (container in pod["initContainers"], container["restartPolicy"]) == (True, "Always")
    assert only(sidecar(), "Deployment")["spec"]["replicas"] == 1
    port = pod["containers"][0]["ports"][0]["containerPort"]
    assert settings_in(sidecar(), tmp_path).source.url == f"http://localhost:{port}/metrics"


def test_the_sidecar_has_the_same_rights_as_the_chart_in_control():
    ours, charts = (only(each, "Role")["rules"] for each in (sidecar(), chart(dryRun=False)))
    for wanted, granted in ((ours, charts), (charts, ours)):
        calls = [
            (verb, rule["apiGroups"][0], resource, name)
            for rule in wanted
            for verb in rule["verbs"]
            for resource in rule["resources"]
            for name in rule.get("resourceNames", [""])
        ]
        assert [call for call in calls if not allows(granted, *call)] == []


def test_hadolint_is_clean():
    result = subprocess.run([tool("hadolint"), ROOT / "Dockerfile"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_the_compose_files_point_at_each_other():
    folder = ROOT / "deploy/compose"
    services = yaml.safe_load((folder / "compose.yaml").read_text())["services"]
    mounted = {}
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for source, target, _ in (volume.split(":") for volume in service.get("volumes", [])):
            mounted[target] = yaml.safe_load((folder / source).read_text())
    addresses = {
        name: f"{name}:{each['ports'][0].split(':')[2]}" for name, each in services.items()
    }
    prometheus = mounted["/etc/prometheus/prometheus.yml"]
    assert prometheus["scrape_configs"][0]["static_configs"][0]["targets"] == [
        addresses["poolwright"]
    ]
    assert mounted[f"/etc/prometheus/{prometheus['rule_files'][0]}"]["groups"]
    provisioned = "/etc/grafana/provisioning/{}/poolwright.yaml".format
    (source,) = mounted[provisioned("datasources")]["datasources"]
    assert source["url"] == f"http://{addresses['prometheus']}"
    (provider,) = mounted[provisioned("dashboards")]["providers"]
    assert mounted[f"{provider['options']['path']}/poolwright.json"]["uid"] == "poolwright"
    check = [tool("promtool"), "check", "config", "--syntax-only", folder / "prometheus.yaml"]
    assert subprocess.run(check, capture_output=True).returncode == 0
