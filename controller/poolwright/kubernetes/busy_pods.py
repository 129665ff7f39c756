"""Keeps busy pods through a shrink, although the workload's controller picks the pods that go.

A ReplicaSet removes the pods with the lowest deletion cost first, so we mark the busy ones with the
highest. A StatefulSet removes its highest ordinals, so its shrink stops at the last busy one.
"""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import structlog

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, Right, condition, field
from poolwright.kubernetes.rights import is_allowed
from poolwright.kubernetes.workload import Workload, WorkloadState

PODS = Resource("", "v1", "pods")
DELETION_COST = "controller.kubernetes.io/pod-deletion-cost"
# The highest cost that Kubernetes takes. It also tells our marks from those of others.
BUSY_COST = str(2**31 - 1)
OBEYS_DELETION_COST = ("deployment", "replicaset", "replicationcontroller")
PHASES = {"Unknown": 1, "Running": 2}
POD_PREFIX_LENGTH = 58  # Kubernetes cuts a longer name before it adds a pod's random suffix
NO_RIGHT = (
    "may not list and patch pods, so a shrink can remove busy ones; "
    "set protectBusyPods: true in the chart"
)

JobsByPod = Mapping[str, float] | None  # None where the source names no pods

log = structlog.get_logger()


class ShrinkLimit(NamedTuple):
    size: int  # the least that removes no busy pod
    why: str


class Pod(NamedTuple):
    name: str
    # A ReplicaSet removes the lowest of (scheduled, phase, ready) first, whatever the cost.
    rank: tuple[bool, int, bool]
    marked: bool


NO_LIMIT = ShrinkLimit(0, "")


class BusyPodGuard:
    """Guards one workload. Without `limits_shrinks`, it only marks the busy pods."""

    def __init__(self, pool: Workload, limits_shrinks: bool) -> None:
        self._pool, self._limits_shrinks = pool, limits_shrinks
        self.held_back: str | None = None  # why the last shrink stopped short, if it did
        self._lacks_right = False

    def workload_limit(self, seen: WorkloadState, jobs_by_pod: JobsByPod) -> ShrinkLimit:
        """The limit that follows from the workload itself, without listing its pods."""
        pool = self._pool
        if jobs_by_pod is None or not (self._limits_shrinks and pool.subresource):
            return NO_LIMIT
        if pool.target.kind == "statefulset":
            first = seen.count("spec.ordinals.start")
            for size in range(seen.size, 0, -1):
                if jobs_by_pod.get(pod := f"{pool.target.name}-{first + size - 1}"):
                    return ShrinkLimit(size, f"{pod} is busy, and the highest ordinals go first")
        if pool.target.kind == "deployment" and _is_rolling_out(seen):
            # The Deployment then divides a shrink among its ReplicaSets without regard to cost.
            return ShrinkLimit(seen.size, "a rollout is under way, and could remove a busy pod")
        return NO_LIMIT

    def safe_size(
        self, seen: WorkloadState, wanted: int, jobs_by_pod: JobsByPod, before: Callable[[], None]
    ) -> int:
        """Mark the busy pods if this is a shrink, and return how near to `wanted` it may go."""
        pool = self._pool
        if wanted >= seen.size or jobs_by_pod is None or not pool.subresource:
            self.held_back = None
            return wanted
        limit = self.workload_limit(seen, jobs_by_pod)
        if limit.size < seen.size and pool.target.kind in OBEYS_DELETION_COST:
            limit = self._mark(seen, {pod for pod, jobs in jobs_by_pod.items() if jobs > 0}, before)
        size = min(max(wanted, limit.size), seen.size) if self._limits_shrinks else wanted
        if size > wanted and limit.why != self.held_back:
            log.info(f"shrink held back: {limit.why}", pool=str(pool), size=size, wanted=wanted)
        self.held_back = limit.why if size > wanted else None
        return size

    def _mark(self, seen: WorkloadState, busy: set[str], before: Callable[[], None]) -> ShrinkLimit:
        if not seen.pod_selector:  # an empty one would match every pod of the namespace
            raise DependencyError("bad_reply", f"the scale of {self._pool} holds no pod selector")
        try:
            limit = _mark_busy_pods(self._pool.api, seen.pod_selector, busy, before)
        except DependencyError as error:
            if error.reason != "forbidden":
                raise
            if not self._lacks_right:  # the right is optional, so the shrink goes ahead
                log.warning(NO_RIGHT, error=str(error))
            self._lacks_right = True
            return NO_LIMIT
        self._lacks_right = False
        return limit


