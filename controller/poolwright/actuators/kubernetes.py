"""Sets the size of a Kubernetes workload for each pool.

Others may change a workload at any time. So each write starts from a fresh read and carries its
resourceVersion, and it is refused if the workload has been paused, grown or given an HPA since the
decision. A shrink stops short of busy pods.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from poolwright.actuators.base import Actuator, Notice, Pools, Resize, require_lead
from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Right, field
from poolwright.kubernetes.busy_pods import BusyPodGuard, busy_pod_warnings
from poolwright.kubernetes.events import EVENTS, EventRecorder
from poolwright.kubernetes.rights import require_rights
from poolwright.kubernetes.surroundings import Surroundings
from poolwright.kubernetes.targets import pool_targets
from poolwright.kubernetes.workload import PAUSE_KEY, FieldWorkload, Workload, WorkloadState
from poolwright.model.types import PoolSizes
from poolwright.settings.root import Settings

# A workload's version moves with its status too, so conflicts are common while pods start.
ATTEMPTS = 5
NOT_EVICTABLE = (
    "the placeholders of {} have no priority class, so users cannot evict them and each would take "
    "a user's seat. Poolwright adds none until the hub's chart has "
    "scheduling.podPriority.enabled: true"
)


class KubernetesActuator(Actuator):
    def __init__(self, settings: Settings) -> None:
        actuator, targets = settings.actuator, pool_targets(settings)
        self._api = api = Api(actuator.namespace, actuator.timeout.total_seconds())
        self._settings, self._events = settings, EventRecorder(api)
        self._pools = [
            FieldWorkload(api, target, actuator.field) if actuator.field else Workload(api, target)
            for target in targets
        ]
        self._guards = {
            pool: BusyPodGuard(pool, settings.control.busy_floor) for pool in self._pools
        }
        self._surroundings = {pool: Surroundings(pool) for pool in self._pools}
        self._seen: dict[Workload, WorkloadState] = {}  # as the caller last saw them, or set them
        # Before the first poll, only the settings say whether the source may name pods.
        self._busy_pods: Mapping[str, float] | None = {} if settings.source.pod_label else None

    def read(self) -> Pools:
        found = {pool: pool.read() for pool in self._pools}
        for pool, seen in found.items():
            self._surroundings[pool].refresh(seen, writes=not self.read_only)
        problems = tuple(self._problems(found))
        self._seen = found
        ready = tuple(seen.ready for seen in found.values() if seen.ready is not None)
        most = tuple(seen.most for seen in found.values() if seen.most is not None)
        return Pools(
            sizes=tuple(seen.size for seen in found.values()),
            ready=ready if len(ready) == len(found) else None,
            most=most if len(most) == len(found) else None,
            paused=any(seen.paused_by for seen in found.values()),
            problems=problems,
            warnings=tuple(self._warnings()),
        )

    def note_busy_pods(self, busy_pods: Mapping[str, float] | None) -> None:
        # A source names no pods while it is down or the pool is empty, so the last ones are kept.
        self._busy_pods = busy_pods if busy_pods is not None else self._busy_pods or None

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        self.note_busy_pods(resize.busy_pods)
        found = {pool: _read_unpaused(pool) for pool in self._pools}
        sizes = self._within_farm(found, resize)
        if any(seen.capped(sizes[pool]) != seen.size for pool, seen in found.items()):
            for pool, seen in found.items():
                self._surroundings[pool].require_no_autoscaler(seen)
        before = partial(require_lead, may_write)
        # Growth comes first, so that its failure skips the shrink.
        for pool in sorted(self._pools, key=lambda pool: sizes[pool] < found[pool].size):
            sizes[pool] = self._resize(pool, found[pool], sizes[pool], resize, before)
        return tuple(sizes.values())

    def announce(self, notice: Notice) -> None:
        for seen in self._seen.values():
            self._events.record_seldom(seen.whole, *notice)

    def check(self) -> list[str]:
        self._surroundings = {pool: Surroundings(pool) for pool in self._pools}  # look afresh
        warnings = self.read().warnings
        lines = [
            f"{name}: {pool} in namespace {self._api.namespace} {_summary(pool, self._seen[pool])}"
            for name, pool in zip(self._settings.pool_names, self._pools, strict=True)
        ]
        lines += [f"warning: {warning}" for warning in warnings]
        if not self.read_only:  # the rights to read have just been used, so only these are left
            rights = [*(pool.right_to_resize for pool in self._pools), Right("create", EVENTS)]
            try:
                require_rights(self._api, rights)
            except DependencyError as error:
                raise DependencyError(error.reason, "\n".join([str(error), *lines])) from None
        return lines

    def _problems(self, found: dict[Workload, WorkloadState]) -> Iterator[DependencyError]:
        for pool, seen in found.items():
            if not self.read_only and (autoscaler := self._surroundings[pool].autoscaler):
                yield DependencyError("autoscaler", autoscaler)
            if self._placeholders_are_not_evictable(seen):
                yield DependencyError("not_evictable", NOT_EVICTABLE.format(pool))
            # A StatefulSet also lacks pods for a moment after it grows, so a stall must last.
            is_unchanged = pool in self._seen and self._seen[pool].version == seen.version
            if why := seen.failure or (is_unchanged and seen.stall):
                yield DependencyError("replica_failure", f"{pool} cannot create its pods: {why}")

    def _warnings(self) -> Iterator[str]:
        for pool, seen in self._seen.items():
            surroundings = self._surroundings[pool]
            if surroundings.autoscaler and self.read_only:
                yield surroundings.autoscaler
            if why := self._guards[pool].held_back:
                yield f"a shrink of {pool} is held back at {seen.size}: {why}"
            yield from _object_warnings(pool, seen)
            yield from surroundings.hpa_warnings + surroundings.arc_warnings
        # With single use the workload holds only spares, or its own controller keeps busy servers.
        if not self._settings.single_use:
            may_mark = all(around.may_mark_pods for around in self._surroundings.values())
            yield from busy_pod_warnings(self._pools, self._busy_pods, may_mark=may_mark)

    def _placeholders_are_not_evictable(self, seen: WorkloadState) -> bool:
        return self._settings.preset.name == "jupyterhub" and seen.lacks_priority

    def _within_farm(
        self, found: dict[Workload, WorkloadState], resize: Resize
    ) -> dict[Workload, int]:
        """The sizes to aim at. No pool grows into room that another's busy pods still take."""
        sizes = dict(zip(self._pools, resize.sizes, strict=True))
        held = sum(
            max(self._guards[pool].workload_limit(seen, resize.busy_pods).size - sizes[pool], 0)
            for pool, seen in found.items()
        )
        excess = min(held, max(sum(resize.sizes) + held - self._settings.farm.servers, 0))
        for pool, seen in found.items():
            cut = min(max(sizes[pool] - seen.size, 0), excess)
            sizes[pool], excess = sizes[pool] - cut, excess - cut
        return sizes

    def _resize(
        self,
        pool: Workload,
        seen: WorkloadState,
        wanted: int,
        resize: Resize,
        before: Callable[[], None],
    ) -> int:
        """Move one pool as far towards `wanted` as is safe, and return its new size."""
        known = self._seen.get(pool, seen).size
        for attempt in range(1, ATTEMPTS + 1):
            if seen.size > max(wanted, known):
                # The caller decided on a smaller pool, and has not allowed a shrink of this one.
                raise DependencyError("conflict", f"someone else just set {pool} to {seen.size}")
            size = seen.capped(self._guards[pool].safe_size(seen, wanted, resize.busy_pods, before))
            if size > seen.size and self._placeholders_are_not_evictable(seen):
                raise DependencyError("not_evictable", NOT_EVICTABLE.format(pool))
            if size == seen.size:
                break
            try:
                pool.resize(seen, size, before)
            except DependencyError as error:
                if error.reason != "conflict" or attempt == ATTEMPTS:
                    raise
                seen = _read_unpaused(pool)
            else:
                message = f"Scaled from {seen.size} to {size}: {resize.reason}"
                self._events.record(seen.whole, "Resized", message)
                break
        self._seen[pool] = seen._replace(size=size)
        return size


