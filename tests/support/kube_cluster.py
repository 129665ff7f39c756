"""One test's namespace on the real control plane."""

import functools
import itertools
import json

import pytest

from tests.support.kube_control_plane import Refused, control_plane
from tests.support.kube_relay import Relay
from tests.support.kube_tools import chart, run_tool, write_kubeconfig
from tests.support.network import wait_for

ROOTS = {
    "/api/v1": "configmaps events pods replicationcontrollers resourcequotas serviceaccounts "
    "services",
    "/apis/apps/v1": "deployments replicasets statefulsets",
    "/apis/autoscaling/v2": "horizontalpodautoscalers",
    "/apis/coordination.k8s.io/v1": "leases",
    "/apis/rbac.authorization.k8s.io/v1": "roles rolebindings",
}
# Minimal stand-ins for others' types: group, version, kind, and whether it has a scale subresource.
CUSTOM_TYPES = {
    "autoscalingrunnersets": ("actions.github.com", "v1alpha1", "AutoscalingRunnerSet", False),
    "fleets": ("agones.dev", "v1", "Fleet", True),
    "racks": ("example.com", "v1beta1", "Rack", True),
}
KINDS = {
    "deployments": "Deployment",
    "replicasets": "ReplicaSet",
    "replicationcontrollers": "ReplicationController",
    "statefulsets": "StatefulSet",
}
DEFINITIONS = "/apis/apiextensions.k8s.io/v1/customresourcedefinitions"

_numbers = itertools.count(1)


def workload(plural, name, replicas, **spec):
    """The manifest of a Deployment or the like, whose pods have the label `app: NAME`."""
    labels, core = {"app": name}, plural == "replicationcontrollers"
    pod = {"containers": [{"name": "worker", "image": "worker:1"}]}
    spec |= {
        "replicas": replicas,
        "selector": labels if core else {"matchLabels": labels},
        "template": {"metadata": {"labels": labels}, "spec": pod},
    }
    if plural == "statefulsets":
        spec["podManagementPolicy"] = "Parallel"
    head = {"apiVersion": "v1" if core else "apps/v1", "kind": KINDS[plural]}
    return head | {"metadata": {"name": name}, "spec": spec}


