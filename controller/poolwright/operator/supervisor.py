"""Keeps one farm running for each ScaledPool that may have one.

A few times a second, a pass compares the watched objects with the running farms, and starts or
stops farms to match. A pass makes no network call, so no farm or server can hold it up.
"""

import threading
import time
from collections.abc import Callable, Iterable

import structlog

from poolwright.daemon.app import stop_farms
from poolwright.daemon.schedule import Schedule
from poolwright.operator.admission import Admission, Refusal
from poolwright.operator.farms import FarmMaker
from poolwright.operator.managed import ManagedPool, ManagedView
from poolwright.operator.resource import ScaledPool

# A pass starts one farm at most. That paces their first queries, and spreads their polls in time.
_PASS_SECONDS = 0.05
_IDLE_PASS_SECONDS = 0.25
_STALL_SECONDS = 120

log = structlog.get_logger()


class Supervisor:
    def __init__(
        self,
        wanted: Callable[[], Iterable[ScaledPool]],
        admission: Admission,
        maker: FarmMaker,
        schedule: Schedule,
        most_pools: int,
    ) -> None:
        self.views: tuple[ManagedView, ...] = ()  # replaced whole, so readers need no lock
        self._wanted, self._admission, self._maker = wanted, admission, maker
        self._schedule, self._most_pools = schedule, most_pools
        self._pools: dict[str, ManagedPool] = {}  # by uid
        self._passed_at = time.monotonic()

    def run(self, stopping: threading.Event) -> None:
        """At the end the farms save, and leave their sizes as they are."""
        pause = 0.0
        while not stopping.wait(pause):
            pause = _PASS_SECONDS if self._reconcile() else _IDLE_PASS_SECONDS
        stop_farms(pool.runner for pool in self._pools.values() if pool.runner)

    def healthy(self) -> bool:
        """A farm that hangs does not count here, since a restart would delay all the others."""
        return time.monotonic() - self._passed_at < _STALL_SECONDS

    def _reconcile(self) -> bool:
        """Make one pass. Return True if it started a farm, since more may then be waiting."""
        self._follow({pool.uid: pool for pool in self._wanted() if not pool.deleting})
        pools = sorted(self._pools.values(), key=lambda pool: pool.age_order)
        self._resolve_conflicts(pools)
        for pool in pools:
            pool.finish_stopping()
        started = any(pool.start_if_due(self._maker, self._schedule) for pool in pools)
        self.views = tuple(pool.view() for pool in pools)
        self._passed_at = time.monotonic()
        return started

    def _follow(self, wanted: dict[str, ScaledPool]) -> None:
        for uid in self._pools.keys() - wanted.keys():
            gone = self._pools.pop(uid)
            gone.remove()
            log.info("pool removed; its sizes stay as they are", **gone.pool.labels)
        for uid, pool in wanted.items():
            if uid in self._pools:
                self._pools[uid].update(pool)
            else:
                self._pools[uid] = ManagedPool(pool, self._admission)

    def _resolve_conflicts(self, oldest_first: list[ManagedPool]) -> None:
        owners: dict[str, ScaledPool] = {}
        running = 0
        for managed in oldest_first:
            claims, refusal = managed.admitted.claims if managed.admitted else (), None
            if older := next(filter(None, map(owners.get, claims)), None):
                refusal = _conflict(managed.pool, older)
            elif running >= self._most_pools:
                message = (
                    f"the operator already runs {running} ScaledPools; delete one, or have "
                    "operator.max_pools raised"
                )
                refusal = Refusal("TooManyPools", message)
            elif managed.admitted:
                owners |= dict.fromkeys(claims, managed.pool)
                running += 1
            managed.set_conflict(refusal)


def _conflict(pool: ScaledPool, older: ScaledPool) -> Refusal:
    which = older.name if older.namespace == pool.namespace else "of another namespace"
    return Refusal(
        "TargetConflict",
        f"the older ScaledPool {which} has the same target, so this one does nothing; "
        "delete one of them, or name another target",
    )
