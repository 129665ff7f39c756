"""Reads a farm's history from Prometheus, and turns it into the demand that a replay simulates.

The history may have gaps, may lack a counter of arrivals, and never has single jobs. Gaps are left
unscored. Missing arrivals and one pool's jobs are rebuilt from the gauges, by gauge_jobs.py.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.errors import DependencyError, InputError
from poolwright.model.types import Array
from poolwright.replay.real.gauge_jobs import (
    estimated_job_length,
    inferred_arrivals,
    jobs_from_gauges,
)
from poolwright.replay.simulator.scenario import RealGauges
from poolwright.settings import Settings
from poolwright.sources.base import Progress
from poolwright.sources.history import PastDemand
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.prometheus_api import PrometheusApi
from poolwright.sources.samples import scrape_interval
from poolwright.sources.series.promql import selectors_in
from poolwright.traces.demand import Demand
from poolwright.traces.demand.reshape import gaps, moment
from poolwright.traces.times.zones import spelled

_FINEST_STEP, _COARSEST_STEP = 15, 60  # seconds
_MOST_FINE_STEPS = 180_000  # a month at the finest step
_MOST_JOBS = 5_000_000  # with more, the jobs are drawn at random and not rebuilt from gauges
_FEWEST_JOBS = 30  # that it takes to measure a mean length
_DAY = 86400
_LONGEST = 366 * _DAY
SHORTEST_HISTORY = _DAY
_SHORTEST_ASKED = 600  # seconds; with --from, a history shorter than a day is accepted


class FarmHistory(NamedTuple):
    demand: Demand
    real: RealGauges
    job_length: float | None  # seconds, where the history shows it
    has_arrivals: bool
    has_busy: bool


def history_span(
    start: str | None, end: str | None, zone: ZoneInfo, now: float
) -> tuple[float, float]:
    """The times that --from and --to stand for."""
    latest = now // 60 * 60
    last = min(moment(end, "--to", zone, latest), latest) if end else latest
    first = moment(start, "--from", zone, latest) if start else last - 28 * _DAY
    if not _SHORTEST_ASKED <= last - first <= _LONGEST:
        raise InputError(
            f"--from and --to give {spelled(first, zone)} to {spelled(last, zone)}; a replay of "
            f"Prometheus takes from {format_duration(_SHORTEST_ASKED)} to a year of the past"
        )
    return first, last


def fetch_past(settings: Settings, first: float, last: float, progress: Progress) -> PastDemand:
    """One pool is read at every scrape, since boots and the waits of a batch last only minutes."""
    step = float(_COARSEST_STEP)
    if settings.pool:
        with suppress(DependencyError):  # the fetch itself says what is wrong, if anything is
            scrape, last = _last_scrape(settings, first, last)
            least = max(_FINEST_STEP, (last - first) / _MOST_FINE_STEPS)
            step = min(scrape * math.ceil(least / scrape), step)
    return PrometheusSource(settings).history(last, step, int((last - first) // step), progress)


def _last_scrape(settings: Settings, first: float, last: float) -> tuple[float, float]:
    """The scrape interval, and the end of the history, which is before `last` if scrapes ceased."""
    api, source = PrometheusApi(settings), settings.source
    queries = source.busy, source.waiting, source.arrivals, source.started, source.finished
    selectors = [selector for query in queries for selector in selectors_in(query or "")]
    if selectors and not api.instant(f"count({selectors[0]})", last):
        query = f"max_over_time(max(timestamp({selectors[0]}))[2d:1m])"
        newest = api.value(query, last, "source") or last
        last = newest // 60 * 60 if newest > first + _SHORTEST_ASKED else last
    found = [series for selector in selectors for series in api.instant(f"{selector}[5m]", last)]
    return max(round(scrape_interval(found) or _COARSEST_STEP), 1), last


def farm_history(settings: Settings, past: PastDemand, *, span_was_asked: bool) -> FarmHistory:
    """A step with less than half its data is a gap."""
    zone, names = ZoneInfo(settings.control.timezone), settings.pool_names
    has_arrivals, covered = bool(past.arrivals), past.covered_seconds
    known = covered >= past.step / 2
    known &= np.isfinite(_total(settings, past, past.arrivals or past.busy))
    starts = past.start + past.step * np.flatnonzero(known)
    _refuse_too_little(past, starts, zone, _SHORTEST_ASKED if span_was_asked else SHORTEST_HISTORY)
    ends, to_whole_step = starts + past.step, past.step / covered[known]
    servers, busy, waiting, rejected = (gauge[known] for gauge in gauges_of(settings, past)[1:])
    real = RealGauges(past.step, servers, busy, waiting, rejected * to_whole_step)
    notes = [
        f"Prometheus has {roughly(past.step * len(starts))} of history, from "
        f"{spelled(starts[0], zone)} to {spelled(ends[-1], zone)}"
    ]
    if ends[-1] - starts[0] < 8 * _DAY:
        notes.append("that is too little to learn a weekly pattern; replay again in two weeks")
    if holes := gaps(starts, ends, zone):
        notes.append(f"it has {holes}, and that time is not scored")
    if has_arrivals:
        counts = {name: past.arrivals[name][known] * to_whole_step for name in names}
        if length := measured_length(past):
            notes.append(f"its jobs ran for {roughly(length)} on average")
    else:
        length = _length_for_gauges(settings, real.busy, past.step, notes)
        counts = {names[0]: inferred_arrivals(real, length)}
    if not any(column.any() for column in counts.values()):
        raise InputError(f"{notes[0]}, and no job came in it; there is nothing to replay")
    jobs, arrivals = None, counts[names[0]]
    # A gauge says little of jobs that begin and end between two of its samples.
    gauges_show_jobs = (length or 0) >= past.step and np.isfinite(busy).mean() > 0.9
    if settings.pool and gauges_show_jobs and arrivals.sum() <= _MOST_JOBS:
        jobs = jobs_from_gauges(starts, arrivals, real)
    demand = Demand(starts, ends, counts, jobs, notes=tuple(notes), zone=zone)
    return FarmHistory(demand, real, length, has_arrivals, bool(np.isfinite(busy).any()))


def gauges_of(settings: Settings, past: PastDemand) -> RealGauges:
    columns = past.servers, past.busy, past.waiting, past.rejected
    return RealGauges(past.step, *(_total(settings, past, column) for column in columns))


def _total(settings: Settings, past: PastDemand, columns: Mapping[str, Array]) -> Array:
    """Add up a column over the farm's pools. The sum is NaN where any pool's part is unknown."""
    unknown = np.full(len(past), np.nan)
    return sum((columns.get(name, unknown) for name in settings.pool_names), np.zeros(len(past)))


def _refuse_too_little(past: PastDemand, starts: Array, zone: ZoneInfo, least: float) -> None:
    if not len(starts):
        first, last = (spelled(t, zone) for t in (past.start, past.start + past.step * len(past)))
        raise InputError(
            f"Prometheus has no history of this farm from {first} to {last}; choose another time "
            "with --from and --to, or try the source settings with `poolwright check`"
        )
    if past.step * len(starts) < least:
        raise InputError(
            f"Prometheus has only {roughly(past.step * len(starts))} of history of this farm, "
            f"since {spelled(starts[0], zone)}. That is too little for a verdict: it takes a day, "
            "and two weeks are better. Meanwhile, `poolwright run --dry-run` shows what it would do"
        )


def measured_length(past: PastDemand) -> float | None:
    """The mean job length by Little's law: the time spent running, over the jobs that ran."""
    if not past.arrivals or past.busy.keys() != past.arrivals.keys():
        return None
    busy, arrivals = np.sum([*past.busy.values()], 0), np.sum([*past.arrivals.values()], 0)
    arrivals -= np.nansum([*past.rejected.values()], 0)
    known = np.isfinite(busy + arrivals)
    jobs, seconds = arrivals[known].sum(), (busy * past.covered_seconds)[known].sum()
    return float(seconds / jobs) if jobs >= _FEWEST_JOBS and seconds > 0 else None


def _length_for_gauges(settings: Settings, busy: Array, step: float, notes: list[str]) -> float:
    if "mean_job_length" in settings.farm.model_fields_set:
        return settings.farm.mean_job_length.total_seconds()
    length = estimated_job_length(busy, step)
    notes.append(
        f"nothing counts arrivals, so the jobs are inferred from the gauges, whose movement "
        f"suggests that a job runs for about {roughly(length)}; if you know better, set "
        "farm.mean_job_length"
    )
    return length
