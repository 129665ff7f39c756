"""The objects of a stand-in Kubernetes cluster, and the rules that a real one holds them to."""

import copy
import itertools
import json
import re
import uuid

# plural: group, version, kind, short name
TYPES = {
    "configmaps": ("", "v1", "ConfigMap", "cm"),
    "events": ("", "v1", "Event", "ev"),
    "replicationcontrollers": ("", "v1", "ReplicationController", "rc"),
    "deployments": ("apps", "v1", "Deployment", "deploy"),
    "statefulsets": ("apps", "v1", "StatefulSet", "sts"),
    "horizontalpodautoscalers": ("autoscaling", "v2", "HorizontalPodAutoscaler", "hpa"),
    "leases": ("coordination.k8s.io", "v1", "Lease", "lease"),
    "fleets": ("agones.dev", "v1", "Fleet", "flt"),
    "racks": ("example.com", "v1beta1", "Rack", "rk"),
}
SCALABLE = ("deployments", "replicationcontrollers", "statefulsets", "fleets", "racks")
MICRO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}(Z|[+-]\d\d:\d\d)")


class Refused(Exception):
    def __init__(self, code, reason, message, headers=()):
        self.code, self.headers = code, dict(headers)
        self.status = {"kind": "Status", "apiVersion": "v1", "status": "Failure"}
        self.status |= {"reason": reason, "message": message, "code": code}


def api_version(plural):
    return "/".join(filter(None, TYPES[plural][:2]))


def merge(target, patch):
    """RFC 7386."""
    if not isinstance(patch, dict):
        return patch
    target = target if isinstance(target, dict) else {}
    merged = target | {key: merge(target.get(key), value) for key, value in patch.items()}
    return {key: value for key, value in merged.items() if value is not None}


def discovery(path):
    if path == "/version":
        return {"major": "1", "minor": "33", "gitVersion": "v1.33.0"}
    if path == "/api":
        return {"kind": "APIVersions", "versions": ["v1"]}
    if path == "/apis":
        groups = []
        for group, version in dict.fromkeys(each[:2] for each in TYPES.values() if each[0]):
            entry = {"groupVersion": f"{group}/{version}", "version": version}
            groups.append({"name": group, "versions": [entry], "preferredVersion": entry})
        return {"kind": "APIGroupList", "apiVersion": "v1", "groups": groups}
    wanted, resources = path.split("/", 2)[-1], []
    for plural, (_, _, kind, short) in TYPES.items():
        if api_version(plural) == wanted:
            entry = {"namespaced": True, "verbs": ["create", "get", "list", "patch", "update"]}
            names = {"name": plural, "singularName": kind.lower(), "shortNames": [short]}
            resources.append({**entry, **names, "kind": kind})
            if plural in SCALABLE:
                scale = {"group": "autoscaling", "version": "v1", "kind": "Scale"}
                resources.append({**entry, **scale, "name": f"{plural}/scale"})
    if not resources:
        raise Refused(404, "NotFound", "the server could not find the requested resource")
    return {"kind": "APIResourceList", "groupVersion": wanted, "resources": resources}


class Objects:
    """One namespace."""

    def __init__(self, namespace):
        self.namespace = namespace
        self._objects = {}
        self._versions = itertools.count(100)

    def get(self, plural, name):
        if (plural, name) not in self._objects:
            raise Refused(404, "NotFound", f'{plural} "{name}" not found')
        return copy.deepcopy(self._objects[plural, name])

    def list(self, plural):
        return [self.get(*key) for key in list(self._objects) if key[0] == plural]

    def delete(self, plural, name):
        del self._objects[plural, name]

    def create(self, plural, body):
        name = body["metadata"]["name"]
        if (plural, name) in self._objects:
            raise Refused(409, "AlreadyExists", f'{plural} "{name}" already exists')
        own = {"namespace": self.namespace, "uid": str(uuid.uuid4())}
        head = {"apiVersion": api_version(plural), "kind": TYPES[plural][2], "metadata": own}
        return self._store(plural, merge(body, head))

    def update(self, plural, name, body):
        current = self.get(plural, name)["metadata"]["resourceVersion"]
        if body["metadata"].get("resourceVersion", current) != current:
            raise Refused(409, "Conflict", f'{plural} "{name}": the object has been modified')
        return self._store(plural, body)

    def patch(self, plural, name, patch):
        return self.update(plural, name, merge(self.get(plural, name), patch))

    def scale(self, plural, name):
        whole = self.get(plural, name)
        replicas = whole["spec"]["replicas"]
        keys = ("name", "namespace", "uid", "resourceVersion")
        return {
            "apiVersion": "autoscaling/v1",
            "kind": "Scale",
            "metadata": {key: whole["metadata"][key] for key in keys},
            "spec": {"replicas": replicas} if replicas else {},
            "status": {"replicas": replicas},
        }

    def set_scale(self, plural, name, scale):
        version = scale["metadata"].get("resourceVersion")
        spec = {"replicas": scale["spec"].get("replicas", 0)}
        self.patch(plural, name, {"metadata": {"resourceVersion": version}, "spec": spec})
        return self.scale(plural, name)

    def _store(self, plural, body):
        if plural == "leases":
            times = [text for key, text in body["spec"].items() if key.endswith("Time")]
            if not all(MICRO_TIME.fullmatch(text) for text in times):
                raise Refused(400, "BadRequest", f"cannot parse {times} as MicroTime")
            if body["spec"].get("leaseDurationSeconds", 1) <= 0:
                raise Refused(422, "Invalid", "leaseDurationSeconds must be greater than 0")
        if sum(len(text.encode()) for text in body.get("data", {}).values()) > 1 << 20:
            raise Refused(422, "Invalid", "Too long: may not be more than 1048576 bytes")
        body = json.loads(json.dumps(body))
        body["metadata"]["resourceVersion"] = str(next(self._versions))
        self._objects[plural, body["metadata"]["name"]] = body
        return copy.deepcopy(body)
