"""One ScaledPool in the operator, with its farm.

A farm's settings never change. After an edit the old farm saves and stops, and a new one then
resumes from that state. The supervisor drives each step, and no step may block it.
"""

import math
import time
from typing import NamedTuple

import structlog

from poolwright.daemon.runner import FarmRunner
from poolwright.daemon.schedule import Schedule
from poolwright.errors import PoolwrightError
from poolwright.operator.admission import Admission, Admitted, Refusal
from poolwright.operator.farms import FarmMaker
from poolwright.operator.resource import ScaledPool
from poolwright.operator.storage import MemoryStore

_SECONDS_TO_SAVE = 2  # after that, the next farm starts from the last save that was made
_SECONDS_BETWEEN_STARTS = 1
_SECONDS_BEFORE_RETRY = 30

log = structlog.get_logger()


class ManagedView(NamedTuple):
    """A ScaledPool at one moment, for other threads. With no refusal or runner, it is starting."""

    pool: ScaledPool
    admitted: Admitted | None
    refusal: Refusal | None
    runner: FarmRunner | None


class ManagedPool:
    """Call its methods from one thread."""

    def __init__(self, pool: ScaledPool, admission: Admission) -> None:
        self.pool, self._admission = pool, admission
        self._outcome = self._review()
        self._conflict: Refusal | None = None  # with older pools
        self._failure: Refusal | None = None  # of the last attempt to make its farm
        self.runner: FarmRunner | None = None
        self._stop_by: float | None = None  # set while that farm saves and stops
        self._next_start = -math.inf
        self._memory = MemoryStore()
        # These two break a tie in age, since creation times are in whole seconds. A pool that is
        # already accepted wins, across a restart too. Otherwise the lower resourceVersion does.
        self._accepted = pool.condition("Accepted").get("status") == "True"
        self._first_version = len(pool.version), pool.version

    @property
    def age_order(self) -> tuple[str, bool, tuple[int, str]]:
        """A sort key that puts the oldest ScaledPool first."""
        return self.pool.created, not self._accepted, self._first_version

    @property
    def admitted(self) -> Admitted | None:
        """Its settings if its spec is admitted, even where an older pool keeps it from running."""
        return self._outcome if isinstance(self._outcome, Admitted) else None

    def view(self) -> ManagedView:
        refusal = self._outcome if isinstance(self._outcome, Refusal) else self._conflict
        runner = self.runner if self._stop_by is None else None
        return ManagedView(self.pool, self.admitted, refusal or self._failure, runner)

    def update(self, pool: ScaledPool) -> None:
        edited, self.pool = pool.generation != self.pool.generation, pool
        if edited:
            self._outcome = self._review()
            self._stop_farm()
            if self._failure:
                self._failure, self._next_start = None, -math.inf

    def set_conflict(self, conflict: Refusal | None) -> None:
        """Take note of why older pools keep this one from running, or that they do not."""
        self._conflict, self._accepted = conflict, bool(self.admitted and not conflict)
        if conflict:
            self._stop_farm()

    def remove(self) -> None:
        """Stop without a save, which would bring back the state of a deleted object."""
        if self.runner:
            self.runner.farm.abandoned = True
            self.runner.stop()
        self.runner = self._stop_by = None

    def finish_stopping(self) -> None:
        runner, stop_by = self.runner, self._stop_by
        if runner and stop_by is not None and (runner.wait(0) or time.monotonic() >= stop_by):
            self.remove()

    def start_if_due(self, maker: FarmMaker, schedule: Schedule) -> bool:
        admitted, now = self.admitted, time.monotonic()
        if self.runner or not admitted or self._conflict or now < self._next_start:
            return False
        try:
            runner = maker.make(self.pool, admitted, self._memory)
        except Exception as error:
            self._failure, self._next_start = self._refusal(error), now + _SECONDS_BEFORE_RETRY
            return False
        runner.start(schedule)
        self.runner, self._failure = runner, None
        self._next_start = now + _SECONDS_BETWEEN_STARTS
        log.info("pool started", generation=self.pool.generation, **self.pool.labels)
        return True

    def _stop_farm(self) -> None:
        if self.runner and self._stop_by is None:
            self.runner.stop()
            self._stop_by = time.monotonic() + _SECONDS_TO_SAVE

    def _review(self) -> Admitted | Refusal:
        try:
            return self._admission.review(self.pool)
        except Exception as error:
            return self._refusal(error)

    def _refusal(self, error: Exception) -> Refusal:
        """An error that one spec causes refuses that pool alone, and the operator goes on."""
        if isinstance(error, PoolwrightError):
            return Refusal("InvalidSpec", str(error))
        log.exception("a ScaledPool could not be started", **self.pool.labels)
        return Refusal("InternalError", f"{type(error).__name__}; see the operator's log")
