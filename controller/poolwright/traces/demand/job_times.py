"""When each job of a log arrived, how long it waited and how long it ran.

Names only suggest which columns those are, so each guess is checked against the other columns.
"""

from dataclasses import dataclass

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.types import Array
from poolwright.traces.demand.lengths import length_column, read_lengths, wait_column
from poolwright.traces.files import names
from poolwright.traces.files.names import vocabulary
from poolwright.traces.files.spellings import match_clock
from poolwright.traces.files.table import Table
from poolwright.traces.times.dates import DAY, LATEST, Stamps, read_dates
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.stamps import EARLIEST_UNIX, read_other_times, read_times
from poolwright.traces.times.summer_time import after_step_back
from poolwright.traces.times.time_columns import end_column, has_time_of_day, other_time
from poolwright.traces.times.zones import instants

_SCHEDULED = vocabulary("scheduled")


@dataclass(frozen=True)
class JobTimes:
    """In seconds, for each row. NaN is unknown, and None means that the log has no such column."""

    arrivals: Array
    starts: Array | None
    ends: Array | None
    lengths: Array
    waits: Array


def job_times(table: Table, timing: RowTimes) -> JobTimes:
    before, after = instants(timing.dates.start, timing.zone)
    arrivals = np.where(after_step_back(before, after), after, before)
    if len(arrivals) > 2 and not (timing.wall % DAY).any():
        table.note("the arrivals have no time of day, so each day's jobs come at once, at midnight")
    time_name = table.reading["time"]
    starts, start_name = _starts(table, timing, arrivals)
    begins = arrivals if starts is None else starts  # The wait in a queue is no part of the length.
    ends, end_name = _ends(table, timing, begins)
    spans = None if ends is None else ends - begins
    is_own_start = _is_own(start_name, names.START_WORDS)
    trusted = is_own_start and _is_own(end_name, names.END_WORDS)
    lengths, agree = _lengths(table, spans, f"from {start_name} to {end_name}", trust_spans=trusted)
    is_contradicted = agree is False and not is_own_start
    is_unconfirmed_plan = _is_plan(table, start_name) and not agree
    if starts is not None and (is_contradicted or is_unconfirmed_plan):
        table.note(f"{start_name} may not be when the job itself started, so it gives no wait")
        starts = None
    waits = None if starts is None else starts - arrivals
    table.reading["wait"] = f"from {time_name} to {start_name}"
    is_named_start = names.has_word(time_name, names.START_WORDS) and not table.hints.time_column
    has_only_starts = is_named_start and starts is None
    if (column := wait_column(table, timing.columns)) is not None:
        stated = read_lengths(table, column, waits)
        # A wait may be shorter than the time from arrival to start, but it cannot be longer.
        if waits is None or _agree(stated, np.fmin(stated, waits)) is not False:
            waits, table.reading["wait"] = stated, table.quoted(column)
        if has_only_starts:
            table.note(f"a job arrives at its start, less {table.quoted(column)}")
            arrivals = arrivals - np.where((stated > 0) & (stated < 366 * DAY), stated, 0)
    elif has_only_starts:
        _note_earlier_times(table, timing)
    waits = np.full(len(table), np.nan) if waits is None else np.where(waits >= 0, waits, np.nan)
    return JobTimes(arrivals, starts, ends, lengths, waits)


def _starts(table: Table, timing: RowTimes, arrivals: Array) -> tuple[Array | None, str]:
    """A start that comes before most arrivals belongs to something larger, such as a pipeline."""
    column = other_time(table, timing.columns, names.START_WORDS, _SCHEDULED)
    starts, name = _moments(table, timing, column, names.START_WORDS, arrivals)
    is_own = _is_own(name, names.START_WORDS)
    if starts is None or (not is_own and np.mean(starts < arrivals) > 0.5):
        return None, table.reading["time"]
    starts[starts < np.minimum(arrivals - DAY, EARLIEST_UNIX)] = np.nan  # 1970 means never.
    return np.fmax(starts, arrivals) if _is_plan(table, name) else starts, name


def _is_own(name: str, words: frozenset[str]) -> bool:
    """`started_at` is the job's own start, while `pipeline_started_at` is not."""
    return names.has_word(name, words) and names.is_plain(name, words)


def _is_plan(table: Table, name: str) -> bool:
    """`scheduled` is when a job was meant to run, except in a list of pods, which start then."""
    return names.has_word(name, _SCHEDULED) and not table.named("deletion.*")


def is_list_of_runs(table: Table) -> bool:
    """Whether the rows are workflow runs, as GitHub's API and `gh run list` write them."""
    has_outcome = table.named("conclusion|runstartedat") or "startedAt" in table.names
    return bool(has_outcome and table.named("updated(at)?") and not table.named("completedat"))


