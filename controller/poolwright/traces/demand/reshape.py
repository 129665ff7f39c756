"""Cutting, scaling and filling recorded demand."""

import math
import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from poolwright.durations import format_duration, parse_duration
from poolwright.errors import InputError
from poolwright.model.types import Array
from poolwright.traces.demand import Demand, JobLog
from poolwright.traces.files.cells import Cells
from poolwright.traces.files.names import counted, quoted
from poolwright.traces.files.spellings import match_date
from poolwright.traces.hints import DateOrder
from poolwright.traces.times.dates import LATEST, UnclearDateOrderError, read_dates
from poolwright.traces.times.stamps import EARLIEST_UNIX
from poolwright.traces.times.zones import instants, spelled

MOST_SCALED_JOBS = 20_000_000


def moment(text: str, flag: str, zone: tzinfo, end: float, order: DateOrder | None = None) -> float:
    """What --from or --to means: a date, Unix seconds, or a duration before `end`."""
    text = text.strip()
    if text == "now":
        return end
    number = float(text) if re.fullmatch(r"[0-9]{1,10}(\.[0-9]+)?", text) else math.nan
    # A small number, such as 2025, is a time only in a trace that counts from its own start.
    if number < LATEST and (number >= EARLIEST_UNIX or end < EARLIEST_UNIX):
        return number
    try:
        whole = f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text
        time = float(instants(read_dates(Cells.of(whole), match_date, order).start, zone)[0][0])
        return end - parse_duration(text).total_seconds() if math.isnan(time) else time
    except (InputError, UnclearDateOrderError):
        raise InputError(
            f"{flag} {quoted(text)} is not a time; write 2025-01-31, 2025-01-31T14:00 "
            "or a duration such as 30d"
        ) from None


def cut(demand: Demand, start: float, end: float) -> Demand:
    """The part from `start` up to before `end`. A row that is cut through counts pro rata."""
    rows = slice(demand.ends.searchsorted(start, "right"), demand.starts.searchsorted(end))
    starts, ends = np.maximum(demand.starts[rows], start), np.minimum(demand.ends[rows], end)
    jobs = demand.jobs and demand.jobs.only(slice(*demand.jobs.times.searchsorted([start, end])))
    if end <= start or not len(starts) or (jobs and not len(jobs.times)):
        raise InputError(
            f"--from and --to leave nothing of the trace, which runs from "
            f"{spelled(demand.start, demand.zone)} to {spelled(demand.end, demand.zone)}"
        )
    if jobs:
        return _with_jobs(demand, jobs, starts[0], ends[-1])
    share = (ends - starts) / (demand.ends[rows] - demand.starts[rows])
    counts = {name: arrivals[rows] * share for name, arrivals in demand.counts.items()}
    running = None if demand.running is None else demand.running[rows]
    return replace(demand, starts=starts, ends=ends, counts=counts, running=running)


def scaled(demand: Demand, factor: float) -> Demand:
    """A job log loses or gains jobs. A copy keeps length and class, and moves within its row."""
    jobs = demand.jobs
    if jobs is None:
        counts = {name: arrivals * factor for name, arrivals in demand.counts.items()}
        running = None if demand.running is None else demand.running * factor
        return replace(demand, counts=counts, running=running, scale=demand.scale * factor)
    count = len(jobs.times)
    if not 1 <= count * factor <= MOST_SCALED_JOBS:
        raise InputError(
            f"scaling {counted(count, 'job')} by {factor:.3g} must leave from 1 to "
            f"{MOST_SCALED_JOBS:,}; change --scale or --mean-load"
        )
    # Systematic sampling by class and length keeps their mix better than a random sample does.
    random = np.random.default_rng(0)
    ranked = np.lexsort((random.random(count), jobs.lengths, -jobs.classes))
    places = (np.arange(int(count * factor + 0.5)) + 0.5) / factor
    picks = ranked[places.astype(int).clip(max=count - 1)]
    times = jobs.times[picks]
    copies = np.flatnonzero(np.diff(picks) == 0) + 1
    rows = demand.ends.searchsorted(times[copies], "right")
    moved = random.uniform(demand.starts[rows], demand.ends[rows])
    times[copies] = np.minimum(moved, np.nextafter(demand.end, 0))
    # The recorded waits are left behind, since they belong to the load that was recorded.
    jobs = JobLog(times, jobs.lengths[picks], jobs.classes[picks]).only(times.argsort())
    note = f"scaled the log from {counted(count, 'job')} to {len(picks):,}"
    demand = replace(demand, scale=demand.scale * factor, notes=(*demand.notes, note))
    return _with_jobs(demand, jobs, demand.start, demand.end)


def with_gaps_as_zero(demand: Demand) -> Demand:
    rows = np.flatnonzero(demand.ends[:-1] < demand.starts[1:]) + 1
    return replace(
        demand,
        starts=np.insert(demand.starts, rows, demand.ends[rows - 1]),
        ends=np.insert(demand.ends, rows, demand.starts[rows]),
        counts={name: np.insert(arrivals, rows, 0) for name, arrivals in demand.counts.items()},
        running=None if demand.running is None else np.insert(demand.running, rows, 0),
    )


def gaps(starts: Array, ends: Array, zone: tzinfo) -> str | None:
    """The time between rows, in words."""
    lengths = starts[1:] - ends[:-1]
    if not lengths.any():
        return None
    count, longest = int(np.count_nonzero(lengths)), int(lengths.argmax())
    most = f" in all, the longest {format_duration(lengths[longest])}" if count > 1 else ""
    return (
        f"{counted(count, 'gap')} of {format_duration(float(lengths.sum()))}{most} "
        f"from {spelled(ends[longest], zone)}"
    )


def _with_jobs(demand: Demand, jobs: JobLog, start: float, end: float) -> Demand:
    rebuilt = Demand.of_jobs(jobs, start, end, demand.zone, demand.names)
    return replace(
        demand, starts=rebuilt.starts, ends=rebuilt.ends, counts=rebuilt.counts, jobs=jobs
    )