def may_mark_pods(pool: Workload, *, writes: bool) -> bool:
    """False only if the workload's busy pods need a mark, and we are denied the right to set it."""
    if not (pool.subresource and pool.target.kind in OBEYS_DELETION_COST):
        return True
    verbs = ("list", "patch") if writes else ("list",)
    try:
        return all(is_allowed(pool.api, Right(verb, PODS)) for verb in verbs)
    except DependencyError:
        return True  # this is only for a warning, which must not stop control


def busy_pod_warnings(pools: list[Workload], jobs_by_pod: JobsByPod, may_mark: bool) -> list[str]:
    """The reasons why a shrink could remove a busy pod."""
    guarded_kinds = (*OBEYS_DELETION_COST, "statefulset")
    pools = [pool for pool in pools if pool.subresource and pool.target.kind in guarded_kinds]
    if not pools:
        return []
    if jobs_by_pod is None:
        return [
            "there is no busy gauge with a pod label, so a shrink can remove busy pods; give one, "
            "such as sum by (pod) (jobs_running), with its label in source.pod_label, or have the "
            "workers drain"
        ]
    found, prefixes = [], tuple(f"{pool.target.name}-"[:POD_PREFIX_LENGTH] for pool in pools)
    if jobs_by_pod and not any(pod.startswith(prefixes) for pod in jobs_by_pod):
        found.append(
            f"the busy gauge's pod label names {min(jobs_by_pod)} and no worker, so a shrink can "
            "remove busy pods; name the right label in source.pod_label"
        )
    return found if may_mark else [*found, NO_RIGHT]


def _mark_busy_pods(
    api: Api, selector: str, busy: set[str], before: Callable[[], None]
) -> ShrinkLimit:
    """Makes the busy pods the last to go, and writes only to pods whose mark has to change."""
    ends = time.monotonic() + api.deadline
    pods = [_summary(pod) for pod in api.items(PODS, selector) if _is_active(pod)]
    for pod in pods:
        if pod.marked != (pod.name in busy):
            if time.monotonic() > ends:
                return ShrinkLimit(len(pods), "its busy pods are still being marked")
            _set_cost(api, pod.name, None if pod.marked else BUSY_COST, before)
    ranks = [pod.rank for pod in pods if pod.name in busy]
    if not ranks:
        return NO_LIMIT
    lowest = min(ranks)
    # Idle pods of a higher rank outlast a busy one, so they must stay for it to stay.
    behind = sum(pod.name not in busy and pod.rank > lowest for pod in pods)
    why = "a busy pod is not ready, and would go first" if behind else "that many pods are busy"
    return ShrinkLimit(len(ranks) + behind, why)


def _is_rolling_out(seen: WorkloadState) -> bool:
    if seen.count("status.observedGeneration") < seen.count("metadata.generation"):
        return True  # its status does not show yet what has changed
    updated = seen.count("status.updatedReplicas")
    not_begun = updated == 0 and field(seen.whole, "spec.paused", bool)
    return updated < seen.count("status.replicas") and not not_begun


def _is_active(pod: Json) -> bool:
    ended = field(pod, "status.phase", str) in ("Succeeded", "Failed")
    return not ended and not field(pod, "metadata.deletionTimestamp", str)


def _summary(pod: Json) -> Pod:
    ready = condition(pod, "status.conditions", "Ready").get("status") == "True"
    phase = PHASES.get(field(pod, "status.phase", str) or "", 0)
    cost = (field(pod, "metadata.annotations", dict) or {}).get(DELETION_COST)
    rank = (bool(field(pod, "spec.nodeName", str)), phase, ready)
    return Pod(field(pod, "metadata.name", str) or "", rank, cost == BUSY_COST)


def _set_cost(api: Api, name: str, cost: str | None, before: Callable[[], None]) -> None:
    body = {"metadata": {"annotations": {DELETION_COST: cost}}}
    try:
        api.call("patch", PODS, name, body=body, before=before)
    except DependencyError as error:
        if error.reason != "not_found":  # the pod has just gone
            raise
