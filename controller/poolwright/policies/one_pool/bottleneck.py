"""Notices when more servers finish no more jobs, as when all of them wait for one database.

Jobs that have simply become longer look alike at first: few finish, and they pile up. But then
the throughput falls before any server is added, and rises with each one that is. Behind a
bottleneck it stays level while the busy slots multiply. It needs an arrival counter and gauges.
"""

import math
from dataclasses import dataclass

from poolwright.policies.job_count import JobCount, is_far_below

# The tests of incidents hold these from both sides: a database is found, and a flood is not.
_ENOUGH_JOBS = 30  # a throughput is known to about a fifth from this many
_FALLEN = 0.7  # of the usual throughput; a bottleneck would not take it below that
_HEADROOM = 2  # the pool keeps this many times the slots that its throughput needs
# The finding may be wrong, or out of date. So after this long, and then each time after twice as
# long, this many times the slots are tried.
_PROBE_SECONDS, _PROBE_FACTOR = 1800, 1.5
_MOVED = 0.25  # a throughput that changes by this share was not held by a bottleneck
# Behind a bottleneck, the throughput is a moving average of this many jobs and at least this many
# windows, so that chance alone seldom moves it by that share.
_AVERAGED_JOBS, _AVERAGED_WINDOWS = 300, 3
# The mean of a window's busy slots is known only if its two ends differ by less than this factor
# and this many jobs.
_STEADY_FACTOR, _STEADY_JOBS = 1.5, 3


@dataclass
class Bottleneck:
    """It is in one of three states. Rates are in finished jobs a second.

    - Clear: it learns the usual pace, which is the rate that a busy slot gives.
    - Suspected: the slots have fallen to half that pace while jobs pile up. `seconds` is above 0.
    - Found: that has lasted for enough jobs, so the pool is held to `most_slots`.
    """

    usual_busy: float = 0  # while each slot still kept its pace
    usual_rate: float = 0
    seconds: float = 0  # since the slots lost that pace
    finished: float = 0  # in that time
    most_slots: float = 0  # that are worth having; 0 unless a bottleneck has been found
    level_rate: float = 0  # behind that bottleneck
    recent_rate: float = 0

    @property
    def is_suspected(self) -> bool:
        return self.seconds > 0

    def update(self, before: JobCount, jobs: JobCount, seconds: float) -> None:
        finished = max(jobs.arrived + before.present - jobs.present, 0)
        if self.most_slots:
            self._follow(jobs, finished, seconds)
            return
        fewer, more = sorted((before.running, jobs.running))
        usual = self.usual_rate * seconds
        at_usual_pace = usual * fewer / (self.usual_busy + 1e-9)
        has_fallen = finished < _FALLEN * usual
        is_slow = is_far_below(finished, at_usual_pace / 2, deviations=2)
        is_piling_up = jobs.waiting > 0 or jobs.present > before.present
        if is_slow and is_piling_up and not has_fallen:
            self._suspect(finished, seconds)
            return
        self.seconds = self.finished = 0
        # While jobs wait, a pace that falls a little at a time must not become the usual one.
        keeps_pace = finished >= at_usual_pace or not (jobs.waiting or before.waiting)
        is_steady = more <= _STEADY_FACTOR * fewer + _STEADY_JOBS
        if has_fallen or (keeps_pace and is_steady):
            # A moving average of about the last _ENOUGH_JOBS jobs, and of two windows at least.
            step = min(max(finished, usual, 1) / _ENOUGH_JOBS, 1 if has_fallen else 0.5)
            self.usual_busy += step * ((fewer + more) / 2 - self.usual_busy)
            self.usual_rate += step * (finished / seconds - self.usual_rate)

    def _suspect(self, finished: float, seconds: float) -> None:
        self.seconds, self.finished = self.seconds + seconds, self.finished + finished
        length = self.usual_busy / (self.usual_rate + 1e-12)
        # Jobs on new servers do not finish at once, so their throughput takes a while to show.
        if self.finished >= _ENOUGH_JOBS and self.seconds >= 2 * length:
            self.level_rate = self.recent_rate = self.finished / self.seconds
            self.most_slots = max(_HEADROOM * self.level_rate * length, 1)

    def _follow(self, jobs: JobCount, finished: float, seconds: float) -> None:
        """Keep the limit until the throughput moves or the backlog is gone."""
        probes = self._probes()
        self.seconds, self.finished = self.seconds + seconds, self.finished + finished
        if not probes:
            self.level_rate = self.finished / (self.seconds + 1e-9)
        step = min(self.level_rate * seconds / _AVERAGED_JOBS, 1 / _AVERAGED_WINDOWS)
        self.recent_rate += step * (finished / seconds - self.recent_rate)
        has_moved = abs(self.recent_rate - self.level_rate) > _MOVED * self.level_rate
        has_drained = not jobs.waiting and jobs.running < self.most_slots / _HEADROOM
        if has_moved:  # the slots matter after all, so their pace is what it is now
            self.usual_busy, self.usual_rate = jobs.running, self.recent_rate
        if has_moved or has_drained:
            self.seconds = self.finished = self.most_slots = 0
        elif self._probes() > probes:
            self.most_slots = _PROBE_FACTOR * max(self.most_slots, jobs.running)

    def _probes(self) -> int:
        """How many times a larger pool has been due to be tried."""
        return int(math.log2(1 + max(self.seconds, 0) / _PROBE_SECONDS))
