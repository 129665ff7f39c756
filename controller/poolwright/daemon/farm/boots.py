"""Measures how long servers really take to boot, since every size rests on `farm.boot_time`.

One growth of the pool is timed at a time, for as long as its new servers are seen not to be ready.
Without a count of ready servers, that shows only while jobs wait, so the result errs on the short
side. For single use each waiting job gets a server of its own, so the wait is what is timed.
"""

import statistics
from collections import deque
from dataclasses import dataclass

from poolwright.control.measurement import Measurement
from poolwright.durations import format_duration, roughly
from poolwright.settings import Settings

# The median of a few boots is used, as one of them may have had to wait for a new node.
_FEWEST_BOOTS, _MOST_BOOTS = 3, 9
_FAR_LONGER = 1.5  # times farm.boot_time
_LATE_POLLS = 2  # a ready server is seen up to a scrape and a poll late


@dataclass
class _Growth:
    start: float
    size_before: int = 0
    unready_until: float | None = None  # None until its servers have been seen not to be ready
    arrivals: float = 0  # since its start


class BootTimer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._boots: deque[float] = deque(maxlen=_MOST_BOOTS)
        self._growth: _Growth | None = None
        self._last_size: int | None = None
        self._queue_was_empty = False

    @property
    def seconds(self) -> float | None:
        return statistics.median(self._boots) if len(self._boots) >= _FEWEST_BOOTS else None

    def interrupt(self) -> None:
        """Forget the growth in progress, since its end may pass unseen."""
        self._growth, self._last_size, self._queue_was_empty = None, None, False

    def observe(self, now: float, poll: Measurement, size: int | None, ready: int | None) -> None:
        """`size` and `ready` are those of the real pools, as the actuator reads them."""
        if self._settings.single_use and ready is None:
            self._follow_queue(now, poll)
        elif size is None or (ready is None and not poll.busy):
            self.interrupt()
        else:
            self._follow_pool(now, poll, size, ready)

    def _follow_pool(self, now: float, poll: Measurement, size: int, ready: int | None) -> None:
        before, self._last_size = self._last_size, size
        has_grown = before is not None and size > before
        # A server that never becomes ready would make each growth after it look slow.
        if has_grown and not self._growth and (ready is None or ready >= (before or 0)):
            start = now - poll.covered_seconds
            self._growth = _Growth(start, before or 0, None if ready is None else now)
        if not (growth := self._growth):
            return
        in_use = poll.total_busy / self._settings.farm.slots_per_server
        known_to_be_ready = in_use if ready is None else ready
        if size <= growth.size_before:  # the new servers were removed again
            self._growth = None
        elif known_to_be_ready > growth.size_before:
            self._finish(growth)
        elif ready is not None or any(poll.waiting.values()):
            growth.unready_until = now + poll.covered_seconds

    def _follow_queue(self, now: float, poll: Measurement) -> None:
        busy, waiting = poll.total_busy, poll.total_waiting
        is_full = busy + waiting >= self._settings.farm.servers  # then jobs wait for other jobs
        if is_full or not (poll.waiting and poll.arrivals):
            self.interrupt()
            return
        if growth := self._growth:
            growth.arrivals += poll.total_arrivals
            growth.unready_until = now
            if waiting <= growth.arrivals:  # the jobs that waited at its start have all begun
                self._finish(growth)
        elif waiting and self._queue_was_empty:
            self._growth = _Growth(now)
        self._queue_was_empty = not waiting

    def _finish(self, growth: _Growth) -> None:
        if growth.unready_until is not None:
            self._boots.append(growth.unready_until - growth.start)
        self._growth = None


def slow_boot_warning(settings: Settings, measured: float | None) -> str | None:
    configured = settings.farm.boot_time.total_seconds()
    poll = min(settings.source.poll, settings.control.epoch).total_seconds()
    if measured is None or measured <= _FAR_LONGER * configured + _LATE_POLLS * poll:
        return None
    rounded = round(measured / poll) * poll  # so that the text does not change with each boot
    return (
        f"servers take about {roughly(rounded)} to boot, and farm.boot_time is "
        f"{format_duration(configured)}, so they come too late; correct that setting"
    )
