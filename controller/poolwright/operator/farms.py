"""Makes the farm of a ScaledPool. It has the parts of `poolwright run`, but shares the Lease."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from poolwright.daemon.build import live_parts
from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.lease import LeaseElection
from poolwright.daemon.runner import FarmRunner
from poolwright.daemon.telemetry.logs import log_decision
from poolwright.discovery.places import mixing
from poolwright.errors import InputError
from poolwright.operator.admission import Admitted
from poolwright.operator.resource import ScaledPool
from poolwright.operator.storage import MemoryStore, PoolStateStore

BACKFILLS_AT_ONCE = 2  # more than one, so that one slow backfill does not stop the rest
_PLACE_CHECK_SECONDS = 300
_TURN_WAIT_SECONDS = 1
# Saves are rare because each is a write to etcd. A successor backfills the time since the last one.
_EPOCHS_BETWEEN_SAVES, _MOST_SECONDS_BETWEEN_SAVES = 3, 300


class PlaceCheck:
    """Warns of a preset that reads the series of other namespaces or clusters.

    `poolwright check` finds that for one farm, but it cannot be run on a ScaledPool.
    """

    def __init__(self) -> None:
        self._due_at, self._lines = -math.inf, list[str]()

    def warnings(self, state: FarmState) -> list[str]:
        if state.poll and time.monotonic() >= self._due_at:
            self._due_at = time.monotonic() + _PLACE_CHECK_SECONDS
            with suppress(InputError):  # a token file is missing, which the source reports
                self._lines = mixing(state.settings, time.time())
        return [" ".join(map(str.strip, self._lines))] if self._lines else []


class FarmMaker:
    def __init__(self, lease: LeaseElection, *, saves: bool) -> None:
        self._lease, self._saves = lease, saves
        self._backfills = threading.Semaphore(BACKFILLS_AT_ONCE)

    def make(self, pool: ScaledPool, admitted: Admitted, memory: MemoryStore) -> FarmRunner:
        """This makes no network call. Raises InputError."""
        settings = admitted.settings
        between_saves = _EPOCHS_BETWEEN_SAVES * settings.control.epoch.total_seconds()
        parts = replace(
            live_parts(settings, dry_run=admitted.dry_run),
            store=PoolStateStore(settings, pool) if self._saves else memory,
            leadership=self._lease,
            more_warnings=PlaceCheck().warnings,
            shortest_save_seconds=min(between_saves, _MOST_SECONDS_BETWEEN_SAVES),
        )
        if settings.source.kind == "prometheus":  # a scraped page has no history to backfill
            parts = replace(parts, backfill_turn=self._backfill_turn)
        return FarmRunner(Farm(settings, parts, log_decision), lambda _: None, pool.labels)

    @contextmanager
    def _backfill_turn(self) -> Iterator[bool]:
        """A farm that gets no turn controls its pool from live data, and asks again later."""
        granted = self._backfills.acquire(timeout=_TURN_WAIT_SECONDS)
        try:
            yield granted
        finally:
            if granted:
                self._backfills.release()
