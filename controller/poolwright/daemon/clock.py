"""The loop's time, which is real, or simulated for a trace and the demo.

A real clock can step, and a real process can be frozen. Either spoils the rates of a poll, so
TickTimer detects both by comparing the wall clock with one that never steps.
"""

import math
import time
from dataclasses import dataclass
from typing import Protocol

import structlog

from poolwright.durations import roughly
from poolwright.settings import Settings

_STEP_SECONDS = 2  # a smaller difference between the two clocks is only drift

log = structlog.get_logger()


class Clock(Protocol):
    def now(self) -> float:
        """Unix seconds, which may jump forward or back."""

    def steady(self) -> float:
        """Seconds from any origin, which never jump."""


class SystemClock:
    def now(self) -> float:
        return time.time()

    def steady(self) -> float:
        # On Linux, `monotonic` stands still while the machine is suspended.
        boot_time = getattr(time, "CLOCK_BOOTTIME", None)
        return time.monotonic() if boot_time is None else time.clock_gettime(boot_time)


@dataclass
class SimulatedClock:
    """The daemon advances this clock by one poll after each tick, and stops at `end`."""

    start: float
    end: float = math.inf
    elapsed: float = 0

    def now(self) -> float:
        return self.start + self.elapsed

    def steady(self) -> float:
        return self.elapsed

    def advance(self, seconds: float) -> None:
        self.elapsed += seconds


class TickTimer:
    def __init__(self, settings: Settings, clock: Clock, poll_seconds: float) -> None:
        self._clock = clock
        self._longest_idle = 3 * poll_seconds + _STEP_SECONDS
        calls = (settings.source.timeout + settings.actuator.timeout).total_seconds()
        self._longest_tick = self._longest_idle + calls
        self.now, self._steady = clock.now(), clock.steady()  # when this tick began
        self._idle_since: float | None = None

    def begin_tick(self) -> tuple[float, bool]:
        """Return the seconds by which the clock stepped, and whether the process was frozen."""
        now, steady = self._clock.now(), self._clock.steady()
        elapsed = steady - self._steady
        step = (now - self.now) - elapsed
        idle = 0 if self._idle_since is None else steady - self._idle_since
        held_up = idle > self._longest_idle or self.tick_is_old()
        self.now, self._steady = now, steady
        if held_up:
            log.warning("the daemon was held up", no_poll_for=roughly(elapsed))
        if abs(step) <= _STEP_SECONDS:
            return 0, held_up
        way = "forward" if step > 0 else "back"
        log.warning(f"the clock stepped {way}", by=roughly(abs(step)))
        return step, held_up

    def tick_is_old(self) -> bool:
        """Whether this tick has outlasted its timeouts, so that the process must have frozen."""
        return self._clock.steady() - self._steady > self._longest_tick

    def end_tick(self) -> None:
        self._idle_since = self._clock.steady()
