"""Finds batches of jobs that a clock starts, and says when the next ones are due.

Show it the arrivals of each window, in order. A window far above the background is a burst. When
bursts of a like size have come a whole period apart too often for chance, they are a recurring
batch. From then on each of its runs is scored, so it follows a batch that is late, changes size,
rests at weekends or is deleted. Times are Unix seconds.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.history import DAY, is_weekend, local_seconds
from poolwright.forecast.periods import find_period
from poolwright.model.types import NEVER, Array

# A change to any of these should be checked on the untidy clocks of docs/benchmarks.md.
_BURSTS, _BATCHES, _RUNS = 192, 12, 6  # how many are remembered; the runs are of each batch
# A burst is above the background by this many jobs and this many Poisson deviations together.
_FEWEST_JOBS, _DEVIATIONS = 5, 4
_BACKGROUND_SECONDS = 1200  # the time constant of its moving average
_LONGEST_BURST = 600  # seconds; a longer one is a step in demand
_MOST_LATE = 900  # seconds between the earliest and the latest run of one batch
_LIKE = 3  # two bursts are of a like size within this factor
_MISSES = 3  # in a row; then the batch is not expected until it is seen again
_FORGOTTEN_AFTER = 8 * DAY  # or after _MISSES periods, if that is longer
_SCORE_KEPT = 0.8  # of the earlier runs at the same hour, at each new one
_COMPLETE = 0.8  # a run is over when it has brought this share of the smallest one before
_GRACE = 90  # seconds for which a run is still waited for, after its usual times
_HALF_MINUTE = 30  # a window may begin a little before the minute that it stands for
_ON_TIME = 1.5  # windows; a burst is known only to a window, so this far off is on time


class DueBatch(NamedTuple):
    earliest: float
    latest: float  # by when it has always begun
    sizes: Array  # of its last runs, the largest first, less the jobs that have come already
    chance: float  # that it runs at all
    words: str


@dataclass
class RecurringBatches:
    bursts: Array = field(default_factory=lambda: np.zeros((_BURSTS, 2)))  # unexplained: time, jobs
    # The first index of these is the batch. A period of 0 marks an empty place.
    periods: Array = field(default_factory=lambda: np.zeros(_BATCHES))
    due: Array = field(default_factory=lambda: np.zeros(_BATCHES))
    delays: Array = field(default_factory=lambda: np.zeros((_BATCHES, _RUNS)))  # after `due`
    sizes: Array = field(default_factory=lambda: np.zeros((_BATCHES, _RUNS)))
    misses: Array = field(default_factory=lambda: np.zeros(_BATCHES))
    last_run: Array = field(default_factory=lambda: np.zeros(_BATCHES))
    # [batch, weekday or weekend, hour, runs or misses]
    scores: Array = field(default_factory=lambda: np.zeros((_BATCHES, 2, 24, 2)))
    background: float = 0  # arrivals a second
    burst_start: float = 0  # of the burst in progress
    burst_jobs: float = 0
    first_seen: float = NEVER
    unbroken_since: float = NEVER  # a run that fell in a gap of the data is not missed
    time: float = NEVER  # the end of the last window

    def add(self, start: float, end: float, arrivals: float, zone: tzinfo) -> float:
        """Learn from a window, and return how many of the arrivals belong to a recurring batch."""
        seconds = end - start
        if self.first_seen == NEVER:
            self.first_seen, self.background = start, arrivals / seconds
        if abs(start - self.time) > seconds / 2:
            self.unbroken_since, self.burst_jobs = start, 0
        self.time = end
        excess = self.excess(seconds, arrivals)
        if excess:
            self._extend_burst(start, excess, arrivals / seconds)
        else:
            since_first = max(end - self.first_seen, seconds)
            step = max(-math.expm1(-seconds / _BACKGROUND_SECONDS), seconds / since_first)
            self.background += step * (arrivals / seconds - self.background)
            if self.burst_jobs:
                self._end_burst(seconds, zone)
        is_explained = self.burst_jobs and self._is_on_time(seconds)
        for batch in self._batches():
            self._score_due_run(batch, seconds, zone)
        return excess if is_explained else 0

    def excess(self, seconds: float, arrivals: float) -> float:
        """The jobs above the background, if chance does not explain them."""
        usual = max(self.background, 0) * seconds
        is_burst = arrivals >= usual + _DEVIATIONS * math.sqrt(usual) + _FEWEST_JOBS
        return arrivals - usual if is_burst else 0

    def upcoming(self, now: float, new_jobs: float, zone: tzinfo) -> list[DueBatch]:
        """The next run of each batch. `new_jobs` is the excess since the last window."""
        found = []
        for batch in self._batches():
            if self.misses[batch] >= _MISSES:
                continue
            period, due, delays = self.periods[batch], self.due[batch], self.delays[batch]
            earliest, latest = due + delays.min(), due + delays.max()
            sizes = np.sort(self.sizes[batch])[::-1]
            arrived = self._jobs_since(earliest) + new_jobs if now > earliest else 0
            is_still_coming = now <= self.burst_start + 1
            has_run = arrived >= _COMPLETE * sizes[-1] and not is_still_coming
            grace = min(_GRACE + np.ptp(delays) / 2, period / 2)
            if has_run or now >= latest + grace:
                earliest, latest, arrived = earliest + period, latest + period, 0
            runs, misses = self._score_at(batch, earliest, zone)
            chance = runs / (runs + misses) if runs + misses > 0 else 1
            left = np.maximum(sizes - arrived, 0)
            found.append(DueBatch(earliest, latest, left, chance, self._words(batch, zone)))
        return found

    def _batches(self) -> list[int]:
        """The places in use. Times that are far off come only from a damaged state."""
        if not self.periods.any():  # most pools have no batch, and this is asked at each poll
            return []
        reach = self.periods + np.abs(self.due - self.time) + np.abs(self.delays).max(axis=1)
        return list(np.flatnonzero((self.periods > 0) & (reach < 365 * DAY)).tolist())

    def _jobs_since(self, time: float) -> float:
        times, jobs = self.bursts.T
        ended = float(jobs[times >= time - _HALF_MINUTE].sum())
        return ended + (self.burst_jobs if self.burst_start >= time - _GRACE else 0)

    def _is_on_time(self, seconds: float) -> bool:
        """Whether the latest burst began at the usual times of any batch."""
        delay, margin = self.burst_start - self.due, _ON_TIME * seconds
        not_early = delay > self.delays.min(axis=1) - margin
        not_late = delay < self.delays.max(axis=1) + margin
        return bool((not_early & not_late & (self.periods > 0)).any())

    def _extend_burst(self, start: float, excess: float, rate: float) -> None:
        if not self.burst_jobs:
            self.burst_start = start
        self.burst_jobs += excess
        is_step = self.time - self.burst_start > max(_LONGEST_BURST, 2 * (self.time - start))
        if is_step:
            self.background, self.burst_jobs = rate, 0

    def _end_burst(self, seconds: float, zone: tzinfo) -> None:
        """The burst starts a new batch, or is kept until a batch claims it as a run."""
        start, jobs = self.burst_start, self.burst_jobs
        self.burst_jobs = 0
        times, sizes = self.bursts.T
        if not self._is_on_time(seconds):
            like = np.flatnonzero((sizes * _LIKE >= jobs) & (sizes <= jobs * _LIKE))
            if found := find_period(start - times[like], start - self.first_seen, seconds):
                period, runs = found[0], like[found[1]]
                run_times, run_sizes = np.append(start, times[runs]), np.append(jobs, sizes[runs])
                self._start_batch(period, run_times, run_sizes, zone)
                self.bursts[runs] = 0
                return
        # A small old burst makes room first, so that a weekly batch is not crowded out.
        self.bursts[(sizes / (DAY + np.abs(start - times))).argmin()] = start, round(jobs, 1)

    def _start_batch(self, period: float, times: Array, sizes: Array, zone: tzinfo) -> None:
        """`times` and `sizes` are of its runs so far, the newest first."""
        batch = self._free_place()
        delays = (times - times[0] + period / 2) % period - period / 2
        self.periods[batch], self.due[batch] = period, times[0]
        self.delays[batch], self.sizes[batch] = np.resize(delays, _RUNS), np.resize(sizes, _RUNS)
        self.misses[batch], self.last_run[batch], self.scores[batch] = 0, times[0], 0
        for time in times.tolist():
            self._score_at(batch, time, zone)[0] += 1
        self._advance(batch, zone)

    def _free_place(self) -> int:
        """An empty place, or else that of the batch that ran longest ago."""
        return int(np.where(self.periods, self.last_run, NEVER).argmin())

    def _score_due_run(self, batch: int, seconds: float, zone: tzinfo) -> None:
        """Once its time is over, count it as run or missed, and move on to the next."""
        period, due, delays = float(self.periods[batch]), self.due[batch], self.delays[batch]
        if self.time - self.last_run[batch] > max(_FORGOTTEN_AFTER, (_MISSES + 1) * period):
            self.periods[batch] = 0
            return
        leeway = max(min(_MOST_LATE - np.ptp(delays), period / 4), seconds / 2)
        first, last = due + delays.min() - leeway, due + delays.max() + leeway
        if not first - period <= self.time <= last + period:  # a gap, or a step of the clock
            self.due[batch] += period * math.ceil((self.time - last) / period)
            return
        if self.time < last or (self.burst_jobs and self.burst_start <= last):
            return

        score = self._score_at(batch, due + delays.min(), zone)
        run = self._find_run(batch, first, last, seconds)
        if run is not None:
            time, jobs = self.bursts[run]
            self.delays[batch] = np.append(time - due, delays[:-1])
            self.sizes[batch] = np.append(jobs, self.sizes[batch, :-1])
            self.misses[batch], self.last_run[batch], self.bursts[run] = 0, time, 0
            score[:] = _SCORE_KEPT * score + [1, 0]
        elif self.unbroken_since <= first:
            rests_at_this_hour = score[1] > 0 and not score[0]
            self.misses[batch] += not rests_at_this_hour
            score[:] = _SCORE_KEPT * score + [0, 1]
        self._advance(batch, zone)

    def _find_run(self, batch: int, first: float, last: float, seconds: float) -> int | None:
        """The burst between these times that fits best. It may be off in time or size, not both."""
        times, sizes = self.bursts.T
        distance = np.abs(times - self.due[batch] - np.median(self.delays[batch]))
        is_on_time = distance <= np.ptp(self.delays[batch]) + _ON_TIME * seconds
        is_large = sizes * _LIKE >= np.median(self.sizes[batch])
        has_lapsed = self.misses[batch] >= _MISSES  # then it takes both to revive it
        fits = is_on_time & is_large if has_lapsed else is_on_time | is_large
        fits &= (times >= first) & (times <= last)
        return int(np.where(fits, distance, np.inf).argmin()) if fits.any() else None

    def _advance(self, batch: int, zone: tzinfo) -> None:
        """Move on to the next run. Across summer time, a twin follows the local clock."""
        before, period = float(self.due[batch]), float(self.periods[batch])
        self.due[batch] += period
        shift = period - (local_seconds(before + period, zone) - local_seconds(before, zone))
        if shift % period and (twin := self._free_place()) != batch:
            # Only one of the two can be right, so a single miss ends either.
            self.misses[batch] = max(self.misses[batch], _MISSES - 1)
            for values in (self.periods, self.due, self.delays, self.sizes):
                values[twin] = values[batch]
            for values in (self.misses, self.last_run, self.scores):
                values[twin] = values[batch]
            self.due[twin] += shift

    def _score_at(self, batch: int, time: float, zone: tzinfo) -> Array:
        local = local_seconds(time + _HALF_MINUTE, zone)
        score: Array = self.scores[batch, is_weekend(local), int(local % DAY // 3600)]
        return score

    def _words(self, batch: int, zone: tzinfo) -> str:
        period, delays = float(self.periods[batch]), self.delays[batch]
        time = datetime.fromtimestamp(self.due[batch] + delays.min() + _HALF_MINUTE, zone)
        weekend_runs, weekend_misses = self.scores[batch, 1].sum(axis=0)
        days = "weekday" if weekend_misses and not weekend_runs else "day"
        when = {
            3600: f"each hour at :{time:%M}",
            DAY: f"each {days} at {time:%H:%M}",
            7 * DAY: f"each {time:%A} at {time:%H:%M}",
        }.get(round(period), f"every {format_duration(period)}, as at {time:%H:%M}")
        late = np.ptp(delays) // 60
        lateness = f", up to {late:.0f} minutes late" if late > 1 else ""
        two_digits = float(f"{np.median(self.sizes[batch]):.2g}")
        return f"about {two_digits:,.0f} jobs {when}{lateness}"
