"""Sets the size of a Kubernetes workload for each pool."""

from collections.abc import Callable, Mapping
from functools import partial

from poolwright.actuators.base import Actuator, Notice, Pools, Resize, require_lead
from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Right
from poolwright.kubernetes.busy_pods import BusyPodGuard, busy_pod_cautions
from poolwright.kubernetes.cautions import cautions
from poolwright.kubernetes.events import EVENTS, EventRecorder
from poolwright.kubernetes.rights import require_rights
from poolwright.kubernetes.targets import pool_targets
from poolwright.kubernetes.workload import PAUSE_KEY, FieldWorkload, Workload, WorkloadState
from poolwright.model.types import PoolSizes
from poolwright.settings.root import Settings

# A workload's version moves with its status too, so conflicts are common while pods start.
ATTEMPTS = 5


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
        self._seen: dict[Workload, WorkloadState] = {}  # as the caller last saw them, or set them

    def read(self) -> Pools:
        found = {pool: pool.read() for pool in self._pools}
        problems = [
            DependencyError("replica_failure", f"{pool} cannot create its pods: {failure}")
            for pool, seen in found.items()
            if (failure := seen.failure or _lasting_stall(seen, self._seen.get(pool)))
        ]
        self._seen = found
        ready = tuple(seen.ready for seen in found.values() if seen.ready is not None)
        return Pools(
            sizes=tuple(seen.size for seen in found.values()),
            ready=ready if len(ready) == len(found) else None,
            paused=any(seen.paused_by for seen in found.values()),
            problems=tuple(problems),
        )

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        found = {pool: _read_unpaused(pool) for pool in self._pools}
        sizes = self._within_farm(found, resize)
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
        lines, warnings = [], []
        for name, pool in zip(self._names, self._pools, strict=True):
            seen = pool.read()
            lines.append(
                f"{name}: {pool} in namespace {self._api.namespace} {_summary(pool, seen)}"
            )
            warnings += cautions(pool, seen)
        if self._runs_jobs:
            warnings += busy_pod_cautions(self._pools, busy_pods, writes=writes)
        lines += [f"warning: {each}" for each in warnings]
        if writes:  # the rights to read have just been used
            rights = [*(pool.right_to_resize for pool in self._pools), Right("create", EVENTS)]
            try:
                require_rights(self._api, rights)
            except DependencyError as error:
                raise DependencyError(error.reason, "\n".join([str(error), *lines])) from None
        return lines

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


def _lasting_stall(seen: WorkloadState, earlier: WorkloadState | None) -> str | None:
    return seen.stall if earlier and earlier.version == seen.version else None


def _summary(pool: Workload, seen: WorkloadState) -> str:
    ready = "no ready count" if seen.ready is None else f"{seen.ready} ready"
    size = f"{seen.size} replicas, {ready}" if pool.subresource else f"{pool.size_path} {seen.size}"
    paused = f", paused by the {seen.paused_by} {PAUSE_KEY}" if seen.paused_by else ""
    return f"has {size}{paused}"
