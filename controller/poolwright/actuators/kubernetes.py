"""Sets the replicas of two Kubernetes workloads."""

from collections.abc import Callable, Mapping

import structlog

from poolwright.actuators.base import Actuator, Pools, Resize, require_lead
from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes.api import Api
from poolwright.kubernetes.workload import PAUSE_ANNOTATION, Reading, Workload, parse_target
from poolwright.model.types import PoolSizes, Sizes
from poolwright.settings.root import Settings

# A workload's version moves with its status too, so conflicts are common while pods start.
ATTEMPTS = 5

log = structlog.get_logger()


class KubernetesActuator(Actuator):
    def __init__(self, settings: Settings) -> None:
        premium = parse_target(settings.actuator.premium, "actuator.premium")
        basic = parse_target(settings.actuator.basic, "actuator.basic")
        if premium == basic:
            raise InputError(
                f"actuator.premium and actuator.basic are both {'/'.join(basic)}; "
                "give each pool its own workload"
            )
        self._api = Api(settings.actuator.namespace, settings.actuator.timeout.total_seconds())
        self._pools = (Workload(self._api, *premium), Workload(self._api, *basic))
        self._known: dict[Workload, int] = {}  # the replicas that the caller has in mind

    def read(self) -> Pools:
        premium, basic = (pool.read() for pool in self._pools)
        sizes = Sizes(premium.replicas, basic.replicas)
        self._known = dict(zip(self._pools, sizes, strict=True))
        ready = None
        if premium.ready is not None and basic.ready is not None:
            ready = Sizes(premium.ready, basic.ready)
        return Pools(sizes, ready, premium.paused or basic.paused)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        sizes, reason = resize.sizes, resize.reason
        steps = [(pool, pool.read(), size) for pool, size in zip(self._pools, sizes, strict=True)]
        for pool, seen, _ in steps:
            _require_unpaused(pool, seen)
        # Growth comes first, so that its failure skips the shrink.
        for pool, seen, size in sorted(steps, key=lambda step: step[2] < step[1].replicas):
            self._resize(pool, seen, size, reason, lambda: require_lead(may_write))
        return sizes

    def check(self, busy_pods: Mapping[str, float] | None = None, writes: bool = True) -> list[str]:
        lines = []
        for name, pool in zip(Sizes._fields, self._pools, strict=True):
            seen = pool.read()
            ready = "no ready count" if seen.ready is None else f"{seen.ready} ready"
            paused = f", paused by {PAUSE_ANNOTATION}" if seen.paused else ""
            lines.append(
                f"{name}: {pool} in namespace {self._api.namespace} has "
                f"{seen.replicas} replicas, {ready}{paused}"
            )
            try:
                lines += [
                    f"warning: HorizontalPodAutoscaler {rival} also scales {pool}; "
                    "remove it before Poolwright takes control"
                    for rival in pool.autoscalers(seen)
                ]
            except DependencyError as error:
                lines.append(f"warning: could not look for an HPA on {pool}: {error}")
        return lines

    def _resize(
        self, pool: Workload, seen: Reading, size: int, reason: str, before: Callable[[], None]
    ) -> None:
        known = self._known.get(pool, seen.replicas)
        for attempt in range(1, ATTEMPTS + 1):
            if seen.replicas == size:
                break
            if seen.replicas > max(size, known):
                # The caller allowed no such shrink: it has to judge these replicas first.
                raise DependencyError(
                    "conflict", f"someone else just set {pool} to {seen.replicas} replicas"
                )
            try:
                pool.scale(seen, size, before)
            except DependencyError as error:
                if error.reason != "conflict" or attempt == ATTEMPTS:
                    raise
                seen = pool.read()
                _require_unpaused(pool, seen)
            else:
                _record(pool, seen, f"Scaled from {seen.replicas} to {size}: {reason}")
                break
        self._known[pool] = size


def _require_unpaused(pool: Workload, seen: Reading) -> None:
    if seen.paused:
        raise DependencyError("paused", f"{pool} has just been paused by {PAUSE_ANNOTATION}")


def _record(pool: Workload, seen: Reading, message: str) -> None:
    try:
        pool.record_event(seen, message)
    except DependencyError as error:
        log.warning("scaled, but could not record the Event", pool=str(pool), error=str(error))
