"""When each job of a log arrived, how long it waited and how long it ran."""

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
from poolwright.traces.times.stamps import read_other_times
from poolwright.traces.times.summer_time import after_step_back
from poolwright.traces.times.time_columns import end_column, has_time_of_day, other_time
from poolwright.traces.times.zones import instants

_UNFINISHED = vocabulary("queued in_progress waiting pending requested running")


def job_times(table: Table, timing: RowTimes) -> tuple[Array, Array | None, Array]:
    """Arrivals, waits if the log has them, and lengths. NaN is unknown."""
    before, after = instants(timing.dates.start, timing.zone)
    times = np.where(after_step_back(before, after), after, before)
    if len(times) > 2 and not (timing.dates.start.wall % DAY).any():
        table.note("the arrivals have no time of day, so each day's jobs come at once, at midnight")
    start = other_time(table, timing.columns, names.START_WORDS, vocabulary("scheduled"))
    starts, start_name = _moments(table, timing, start, names.START_WORDS, times)
    waits = None
    if starts is not None:
        starts[starts < times - DAY] = np.nan  # such as 1970, for a job that never started
        waits = starts - times
    lengths = _lengths(table, timing, times, starts, start_name or table.reading["time"])
    is_start = names.has_word(table.reading["time"], names.START_WORDS)
    if (wait := wait_column(table, timing.columns)) is not None:
        waits = read_lengths(table, wait, waits)
        table.reading["wait"] = table.listed([wait])
        if is_start and starts is None and not table.hints.time_column:
            table.note(f"a job arrives at its start, less {table.listed([wait])}")
            times = times - np.where((waits > 0) & (waits < 366 * DAY), waits, 0)
    elif waits is not None:
        table.reading["wait"] = f"from {table.reading['time']} to {start_name}"
    elif is_start and not table.hints.time_column:
        _note_earlier_times(table, timing)
    if waits is None or not (waits >= 0).any():
        table.reading.pop("wait", None)
        return times, None, lengths
    return times, np.where(waits >= 0, waits, np.nan), lengths


def _lengths(
    table: Table, timing: RowTimes, times: Array, starts: Array | None, start_name: str
) -> Array:
    begins = times if starts is None else starts  # the wait in a queue is not part of the length
    end = end_column(table, timing.columns, names.LEAVE_WORDS)
    ends, end_name = _moments(table, timing, end, names.END_WORDS | names.LEAVE_WORDS, begins)
    if ends is None and timing.dates.end:
        ends, end_name = _first_after(timing.dates.end, timing, begins), "its end"
    length = length_column(table, loosely=ends is None)
    if length is not None and ends is not None and table.kinds[length] == "empty":
        length = None
    if ends is None and length is None:
        ends, end_name = _last_updates(table, timing, begins)
    if length is not None and (table.hints.length_column or not table.hints.end_column):
        table.reading["length"] = table.listed([length])
        lengths = read_lengths(table, length, None if ends is None else ends - begins)
        for moments in (ends, starts):
            if moments is not None and not np.isnan(moments).all():
                lengths[np.isnan(moments)] = np.nan  # it never ran, or still runs
    elif ends is not None:
        table.reading["length"] = f"from {start_name} to {end_name}"
        lengths = ends - begins
    else:
        table.note(
            "no column gives the jobs' lengths, so farm.mean_job_length applies "
            f"({format_duration(table.hints.job_seconds)}); "
            "--length-column or --end-column names one"
        )
        return np.full(len(table), np.nan)
    return np.where((lengths >= 0) & (lengths < LATEST), lengths, np.nan)


def _moments(
    table: Table, timing: RowTimes, column: int | None, words: frozenset[str], earliest: Array
) -> tuple[Array | None, str]:
    """The times in `column`, with a time of day that stands apart under one of `words`."""
    clocks = [c for c in table.of_kind("clock") if c not in timing.columns]
    clock = next((c for c in clocks if names.has_word(table.names[c], words)), None)
    if column in clocks:
        column, clock = None, column
    if column is not None:
        stamps = read_other_times(table, column, timing.dates.order)
        if clock is None or has_time_of_day(table, column):
            return _first_after(stamps, timing, earliest), table.listed([column])
    elif clock is None or len(timing.columns) == 1:
        return None, ""
    else:
        stamps = timing.dates.start
    wall = stamps.wall // DAY * DAY + read_dates(table.cells(clock), match_clock).start.wall
    if column is None:
        wall += DAY * (wall < stamps.wall)  # after midnight
    used = [each for each in (column, clock) if each is not None]
    return _first_after(Stamps(wall, stamps.offset), timing, earliest), table.listed(used)


def _first_after(stamps: Stamps, timing: RowTimes, earliest: Array) -> Array:
    """In the repeated autumn hour, the first reading that is not before `earliest`."""
    before, after = instants(stamps, timing.zone)
    return np.where(before >= earliest, before, after)


def _last_updates(table: Table, timing: RowTimes, begins: Array) -> tuple[Array | None, str]:
    """A workflow run of GitHub's states no end, but its last update comes when it ends."""
    column = other_time(table, timing.columns, vocabulary("updated"))
    if column is None or not {"conclusion", "run_started_at", "startedAt"} & set(table.names):
        return None, ""
    ends = _first_after(read_other_times(table, column, timing.dates.order), timing, begins)
    if "status" in table.names:
        codes, labels = table.cells(table.names.index("status")).labels()
        ends[np.isin(labels, list(_UNFINISHED))[codes]] = np.nan
    table.note(
        f"each run counts as one job that ends at {table.listed([column])}; "
        "a run of several jobs needs several runners, which only a list of its jobs shows"
    )
    return ends, table.listed([column])


def _note_earlier_times(table: Table, timing: RowTimes) -> None:
    """Start times hide the bursts that a queue took up, so a likely queue time is pointed out."""
    for column in table.of_kind("date"):
        if column not in timing.columns and has_time_of_day(table, column):
            other = read_other_times(table, column, timing.dates.order, strict=False)
            lead = timing.dates.start.wall - other.wall
            if np.mean((lead >= 0) & (lead < DAY)) > 0.8 and np.mean(lead > 0) > 0.2:
                table.note(
                    f"{table.listed([column])} comes before {table.reading['time']}; if jobs join "
                    "the queue then, give it as --time-column"
                )