def _ends(table: Table, timing: RowTimes, begins: Array) -> tuple[Array | None, str]:
    end = end_column(table, timing.columns, names.LEAVE_WORDS)
    if end is None and is_list_of_runs(table) and length_column(table, loosely=True) is None:
        # A workflow run states no end, but its last update comes when it ends.
        end = other_time(table, timing.columns, vocabulary("updated"))
        table.note(
            "each run counts as one job; a run of several jobs needs several runners, "
            "which only a list of its jobs shows"
        )
    ends, name = _moments(table, timing, end, names.END_WORDS | names.LEAVE_WORDS, begins)
    if ends is None and timing.dates.end:
        return _first_after(timing.dates.end, timing, begins), "its end"
    return ends, name


def _lengths(
    table: Table, spans: Array | None, spans_name: str, *, trust_spans: bool
) -> tuple[Array, bool | None]:
    """The lengths, and whether a column of them agrees with the `spans` from start to end."""
    column, hints, agree = length_column(table, loosely=spans is None), table.hints, None
    lengths = np.full(len(table), np.nan) if spans is None else spans
    if column is not None and (hints.length_column or not hints.end_column):
        stated, name = read_lengths(table, column, spans), table.quoted(column)
        agree = _agree(stated, lengths)
        if agree is False and trust_spans and not hints.length_column:
            table.note(
                f"{name} differs from the time {spans_name}, which is taken as the length; "
                "--length-column overrides that"
            )
        elif spans is None or not np.isnan(stated).all():
            stated[np.isnan(lengths) & ~np.isnan(lengths).all()] = np.nan  # It has not ended.
            lengths, spans_name = stated, name
    if spans is None and column is None:
        table.note(
            "no column gives the jobs' lengths, so farm.mean_job_length applies "
            f"({format_duration(table.hints.job_seconds)}); "
            "--length-column or --end-column names one"
        )
    else:
        table.reading["length"] = spans_name
    return np.where((lengths >= 0) & (lengths < LATEST), lengths, np.nan), agree


def _agree(lengths: Array, spans: Array) -> bool | None:
    """Whether most jobs agree to a tenth, or to the last place of the times. None is unknown."""
    both = (lengths > 0) & (spans >= 0)
    if not both.any():
        return None
    precision = next((unit for unit in (DAY, 60) if not (spans[both] % unit).any()), 1.5)
    close = np.abs(lengths - spans)[both] < np.maximum(0.1 * spans[both], precision)
    return bool(close.mean() >= 0.5)


def _moments(
    table: Table, timing: RowTimes, column: int | None, words: frozenset[str], earliest: Array
) -> tuple[Array | None, str]:
    """The times in `column`, and its name. The time of day may be in a column named by `words`."""
    clocks = table.of_kind("clock", besides=timing.columns)
    clock = next((c for c in clocks if table.has_word(c, words)), None)
    if column in clocks:
        column, clock = None, column
    if column is not None:
        stamps = read_other_times(table, column, timing.dates.order)
        if clock is None or has_time_of_day(table, column):
            return _first_after(stamps, timing, earliest), table.quoted(column)
    elif clock is None or len(timing.columns) == 1:
        return None, ""
    else:
        stamps = timing.dates.start  # There is only a time of day, so the date is the arrival's.
    wall = stamps.wall // DAY * DAY + read_dates(table.cells(clock), match_clock).start.wall
    if column is None:
        wall += DAY * (wall < stamps.wall)  # after midnight
    used = [clock] if column is None else [column, clock]
    return _first_after(Stamps(wall, stamps.offset), timing, earliest), table.listed(used)


def _first_after(stamps: Stamps, timing: RowTimes, earliest: Array) -> Array:
    """In the repeated autumn hour, the first reading that is not before `earliest`."""
    before, after = instants(stamps, timing.zone)
    return np.where(before >= earliest, before, after)


def _note_earlier_times(table: Table, timing: RowTimes) -> None:
    """Start times hide the bursts that a queue took up, so a likely queue time is pointed out."""
    for column in table.of_kind("date", besides=timing.columns):
        if has_time_of_day(table, column):
            lead = timing.wall - read_times(table, column, timing.dates.order or "dmy").start.wall
            if np.mean((lead >= 0) & (lead < DAY)) > 0.8 and np.mean(lead > 0) > 0.2:
                table.note(
                    f"{table.quoted(column)} comes before {table.reading['time']}; if jobs join "
                    "the queue then, give it as --time-column"
                )