class Cluster:
    """Its methods act as the administrator. Poolwright gets the rights of `install`."""

    def __init__(self, folder):
        self.plane, self.folder = control_plane(), folder
        self.namespace = f"farm-{next(_numbers)}"
        self.plane.request("POST", "/api/v1/namespaces", {"metadata": {"name": self.namespace}})
        self.server = self.plane  # where new kubeconfigs point
        self.create("serviceaccounts", {"metadata": {"name": "default"}})  # or no pod is admitted
        self.kubeconfig = self.write_kubeconfig("admin", self.plane.token)

    def path(self, plural, *more):
        return "/".join([_root(plural), "namespaces", self.namespace, plural, *more])

    def create(self, plural, body):
        if plural in CUSTOM_TYPES:
            group, version, kind, _ = CUSTOM_TYPES[plural]
            body = {"apiVersion": f"{group}/{version}", "kind": kind} | body
        return self.plane.request("POST", self.path(plural), body)

    def get(self, plural, name):
        return self.plane.request("GET", self.path(plural, name))

    def list(self, plural):
        return self.plane.request("GET", self.path(plural))["items"]

    def change(self, plural, name, patch, *subresource):
        return self.plane.request("PATCH", self.path(plural, name, *subresource), patch)

    def delete(self, plural, name):
        self.plane.request("DELETE", self.path(plural, name), {"gracePeriodSeconds": 0})

    def add(self, plural, name, replicas, **spec):
        """A pool. A Deployment with `paused=True` makes no pods, which is far cheaper."""
        if plural in CUSTOM_TYPES:
            self.create(plural, {"metadata": {"name": name}, "spec": {"replicas": replicas} | spec})
        else:
            self.create(plural, workload(plural, name, replicas, **spec))

    def replicas(self, *names, plural="deployments"):
        return tuple(self.get(plural, name)["spec"]["replicas"] for name in names)

    def pods(self, app):
        """The names of a pool's pods, without those that are being deleted."""
        return sorted(
            pod["metadata"]["name"]
            for pod in self.list("pods")
            if pod["metadata"]["labels"]["app"] == app
            and "deletionTimestamp" not in pod["metadata"]
        )

    def run_pod(self, name, ready=True):
        """Do what the scheduler and a kubelet would."""
        if not self.get("pods", name)["spec"].get("nodeName"):
            binding = {"metadata": {"name": name}, "target": {"name": "node"}}
            self.plane.request("POST", self.path("pods", name, "binding"), binding)
        status = {"phase": "Running", "conditions": [{"type": "Ready", "status": str(ready)}]}
        self.change("pods", name, {"status": status}, "status")

    def run_pods(self, name, plural="deployments"):
        """Make all the pods of a pool ready, and return their names."""
        (count,) = self.replicas(name, plural=plural)
        wait_for(lambda: len(self.pods(name)) == count)
        for pod in self.pods(name):
            self.run_pod(pod)
        wait_for(lambda: self.get(plural, name)["status"].get("availableReplicas", 0) == count)
        return self.pods(name)

    def events(self):
        """Those that Poolwright has recorded, oldest first."""
        ours = [
            each for each in self.list("events") if each["source"] == {"component": "poolwright"}
        ]
        return sorted(ours, key=lambda event: int(event["metadata"]["resourceVersion"]))

    def install(self, **values):
        """Grant the rights of the chart with these values. Returns its account's kubeconfig."""
        return self.grant(chart(**values))

    def grant(self, objects):
        """Put the account, Role and RoleBinding among the objects in place of any earlier ones."""
        moved = json.loads(json.dumps(objects).replace('"farm"', f'"{self.namespace}"'))
        found = {each["kind"]: each for each in moved}
        account = found["ServiceAccount"]["metadata"]["name"]
        if account not in [each["metadata"]["name"] for each in self.list("serviceaccounts")]:
            self.create("serviceaccounts", found["ServiceAccount"])
        if "Role" in found:
            if account not in [each["metadata"]["name"] for each in self.list("roles")]:
                self.create("roles", found["Role"])
                self.create("rolebindings", found["RoleBinding"])
            self.set_rules(found["Role"]["rules"], account)
        return self.write_kubeconfig(account, self.token(account))

    def revoke(self, verb, resource, account="poolwright"):
        """Take one right out of the Role. Returns the rules as they were."""
        before, rules = self.get("roles", account)["rules"], []
        for rule in before:
            for each in rule["resources"]:
                verbs = [kept for kept in rule["verbs"] if (kept, each) != (verb, resource)]
                rules += [rule | {"resources": [each], "verbs": verbs}] if verbs else []
        self.set_rules(rules, account)
        return before

    def set_rules(self, rules, account="poolwright"):
        """Returns once the API server's authorizer, which has a cache, goes by them."""
        self.change("roles", account, {"rules": rules})
        stored, token = self.get("roles", account)["rules"], self.token(account)
        path = "/apis/authorization.k8s.io/v1/selfsubjectrulesreviews"

        def in_force():
            review = self.plane.request(
                "POST", path, {"spec": {"namespace": self.namespace}}, token
            )
            found = review["status"]["resourceRules"]
            return [rule for rule in found if "selfsubject" not in rule["resources"][0]] == stored

        wait_for(in_force)

    def token(self, account="poolwright"):
        path = self.path("serviceaccounts", account, "token")
        return self.plane.request("POST", path, {"spec": {}})["status"]["token"]

    def write_kubeconfig(self, name, token):
        path = self.folder / f"{name}.kubeconfig"
        return write_kubeconfig(path, self.server, {"token": token}, self.namespace)

    def run(self, program, *arguments, stdin=None):
        """The output of kubectl or helm, which must succeed."""
        result = run_tool(program, *arguments, kubeconfig=self.kubeconfig, stdin=stdin)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def helm(self, *arguments, **values):
        """Runs helm in this namespace, with any values on its input."""
        given = ["--values", "-"] if values else []
        arguments = [*arguments, "--namespace", self.namespace, *given]
        return self.run("helm", *arguments, stdin=json.dumps(values))


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A new namespace. KUBECONFIG has no rights until `cluster.install` grants the chart's."""
    made = Cluster(tmp_path)
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)
    monkeypatch.setenv("KUBECONFIG", str(made.write_kubeconfig("poolwright", "no-such-token")))
    return made


@pytest.fixture
def relay(cluster):
    """Poolwright's calls go through a Relay, from the next `cluster.install` on."""
    with Relay(cluster.plane) as running:
        cluster.server = running
        yield running


@functools.cache
def _root(plural):
    if plural not in CUSTOM_TYPES:
        return next(root for root, plurals in ROOTS.items() if plural in plurals.split())
    group, version, kind, scalable = CUSTOM_TYPES[plural]
    anything = {"type": "object", "x-kubernetes-preserve-unknown-fields": True}
    served = {"name": version, "served": True, "storage": True}
    served["schema"] = {"openAPIV3Schema": anything}
    if scalable:
        paths = {"specReplicasPath": ".spec.replicas", "statusReplicasPath": ".status.replicas"}
        served["subresources"] = {"scale": paths}
    names = {"plural": plural, "kind": kind, "shortNames": [plural[:3]]}
    spec = {"group": group, "scope": "Namespaced", "names": names, "versions": [served]}
    definition = {"metadata": {"name": f"{plural}.{group}"}, "spec": spec}
    control_plane().request("POST", DEFINITIONS, definition)
    root = f"/apis/{group}/{version}"
    wait_for(lambda: _is_served(group, root, plural))
    return root


def _is_served(group, root, plural):
    request = functools.partial(control_plane().request, "GET")
    try:
        request(f"{root}/{plural}")
        listed = [each["name"] for each in request("/apis")["groups"] + request(root)["resources"]]
    except Refused:
        return False
    return group in listed and plural in listed
