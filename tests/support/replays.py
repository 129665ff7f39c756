"""Small scenarios and scripted scalers, for tests of the simulator."""

from datetime import UTC

import numpy as np

from poolwright import Settings
from poolwright.model.types import Sizes
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings.load import changed
from poolwright.traces.demand import Demand, JobLog

HOUR = 3600.0


def hourly(premium, basic):
    starts = HOUR * np.arange(len(premium))
    return Demand(starts, starts + HOUR, np.array(premium, float), np.array(basic, float))


def job_log(jobs, end):
    """`jobs` are (time, length, is_premium)."""
    times, lengths, classes = np.array(jobs, float).T
    return Demand.of_jobs(JobLog(times, lengths, classes > 0), 0, end, UTC)


def scenario_of(demand, changes=None, *, warmup=0, spread=None, **fields):
    """Jobs and epochs last an hour, unless `changes` say otherwise."""
    usual = {"farm.mean_job_length": "1h", "control.epoch": "1h"}
    settings = changed(Settings(), usual | (changes or {}))
    workload = JobStream(demand, settings.farm.mean_job_length.total_seconds(), spread)
    return Scenario(settings, workload, warmup, **fields)


class Script:
    """The first sizes, then one pair a period. The last pair stays."""

    def __init__(self, *sizes, period=HOUR):
        self.period, self._sizes, self.seen = period, [Sizes(*pair) for pair in sizes], []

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
