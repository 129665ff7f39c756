"""Notices when the clock steps or the process is frozen, since either spoils a poll's rates."""

import structlog

from poolwright.daemon.clock import Clock
from poolwright.durations import roughly
from poolwright.settings import Settings

_STEP_SECONDS = 2  # a smaller difference between the clocks is slew

log = structlog.get_logger()


class TickTimer:
    def __init__(self, settings: Settings, clock: Clock, poll_seconds: float) -> None:
        self._clock = clock
        self._longest_idle = 3 * poll_seconds + _STEP_SECONDS
        calls = (settings.source.timeout + settings.actuator.timeout).total_seconds()
        self._longest_tick = self._longest_idle + calls
        self.now, self._steady = clock.now(), clock.steady()  # when this tick began
        self._idle_since: float | None = None

    def begin_tick(self) -> tuple[float, bool]:
        """The seconds by which the clock stepped, and whether the process was held up."""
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
        """Whether the process stood still since this tick began."""
        return self._clock.steady() - self._steady > self._longest_tick

    def end_tick(self) -> None:
        self._idle_since = self._clock.steady()
