"""Snapshots at common moments, from raw samples that each series has at times of its own.

Prometheus scrapes every target at a different offset, and samples may reach it late. A `Feed`
decides which series are still live, and interpolates them all to the same moments.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from poolwright.model.types import Array
from poolwright.sources.prometheus_api import SeriesSamples
from poolwright.sources.series.selectors import Series
from poolwright.sources.series.trackers import Snapshot

DEFAULT_SCRAPE_SECONDS = 60.0  # Prometheus' own default, used until the samples show the interval
LEAP_JOBS = 1000  # A larger leap waits to be confirmed. A smaller one is more often a real burst.
_GAP_SCRAPES = 2.5  # Samples that are further apart have a gap, so one missed scrape is bridged.
_STALE_SCRAPES, _STALE_POLLS = 3, 2  # A series has stopped once both have passed with no sample.
_JITTER_SECONDS = 3.0  # No sample is late sooner than this, however often it is scraped.
_LONGEST_DELAY_SECONDS = 120.0


def scrape_interval(found: list[SeriesSamples]) -> float | None:
    """The median time between the last few samples, in the series that is scraped least often."""
    steps = [np.sort(np.diff(samples.times[-6:])) for samples in found if len(samples.times) > 1]
    medians = (float(ordered[(len(ordered) - 1) // 2]) for ordered in steps)
    return max(medians, default=0) or None


def overdue_after(scrape_seconds: float) -> float:
    """The age of the newest sample at which the next one should have come."""
    return max(1.5 * scrape_seconds, _JITTER_SECONDS)


class _Flow(Enum):
    """One reply cannot tell samples that arrive late from the last ones before an outage."""

    INTERRUPTED = auto()  # There is no reply since the start, or since a query failed.
    UNCONFIRMED = auto()  # The replies since then had only old samples.
    ARRIVING = auto()  # A sample was on time, or a new one came between two replies.


class _Arrival(NamedTuple):
    """A series' newest sample. A delay is how old a sample was when we first saw it."""

    time: float
    delay: float
    previous_delay: float


class Feed:
    """The samples of one term. A series is live while its samples keep coming, even if late."""

    def __init__(self, poll_seconds: float) -> None:
        self.live: list[SeriesSamples] = []
        self.scrape_seconds = DEFAULT_SCRAPE_SECONDS
        self._found: list[SeriesSamples] = []
        self._poll = poll_seconds
        self._arrivals: dict[Series, _Arrival] = {}
        self._flow = _Flow.INTERRUPTED

    @property
    def newest(self) -> float:
        return max((float(samples.times[-1]) for samples in self._found), default=-math.inf)

    @property
    def overdue(self) -> bool:
        """Whether the live series have only old samples, and no new one was seen to arrive."""
        return bool(self.live) and self._flow is not _Flow.ARRIVING

    def interrupt(self) -> None:
        """A query has failed, so the server may have been down."""
        self._flow = _Flow.INTERRUPTED

    def update(self, found: list[SeriesSamples], now: float) -> None:
        newest_before = self.newest
        self._found, self.scrape_seconds = found, scrape_interval(found) or self.scrape_seconds
        newest = self.newest
        if now - newest <= overdue_after(self.scrape_seconds):
            self._flow = _Flow.ARRIVING
        elif self._flow is _Flow.INTERRUPTED:
            self._flow = _Flow.UNCONFIRMED
        elif newest > newest_before:
            self._flow = _Flow.ARRIVING
        stale_after = max(
            _STALE_SCRAPES * self.scrape_seconds, _STALE_POLLS * self._poll, _JITTER_SECONDS
        )
        known, self._arrivals, self.live = self._arrivals, {}, []
        for samples in found:
            time, arrival = float(samples.times[-1]), known.get(samples.series)
            if arrival is None:
                # A series that is far behind the others has stopped, and is not merely late.
                behind = newest - time > _GAP_SCRAPES * self.scrape_seconds
                delay = 0 if behind else now - time
                arrival = _Arrival(time, delay, delay)
            elif arrival.time != time:
                arrival = _Arrival(time, now - time, arrival.delay)
            self._arrivals[samples.series] = arrival
            # One long delay may be a pause of our own, so a delay counts only if seen twice.
            usual_delay = min(arrival.delay, arrival.previous_delay, _LONGEST_DELAY_SECONDS)
            if now - time <= stale_after + usual_delay:
                self.live.append(samples)

    def stop(self) -> None:
        """Take all the series to have stopped, and not to be late."""
        self.live = []
        self._arrivals = {key: _Arrival(last.time, 0, 0) for key, last in self._arrivals.items()}

    def known_until(self) -> float | None:
        """The last moment that every changing series has reached, or any series if none changes."""
        moving = [samples for samples in self.live if samples.values[0] != samples.values[-1]]
        if moving:
            return min(float(samples.times[-1]) for samples in moving)
        return max((float(samples.times[-1]) for samples in self.live), default=None)

    def latest(self, now: float) -> Snapshot:
        values = {samples.series: float(samples.values[-1]) for samples in self.live}
        all_stopped = self._found and not values
        return Snapshot(values, age=now - self.newest if all_stopped else None)

    def at(self, moments: Array, *, resets: bool) -> list[Snapshot]:
        """A snapshot for each moment but the first. With `resets`, a drop is a counter's reset."""
        values: list[dict[Series, float]] = [{} for _ in moments]
        outdated: list[set[Series]] = [set() for _ in moments]
        live = {samples.series for samples in self.live}
        for samples in self._found:
            value, present, current = self._resample(
                samples, moments, is_live=samples.series in live, resets=resets
            )
            for index in np.flatnonzero(present).tolist():
                values[index][samples.series] = float(value[index])
                if not current[index]:
                    outdated[index].add(samples.series)
        return [Snapshot(*pair) for pair in zip(values[1:], outdated[1:], strict=True)]

    def _resample(
        self, samples: SeriesSamples, moments: Array, *, is_live: bool, resets: bool
    ) -> tuple[Array, np.ndarray, np.ndarray]:
        """A series' value at each moment, whether it is present, and whether that is current.

        At a moment, a series is in one of these states:
        - Before its first sample, it is absent.
        - Between two samples, it is interpolated. Across a reset or a leap it keeps the earlier
          value instead, and across a reset that value is outdated.
        - After its last sample, it keeps that value while it is live.
        - In a gap, or once it has stopped, it is absent. But at the first such moment it shows its
          last sample as outdated, so that this sample is not lost.
        """
        _, times, values = samples
        taken = times.searchsorted(moments, "right")  # how many samples each moment has passed
        before = np.maximum(taken - 1, 0)
        after = np.minimum(times.searchsorted(moments), len(times) - 1)
        in_gap = times[after] - times[before] > _GAP_SCRAPES * self.scrape_seconds
        stopped = (moments > times[-1]) & (not is_live)
        unbroken = ~(in_gap | stopped)
        has_new_sample = np.diff(taken, prepend=0) > 0
        present = (taken > 0) & (unbroken | has_new_sample)

        rises = np.diff(values, prepend=values[0])
        resets_so_far = np.cumsum((rises < 0) & resets)
        across_reset = resets_so_far[after] != resets_so_far[before]
        has_new_reset = np.diff(resets_so_far[after], prepend=0) > 0
        interpolated = unbroken & ~across_reset
        if rises.max() > LEAP_JOBS:  # a leap stays in one interval, to be confirmed as a whole
            interpolated &= rises[after] <= LEAP_JOBS + 4 * np.median(rises)
        value = np.where(interpolated, np.interp(moments, times, values), values[before])
        return value, present, unbroken & ~has_new_reset
