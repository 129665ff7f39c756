"""Small scenarios and scripted scalers, for tests of the simulator."""

import csv
import functools
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from poolwright import Settings
from poolwright.cli.trace_options import TraceOptions
from poolwright.replay.entrants import Entrant
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import simulate
from poolwright.settings.load import changed
from poolwright.traces.demand import Demand, JobLog
from poolwright.traces.demand.read import read_demand
from poolwright.traces.hints import Hints
from tests.support.environment import public_trace

HOUR, DAY = 3600.0, 86400.0
POOL_KINDS = {
    "refuse": {"when_full": "refuse"},
    "queue": {"when_full": "wait"},
    "warm": {"when_full": "wait", "single_use": True},
    "warm-refuse": {"when_full": "refuse", "single_use": True},
}


def hourly(premium, basic):
    starts = HOUR * np.arange(len(premium))
    return Demand(
        starts,
        starts + HOUR,
        {"premium": np.array(premium, float), "basic": np.array(basic, float)},
    )


def job_log(jobs, end):
    """`jobs` are (time, length, is_premium)."""
    times, lengths, classes = np.array(jobs, float).T
    return Demand.of_jobs(
        JobLog(times, lengths, (classes == 0).astype(np.int8)), 0, end, UTC, ("premium", "basic")
    )


def scenario_of(demand, changes=None, *, warmup=0, spread=None, **fields):
    """Jobs and epochs last an hour, unless `changes` say otherwise."""
    usual = {"farm.mean_job_length": "1h", "control.epoch": "1h"}
    settings = changed(Settings(), usual | (changes or {}))
    workload = JobStream(demand, settings.farm.mean_job_length.total_seconds(), spread)
    return Scenario(settings, workload, warmup, **fields)


def pool_log(times, lengths, start, end):
    """The demand of one pool, from jobs in order of arrival. Times are seconds."""
    jobs = JobLog(np.array(times, float), np.array(lengths, float), np.zeros(len(times), np.int8))
    return Demand.of_jobs(jobs, start, end, UTC, ("main",))


def pool_scenario(kind, demand, changes=None, *, warmup=7 * DAY, length=None, spread=None):
    """One pool on the terms of docs/benchmarks.md. `changes` are by dotted key.

    Waiting then costs 8 an hour and a refusal 0.40. `length` is for demand that is not a log.
    """
    settings = Settings(
        farm={"servers": 2000, "boot_time": "3m", "server_cost_per_hour": 0.4},
        pool=POOL_KINDS[kind],
        control={"busy_floor": False, "allow_shedding": True, "early_decisions": False},
    )
    workload = JobStream(demand, length or demand.jobs.mean_length, spread)
    return Scenario(changed(settings, changes or {}), workload, warmup)


@functools.cache
def real_jobs(name):
    """28 days of `ci` or `gpu`, from a Monday at midnight."""
    file, column, monday = {
        "ci": ("ci-jobs-2025.csv", "run_seconds", (2025, 9, 8)),
        "gpu": ("gpu-jobs-2017.csv", "duration", (2017, 10, 2)),
    }[name]
    log = read_demand(public_trace(file), Hints(classes=("main",), length_column=column)).jobs
    start = datetime(*monday, tzinfo=UTC).timestamp()
    log = log.only((log.times >= start) & (log.times < start + 28 * DAY))
    return pool_log(log.times, log.lengths, start, start + 28 * DAY)


def real_scenario(kind, name, changes=None):
    """`name` is ci, gpu or bikes."""
    if name != "bikes":
        return pool_scenario(kind, real_jobs(name), changes)
    options = TraceOptions(
        time_column="dteday,hr",
        count_column="cnt",
        gaps="zero",
        start="2012-05-07",
        end="2012-06-04",
    )
    demand = options.read(public_trace("bike-sharing-hourly.csv"), Settings(pool={}))
    return pool_scenario(kind, demand, changes, length=1200, spread=1)


def reference_rivals():
    """The knobs and figures that an independent simulator found, by (case, rival)."""
    found = {}
    for row in csv.DictReader(Path(__file__).with_name("pool_rivals.csv").read_text().splitlines()):
        case, rival, *numbers = row.items()
        pairs = [(name, float(text)) for name, text in numbers if text]
        found[case[1], rival[1]] = dict(pairs[4:]), dict(pairs[:4])
    return found


def accounts_of(scenario, name="lookahead", knobs=None, *, seed=1, watch=None):
    """Run the real Controller; or, with `knobs`, a rival."""
    return simulate(scenario, Entrant(name, knobs).scaler(scenario), seed, watch).accounts


class Script:
    """The first sizes, then one tuple of sizes a period. The last stays."""

    def __init__(self, *sizes, period=HOUR):
        self.period, self._sizes, self.seen = period, list(map(tuple, sizes)), []

    def first_sizes(self, loads):
        return self._sizes[0]

    def decide(self, window, covered):
        self.seen.append((window, covered))
        return Move(self._sizes[min(len(self.seen), len(self._sizes) - 1)])


def write_trace(path, counts, step=3600):
    """`counts` are (premium, basic) a row, from 2025-01-06."""
    times = np.datetime64("2025-01-06T00:00:00") + step * np.arange(len(counts))
    rows = (f"{time}Z,{p},{b}\n" for time, (p, b) in zip(times, counts, strict=True))
    path.write_text("time,premium,basic\n" + "".join(rows))
    return path
