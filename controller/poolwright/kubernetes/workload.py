"""An object whose size we read and set: through its scale subresource, or in one integer field.

Each read keeps the object's resourceVersion, and a write carries it. So the API server refuses a
write that would undo a change that we have not seen.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, Right, condition, field
from poolwright.kubernetes.targets import BUILT_IN, Target, find_type

PAUSE_KEY = "poolwright/paused"


class WorkloadState(NamedTuple):
    size: int
    ready: int | None
    version: str  # a write that is based on this state carries it
    pod_selector: str | None
    whole: Json  # the object itself, as opposed to its scale
    most: int | None = None  # the object's own limit on its size

    @property
    def is_runner_set(self) -> bool:
        return self.whole.get("kind") == "AutoscalingRunnerSet"

    @property
    def lacks_priority(self) -> bool:
        """Whether its pods have the default priority, so that no ordinary pod can evict them."""
        pod = field(self.whole, "spec.template.spec", dict)
        return pod is not None and not pod.get("priorityClassName")

    @property
    def paused_by(self) -> str | None:
        """Where the workload carries the pause: `label`, `annotation` or None."""
        for place in ("label", "annotation"):
            marks = field(self.whole, f"metadata.{place}s", dict) or {}
            if str(marks.get(PAUSE_KEY, "false")).lower() != "false":
                return place
        return None

    @property
    def failure(self) -> str | None:
        """Why the workload cannot create its pods, in its own words."""
        failure = condition(self.whole, "status.conditions", "ReplicaFailure")
        why = field(failure, "message", str) or field(failure, "reason", str) or ""
        return why[:400] if failure.get("status") == "True" else None

    @property
    def stall(self) -> str | None:
        """A StatefulSet reports no failure. It has one if it lacks pods and none is starting."""
        pods, available = self.count("status.replicas"), self.count("status.availableReplicas")
        none_is_starting = available == pods
        if self.whole.get("kind") == "StatefulSet" and pods < self.size and none_is_starting:
            return f"it has stopped at {pods} of {self.size}; its Events say why, often a quota"
        return None

    def capped(self, size: int) -> int:
        return size if self.most is None else min(size, self.most)

    def count(self, path: str) -> int:
        """The API server leaves out a count of zero."""
        return field(self.whole, path, int) or 0


class Workload:
    """An object with a scale subresource."""

    subresource = "scale"
    size_path = "spec.replicas"

    def __init__(self, api: Api, target: Target) -> None:
        self.api, self.target = api, target
        self._resource: Resource | None = None

    def __str__(self) -> str:
        return str(self.target)

    @property
    def resource(self) -> Resource:
        if self._resource is None:
            resource, has_scale = find_type(self.api, self.target.kind)
            if self.subresource and not has_scale:
                raise DependencyError(
                    "no_scale",
                    f"{self} has no scale subresource; name the integer field to set in "
                    "actuator.field, such as spec.minRunners",
                )
            self._resource = resource
        return self._resource

    @property
    def right_to_resize(self) -> Right:
        return Right("patch", self.resource, self.target.name, self.subresource)

    def read(self) -> WorkloadState:
        # The scale is read first. A pause that comes too late for the second read then makes the
        # scale's version stale, so our write fails.
        scale = self._get("scale")
        whole = self._get()
        spec = field(scale, "spec", dict) or {}
        size = spec.get("replicas", 0)  # at zero, the server leaves the key out
        if scale.get("kind", "Scale") != "Scale" or not _is_count(size):
            raise DependencyError("bad_reply", f"the scale of {self} holds no replica count")
        ready = field(whole, "status.readyReplicas", int)
        if self.target.kind in BUILT_IN or field(scale, "status.replicas", int) in (0, None):
            ready = ready or 0
        elif ready is not None and self.resource.group == "agones.dev":
            # A Fleet calls only its idle servers ready.
            ready += field(whole, "status.allocatedReplicas", int) or 0
            ready += field(whole, "status.reservedReplicas", int) or 0
        version = scale["metadata"]["resourceVersion"]
        return WorkloadState(size, ready, version, field(scale, "status.selector", str), whole)

    def resize(self, seen: WorkloadState, size: int, before: Callable[[], None]) -> None:
        """Fails with a conflict if the object has changed since it was `seen`."""
        patch: Any = size
        for key in reversed(self.size_path.split(".")):
            patch = {key: patch}
        self.api.call(
            "patch",
            self.resource,
            self.target.name,
            subresource=self.subresource,
            body={**patch, "metadata": {"resourceVersion": seen.version}},
            # By default the server drops a field that it does not know, and reports success.
            query={"fieldValidation": "Strict"},
            before=before,
        )

    def _get(self, subresource: str = "") -> Json:
        try:
            return self.api.call("get", self.resource, self.target.name, subresource=subresource)
        except DependencyError as error:
            plural, kind = f"{self.resource.plural}.", self.target.kind
            if error.reason != "forbidden" or kind in BUILT_IN or kind.startswith(plural):
                raise
            cure = f"for the chart to grant it, name the type {plural}{self.resource.group}"
            raise DependencyError(error.reason, f"{error}; {cure}") from None


class FieldWorkload(Workload):
    """Any object, sized by one integer field. A field that is not set counts as 0.

    A minimum is limited by the maximum beside it, as `minRunners` is by `maxRunners`. The API
    server accepts a minimum above that, but the object's controller then stops working.
    """

    subresource = ""

    def __init__(self, api: Api, target: Target, size_path: str) -> None:
        super().__init__(api, target)
        self.size_path = size_path
        self._limit_path = re.sub(r"\.min(?=[A-Z]\w*$)", ".max", size_path)

    def read(self) -> WorkloadState:
        whole = self._get()
        value: Any = whole
        for key in self.size_path.split("."):
            if value is not None:
                # A patch through a list or a text would replace all of it, so that is no count.
                value = value.get(key) if isinstance(value, dict) else ""
        if value is not None and not _is_count(value):
            raise DependencyError(
                "bad_reply",
                f"{self.size_path} of {self} is not a whole number of 0 or more; "
                "correct actuator.field",
            )
        most = field(whole, self._limit_path, int) if self._limit_path != self.size_path else None
        version = whole["metadata"]["resourceVersion"]
        return WorkloadState(value or 0, None, version, None, whole, most)


def _is_count(value: object) -> bool:
    return type(value) is int and value >= 0
