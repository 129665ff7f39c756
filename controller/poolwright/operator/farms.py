"""Making the farm of one ScaledPool, from the parts that `run` uses and those that all share."""

import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from poolwright.daemon.build import live_parts
from poolwright.daemon.election.base import Leadership
from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.runner import FarmRunner
from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.config_map import ConfigMapStore
from poolwright.daemon.telemetry.logs import log_decision
from poolwright.errors import DependencyError
from poolwright.operator.admission import Admitted
from poolwright.operator.resource import ScaledPool
from poolwright.settings.load import changed

# Two, so that one slow backfill does not stop the rest.
BACKFILLS_AT_ONCE = 2
_TURN_WAIT_SECONDS = 1
# Each save is a write to etcd, and a successor reads what it lacks from Prometheus.
_EPOCHS_BETWEEN_SAVES, _MOST_SECONDS_BETWEEN_SAVES = 3, 300


class Mandate(Leadership):
    """One farm's share in the operator's Lease. Once it is revoked, that farm writes nothing."""

    def __init__(self, lease: Leadership) -> None:
        self._lease, self._revoked = lease, False

    def revoke(self) -> None:
        self._revoked = True

    def leading(self) -> bool:
        return not self._revoked and self._lease.leading()

    def standing(self) -> str:
        return self._lease.standing()

    def problem(self) -> DependencyError | None:
        return self._lease.problem()

    def check(self) -> list[str]:
        return self._lease.check()

    def start(self) -> None:
        """The operator competes for all its farms."""

    def stop(self) -> None:
        """The Lease stays, for the other farms."""


class MemoryStore(StateStore):
    """A release in dry-run may write no ConfigMap. This carries what was learnt over an edit."""

    def __init__(self) -> None:
        self._packed: bytes | None = None

    def load(self) -> bytes | None:
        return self._packed and zlib.decompress(self._packed)

    def save(self, document: bytes) -> None:
        self._packed = zlib.compress(document, level=1)

    def set_aside(self) -> str:
        self._packed = None
        return "nowhere, as it was only in memory"

    def check(self) -> None:
        """A save cannot fail."""


class FarmMaker:
    def __init__(self, lease: Leadership, *, saves: bool) -> None:
        self._lease, self._saves = lease, saves
        self._backfills = threading.Semaphore(BACKFILLS_AT_ONCE)

    def make(
        self, pool: ScaledPool, admitted: Admitted, memory: MemoryStore
    ) -> tuple[FarmRunner, Mandate]:
        """Calls nothing outside the process. Raises InputError."""
        settings, mandate = admitted.settings, Mandate(self._lease)
        store: StateStore = memory
        if self._saves:
            stored = changed(settings, {"state.config_map": pool.state_name})
            store = ConfigMapStore(stored, owner=pool.reference)
        between_saves = _EPOCHS_BETWEEN_SAVES * settings.control.epoch.total_seconds()
        parts = replace(
            live_parts(settings, dry_run=admitted.dry_run),
            store=store,
            leadership=mandate,
            shortest_save_seconds=min(between_saves, _MOST_SECONDS_BETWEEN_SAVES),
        )
        if settings.source.kind == "prometheus":  # a page has no history
            parts = replace(parts, backfill_turn=self._backfill_turn)
        farm = Farm(settings, parts, log_decision)
        return FarmRunner(farm, lambda _: None, pool.labels), mandate

    @contextmanager
    def _backfill_turn(self) -> Iterator[bool]:
        """A farm that gets no turn controls its pool from live data, and asks again later."""
        granted = self._backfills.acquire(timeout=_TURN_WAIT_SECONDS)
        try:
            yield granted
        finally:
            if granted:
                self._backfills.release()
