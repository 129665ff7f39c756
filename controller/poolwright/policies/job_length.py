"""The mean job length, by Little's law: busy time over the jobs that finished.

A window that is far from the mean so far is an outlier, and is kept apart, since one count may be
wrong. When several outliers in a row are all longer or all shorter, jobs have really changed. Those
windows then give the length, and if they go on they replace the old mean.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from poolwright.durations import format_duration, roughly
from poolwright.policies.base import Reading
from poolwright.policies.job_count import JobCount, is_far_below, still_running
from poolwright.settings import Settings

_SET_LENGTH_JOBS = 10  # farm.mean_job_length counts as this many jobs
# One pool needs no setting. Until its gauges say more, jobs are taken to last about a decision.
_GUESSED_SECONDS, _GUESSED_JOBS = 120, 0.1
_KNOWN_JOBS = 20  # this many give the mean to about a quarter, which is enough to tell an outlier
# The mean is over this many jobs, which give it to about 2%. But it spans at least this many
# windows, however busy they are, and at most this many seconds, however quiet.
_MEMORY_JOBS, _MEMORY_WINDOWS, _MEMORY_SECONDS = 4000, 40, 7 * 86400
_FAR_FACTOR, _FAR_DEVIATIONS = 2, 4  # an outlier is off by this factor, and so many deviations more
# This many outliers in a row give the length, and this many replace the old mean for good.
_CHANGED_WINDOWS, _LASTING_WINDOWS = 2, 30
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.001, 365 * 86400
_MOST_WRONG = 30  # a mean this many times off the setting of two pools comes from wrong counts
# A gauge at 0 that should have shown this many jobs may be stuck, so nothing is learnt from it.
_DOUBTFUL = 8
# A gauge that leaps for one window makes no outlier, since only one end of the window is wrong.
# So a window counts for at most this many jobs, plus this share of those learnt before.
_HEAVIEST_JOBS, _HEAVIEST_SHARE = 50, 0.05
_GAUGE_LEAP = 10  # with no counter, a window counts for at most this many times its lower reading
_LEAST_SHOWN = 0.25  # a gauge is taken to show at least this share of the jobs
_NOTABLE = 1.1  # a smaller factor than this is not worth an operator's time
_LONGER, _USUAL, _SHORTER = 1, 0, -1  # the jobs of a window, against the mean


class _Work(NamedTuple):
    """What a pool did in one window."""

    busy_seconds: float
    finished: float


@dataclass
class JobLength:
    """The first two fields are fading sums. The others are of the latest run of outliers."""

    busy_seconds: float = 0
    finished: float = 0
    far_busy_seconds: float = 0
    far_finished: float = 0
    far_windows: float = 0  # their number, which is negative if their jobs were shorter

    def seconds(self, settings: Settings) -> float:
        configured = settings.farm.mean_job_length.total_seconds()
        prior, weight = configured, float(_SET_LENGTH_JOBS)
        if not _is_set(settings) and (self.busy_seconds or self.finished):
            prior, weight = _GUESSED_SECONDS, _GUESSED_JOBS
        mean = (self.busy_seconds + weight * prior) / (max(self.finished, 0) + weight)
        if abs(self.far_windows) >= _CHANGED_WINDOWS:
            mean = (self.far_busy_seconds + mean) / (max(self.far_finished, 0) + 1)
        if not settings.pool:
            return min(max(mean, configured / _MOST_WRONG), configured * _MOST_WRONG)
        return min(max(mean, _SHORTEST_SECONDS), _LONGEST_SECONDS)

    def is_known(self, settings: Settings) -> bool:
        return _is_set(settings) or self.finished >= _KNOWN_JOBS

    def update(self, before: JobCount, after: JobCount, reading: Reading, length: float) -> None:
        """Learn from the window between two counts. `length` is the estimate so far."""
        if not (before.precedes(reading) and before.counted):
            is_first_of_one_pool = not (self.busy_seconds or self.finished) and len(after.busy) == 1
            if not is_first_of_one_pool:
                return
            before = after  # one pool has no setting to go on, so at first it is taken as steady
        shows_every_job = after.counted and before.complete and after.complete
        if not shows_every_job or after.unseen > _DOUBTFUL:
            return
        seconds, (fewer, more) = reading.seconds, sorted((before.running, after.running))
        direction, weight = _USUAL, 1.0
        if reading.rates:
            came, growth = after.arrived - after.refused, after.present - before.present
            if is_far_below(came, growth, _FAR_DEVIATIONS):
                return  # more jobs appeared than arrived, so a count is wrong
            work = _Work((fewer + more) / 2 * seconds, came - growth)
            direction = self._direction(fewer * seconds, more * seconds, work.finished)
            plausible = 2 * fewer * seconds / length
            heaviest = plausible + _HEAVIEST_JOBS + _HEAVIEST_SHARE * abs(self.finished)
            weight = min(heaviest / (abs(work.finished) + 1e-9), 1)
        elif before is not after and before.waiting and after.waiting:
            return  # waiting jobs take each slot that is freed, so the busy gauge shows no ends
        else:
            work = _work_by_gauge(before, after, seconds, length)
        if direction := direction or self._direction_of_run(work):
            self._add_outlier(work, direction)
        else:
            self._add_usual(work, weight, seconds)

    def disproves(self, settings: Settings) -> bool:
        """Whether the mean is notably far from the setting, by over two standard errors."""
        epoch = settings.control.epoch.total_seconds()
        evidence = max(min(self.finished, self.busy_seconds / epoch), 1)
        factor = _NOTABLE * math.exp(2 / math.sqrt(evidence))
        ratio = self.seconds(settings) / settings.farm.mean_job_length.total_seconds()
        return not 1 / factor < ratio < factor

    def remark(self, settings: Settings) -> str:
        return (
            f"jobs last {roughly(self.seconds(settings))} "
            f"and not the {format_duration(settings.farm.mean_job_length)} of mean_job_length"
        )

    def _direction(self, least_seconds: float, most_seconds: float, finished: float) -> int:
        """Compare the jobs that finished with those that so much busy time should finish."""
        if self.finished < _KNOWN_JOBS or self.busy_seconds <= 0:
            return _USUAL
        per_second = self.finished / self.busy_seconds
        if is_far_below(finished, least_seconds * per_second / _FAR_FACTOR, _FAR_DEVIATIONS):
            return _LONGER
        if is_far_below(most_seconds * per_second * _FAR_FACTOR, finished, _FAR_DEVIATIONS):
            return _SHORTER
        return _USUAL

    def _direction_of_run(self, work: _Work) -> int:
        """A window joins the run of outliers if it is more like them than like the mean."""
        if min(self.far_busy_seconds, self.busy_seconds) <= 0:
            return _USUAL

        def distance(other_finished: float, other_seconds: float) -> float:
            expected = max(other_finished, 0) * work.busy_seconds / other_seconds
            return abs(math.sqrt(max(work.finished, 0)) - math.sqrt(expected))

        to_run = distance(self.far_finished, self.far_busy_seconds)
        if to_run < distance(self.finished, self.busy_seconds):
            return _LONGER if self.far_windows > 0 else _SHORTER
        return _USUAL

    def _add_usual(self, work: _Work, weight: float, seconds: float) -> None:
        self._end_run()
        fading = min(max(weight * work.finished, 0) / _MEMORY_JOBS, 1 / _MEMORY_WINDOWS)
        kept = math.exp(-fading - seconds / _MEMORY_SECONDS)
        self.busy_seconds = kept * self.busy_seconds + weight * work.busy_seconds
        self.finished = kept * self.finished + weight * work.finished

    def _add_outlier(self, work: _Work, direction: int) -> None:
        if direction * self.far_windows <= 0:
            self._end_run()
        self.far_busy_seconds += work.busy_seconds
        self.far_finished += work.finished
        self.far_windows += direction
        if abs(self.far_windows) >= _LASTING_WINDOWS:
            weight = min(_MEMORY_JOBS / (abs(self.far_finished) + 1e-9), 1)
            self.busy_seconds = weight * self.far_busy_seconds
            self.finished = weight * self.far_finished
            self._end_run()

    def _end_run(self) -> None:
        self.far_busy_seconds = self.far_finished = self.far_windows = 0


def _work_by_gauge(before: JobCount, after: JobCount, seconds: float, length: float) -> _Work:
    """Estimate the work from a busy gauge, where no counter shows the arrivals."""
    fewer, more = sorted((before.running, after.running))
    if before is after:
        # One reading says nothing of the length, and the next few say little. The guess counts for
        # the jobs that run, so that a chance rise does not make them all seem long.
        finished = min(fewer + 1, _KNOWN_JOBS - 1)
        return _Work(finished * _GUESSED_SECONDS, finished)
    # With Poisson arrivals, the mean square of a gauge's falls is the count of the jobs that it
    # showed and that ended. Rises would say the same, but batches inflate them.
    most = _GAUGE_LEAP * (fewer + 1)
    busy_seconds = min((fewer + more) / 2, most) * seconds
    shown = min(max(before.running - after.running, 0) ** 2, most)
    return _Work(busy_seconds, shown / max(still_running(seconds, length), _LEAST_SHOWN))


def _is_set(settings: Settings) -> bool:
    return not settings.pool or "mean_job_length" in settings.farm.model_fields_set
