"""Learning the history that the source keeps, while the farm goes on from live data.

Weeks of history can take minutes to read, and a query may fail. So a second Engine learns it in a
thread of its own, and a failed attempt is made again. The farm then takes that Engine's forecast.
"""

import json
import math
import zlib
from collections.abc import Sequence
from concurrent.futures import Future, wait
from typing import NamedTuple

import structlog

from poolwright.control.engine import Engine
from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.daemon.farm.history import RecentHistory, no_points, past_point
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.farm.state import BackfillProgress, BackfillStage, reported_sizes
from poolwright.errors import DependencyError
from poolwright.http.deadline import in_thread
from poolwright.settings import Settings

_MOST_SECONDS = 21 * 86400
_MOST_EPOCHS = 20_160
_FEWEST_EPOCHS = 12
_TOO_MUCH_ASKED = ("query", "too_large", "timeout")  # after these errors we ask for less history
_LONGEST_RETRY_SECONDS = 600

log = structlog.get_logger()


class LearntHistory(NamedTuple):
    engine: Engine | None  # None if there was nothing to learn
    last_epoch: Measurement | None  # not learnt yet, since deciding on it will learn it
    end: float
    for_page: RecentHistory


class Backfill:
    """Learns the history from `since` on, on top of a copy of what the Engine `base` knows."""

    def __init__(
        self, settings: Settings, parts: Parts, base: Engine | None = None, since: float = -math.inf
    ) -> None:
        self._settings, self._parts, self._since = settings, parts, since
        self._epoch = settings.control.epoch.total_seconds()
        self.from_scratch = base is None
        # The copy is compressed, since hundreds of farms may be waiting for their turn.
        self._base = zlib.compress(json.dumps(base.snapshot()).encode()) if base else None
        self._learner: Engine | None = None
        self._running: Future[LearntHistory | None] | None = None
        self._failures, self._failed_at = 0, -math.inf
        self._catching_up = False  # True in the second pass, over the time that the first took
        self._for_page = RecentHistory()
        self.progress: BackfillProgress | None = None  # any thread may read it

    def attempt(self, now: float) -> LearntHistory | None:
        """Call this at each good poll until it returns the history. Raises DependencyError."""
        if not self._running:
            backoff = min(5 * 2**self._failures, _LONGEST_RETRY_SECONDS)
            if abs(now - self._failed_at) < backoff:
                return None
            self.progress = self.progress or BackfillProgress("queued", 0)
            self._running = in_thread("backfill", lambda: self._learn_in_turn(now))
            wait([self._running], self._parts.backfill_wait_seconds)
        if not self._running.done():
            return None
        finished, self._running = self._running, None
        if finished.exception():
            self._failures, self._failed_at = min(self._failures + 1, 10), now
            self.progress = None
        history = finished.result()
        if history and now - history.end > self._epoch / 2 and not self._catching_up:
            # Epochs have passed while it was read, and they must be learnt too.
            self._since, self._catching_up = history.end - self._epoch, True
            return self.attempt(now)
        return history

    def _learn_in_turn(self, end: float) -> LearntHistory | None:
        with self._parts.backfill_turn() as granted:
            return self._learn(end) if granted else None

    def _learn(self, end: float) -> LearntHistory:
        settings, epoch, history = self._settings, self._epoch, self._read(end)
        points, known, last_epoch = no_points(len(history)), 0, None
        for index, past in enumerate(history):
            start, sizes = end - (len(history) - index) * epoch, reported_sizes(settings, past)
            points[index] = past_point(settings, start + epoch, past, sizes)
            self._note_progress("learning", index / len(history))
            if not past.covered_seconds:
                continue
            known, learner = known + 1, self._engine()
            if index == len(history) - 1:
                last_epoch = past
            else:
                learner.learn(start, start + epoch, past, PoolStatus(actual=sizes))
        if known and not self._catching_up:
            self._for_page = RecentHistory.of_backfill(points)
            log.info("backfilled", epochs=known)
        return LearntHistory(self._learner, last_epoch, end, self._for_page)

    def _note_read(self, done: int, total: int) -> None:
        self._note_progress("reading", done / total)

    def _note_progress(self, stage: BackfillStage, share: float) -> None:
        if not self._catching_up:  # the brief second pass must not look like a new start
            self.progress = BackfillProgress(stage, share)

    def _engine(self) -> Engine:
        if not self._learner:
            self._learner = Engine(self._settings)
            if self._base:
                self._learner.restore(json.loads(zlib.decompress(self._base)))
        return self._learner

    def _read(self, end: float) -> Sequence[Measurement]:
        seconds = min(end - self._since, _MOST_SECONDS)
        epochs = min(max(math.ceil(seconds / self._epoch), 1), _MOST_EPOCHS)
        while True:
            self._note_read(0, epochs)
            try:
                return self._parts.source.history(end, self._epoch, epochs, self._note_read)
            except DependencyError as error:
                # A first timeout may be bad luck, and is no reason to give up most of the history.
                is_first_timeout = error.reason == "timeout" and not self._failures
                can_ask_for_less = error.reason in _TOO_MUCH_ASKED and epochs > _FEWEST_EPOCHS
                if is_first_timeout or not can_ask_for_less:
                    raise
                epochs = max(epochs // 4, _FEWEST_EPOCHS)
                log.warning("asking for less history", epochs=epochs, error=str(error))
