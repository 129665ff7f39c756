"""When epochs end, whatever the clock does."""

import math

import structlog

from poolwright.control.measurement import Measurement
from poolwright.control.window import Window
from poolwright.daemon.clock import Clock
from poolwright.durations import format_duration
from poolwright.settings import Settings

_STEP_SECONDS = 2  # a smaller difference between the clocks is slew
_GRACE_POLLS = 3

log = structlog.get_logger()


class Epochs:
    """Times here are on the wall clock, and move with it when it steps."""

    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._clock = clock
        self.length = settings.control.epoch.total_seconds()
        polls = math.ceil(settings.control.epoch / settings.source.poll)
        self.poll = self.length / polls
        self._grace = min(_GRACE_POLLS, polls // 4) * self.poll
        self._longest_idle = 3 * self.poll + _STEP_SECONDS
        calls = (settings.source.timeout + settings.actuator.timeout).total_seconds()
        self._longest_tick = self._longest_idle + calls
        self.now, self._steady = clock.now(), clock.steady()
        self._idle_since: float | None = None
        self.window = Window(self.now)
        self._due = self.now + self.length
        self.good_at = self.now  # the last good poll

    @property
    def blind_for(self) -> float:
        """Seconds since the last good poll."""
        return self.now - self.good_at

    def count(self, poll: Measurement) -> None:
        """Add a good poll to the epoch in progress."""
        self.window.add(poll)
        self.good_at = self.now

    def begin_tick(self) -> bool:
        """Read the clock. False after a step or a pause, across which no count can be trusted."""
        now, steady = self._clock.now(), self._clock.steady()
        step = (now - self.now) - (steady - self._steady)
        idle = 0 if self._idle_since is None else steady - self._idle_since
        span, paused = steady - self._steady, idle > self._longest_idle or self.tick_is_old()
        self.now, self._steady = now, steady
        stepped = abs(step) > _STEP_SECONDS
        if stepped:
            way = "forward" if step > 0 else "back"
            log.warning(f"the clock stepped {way}", by=format_duration(abs(step)))
            self.window.start += step
            self._due += step
            self.good_at += step
        if paused:
            log.warning("the daemon was held up", no_poll_for=format_duration(round(span)))
        return not (stepped or paused)

    def tick_is_old(self) -> bool:
        """Whether the process stood still since this tick began."""
        return self._clock.steady() - self._steady > self._longest_tick

    def end_tick(self) -> None:
        self._idle_since = self._clock.steady()

    def is_over(self, *, fresh: bool) -> bool:
        """Without a fresh poll, wait a few: one lost scrape should not cost a whole epoch."""
        return self.now >= self._due + (0 if fresh else self._grace) - self.poll / 2

    def begin_next(self) -> None:
        late = self.now - self._due
        if late > self.length / 2:
            log.warning("epochs were missed, and are not made up", count=round(late / self.length))
            self._due = self.now
        self.window, self._due = Window(self.now), self._due + self.length

    def begin(self, window: Window) -> None:
        self.window, self._due = window, window.start + self.length
