"""Making the farm of one ScaledPool, from the parts that `run` uses and those that all share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from poolwright.daemon.build import live_parts
from poolwright.daemon.election.base import Leadership
from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.runner import FarmRunner
from poolwright.daemon.telemetry.logs import log_decision
from poolwright.errors import DependencyError
from poolwright.operator.admission import Admitted
from poolwright.operator.resource import ScaledPool
from poolwright.operator.storage import MemoryStore, PoolStateStore

# Two, so that one slow backfill does not stop the rest.
BACKFILLS_AT_ONCE = 2
_TURN_WAIT_SECONDS = 1
# Saves are rare because each is a write to etcd. A successor backfills the time since the last one.
_EPOCHS_BETWEEN_SAVES, _MOST_SECONDS_BETWEEN_SAVES = 3, 300


class SharedLease(Leadership):
    """The operator's Lease as one farm sees it. After `revoke`, that farm writes nothing."""

    def __init__(self, lease: Leadership) -> None:
        self._lease, self._revoked = lease, False

    def revoke(self) -> None:
        self._revoked = True

    def leading(self) -> bool:
        return not self._revoked and self._lease.leading()

    def standby_reason(self) -> str:
        return self._lease.standby_reason()

    def problem(self) -> DependencyError | None:
        return self._lease.problem()

    def check(self) -> list[str]:
        return self._lease.check()

    def start(self) -> None:
        """The operator competes for all its farms."""

    def stop(self) -> None:
        """The Lease stays, for the other farms."""


class FarmMaker:
    def __init__(self, lease: Leadership, *, saves: bool) -> None:
        self._lease, self._saves = lease, saves
        self._backfills = threading.Semaphore(BACKFILLS_AT_ONCE)

    def make(
        self, pool: ScaledPool, admitted: Admitted, memory: MemoryStore
    ) -> tuple[FarmRunner, SharedLease]:
        """Calls nothing outside the process. Raises InputError."""
        settings, lease = admitted.settings, SharedLease(self._lease)
        between_saves = _EPOCHS_BETWEEN_SAVES * settings.control.epoch.total_seconds()
        parts = replace(
            live_parts(settings, dry_run=admitted.dry_run),
            store=PoolStateStore(settings, pool) if self._saves else memory,
            leadership=lease,
            shortest_save_seconds=min(between_saves, _MOST_SECONDS_BETWEEN_SAVES),
        )
        if settings.source.kind == "prometheus":  # a scraped page has no history to backfill
            parts = replace(parts, backfill_turn=self._backfill_turn)
        farm = Farm(settings, parts, log_decision)
        return FarmRunner(farm, lambda _: None, pool.labels), lease

    @contextmanager
    def _backfill_turn(self) -> Iterator[bool]:
        """A farm that gets no turn controls its pool from live data, and asks again later."""
        granted = self._backfills.acquire(timeout=_TURN_WAIT_SECONDS)
        try:
            yield granted
        finally:
            if granted:
                self._backfills.release()
