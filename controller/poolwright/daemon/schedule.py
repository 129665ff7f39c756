"""Running a tick every so often on APScheduler, clear of its traps."""

import logging
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.executors.base import BaseExecutor, run_job
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger


class _Every(BaseTrigger):  # type: ignore[misc]  # APScheduler ships no types
    """Unlike IntervalTrigger, it starts at once, and does not list each run that a leap skipped."""

    def __init__(self, period: timedelta) -> None:
        self._period = period

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        if previous_fire_time is None:
            return now
        return now + self._period - (now - previous_fire_time) % self._period


class _DaemonThreads(BaseExecutor):  # type: ignore[misc]
    """Python waits for a thread pool at exit, so a tick that hangs there would defeat SIGTERM."""

    def _do_submit_job(self, job: Any, run_times: list[datetime]) -> None:
        def run() -> None:
            events = run_job(job, job._jobstore_alias, run_times, self._logger.name)
            self._run_job_success(job.id, events)

        threading.Thread(target=run, name="tick", daemon=True).start()


class Schedule:
    """Ticks never overlap. A late one still runs, and several late ones run as one."""

    def __init__(self, tick: Callable[[], None], seconds: float) -> None:
        # It warns of each run that a slow tick displaces; the loop reports what matters of that.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._period = timedelta(seconds=seconds)
        self._scheduler = BackgroundScheduler(timezone=UTC, executors={"default": _DaemonThreads()})
        self._job = self._scheduler.add_job(
            tick, _Every(self._period), coalesce=True, misfire_grace_time=None, max_instances=1
        )
        self._scheduler.start()

    def mend(self) -> None:
        """Call this often. After a step back, APScheduler would wait for the clock to catch up."""
        due = self._scheduler.get_job(self._job.id).next_run_time
        now = datetime.now(UTC)
        if due - now > self._period + timedelta(seconds=1):
            self._job.modify(next_run_time=now)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)
