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

_BURSTS, _BATCHES, _RUNS = 192, 12, 6  # how many are remembered; the runs are of each batch
_FEWEST_JOBS = 5  # above the background
_BACKGROUND_SECONDS = 1200  # the time constant of its moving average
_LONGEST_BURST = 600  # seconds; a longer one is a step in demand
_MOST_LATE = 900  # seconds outside its usual times, within which a burst still counts as a run
_LIKE = 3  # two bursts are of a like size within this factor
_MISSES = 3  # in a row; then the batch is not expected until it is seen again
_FORGOTTEN_AFTER = 8 * DAY  # or after _MISSES periods, if that is longer
_SCORE_KEPT = 0.8  # of the earlier runs at the same hour, at each new one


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
    unbroken_since: float = NEVER
    time: float = NEVER

    def add(self, start: float, end: float, arrivals: float, zone: tzinfo) -> float:
        """Returns how many of the arrivals belong to a recurring batch."""
        seconds = end - start
        if self.first_seen == NEVER:
            self.first_seen, self.background = start, arrivals / seconds
        if abs(start - self.time) > seconds / 2:
            self.unbroken_since, self.burst_jobs = start, 0
        self.time = end
        excess = self.excess(seconds, arrivals)
        if excess and not self.burst_jobs:
            self.burst_start = start
        self.burst_jobs += excess
        is_step = end - self.burst_start > max(_LONGEST_BURST, 2 * seconds)
        if self.burst_jobs and is_step:
            self.background, self.burst_jobs = arrivals / seconds, 0
        elif not excess:
            step = max(
                -math.expm1(-seconds / _BACKGROUND_SECONDS),
                seconds / max(end - self.first_seen, seconds),
            )
            self.background += step * (arrivals / seconds - self.background)
            if self.burst_jobs:
                self._end_burst(seconds, zone)
        batches = np.flatnonzero(self.periods).tolist()
        is_explained = self.burst_jobs and any(self._is_on_time(b, seconds) for b in batches)
        for batch in batches:
            self._score_past_runs(batch, seconds, zone)
        return excess if is_explained else 0

    def excess(self, seconds: float, arrivals: float) -> float:
        """The jobs above the background, if chance does not explain them."""
        usual = max(self.background, 0) * seconds
        is_burst = arrivals >= usual + 4 * math.sqrt(usual) + _FEWEST_JOBS
        return arrivals - usual if is_burst else 0

    def upcoming(self, now: float, new_jobs: float, zone: tzinfo) -> list[DueBatch]:
        """The next run of each batch. `new_jobs` is the excess since the last window."""
        found = []
        for batch in np.flatnonzero(self.periods * (self.misses < _MISSES)).tolist():
            period, due, delays = self.periods[batch], self.due[batch], self.delays[batch]
            earliest, latest = due + delays.min(), due + delays.max()
            sizes = np.sort(self.sizes[batch])[::-1]
            arrived = self._jobs_since(earliest) + new_jobs if now > earliest else 0
            has_run = arrived >= 0.8 * sizes[-1] and not (now <= self.burst_start + 1)
            if has_run or now >= latest + self._window_after(batch):
                earliest, latest, arrived = earliest + period, latest + period, 0
            runs, misses = self._score_at(batch, earliest, zone)
            chance = runs / (runs + misses) if runs + misses > 0 else 1
            left = np.maximum(sizes - arrived, 0)
            found.append(DueBatch(earliest, latest, left, chance, self._words(batch, zone)))
        return found

    def _window_after(self, batch: int) -> float:
        """How long a run that is not there yet is still waited for."""
        return float(min(90 + np.ptp(self.delays[batch]) / 2, self.periods[batch] / 2))

    def _jobs_since(self, time: float) -> float:
        times, jobs = self.bursts.T
        ended = float(jobs[times >= time - 30].sum())
        return ended + (self.burst_jobs if self.burst_start >= time - 90 else 0)

    def _is_on_time(self, batch: int, seconds: float) -> bool:
        """Whether the latest burst began at this batch's usual times."""
        delay, delays = self.burst_start - self.due[batch], self.delays[batch]
        return bool(delays.min() - 1.5 * seconds < delay < delays.max() + 1.5 * seconds)

    def _end_burst(self, seconds: float, zone: tzinfo) -> None:
        start, jobs, self.burst_jobs = self.burst_start, self.burst_jobs, 0
        times, sizes = self.bursts.T
        if not any(self._is_on_time(b, seconds) for b in np.flatnonzero(self.periods).tolist()):
            like = np.flatnonzero((sizes * _LIKE >= jobs) & (sizes <= jobs * _LIKE))
            if found := find_period(start - times[like], start - self.first_seen, seconds):
                period, runs = found[0], like[found[1]]
                self._start_batch(
                    period, np.append(start, times[runs]), np.append(jobs, sizes[runs]), zone
                )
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
        return int(np.where(self.periods, self.last_run, NEVER).argmin())

    def _score_past_runs(self, batch: int, seconds: float, zone: tzinfo) -> None:
        period = float(self.periods[batch])
        leeway = max(min(_MOST_LATE, period / 4), seconds / 2)
        if self.time - self.last_run[batch] > max(_FORGOTTEN_AFTER, (_MISSES + 1) * period):
            self.periods[batch] = 0
            return
        due, delays = self.due[batch], self.delays[batch]
        first, last = due + delays.min() - leeway, due + delays.max() + leeway
        if self.time < first - period or self.time > last + period:  # a gap, or a step of the clock
            self.due[batch] += period * math.ceil((self.time - last) / period)
            return
        if self.time < last or (self.burst_jobs and self.burst_start <= last):
            return
        times, sizes = self.bursts.T
        usual = np.median(self.sizes[batch])
        distance = np.abs(times - due - np.median(delays))
        is_on_time = distance <= np.ptp(delays) + 1.5 * seconds
        fits = (times >= first) & (times <= last) & (is_on_time | (sizes * _LIKE >= usual))
        if self.misses[batch] >= _MISSES:
            fits &= is_on_time & (sizes * _LIKE >= usual)
        score = self._score_at(batch, due + delays.min(), zone)
        if fits.any():
            run = np.where(fits, distance, np.inf).argmin()
            self.delays[batch] = np.append(times[run] - due, delays[:-1])
            self.sizes[batch] = np.append(sizes[run], self.sizes[batch, :-1])
            self.misses[batch], self.last_run[batch] = 0, times[run]
            score[:], self.bursts[run] = _SCORE_KEPT * score + [1, 0], 0
        elif self.unbroken_since <= first:
            rests_at_this_hour = score[1] > 0 and not score[0]
            self.misses[batch] += not rests_at_this_hour
            score[:] = _SCORE_KEPT * score + [0, 1]
        self._advance(batch, zone)

    def _advance(self, batch: int, zone: tzinfo) -> None:
        """Move on to the next run. Across summer time, a twin follows the local clock."""
        before, period = float(self.due[batch]), float(self.periods[batch])
        self.due[batch] += period
        shift = period - (local_seconds(before + period, zone) - local_seconds(before, zone))
        if shift % period and (twin := self._free_place()) != batch:
            # Only one of the two can be right, so a single miss ends either.
            self.misses[batch] = max(self.misses[batch], _MISSES - 1)
            for each in (
                self.periods,
                self.due,
                self.delays,
                self.sizes,
                self.misses,
                self.last_run,
                self.scores,
            ):
                each[twin] = each[batch]
            self.due[twin] += shift

    def _score_at(self, batch: int, time: float, zone: tzinfo) -> Array:
        local = local_seconds(time + 30, zone)  # a window may begin just before the minute
        score: Array = self.scores[batch, is_weekend(local), int(local % DAY // 3600)]
        return score

    def _words(self, batch: int, zone: tzinfo) -> str:
        period, delays = float(self.periods[batch]), self.delays[batch]
        time = datetime.fromtimestamp(self.due[batch] + delays.min() + 30, zone)
        runs, misses = self.scores[batch, 1].sum(axis=0)
        days = "weekday" if misses and not runs else "day"
        when = {
            3600: f"each hour at :{time:%M}",
            DAY: f"each {days} at {time:%H:%M}",
            7 * DAY: f"each {time:%A} at {time:%H:%M}",
        }.get(round(period), f"every {format_duration(period)}, as at {time:%H:%M}")
        late = np.ptp(delays) // 60
        lateness = f", up to {late:.0f} minutes late" if late > 1 else ""
        return f"about {float(f'{np.median(self.sizes[batch]):.2g}'):,.0f} jobs {when}{lateness}"
