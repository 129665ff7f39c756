"""Snapshots at chosen moments, from raw samples that each series has at times of its own."""

import math
from typing import NamedTuple

import numpy as np

from poolwright.model.types import Array
from poolwright.sources.prometheus_api import SeriesSamples
from poolwright.sources.series.judges import Snapshot
from poolwright.sources.series.selectors import Series

USUAL_SPACING = 60.0
LEAP_JOBS = 1000  # a smaller leap is more often a real burst, which must not wait
_GAP = 2.5  # in scrape intervals; one missed scrape is bridged
_JITTER_SECONDS = 3.0
_LATEST_SECONDS = 120.0  # how late a sample may arrive


def spacing(found: list[SeriesSamples]) -> float | None:
    """Seconds between samples, in the series that has them furthest apart."""
    steps = [np.diff(each.times[-6:]) for each in found if len(each.times) > 1]
    return max((float(np.sort(each)[(len(each) - 1) // 2]) for each in steps), default=0) or None


def overdue_after(scrape_seconds: float) -> float:
    """The age of the newest sample at which the next one should have come."""
    return max(1.5 * scrape_seconds, _JITTER_SECONDS)


class _Newest(NamedTuple):
    """A series' newest sample, how old it was when we first saw it, and how old the one before."""

    time: float
    delay: float
    delay_before: float


class Feed:
    """The samples of one term. A series is live while new samples keep coming, however late."""

    def __init__(self, poll_seconds: float) -> None:
        self.found: list[SeriesSamples] = []
        self.live: list[SeriesSamples] = []
        self.spacing = USUAL_SPACING
        self._poll = poll_seconds
        self._newest: dict[Series, _Newest] = {}
        self._interrupted = True
        self._arriving = False  # whether samples are known to arrive, since the last interruption

    @property
    def overdue(self) -> bool:
        """Whether the live series have only old samples, and no new one has been seen to arrive.

        One reply cannot tell samples that arrive late from those of before an outage.
        """
        return bool(self.live) and not self._arriving

    def interrupt(self) -> None:
        """A query has failed, so the server may have been down."""
        self._interrupted, self._arriving = True, False

    @property
    def patience(self) -> float:
        return max(3 * self.spacing, 2 * self._poll, _JITTER_SECONDS)

    @property
    def newest(self) -> float:
        return max((float(each.times[-1]) for each in self.found), default=-math.inf)

    def update(self, found: list[SeriesSamples], now: float) -> None:
        newest_before = math.inf if self._interrupted else self.newest
        self.found, self.spacing = found, spacing(found) or self.spacing
        on_time = now - self.newest <= overdue_after(self.spacing)
        self._arriving |= on_time or self.newest > newest_before
        self._interrupted = False
        known, self._newest, self.live = self._newest, {}, []
        newest, patience = self.newest if found else now, self.patience
        for each in found:
            last = float(each.times[-1])
            # At first sight, a series that is far behind the others is taken to have stopped.
            delay = now - last if newest - last <= _GAP * self.spacing else 0
            before = known.get(each.series, _Newest(last, delay, delay))
            state = before if before.time == last else _Newest(last, now - last, before.delay)
            self._newest[each.series] = state
            if now - last <= patience + min(state.delay, state.delay_before, _LATEST_SECONDS):
                self.live.append(each)

    def stop(self) -> None:
        """Take all series to have stopped, until they have new samples."""
        self.live, self._newest = (
            [],
            {key: _Newest(each.time, 0, 0) for key, each in self._newest.items()},
        )

    def reached(self) -> float | None:
        """The last moment that every live series has reached, apart from those that stand still."""
        moving = [each for each in self.live if each.values[0] != each.values[-1]]
        if moving:
            return min(float(each.times[-1]) for each in moving)
        return max((float(each.times[-1]) for each in self.live), default=None)

    def latest(self, now: float) -> Snapshot:
        values = {each.series: float(each.values[-1]) for each in self.live}
        return Snapshot(values, age=now - self.newest if self.found and not values else None)

    def at(self, moments: Array, *, resets: bool) -> list[Snapshot]:
        """For each moment but the first. `resets` says that a drop is a counter's reset."""
        values: list[dict[Series, float]] = [{} for _ in moments]
        outdated: list[set[Series]] = [set() for _ in moments]
        live = {each.series for each in self.live}
        for series, times, samples in self.found:
            passed = times.searchsorted(moments, "right")
            before = np.maximum(passed - 1, 0)
            after = np.minimum(times.searchsorted(moments), len(times) - 1)
            ended = moments > times[-1]
            bridged = np.where(
                ended, series in live, times[after] - times[before] <= _GAP * self.spacing
            )
            rises = np.diff(samples, prepend=samples[0])
            drops = np.cumsum(rises < 0) * resets
            smooth = bridged & (drops[after] == drops[before])
            if rises.max() > LEAP_JOBS:  # a leap stays in one piece, to be confirmed as one
                smooth &= rises[after] <= LEAP_JOBS + 4 * np.median(rises)
            value = np.where(smooth, np.interp(moments, times, samples), samples[before])
            unsure = ~bridged | (np.diff(drops[after], prepend=0) > 0)
            # A series that has stopped shows once more, so that its last sample counts.
            present = (passed > 0) & (bridged | (np.diff(passed, prepend=0) > 0))
            for index in np.flatnonzero(present).tolist():
                values[index][series] = float(value[index])
                if unsure[index]:
                    outdated[index].add(series)
        return [Snapshot(*pair) for pair in zip(values[1:], outdated[1:], strict=True)]
