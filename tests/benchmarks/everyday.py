"""Poolwright as shipped, on queues with other boots, prices and goals, and on clocks.

Name groups of cases as arguments; with none, it runs them all, in about an hour.
"""

import sys

import numpy as np

from poolwright.replay.rivals.pool_tuning import PoolTuner
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.simulation import simulate
from tests.benchmarks.one_pool_cases import read_log
from tests.support.everyday import MONDAY, demand_of, heaps, shipped, steady, with_batches
from tests.support.replays import DAY, HOUR, accounts_of, pool_log, real_jobs

RIVALS = "stock", "scheduled"
HOURLY, NIGHTLY = np.arange(0, 14 * DAY, HOUR), np.arange(2.25 * HOUR, 14 * DAY, DAY)


class Timetable:
    """Keeps busy + waiting + spares, and a batch's servers from one boot before it comes."""

    period = 15

    def __init__(self, scenario, starts, sizes, spares):
        self._single_use = scenario.settings.single_use
        self._boot = scenario.settings.farm.boot_time.total_seconds()
        self._starts, self._spares = MONDAY + np.asarray(starts), spares
        self._sizes = np.broadcast_to(sizes, len(starts))

    def first_sizes(self, loads):
        return (self._spares,)

    def decide(self, interval, covered):
        # It sees the jobs a scrape late, so a total keeps the batch's servers until they show.
        until = -self.period * (1 if self._single_use else 2)
        ahead = self._starts - interval.end
        batch = self._sizes[(ahead > until) & (ahead < self._boot + self.period)].sum()
        present = 0 if self._single_use else sum(interval.busy) + sum(interval.waiting)
        return Move((int(max(present, batch) + self._spares),))


def tuned(scenario):
    """The accounts of each rival, with the knobs that are best in hindsight."""
    tuner = PoolTuner(scenario, seed=1)
    tuner.search(RIVALS, scenario.terms)
    knobs = {rival: tuner.best(rival, scenario.terms)._asdict() for rival in RIVALS}
    return [accounts_of(scenario, rival, each) for rival, each in knobs.items()]


def against_rivals(cases):
    """With a goal, the figures are bills."""
    yield "Demand", "Boot", "Aim", *RIVALS, "Poolwright", "Ratio", "Late", "Writes"
    for name, demand, boot, aim, *kind in cases:
        scenario = shipped(demand(), boot, aim, kind=kind[0] if kind else "queue")
        *rivals, ours = *tuned(scenario), accounts_of(scenario)
        figures = [each.bill if scenario.settings.pool.goal else each.waste for each in rivals]
        figures.append(ours.bill if scenario.settings.pool.goal else ours.waste)
        ratio = f"{figures[-1] / min(figures[:-1]):.3f}"
        rest = ratio, f"{ours.late_share:.2%}", f"{ours.writes:,.0f}"
        yield name, boot, aim, *(f"{figure:,.0f}" for figure in figures), *rest


def against_timetable(cases):
    yield "Batches", "timetable", "Poolwright", "Ratio"
    for name, starts, sizes, changes in cases:
        options = {"length": 120, "boot": "3m", "kind": "queue", "days": 14} | changes
        jobs = with_batches(starts, sizes, length=options["length"], days=options["days"])
        warmup = options["days"] * DAY / 2
        scenario = shipped(demand_of(jobs), options["boot"], 8, kind=options["kind"], warmup=warmup)
        told = min(
            simulate(scenario, Timetable(scenario, starts, sizes, spares), 1).accounts.waste
            for spares in range(2, 8)
        )
        ours = accounts_of(scenario).waste
        yield name, f"{told:,.0f}", f"{ours:,.0f}", f"{ours / told:.2f}"


def _generated(jobs, **arguments):
    return lambda: demand_of(jobs(**arguments))


