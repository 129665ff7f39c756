"""helm and kubectl, kept away from any real cluster."""

import functools
import json
import os
import subprocess
import tempfile
from pathlib import Path

import yaml

from poolwright.settings.load import load_settings
from tests.support.environment import ROOT, tool
from tests.support.kube_server import Cluster

CHART = ROOT / "deploy/helm"


def run_tool(name, *arguments, cluster=None, stdin=None):
    """Without a cluster, the tool gets an empty stand-in of its own."""
    with tempfile.TemporaryDirectory() as home, Cluster(Path(home)) as empty:
        command = [tool(name), *arguments, "--kubeconfig", (cluster or empty).kubeconfig]
        environment = {"HOME": home, "PATH": os.environ["PATH"]}
        return subprocess.run(
            command, input=stdin, env=environment, capture_output=True, text=True, timeout=120
        )


def helm_template(values, release="poolwright"):
    arguments = ["template", release, CHART, "--namespace", "farm", "--values", "-"]
    return run_tool("helm", *arguments, stdin=json.dumps(values))


def manifests(result):
    assert result.returncode == 0, result.stderr
    return [each for each in yaml.safe_load_all(result.stdout) if each]


def chart(**values):
    return manifests(_rendered(json.dumps(values)))


def sidecar():
    return manifests(_kustomized())


def only(objects, kind, name=None):
    (found,) = [
        each
        for each in objects
        if each["kind"] == kind and name in (None, each["metadata"]["name"])
    ]
    return found


def settings_file_in(objects, folder):
    """Write out the settings file that the pod would mount."""
    (data,) = [each["data"] for each in objects if "poolwright.yaml" in each.get("data", {})]
    (folder / "poolwright.yaml").write_text(data["poolwright.yaml"])
    return folder / "poolwright.yaml"


def settings_in(objects, folder):
    return load_settings(settings_file_in(objects, folder))


@functools.cache
def _rendered(values):
    return helm_template(json.loads(values))


@functools.cache
def _kustomized():
    return run_tool("kubectl", "kustomize", ROOT / "deploy/sidecar")