def _read_unpaused(pool: Workload) -> WorkloadState:
    seen = pool.read()
    if seen.paused_by:
        raise DependencyError("paused", f"{pool} has just been paused by {PAUSE_KEY}")
    return seen


def _object_warnings(pool: Workload, seen: WorkloadState) -> Iterator[str]:
    if seen.paused_by == "annotation":
        yield (
            f"`kubectl rollout undo` can set or lift the annotation {PAUSE_KEY} on {pool}; "
            "pause with the label of that name"
        )
    # ARC's chart leaves minRunners out unless it is given.
    optional = seen.is_runner_set and pool.size_path == "spec.minRunners"
    if not (pool.subresource or optional) and field(seen.whole, pool.size_path, int) is None:
        yield f"{pool.size_path} of {pool} is not set, and counts as 0; is it spelt right?"


def _summary(pool: Workload, seen: WorkloadState) -> str:
    ready = "no ready count" if seen.ready is None else f"{seen.ready} ready"
    size = f"{seen.size} replicas, {ready}" if pool.subresource else f"{pool.size_path} {seen.size}"
    paused = f", paused by the {seen.paused_by} {PAUSE_KEY}" if seen.paused_by else ""
    limit = "" if seen.most is None else f", and allows at most {seen.most}"
    return f"has {size}{limit}{paused}"
