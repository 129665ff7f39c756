"""One resource with a scale subresource, named as kubectl names it."""

import re
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes.api import NAME, Api, Json, Resource, checked_name, field

PAUSE_ANNOTATION = "poolwright/paused"
EVENTS = Resource("", "v1", "events")
AUTOSCALERS = Resource("autoscaling", "v2", "horizontalpodautoscalers")
BUILT_IN = {
    alias: Resource("apps", "v1", f"{singular}s")
    for singular, short in (("deployment", "deploy"), ("statefulset", "sts"), ("replicaset", "rs"))
    for word in (singular, f"{singular}s", short)
    for alias in (word, f"{word}.apps", f"{word}.v1.apps")
} | dict.fromkeys(
    ("replicationcontroller", "replicationcontrollers", "rc"),
    Resource("", "v1", "replicationcontrollers"),
)


class Reading(NamedTuple):
    replicas: int
    ready: int | None
    paused: bool
    version: str
    reference: Json


def parse_target(text: str | None, setting: str) -> tuple[str, str]:
    """The type and the name in a text such as `deployment/x`."""
    kind, _, name = (text or "").partition("/")
    kind = kind.lower()
    if not name or not (kind in BUILT_IN or ("." in kind and NAME.fullmatch(kind))):
        raise InputError(
            f"{setting}: {f'{text!r} is not a pool' if text else 'the pool is not set'}; write "
            "deployment/NAME, statefulset/NAME or RESOURCE.GROUP/NAME, such as fleets.agones.dev/x"
        )
    return BUILT_IN[kind].plural[:-1] if kind in BUILT_IN else kind, checked_name(name, setting)


class Workload:
    def __init__(self, api: Api, kind: str, name: str) -> None:
        self._api, self._kind, self._name = api, kind, name

    def __str__(self) -> str:
        return f"{self._kind}/{self._name}"

    def read(self) -> Reading:
        # The scale first: a pause that the second call misses then makes its version stale.
        scale = self._api.call("get", self._resource, self._name, subresource="scale")
        whole = self._api.call("get", self._resource, self._name)
        spec = field(scale, "spec", dict) or {}
        replicas = spec.get("replicas", 0)  # at zero, the server leaves the key out
        if scale.get("kind", "Scale") != "Scale" or type(replicas) is not int or replicas < 0:
            raise DependencyError("bad_reply", f"the scale of {self} holds no replica count")
        ready = field(whole, "status.readyReplicas", int)
        if self._kind in BUILT_IN or field(scale, "status.replicas", int) in (0, None):
            ready = ready or 0
        elif ready is not None and self._resource.group == "agones.dev":
            # A Fleet calls only its idle servers ready.
            ready += field(whole, "status.allocatedReplicas", int) or 0
            ready += field(whole, "status.reservedReplicas", int) or 0
        pause = (field(whole, "metadata.annotations", dict) or {}).get(PAUSE_ANNOTATION, "false")
        reference = {
            "apiVersion": self._resource.api_version,
            "kind": whole.get("kind"),
            "namespace": self._api.namespace,
            "name": self._name,
            "uid": field(whole, "metadata.uid", str),
        }
        version = scale["metadata"]["resourceVersion"]
        return Reading(replicas, ready, str(pause).lower() != "false", version, reference)

    def scale(self, seen: Reading, replicas: int, before: Callable[[], None]) -> None:
        """Fails with a conflict if the resource has changed since it was `seen`."""
        body = {"metadata": {"resourceVersion": seen.version}, "spec": {"replicas": replicas}}
        self._api.call(
            "patch", self._resource, self._name, subresource="scale", body=body, before=before
        )

    def record_event(self, seen: Reading, message: str) -> None:
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        event = {
            "apiVersion": "v1",
            "kind": "Event",
            "metadata": {"name": f"{self._name[:200].rstrip('.-')}.{time.time_ns():x}"},
            "involvedObject": seen.reference,
            "type": "Normal",
            "reason": "Resized",
            "message": message.encode()[:1024].decode(errors="ignore"),
            "source": {"component": "poolwright"},
            "firstTimestamp": now,
            "lastTimestamp": now,
            "count": 1,
        }
        self._api.call("create", EVENTS, body=event)

    def autoscalers(self, seen: Reading) -> list[str]:
        """Names of the HorizontalPodAutoscalers that aim at this resource."""
        return [
            field(each, "metadata.name", str) or ""
            for each in field(self._api.call("list", AUTOSCALERS), "items", list) or []
            if field(each, "spec.scaleTargetRef.name", str) == self._name
            and field(each, "spec.scaleTargetRef.kind", str) == seen.reference["kind"]
        ]

    @cached_property
    def _resource(self) -> Resource:
        if self._kind in BUILT_IN:
            return BUILT_IN[self._kind]
        word, _, group = self._kind.partition(".")
        if pinned := re.fullmatch(r"(v\d+(?:(?:alpha|beta)\d+)?)\.(.+)", group):
            group, versions = pinned[2], [pinned[1]]
        else:
            versions = self._versions(group)
        for version in versions:
            listed = self._api.discover(f"/apis/{group}/{version}")
            for each in field(listed, "resources", list) or []:
                plural = field(each, "name", str) or "/"
                names = [plural, (field(each, "kind", str) or "").lower()]
                if "/" not in plural and word in names + (field(each, "shortNames", list) or []):
                    return Resource(group, version, plural)
        raise DependencyError(
            "not_found", f"the cluster has no type {self._kind}; see `kubectl api-resources`"
        )

    def _versions(self, group: str) -> list[str]:
        """The preferred one first. A type need not be served in all of them."""
        for each in field(self._api.discover("/apis"), "groups", list) or []:
            if field(each, "name", str) == group:
                entries = [each.get("preferredVersion"), *(field(each, "versions", list) or [])]
                found = [field(entry, "version", str) for entry in entries]
                return list(dict.fromkeys(filter(None, found)))
        return []
