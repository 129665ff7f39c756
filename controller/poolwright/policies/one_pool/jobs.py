"""The jobs in the pool and their length, from whichever counts there are."""

import math
from dataclasses import dataclass

from poolwright.policies.base import Reading
from poolwright.settings import Settings

# farm.mean_job_length counts as this many jobs: if the user set it, and if not.
_SET_LENGTH_JOBS, _DEFAULT_LENGTH_JOBS = 10, 0.02
_MEMORY_JOBS = 4000  # enough to know the mean to about 2%
_MEMORY_WINDOWS = 40  # at least, however many jobs one holds
_MEMORY_SECONDS = 7 * 86400  # at most, however few
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.001, 365 * 86400
_LEAST_SHOWN = 0.25  # a gauge is taken to show at least this share of the jobs
# A full pool with only a busy gauge hides its demand, so we suppose that it grows by this share a
# minute. That doubles a pool in about two boots of three minutes.
_HIDDEN_GROWTH = 0.1


@dataclass(frozen=True)
class JobCount:
    """At the end of a window. What was not counted is estimated."""

    time: float = -1e99  # Unix seconds
    busy: float = 0
    waiting: float = 0
    variance: float = 0  # of `busy`, where there is no gauge
    arrived: float = 0  # in the window
    refused: float = 0
    counted: bool = False  # whether `busy` was
    complete: bool = False  # whether `waiting` or `refused` was too, or the pool had room

    @property
    def present(self) -> float:
        return self.busy + self.waiting

    def after(self, reading: Reading, length: float, ready_slots: float, waits: bool) -> "JobCount":
        """`waits` says whether a job that finds none of `ready_slots` free stays."""
        seconds = reading.end - reading.start
        follows = self.precedes(reading)
        elapsed = seconds if follows else max(reading.end - self.time, seconds)
        stay, kept = math.exp(-elapsed / length), still_running(elapsed, length)
        refused = sum(reading.rejected or ()) * seconds
        arrived, waiting = sum(reading.rates) * seconds, reading.waiting or 0
        # Jobs came at the same rate in a gap, but nothing is supposed before the first window.
        admitted = max(arrived - refused, 0) * (elapsed / seconds if self.time > 0 else 1)
        if self.time < 0:
            kept = still_running(seconds, length)
        expected = self.present * stay + admitted * kept
        if reading.busy is None:
            variance = (self.variance * stay + self.present * (1 - stay)) * stay
            variance += admitted * kept * (1 - kept)
            full = ready_slots if waiting and ready_slots < math.inf else 0
            busy = max(expected - waiting, full)
            return JobCount(reading.end, busy, waiting, variance, arrived, refused)

        busy = reading.busy[0]
        told = reading.waiting if waits else reading.rejected
        complete = told is not None or busy < ready_slots
        if not complete:
            guess = (self.waiting if follows else 0) + _HIDDEN_GROWTH * busy * min(seconds / 60, 3)
            hidden = max(expected - busy, 0) if reading.rates else min(guess, busy)
            # Without a counter, the pool is sized as if the refused jobs had stayed to wait.
            if waits or not reading.rates:
                waiting = hidden
            else:
                refused = hidden / kept
        if not reading.rates:
            before = self.present if follows and self.counted else busy + waiting
            rise = busy + waiting - before * math.exp(-seconds / length)
            arrived = max(rise, 0) / still_running(seconds, length) + refused
        return JobCount(reading.end, busy, waiting, 0, arrived, refused, True, complete)

    def precedes(self, reading: Reading) -> bool:
        return abs(reading.start - self.time) < (reading.end - reading.start) / 2


def still_running(seconds: float, length: float) -> float:
    """The share of the jobs that started over these seconds which still run at their end."""
    return -math.expm1(-seconds / length) * length / seconds


@dataclass
class MeanLength:
    """By Little's law: busy time over the jobs that finished."""

    busy_seconds: float = 0
    finished: float = 0

    def update(self, before: JobCount, after: JobCount, reading: Reading, length: float) -> None:
        """`length` is the estimate so far."""
        seconds = reading.end - reading.start
        if not (before.precedes(reading) and before.counted):
            if self.busy_seconds or not reading.rates:
                return
            before = after  # a first estimate takes the pool to be steady
        if not (before.complete and after.complete):
            return
        busy_seconds = (before.busy + after.busy) / 2 * seconds
        # One window may be wild, so neither of its counts may outweigh what has been learnt.
        if reading.rates:
            finished = after.arrived - after.refused + before.present - after.present
            weight = min((50 + 0.05 * abs(self.finished)) / (abs(finished) + 1e-9), 1)
        else:
            fewer, weight = min(before.busy, after.busy) + 1, 1
            busy_seconds = min(busy_seconds, 10 * fewer * seconds)
            # With Poisson arrivals, the mean square of a gauge's falls is the count of the jobs
            # that it showed and that ended. Rises would say the same, but batches inflate them.
            shown = min(max(before.busy - after.busy, 0) ** 2, 9 * fewer)
            finished = shown / max(still_running(seconds, length), _LEAST_SHOWN)
        fading = min(max(weight * finished, 0) / _MEMORY_JOBS, 1 / _MEMORY_WINDOWS)
        kept = math.exp(-fading - seconds / _MEMORY_SECONDS)
        self.busy_seconds = kept * self.busy_seconds + weight * busy_seconds
        self.finished = kept * self.finished + weight * finished

    def seconds(self, settings: Settings) -> float:
        farm = settings.farm
        is_set = "mean_job_length" in farm.model_fields_set
        prior = _SET_LENGTH_JOBS if is_set else _DEFAULT_LENGTH_JOBS
        busy_seconds = self.busy_seconds + prior * farm.mean_job_length.total_seconds()
        mean = busy_seconds / (max(self.finished, 0) + prior)
        return min(max(mean, _SHORTEST_SECONDS), _LONGEST_SECONDS)
