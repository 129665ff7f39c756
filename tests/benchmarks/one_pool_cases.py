"""Demand for one pool, beyond the three of the headline."""

import functools
from datetime import UTC, datetime

import numpy as np

from poolwright import Settings
from poolwright.cli.trace_options import TraceOptions
from tests.support.environment import public_trace
from tests.support.replays import DAY, HOUR, pool_log, pool_scenario

_MONDAY = datetime(2025, 1, 6, tzinfo=UTC).timestamp()
_MINUTES = np.arange(28 * 1440)
_HOURS, _WEEKDAY = _MINUTES / 60 % 24, _MINUTES // 1440 % 7 < 5


@functools.cache
def read_log(file, length="1h", **options):
    settings = Settings(pool={}, farm={"mean_job_length": length})
    return TraceOptions(**options).read(public_trace(file), settings)


def _counts(file, seconds, **options):
    def scenario(kind):
        demand = read_log(file, f"{seconds}s", gaps="zero", **options)
        return pool_scenario(kind, demand, length=seconds, spread=1)

    return scenario


def _log(file, warmup=7 * DAY, **options):
    return lambda kind: pool_scenario(kind, read_log(file, **options), warmup=warmup)


def _generated(per_hour, seconds, mean_batch=1):
    """Poisson batches of geometric size, with lognormal lengths."""

    def scenario(kind):
        random = np.random.default_rng(7)
        minutes = np.repeat(_MINUTES, random.poisson(per_hour / 60))
        times = np.sort(_MONDAY + 60 * (minutes + random.random(len(minutes))))
        times = np.repeat(times, random.geometric(1 / mean_batch, len(times)))
        lengths = random.lognormal(np.log(seconds / np.sqrt(2)), np.sqrt(np.log(2)), len(times))
        return pool_scenario(kind, pool_log(times, lengths, _MONDAY, _MONDAY + 28 * DAY))

    return scenario


# No choice in the policy was made on the scored days of these.
HELD_OUT = {
    "ci, last 10 days": _log(
        "ci-jobs-2025.csv", 14 * DAY, length_column="run_seconds", start="2025-09-22"
    ),
    "iPSC, November": _log("nasa-ipsc-1993.swf.gz", start="1993-11-01", end="1993-11-29"),
    "NASA, August, 30 s jobs": _counts(
        "nasa-http-1995.csv", 30, start="1995-08-07", end="1995-08-28", mean_load=0.7
    ),
    "bikes, autumn 2011": _counts(
        "bike-sharing-hourly.csv",
        1200,
        time_column="dteday,hr",
        count_column="cnt",
        start="2011-10-03",
        end="2011-10-31",
    ),
    "Wikipedia": _counts(
        "wikipedia-2016-01.csv",
        900,
        count_column="sum_req",
        start="2016-01-04",
        end="2016-01-25",
        mean_load=150,
    ),
}

# Here a schedule is the right model and hindsight finds it, so there is nothing to learn.
GENERATED = {
    "4 h jobs, 1 to 4 an hour": _generated(
        0.5 + 4 * _WEEKDAY * np.exp(-(((_HOURS - 13) / 4) ** 2)), 4 * HOUR
    ),
    "1 min jobs in batches": _generated(0.3 + 2.5 * _WEEKDAY * (abs(_HOURS - 13) < 5), 60, 12),
    "30 s jobs, steady": _generated(np.full(len(_MINUTES), 36), 30),
}
