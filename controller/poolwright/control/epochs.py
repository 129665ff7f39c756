"""When epochs end, and what the epoch in progress has counted. Times are Unix seconds."""

import math

from poolwright.control.measurement import Measurement
from poolwright.settings import Settings

_GRACE_POLLS = 3  # the end of an epoch waits for up to this many failed polls
_MINUTE = 60


def polls_per_epoch(settings: Settings) -> int:
    """`source.poll` is shortened until a whole number of polls fills an epoch."""
    return math.ceil(settings.control.epoch / settings.source.poll)


class Epochs:
    def __init__(self, settings: Settings, now: float, polls: int) -> None:
        self.length = settings.control.epoch.total_seconds()
        self.poll = self.length / polls
        self._grace = min(_GRACE_POLLS, polls // 4) * self.poll
        self._follows_minutes = bool(settings.pool) and self.length == _MINUTE
        self.good_at = now  # the time of the last good poll
        self.begin(now)

    def last_boundary(self, now: float) -> float:
        """The time at which history should end, so that its steps line up with the epochs."""
        return now - now % _MINUTE if self._follows_minutes else now

    def begin(self, start: float, counts: Measurement | None = None) -> None:
        self.start, self.counts = start, counts or Measurement()
        self._due = start + self.length
        if self._follows_minutes:
            # End at the last poll of a minute, so that a cron job's batch falls in one epoch.
            polls_into_minute = math.ceil(start % _MINUTE / self.poll - 1e-6)
            self._due -= polls_into_minute * self.poll
            if self._due - start < self.length / 2:
                self._due += self.length

    def count(self, poll: Measurement, now: float) -> None:
        """Add a poll to the epoch in progress."""
        if poll.covered_seconds:
            self.counts, self.good_at = self.counts.plus(poll), now

    def shift(self, seconds: float) -> None:
        """Follow a step of the clock, so that the epoch keeps its real length."""
        self.start += seconds
        self._due += seconds
        self.good_at += seconds

    def is_over(self, now: float, *, has_poll: bool) -> bool:
        """If the poll failed, the epoch runs on a little, so that one lost scrape is harmless."""
        return now >= self._due + (0 if has_poll else self._grace) - self.poll / 2

    def begin_next(self, now: float) -> int:
        """Start the next epoch, and return how many were missed."""
        due, missed = self._due, max(round((now - self._due) / self.length), 0)
        self.begin(now)
        if not missed:
            self._due = due + self.length
        return missed
