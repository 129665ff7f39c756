"""The stretch of the CI log that is played, and what replay makes of it."""

from typing import NamedTuple

import numpy as np

from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings import Settings
from poolwright.settings.load import changed
from tests.support.replays import DAY, HOUR, accounts_of, pool_log, real_jobs

BOOT_SECONDS, RENT, WAIT_COST = 180, 0.4, 8
FARM = {
    "farm.servers": 2000,
    "farm.boot_time": f"{BOOT_SECONDS}s",
    "farm.server_cost_per_hour": RENT,
    "pool.wait_cost_per_hour": WAIT_COST,
    "source.kind": "prometheus",
}
STOCK = {"target": 0.7, "tolerance": 0.1, "window": 300}  # the best target for this log
LEAD_IN = 30 * 60  # played and not scored, while the daemon reads its history
_WEEK, _HOURS = 7 * DAY, 4


class Figures(NamedTuple):
    mean_wait: float
    p95_wait: float
    server_hours: float
    idle_hours: float
    waste: float


class Stretch(NamedTuple):
    start: float
    end: float

    @classmethod
    def busiest(cls):
        """The four whole hours with the most jobs, in the first week that the benchmarks score."""
        demand = real_jobs("ci")
        hours = np.arange(demand.start + _WEEK, demand.start + 2 * _WEEK + 1, HOUR)
        before = demand.jobs.times.searchsorted(hours)
        start = float(hours[np.argmax(before[_HOURS:] - before[:-_HOURS])])
        return cls(start, start + _HOURS * HOUR)

    @property
    def begin(self):
        return self.start - LEAD_IN

    def jobs(self):
        """The time and length of each. Jobs from before the lead-in come with what is left."""
        log = real_jobs("ci").jobs
        times, ends = np.maximum(log.times, self.begin), log.times + log.lengths
        played = (ends >= self.begin) & (times < self.end)
        return list(zip(times[played].tolist(), (ends - times)[played].tolist(), strict=True))

    def scenario(self, name, shift=0):
        """After a week of warm-up. `shift` moves the moments at which the scalers look."""
        log, first = real_jobs("ci").jobs, self.start - _WEEK + shift
        log = log.only((log.times >= first) & (log.times < self.end))
        demand = pool_log(log.times, log.lengths, first, self.end)
        # The live stock rule looks right after each scrape, so what it sees is not late.
        fresh = {"source.kind": "scrape"} if name == "stock" else {}
        settings = changed(Settings(pool={}), FARM | fresh)
        return Scenario(settings, JobStream(demand, log.mean_length, None), self.start - first)

    def predict(self, name, shift=0):
        found = accounts_of(self.scenario(name, shift), name, STOCK if name == "stock" else None)
        waits = found.mean_wait_seconds, found.p95_wait_seconds
        return Figures(*waits, found.server_hours, found.idle_hours, found.waste)

    def past(self):
        """The week before, as the metrics of a simulated pool under the stock rule."""
        rows = []

        def note(seen, covered, move):
            arrived = seen.arrivals[0] + (rows[-1][1] if rows else 0)
            rows.append((seen.end, arrived, *seen.busy, *seen.waiting, *seen.ready))

        accounts_of(self.scenario("stock"), "stock", STOCK, watch=note)
        return [row for row in rows if row[0] < self.begin]
