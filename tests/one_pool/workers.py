"""A queue of workers on a bad day, sized in a closed loop by the daemon's own Decider.

It moves a poll at a time, and job lengths are exponential, so any rate of jobs is quick to run.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from poolwright import Settings
from poolwright.control.decider import Decider, Tick
from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.settings.load import changed
from tests.support.everyday import MONDAY

POLL = 15
HALF_HOUR = 1800 // POLL  # in polls


@dataclass(frozen=True)
class Trouble:
    stuck: int = 0  # messages that count as waiting, and that no worker takes
    scheduled: int = 0  # messages that count as busy, though their time has not come
    at_once: float = math.inf  # the most jobs that make progress, as behind a database
    crashed: bool = False


CALM = Trouble()


class Workers:
    """The shipped defaults. `hidden` counts are not reported.

    With a `target`, KEDA's rule sizes the pool instead: that many jobs for each worker.
    """

    def __init__(self, changes=None, *, length=10, workers=14, hidden=(), target=None, seed=1):
        farm = {"servers": 200, "boot_time": "1m", "server_cost_per_hour": 0.4}
        self.settings = changed(Settings(farm=farm, pool={"when_full": "wait"}), changes or {})
        self.length, self.hidden, self.target = length, hidden, target
        self.random, self.now, self.jobs = np.random.default_rng(seed), MONDAY, 0
        boot_polls = math.ceil(self.settings.farm.boot_time.total_seconds() / POLL)
        self.asked = deque([workers] * (boot_polls + 1), maxlen=boot_polls + 1)
        self.wishes = deque(maxlen=300 // POLL)
        self.decider, self.last = Decider(self.settings, self.now, lambda: None), None
        self.server_hours = self.waiting_hours = 0
        self.decisions = []

    @property
    def limits(self):
        """Those that the last decision named."""
        return self.last.decision.limits

    def run(self, load, hours, trouble=CALM):
        """The size after each poll, under Poisson arrivals of `load` erlangs."""
        return np.array([self._poll(load, trouble) for _ in range(round(hours * 3600 / POLL))])

    def _poll(self, load, trouble):
        size, ready = self.asked[-1], 0 if trouble.crashed else min(self.asked)
        arrivals = self.random.poisson(load * POLL / self.length)
        self._work(arrivals, min(ready, trouble.at_once))
        busy = min(self.jobs, ready)
        counts = {
            "arrivals": arrivals,
            "busy": busy + trouble.scheduled,
            "waiting": self.jobs - busy + trouble.stuck,
        }
        self.now += POLL
        self.server_hours += size * POLL / 3600
        self.waiting_hours += (self.jobs - busy) * POLL / 3600
        self.asked.append(self._keda(counts, size) if self.target else self._decide(counts, size))
        return self.asked[-1]

    def _work(self, arrivals, slots):
        """The jobs left are those of a pool with room or of a full one, whichever is more."""
        stay = math.exp(-POLL / self.length)
        with_room = self.random.binomial(self.jobs, stay)
        with_room += self.random.binomial(arrivals, (1 - stay) * self.length / POLL)
        when_full = self.jobs + arrivals - self.random.poisson(slots * POLL / self.length)
        if self.jobs > slots:
            self.jobs = int(max(when_full, min(with_room, slots)))
        else:
            self.jobs = int(max(when_full, with_room) if with_room > slots else with_room)

    def _keda(self, counts, size):
        wish = math.ceil((counts["busy"] + counts["waiting"]) / self.target)
        self.wishes.append(min(max(wish, 1), self.settings.farm.servers))
        return max(self.wishes[-1], min(max(self.wishes), size))

    def _decide(self, counts, size):
        shown = {name: {"main": count} for name, count in counts.items() if name not in self.hidden}
        poll, sizes = Measurement(covered_seconds=POLL, **shown), (size,)
        self.decider.epochs.count(poll, self.now)
        tick = Tick(self.now, poll, PoolStatus(sizes, actual=sizes), sizes, self.last)
        if record := self.decider.decide(tick):
            self.last = record
            self.decisions.append(record.decision)
        return record.sizes[0] if record else size
