"""The commands of docs/deploying.md, run as they stand on the real control plane."""

import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from poolwright.actuators.base import Resize
from poolwright.actuators.kubernetes import KubernetesActuator
from poolwright.settings import Settings
from tests.support.environment import ROOT, tool
from tests.support.kube_cluster import workload
from tests.support.kube_tools import settings_in
from tests.support.network import wait_for

PAGE = (ROOT / "docs/deploying.md").read_text()
ONE_POOL = re.findall(r"# values.yaml\n(.*?)```", PAGE, re.S)[1]
APPLY = "kubectl apply --namespace farm --filename workers.yaml"
INSTALL = "helm install workers ./workers --namespace farm"
UPGRADE = "helm upgrade workers ./workers --namespace farm"
# By the docs' heading: how the pool was first deployed, and how it is deployed from day to day.
TOOLS = {
    "client-side apply": (APPLY, APPLY),
    "server-side apply": (f"{APPLY} --server-side", f"{APPLY} --server-side"),
    "Helm 4": (INSTALL, UPGRADE),
    "a release from Helm 3": (f"{INSTALL} --server-side=false", UPGRADE),
}


def section(heading):
    return re.search(rf"^#+ {heading}\n(.*?)^##", PAGE, re.S | re.M)[1]


def commands(heading):
    return re.findall(r"^\$ (.+)", section(heading).replace("\\\n", ""), re.M)


@pytest.fixture
def shell(cluster, tmp_path):
    (tmp_path / "deploy").symlink_to(ROOT / "deploy")
    folders = [str(Path(tool(name)).parent) for name in ("kubectl", "helm")]
    environment = {
        "PATH": os.pathsep.join([*folders, os.environ["PATH"]]),
        "HOME": str(tmp_path),
        "KUBECONFIG": str(cluster.kubeconfig),
        "REGISTRY": "registry.example",
    }

    def run(*lines):
        script = "\n".join(lines).replace("--namespace farm", f"--namespace {cluster.namespace}")
        command = ["bash", "-euo", "pipefail", "-c", script]
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
        assert result.returncode == 0, f"{script}\n{result.stderr}"
        return result.stdout

    return run


@pytest.fixture
def write_manifest(tmp_path):
    """Writes the pool as a plain file and as a chart, with the given line for its replicas."""
    (tmp_path / "workers/templates").mkdir(parents=True)
    (tmp_path / "workers/Chart.yaml").write_text("{apiVersion: v2, name: workers, version: 1.0.0}")

    def write(line, image="worker:1"):
        text = yaml.safe_dump(workload("deployments", "workers", 0, paused=True))
        text = text.replace("  replicas: 0\n", f"{line}\n").replace("worker:1", image)
        for name in ("workers.yaml", "workers/templates/workers.yaml"):
            (tmp_path / name).write_text(text)

    return write


def resize(settings, size):
    KubernetesActuator(settings).write(Resize((size,), "demand rose"), lambda: True)


@pytest.mark.parametrize("name", TOOLS)
def test_the_size_survives_the_hand_over_and_the_way_back(cluster, shell, write_manifest, name):
    first_deploy, deploy = TOOLS[name]
    write_manifest("  replicas: 8")
    shell(first_deploy)

    line = re.search(r"```yaml\n(.*)\n```", section(f"With {name}"))
    line = line[1] if line else ""
    write_manifest(line)
    second_owner = commands("With server-side apply")[:1] if name == "Helm 4" else []
    shell(*second_owner, *commands(f"With {name}"))
    assert cluster.replicas("workers") == (8,)

    given = {"pool": {}, "actuator": {"kind": "kubernetes", "target": "deployment/workers"}}
    cluster.install(dryRun=False, settings=given)
    resize(Settings(**given, source={"busy": "busy"}), 12)
    write_manifest(line, image="worker:2")
    shell(deploy)
    assert cluster.replicas("workers") == (12,)

    size = shell(commands("Go back")[-1])
    write_manifest(f"  replicas: {size}")
    way_back = re.search(rf"^\| {name} \| `(.*)` \|$", section("Go back"), re.M | re.I)[1]
    shell(way_back)
    assert cluster.replicas("workers") == (12,)
    for size, command in ((5, way_back), (6, deploy)):
        write_manifest(f"  replicas: {size}")
        shell(command)
        assert cluster.replicas("workers") == (size,)


def test_just_deleting_the_line_does_the_harm_that_the_docs_warn_of(cluster, shell, write_manifest):
    for line in ("  replicas: 8", ""):
        write_manifest(line)
        shell(TOOLS["server-side apply"][1])
    assert cluster.replicas("workers") == (1,)


def restrict(cluster):
    labels = {"pod-security.kubernetes.io/enforce": "restricted"}
    path = f"/api/v1/namespaces/{cluster.namespace}"
    cluster.plane.request("PATCH", path, {"metadata": {"labels": labels}})


def test_install_take_control_pause_and_go_back(cluster, shell, tmp_path):
    def may_scale():
        account = f"system:serviceaccount:{cluster.namespace}:poolwright"
        question = "patch deployments/workers --subresource scale"
        return shell(f"kubectl auth can-i {question} --as {account} || true") == "yes\n"

    restrict(cluster)
    cluster.add("deployments", "workers", 8, paused=True)
    (tmp_path / "values.yaml").write_text(ONE_POOL)
    shell(commands("3. Install in dry-run")[0])
    wait_for(lambda: cluster.list("pods"))
    assert not may_scale()

    take_control, pause, lift, show_events = commands("Take control")
    shell(take_control)
    wait_for(may_scale)
    cluster.write_kubeconfig("poolwright", cluster.token())
    settings = settings_in([cluster.get("configmaps", "poolwright")], tmp_path)
    resize(settings, 12)
    assert "Scaled from 8 to 12: demand rose" in shell(show_events)
    for command, paused in ((pause, True), (lift, False)):
        shell(command)
        assert KubernetesActuator(settings).read().paused is paused

    assert shell(*commands("Go back")).endswith("12")
    wait_for(lambda: not may_scale())


def test_the_sidecar_is_admitted_at_the_restricted_level(cluster, shell):
    restrict(cluster)
    shell(*commands("As a sidecar"))
    (pod,) = wait_for(lambda: cluster.list("pods"))
    assert pod["spec"]["initContainers"][0]["name"] == "poolwright"
