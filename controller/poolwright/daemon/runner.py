"""Runs a farm in a thread of its own, so that a slow farm delays no other.

The scheduler only sets an event at each poll. The farm's thread waits for that event, and ticks.
"""

import threading
import time
from collections.abc import Callable, Mapping

import structlog

from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.schedule import Schedule

# A tick is taken to hang once it has outlasted this many timeouts of the source and the actuator.
_CALLS_A_TICK = 20
_SHORTEST_PERIOD = 0.001  # seconds; ticks that are due more often follow each other at once

log = structlog.get_logger()


class FarmRunner:
    """`ended` is called when a simulation ends or fails. `labels` go on each log line."""

    def __init__(
        self,
        farm: Farm,
        ended: Callable[[Exception | None], None],
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self.farm, self._ended, self._labels = farm, ended, labels or {}
        settings, speed = farm.state.settings, farm.parts.speed
        self._period = farm.poll_seconds / speed if speed else 0
        calls = (settings.source.timeout + settings.actuator.timeout) * _CALLS_A_TICK
        self._stall_seconds = 2 * self._period + calls.total_seconds()
        self._ticked_at = time.monotonic()
        self._due = threading.Event()
        self._stopping = False
        self._cancel: Callable[[], None] | None = None
        self._thread = threading.Thread(target=self._run, name="farm", daemon=True)

    def start(self, schedule: Schedule) -> None:
        if self._period >= _SHORTEST_PERIOD:
            self._cancel = schedule.every(self._period, self._due.set)
        self._thread.start()

    def healthy(self) -> bool:
        return time.monotonic() - self._ticked_at < self._stall_seconds

    def stop(self) -> None:
        """Ask the farm to save and end, after any tick in progress."""
        if self._cancel and not self._stopping:
            self._cancel()
        self._stopping = True
        self._due.set()

    def wait(self, seconds: float) -> bool:
        """Wait for the farm's thread, and return whether it has ended."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        structlog.contextvars.bind_contextvars(**self._labels)
        running = True
        while running and not self._stopping:
            if self._cancel:
                self._due.wait()
            running = not self._stopping and self._tick()
            self._due.clear()  # an alarm that came during a slow tick is dropped
        self.farm.save()

    def _tick(self) -> bool:
        """Return False once there is nothing more to do."""
        farm, clock = self.farm, self.farm.parts.clock
        try:
            farm.tick()
            self._ticked_at = time.monotonic()
        except Exception as error:
            # A live daemon tries again; /healthz fails if no tick ever gets through.
            if isinstance(clock, SimulatedClock) or isinstance(error, BrokenPipeError):
                self._ended(error)
                return False
            log.exception("a tick failed")
        if isinstance(clock, SimulatedClock):
            if clock.now() >= clock.end - farm.poll_seconds / 1000:
                self._ended(None)
                return False
            clock.advance(farm.poll_seconds)
        return True
