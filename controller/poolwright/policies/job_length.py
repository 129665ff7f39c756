"""The mean job length, by Little's law: busy time over the jobs that finished.

A window that is far from the mean so far is kept apart, since one count may be wild. When several
in a row are far on the same side, jobs have really changed: those windows then give the length,
and if they go on they replace the old mean.
"""

import math
from dataclasses import dataclass

from poolwright.durations import format_duration, roughly
from poolwright.policies.base import Reading
from poolwright.policies.job_count import JobCount, is_far_below, still_running
from poolwright.settings import Settings

_SET_LENGTH_JOBS = 10  # farm.mean_job_length counts as this many jobs
# One pool needs no setting. Until its gauges say more, jobs are taken to last about a decision.
_GUESSED_SECONDS, _GUESSED_JOBS = 120, 0.1
_KNOWN_JOBS = 20  # this many give the mean to about a quarter, which is enough to judge a window
_MEMORY_JOBS = 4000  # enough to know the mean to about 2%
_MEMORY_WINDOWS = 40  # at least, however many jobs one holds
_MEMORY_SECONDS = 7 * 86400  # at most, however few
_FAR_FACTOR, _FAR_DEVIATIONS = 2, 4  # a window is far if it is off by both together
_CHANGED_WINDOWS = 2  # far windows in a row, from which they give the length
_LASTING_WINDOWS = 30  # and from which they replace the old mean
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.001, 365 * 86400
_MOST_WRONG = 30  # a mean this many times off the setting of two pools comes from wrong counts
_DOUBTFUL = 8  # jobs that a gauge at 0 should have shown; it may be stuck, so it teaches nothing
_LEAST_SHOWN = 0.25  # a gauge is taken to show at least this share of the jobs
_NOTABLE = 1.1  # a smaller factor than this is not worth an operator's time


@dataclass
class JobLength:
    """Both pairs are sums: of the usual windows, which fade, and of the latest run of far ones."""

    busy_seconds: float = 0
    finished: float = 0
    far_busy_seconds: float = 0
    far_finished: float = 0
    far_windows: float = 0  # above 0 if their jobs were longer than the mean, else below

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
        """`length` is the estimate so far."""
        seconds = reading.seconds
        if not (before.precedes(reading) and before.counted):
            if self.busy_seconds or self.finished or len(after.busy) > 1:
                return
            before = after  # one pool has no setting to go on, so at first it is taken as steady
        if not (after.counted and before.complete and after.complete) or after.unseen > _DOUBTFUL:
            return
        fewer, more = sorted((before.running, after.running))
        busy_seconds = (fewer + more) / 2 * seconds
        if reading.rates:
            came = after.arrived - after.refused
            if is_far_below(came, after.present - before.present, _FAR_DEVIATIONS):
                return  # more jobs appeared than arrived, so a count is wrong
            finished = came + before.present - after.present
        elif before is after:
            # One gauge says nothing of the length, and the next few say little. The guess counts
            # for the jobs that run, so that a chance rise does not make them all seem long.
            finished = min(fewer + 1, _KNOWN_JOBS - 1)
            busy_seconds = finished * _GUESSED_SECONDS
        else:
            # With Poisson arrivals, the mean square of a gauge's falls is the count of the jobs
            # that it showed and that ended. Rises would say the same, but batches inflate them.
            # Both sums are capped near the lower gauge, so that one wild count weighs little.
            busy_seconds = min(busy_seconds, 10 * (fewer + 1) * seconds)
            shown = min(max(before.running - after.running, 0) ** 2, 9 * (fewer + 1))
            finished = shown / max(still_running(seconds, length), _LEAST_SHOWN)
        side = self._side(fewer * seconds, more * seconds, finished) if reading.rates else 0
        if side := side or self._side_of_run(busy_seconds, finished):
            self._add_far(side, busy_seconds, finished)
            return
        self.far_busy_seconds = self.far_finished = self.far_windows = 0
        weight = 1.0
        if reading.rates:
            # A gauge that leaps for one window is not caught as far, since only one end of the
            # window is wild. So a window counts for little more than a twentieth of those before.
            heaviest = 50 + 0.05 * abs(self.finished) + 2 * fewer * seconds / length
            weight = min(heaviest / (abs(finished) + 1e-9), 1)
        fading = min(max(weight * finished, 0) / _MEMORY_JOBS, 1 / _MEMORY_WINDOWS)
        kept = math.exp(-fading - seconds / _MEMORY_SECONDS)
        self.busy_seconds = kept * self.busy_seconds + weight * busy_seconds
        self.finished = kept * self.finished + weight * finished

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

    def _side(self, least_seconds: float, most_seconds: float, finished: float) -> int:
        """1 if far fewer jobs finished than the busy time should give, -1 if far more, else 0."""
        if self.finished < _KNOWN_JOBS or self.busy_seconds <= 0:
            return 0
        per_second = self.finished / self.busy_seconds
        if is_far_below(finished, least_seconds * per_second / _FAR_FACTOR, _FAR_DEVIATIONS):
            return 1
        if is_far_below(most_seconds * per_second * _FAR_FACTOR, finished, _FAR_DEVIATIONS):
            return -1
        return 0

    def _side_of_run(self, busy_seconds: float, finished: float) -> int:
        """That of the far windows before, if this one is more like them than like the usual."""
        if min(self.far_busy_seconds, self.busy_seconds) <= 0:
            return 0

        def distance(other_finished: float, other_seconds: float) -> float:
            expected = max(other_finished, 0) * busy_seconds / other_seconds
            return abs(math.sqrt(max(finished, 0)) - math.sqrt(expected))

        to_run = distance(self.far_finished, self.far_busy_seconds)
        if to_run < distance(self.finished, self.busy_seconds):
            return 1 if self.far_windows > 0 else -1
        return 0

    def _add_far(self, side: int, busy_seconds: float, finished: float) -> None:
        if side * self.far_windows <= 0:
            self.far_busy_seconds = self.far_finished = self.far_windows = 0
        self.far_busy_seconds += busy_seconds
        self.far_finished += finished
        self.far_windows += side
        if abs(self.far_windows) >= _LASTING_WINDOWS:
            weight = min(_MEMORY_JOBS / (abs(self.far_finished) + 1e-9), 1)
            self.busy_seconds = weight * self.far_busy_seconds
            self.finished = weight * self.far_finished
            self.far_busy_seconds = self.far_finished = self.far_windows = 0


def _is_set(settings: Settings) -> bool:
    return not settings.pool or "mean_job_length" in settings.farm.model_fields_set
