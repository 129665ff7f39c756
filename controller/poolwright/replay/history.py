"""From what Prometheus kept of a farm to the demand that a replay simulates."""

from collections.abc import Mapping
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.errors import InputError
from poolwright.model.types import Array
from poolwright.replay.gauge_jobs import estimated_job_length, jobs_behind
from poolwright.replay.simulator.scenario import RealGauges
from poolwright.settings import Settings
from poolwright.sources.history import PastDemand
from poolwright.traces.demand import Demand
from poolwright.traces.demand.reshape import gaps, moment
from poolwright.traces.times.zones import spelled

STEP = 60.0
_DAY = 86400
_LONGEST = 366 * _DAY
_SHORTEST_ASKED = 600  # where --from asks for less than a day


class FarmHistory(NamedTuple):
    demand: Demand
    real: RealGauges
    job_length: float | None  # seconds, where the history shows it
    has_arrivals: bool

    @property
    def has_busy(self) -> bool:
        return bool(np.isfinite(self.real.busy).any())


def history_span(
    start: str | None, end: str | None, zone: ZoneInfo, now: float
) -> tuple[float, int]:
    """The end of the history to fetch, and its number of steps."""
    latest = now // STEP * STEP
    last = min(moment(end, "--to", zone, latest), latest) if end else latest
    first = moment(start, "--from", zone, latest) if start else last - 28 * _DAY
    if not _SHORTEST_ASKED <= last - first <= _LONGEST:
        raise InputError(
            f"--from and --to give {spelled(first, zone)} to {spelled(last, zone)}; a replay of "
            f"Prometheus takes from {format_duration(_SHORTEST_ASKED)} to a year of the past"
        )
    return last, int((last - first) // STEP)


def farm_history(settings: Settings, past: PastDemand, *, span_was_asked: bool) -> FarmHistory:
    """A step with less than half its data is a gap."""
    zone, names, covered = (
        ZoneInfo(settings.control.timezone),
        settings.pool_names,
        past.covered_seconds,
    )
    has_arrivals = bool(past.arrivals)

    def total(columns: Mapping[str, Array]) -> Array:
        unknown = np.full(len(covered), np.nan)
        return sum((columns.get(name, unknown) for name in names), np.zeros(len(covered)))

    known = (covered >= past.step / 2) & np.isfinite(total(past.arrivals or past.busy))
    starts = past.start + past.step * np.flatnonzero(known)
    _refuse_too_little(past, starts, zone, _SHORTEST_ASKED if span_was_asked else _DAY)
    ends, whole = starts + past.step, past.step / covered[known]
    servers, busy, waiting = (
        total(each)[known] for each in (past.servers, past.busy, past.waiting)
    )
    real = RealGauges(servers, busy, waiting, total(past.rejected)[known] * whole)
    notes = [
        f"Prometheus has {roughly(past.step * len(starts))} of history, from "
        f"{spelled(starts[0], zone)} to {spelled(ends[-1], zone)}"
    ]
    if ends[-1] - starts[0] < 8 * _DAY:
        notes.append("that is too little to learn a weekly pattern; replay again in two weeks")
    if holes := gaps(starts, ends, zone):
        notes.append(f"it has {holes}, which are not scored")
    if has_arrivals:
        counts = {name: past.arrivals[name][known] * whole for name in names}
        jobs, length = None, _measured_length(sum(counts.values(), 0 * starts), real, past.step)
        if length:
            notes.append(f"its jobs ran for {roughly(length)} on average")
    else:
        length = _length_for_gauges(settings, real.busy, past.step, notes)
        jobs = jobs_behind(starts, past.step, real.busy, np.nan_to_num(real.waiting), length)
        counts = {names[0]: 1.0 * (jobs.times.searchsorted(ends) - jobs.times.searchsorted(starts))}
    if not any(each.any() for each in counts.values()):
        raise InputError(f"{notes[0]}, and no job came in it; there is nothing to replay")
    demand = Demand(starts, ends, counts, jobs, notes=tuple(notes), zone=zone)
    return FarmHistory(demand, real, length, has_arrivals)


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


def _measured_length(arrivals: Array, real: RealGauges, step: float) -> float | None:
    """Little's law: the time spent running, over the number of jobs that ran."""
    known = np.isfinite(real.busy)
    jobs = float((arrivals - np.nan_to_num(real.rejected))[known].sum())
    seconds = float(real.busy[known].sum()) * step
    return seconds / jobs if jobs > 0 and seconds > 0 else None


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
