"""Wakes each farm at its poll interval, on APScheduler.

APScheduler's defaults suit neither a clock that steps nor a tick that hangs, so it is adapted here.
"""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger


class _Every(BaseTrigger):  # type: ignore[misc]  # APScheduler ships no types
    """Unlike IntervalTrigger, it fires at once, and skips the runs that a clock step passed."""

    def __init__(self, period: timedelta) -> None:
        self.period = period

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        if previous_fire_time is None:
            return now
        return now + self.period - (now - previous_fire_time) % self.period


class Schedule:
    """An alarm runs in the scheduler's own thread, so it must only wake another one.

    A thread pool would not do: Python waits for it at exit, so a hung tick would defeat SIGTERM.
    """

    def __init__(self) -> None:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._scheduler = BackgroundScheduler(timezone=UTC, executors={"default": DebugExecutor()})
        self._scheduler.start()

    def every(self, seconds: float, alarm: Callable[[], None]) -> Callable[[], None]:
        """Return a function that cancels the alarm. Calls that are overdue are merged into one."""
        trigger = _Every(timedelta(seconds=seconds))
        job = self._scheduler.add_job(alarm, trigger, coalesce=True, misfire_grace_time=None)
        cancel: Callable[[], None] = job.remove
        return cancel

    def follow_clock(self) -> None:
        """Call this often. After a step back, APScheduler would wait for the clock to catch up."""
        for job in self._scheduler.get_jobs():
            due, now = job.next_run_time, datetime.now(UTC)
            if due - now > job.trigger.period + timedelta(seconds=1):
                job.modify(next_run_time=now)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)
