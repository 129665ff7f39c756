"""helm and kubectl, kept away from any real cluster."""

import base64
import functools
import json
import os
import socket
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import yaml

from poolwright.settings.load import load_settings
from tests.support.authority import bare_authority
from tests.support.environment import ROOT, tool

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # ten times as fast, on the long CRD
CHART = ROOT / "deploy/helm"
# What `helm package` made of each release's chart, by version. Never make one again.
RELEASED_CHARTS = {
    path.stem.removeprefix("poolwright-"): path
    for path in sorted((ROOT / "tests/deploy/released").glob("*.tgz"))
}


def write_kubeconfig(path, server, user, namespace="farm"):
    """For a server on loopback, which has a `port` and an `authority`."""
    cluster = {
        "server": f"https://127.0.0.1:{server.port}",
        "certificate-authority-data": base64.b64encode(server.authority.cert_pem.bytes()).decode(),
    }
    context = {"cluster": "c", "user": "u", "namespace": namespace}
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "current-context": "test",
        "clusters": [{"name": "c", "cluster": cluster}],
        "users": [{"name": "u", "user": user}],
        "contexts": [{"name": "test", "context": context}],
    }
    path.write_text(json.dumps(config))
    return path


def run_tool(name, *arguments, kubeconfig=None, stdin=None):
    """Without a kubeconfig, the tool gets one for a port of ours on which nothing listens."""
    with tempfile.TemporaryDirectory() as home, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = SimpleNamespace(port=closed.getsockname()[1], authority=bare_authority())
        kubeconfig = kubeconfig or write_kubeconfig(Path(home, "config"), nowhere, {"token": "x"})
        command = [tool(name), *arguments, "--kubeconfig", kubeconfig]
        environment = {"HOME": home, "PATH": os.environ["PATH"]}
        return subprocess.run(
            command, input=stdin, env=environment, capture_output=True, text=True, timeout=120
        )


def helm_template(values, release="poolwright"):
    arguments = ["template", release, CHART, "--namespace", "farm", "--values", "-"]
    return run_tool("helm", *arguments, stdin=json.dumps(values))


def manifests(result):
    assert result.returncode == 0, result.stderr
    return [each for each in yaml.load_all(result.stdout, _LOADER) if each]


def chart(**values):
    return manifests(_rendered(json.dumps(values)))


def sidecar():
    return manifests(_kustomized())


def allows(rules, verb, group, resource, name=""):
    return any(
        verb in rule["verbs"]
        and group in rule["apiGroups"]
        and resource in rule["resources"]
        and name in rule.get("resourceNames", [name])
        for rule in rules
    )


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