def _untidy_clocks():
    random, hours = np.random.default_rng(1), HOURLY[: 6 * 24]
    short, late = {"days": 6}, 60 * random.uniform(1, 8, len(hours))
    second_half = hours > 4 * DAY
    return [
        ("Hourly, 1 to 8 minutes late", hours + late, 60, short),
        ("Hourly, one run in ten skipped", hours[random.random(len(hours)) > 0.1], 60, short),
        ("Hourly, 40 to 80 jobs", hours, random.integers(40, 81, len(hours)), short),
        ("Hourly, doubled one day", hours, np.where(second_half, 120, 60), short),
        ("Hourly, moved by 20 minutes", hours + 1200 * second_half, 60, short),
        ("Hourly, then deleted", hours[~second_half], 60, short),
        (
            "25 every 15 minutes, 1m boots",
            120 + np.arange(0, 6 * DAY, 900),
            25,
            short | {"boot": "1m"},
        ),
        ("100 every 6 hours, 10m boots", 420 + HOURLY[::6], 100, {"boot": "10m", "length": 600}),
    ]


def _ipsc():
    return read_log("nasa-ipsc-1993.swf.gz", start="1993-11-01", end="1993-11-22")


def _shortened(name):
    """A real log's arrivals with lognormal jobs of 30 s, which keep under one server busy."""

    def demand():
        log = real_jobs(name)
        lengths = 30 * np.random.default_rng(1).lognormal(-0.35, 0.83, len(log.jobs.times))
        return pool_log(log.jobs.times, lengths, log.start, log.end)

    return demand


LOGS = [
    ("CI log", lambda: real_jobs("ci"), "30s", 8),
    ("CI log", lambda: real_jobs("ci"), "3m", 60),
    ("CI log", lambda: real_jobs("ci"), "3m", (0.95, "10m")),
    ("GPU log", lambda: real_jobs("gpu"), "3m", 0.1),
]
QUEUES = [
    ("Heaps", _generated(heaps), "1m", 8),
    ("Heaps", _generated(heaps), "1m", 0.004),
    ("Heaps", _generated(heaps), "1m", (0.95, "15m")),
    ("Steady", _generated(steady), "1m", 8),
]
CLOCKS = [
    ("60 jobs each hour", HOURLY, 60, {}),
    ("60 jobs each hour, single use", HOURLY, 60, {"kind": "warm"}),
    ("200 jobs each night", NIGHTLY, 200, {"length": 300}),
]
SHORT_JOBS = [
    ("GPU arrivals", _shortened("gpu"), "1m", (0.95, "5m")),
    ("CI arrivals, single use", _shortened("ci"), "3m", (0.99, "30s"), "warm"),
    ("GPU arrivals, single use", _shortened("gpu"), "3m", (0.99, "30s"), "warm"),
]
# But for the first two, these played no part in the design of the policy.
HELD_OUT = [
    ("iPSC log", _ipsc, "20s", 2),
    ("iPSC log", _ipsc, "10m", (0.9, "1h")),
    ("iPSC log, single use", _ipsc, "2m", (0.99, "30s"), "warm"),
    ("Heaps of 1m jobs", _generated(heaps, size=400, length=60, seed=2), "5m", (0.95, "1h")),
    (
        "Heaps of 5m jobs",
        _generated(heaps, size=80, a_day=8, length=300, seed=3),
        "20s",
        (0.9, "2m"),
    ),
    ("Heaps of 30s jobs", _generated(heaps, size=1000, length=30, seed=4), "3m", 0.05),
    ("CI log", lambda: real_jobs("ci"), "10m", (0.9, "1h")),
    ("GPU log", lambda: real_jobs("gpu"), "20s", (0.95, "2m")),
]
GROUPS = {
    "logs": lambda: against_rivals(LOGS),
    "queues": lambda: against_rivals(QUEUES),
    "held-out": lambda: against_rivals(HELD_OUT),
    "short-jobs": lambda: against_rivals(SHORT_JOBS),
    "clocks": lambda: against_timetable(CLOCKS),
    "untidy-clocks": lambda: against_timetable(_untidy_clocks()),
}

if __name__ == "__main__":
    for group in sys.argv[1:] or GROUPS:
        for row in GROUPS[group]():
            print(*row, sep=" | ", flush=True)
        print()
