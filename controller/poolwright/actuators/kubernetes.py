"""Sets the size of a Kubernetes workload for each pool."""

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
        self._names, self._most = settings.pool_names, settings.farm.servers
        self._pools = [
            FieldWorkload(api, target, actuator.field) if actuator.field else Workload(api, target)
            for target in targets
        ]
        self._events = EventRecorder(api)
        self._guard = BusyPodGuard(holds=settings.control.busy_floor)
        # With single use the workload holds only spares, or its own controller spares busy servers.
        self._runs_jobs = not settings.single_use
        self._holds_placeholders = settings.preset.name == "jupyterhub"
        self._surroundings = {pool: Surroundings(pool) for pool in self._pools}
        self._seen: dict[Workload, WorkloadState] = {}  # as the caller last saw them, or set them
        # Until the source has been heard, only the settings say whether it may name pods.
        self._busy_pods: Mapping[str, float] | None = {} if settings.source.pod_label else None

    def read(self) -> Pools:
        return self._read(writes=True)

    def preview(self) -> Pools:
        return self._read(writes=False)

    def note_busy_pods(self, busy_pods: Mapping[str, float] | None) -> None:
        # A source that has named pods names none while it is down, or while the pool is empty.
        self._busy_pods = busy_pods if busy_pods is not None else self._busy_pods or None

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        self.note_busy_pods(resize.busy_pods)
        found = {pool: _read_unpaused(pool) for pool in self._pools}
        sizes = self._within_farm(found, resize)
        if any(_within_limit(sizes[pool], seen) != seen.size for pool, seen in found.items()):
            self._require_no_autoscaler(found)
        before = partial(require_lead, may_write)
        # Growth comes first, so that its failure skips the shrink.
        for pool in sorted(self._pools, key=lambda pool: sizes[pool] < found[pool].size):
            sizes[pool] = self._resize(pool, found[pool], sizes[pool], resize, before)
        return tuple(sizes.values())

    def announce(self, notice: Notice) -> None:
        for seen in self._seen.values():
            self._events.record_seldom(
                seen.whole, notice.reason, notice.message, warning=notice.warning
            )

    def check(self, busy_pods: Mapping[str, float] | None = None, writes: bool = True) -> list[str]:
        self._busy_pods = busy_pods
        self._surroundings = {pool: Surroundings(pool) for pool in self._pools}  # look afresh
        warnings = self._read(writes=writes).warnings
        lines = [
            f"{name}: {pool} in namespace {self._api.namespace} {_summary(pool, self._seen[pool])}"
            for name, pool in zip(self._names, self._pools, strict=True)
        ]
        lines += [f"warning: {warning}" for warning in warnings]
        if writes:  # the rights to read have just been used
            rights = [*(pool.right_to_resize for pool in self._pools), Right("create", EVENTS)]
            try:
                require_rights(self._api, rights)
            except DependencyError as error:
                raise DependencyError(error.reason, "\n".join([str(error), *lines])) from None
        return lines

    def _read(self, *, writes: bool) -> Pools:
        found = {pool: pool.read() for pool in self._pools}
        for pool, seen in found.items():
            self._surroundings[pool].refresh(seen, writes=writes)
        problems = tuple(self._problems(found, writes=writes))
        self._seen = found
        ready = tuple(seen.ready for seen in found.values() if seen.ready is not None)
        most = tuple(seen.most for seen in found.values() if seen.most is not None)
        return Pools(
            sizes=tuple(seen.size for seen in found.values()),
            ready=ready if len(ready) == len(found) else None,
            most=most if len(most) == len(found) else None,
            paused=any(seen.paused_by for seen in found.values()),
            problems=problems,
            warnings=tuple(self._warnings(found, writes=writes)),
        )

    def _problems(
        self, found: dict[Workload, WorkloadState], *, writes: bool
    ) -> Iterator[DependencyError]:
        for pool, seen in found.items():
            if writes and (autoscaler := self._surroundings[pool].autoscaler):
                yield DependencyError("autoscaler", autoscaler)
            if self._holds_placeholders and seen.lacks_priority:
                yield DependencyError("not_evictable", NOT_EVICTABLE.format(pool))
            if why := seen.failure or _lasting_stall(seen, self._seen.get(pool)):
                yield DependencyError("replica_failure", f"{pool} cannot create its pods: {why}")

    def _warnings(self, found: dict[Workload, WorkloadState], *, writes: bool) -> Iterator[str]:
        for pool, seen in found.items():
            surroundings = self._surroundings[pool]
            if surroundings.autoscaler and not writes:
                yield surroundings.autoscaler
            if why := self._guard.held_back.get(pool):
                yield f"a shrink of {pool} is held back at {seen.size}: {why}"
            yield from _object_warnings(pool, seen)
            yield from surroundings.warnings
        if self._runs_jobs:
            may_mark = all(around.may_mark_pods for around in self._surroundings.values())
            yield from busy_pod_warnings(self._pools, self._busy_pods, may_mark=may_mark)

    def _require_no_autoscaler(self, found: dict[Workload, WorkloadState]) -> None:
        """Looks again, since an HPA may have come since the last lookup."""
        for pool, surroundings in self._surroundings.items():
            if not surroundings.autoscaler:
                surroundings.look_for_autoscaler(found[pool])
            if surroundings.autoscaler:
                raise DependencyError("autoscaler", surroundings.autoscaler)

    def _within_farm(
        self, found: dict[Workload, WorkloadState], resize: Resize
    ) -> dict[Workload, int]:
        """The sizes to aim at. No pool grows into room that another's busy pods still take."""
        sizes = dict(zip(self._pools, resize.sizes, strict=True))
        held = sum(
            max(self._guard.workload_limit(pool, seen, resize.busy_pods).size - sizes[pool], 0)
            for pool, seen in found.items()
        )
        excess = min(held, max(sum(resize.sizes) + held - self._most, 0))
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
        known, attempts = self._seen.get(pool, seen).size, 0
        while True:
            if seen.size > max(wanted, known):
                # The caller allowed no such shrink: it has to judge this size first.
                raise DependencyError("conflict", f"someone else just set {pool} to {seen.size}")
            size = self._guard.safe_size(pool, seen, wanted, resize.busy_pods, before)
            size = _within_limit(size, seen)
            if size > seen.size and self._holds_placeholders and seen.lacks_priority:
                raise DependencyError("not_evictable", NOT_EVICTABLE.format(pool))
            if size == seen.size:
                break
            try:
                pool.resize(seen, size, before)
            except DependencyError as error:
                attempts += 1
                if error.reason != "conflict" or attempts == ATTEMPTS:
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


def _within_limit(size: int, seen: WorkloadState) -> int:
    return size if seen.most is None else min(size, seen.most)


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


def _lasting_stall(seen: WorkloadState, earlier: WorkloadState | None) -> str | None:
    return seen.stall if earlier and earlier.version == seen.version else None


def _summary(pool: Workload, seen: WorkloadState) -> str:
    ready = "no ready count" if seen.ready is None else f"{seen.ready} ready"
    size = f"{seen.size} replicas, {ready}" if pool.subresource else f"{pool.size_path} {seen.size}"
    paused = f", paused by the {seen.paused_by} {PAUSE_KEY}" if seen.paused_by else ""
    limit = "" if seen.most is None else f", and allows at most {seen.most}"
    return f"has {size}{limit}{paused}"
