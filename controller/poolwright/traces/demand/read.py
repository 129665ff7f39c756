"""A file to demand: the one reader of inspect, replay and dry-run."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poolwright.errors import InputError
from poolwright.traces.demand import Demand
from poolwright.traces.demand.count_columns import (
    CountColumns,
    has_plain_counts,
    named_columns,
    which_column,
)
from poolwright.traces.demand.counts import read_counts
from poolwright.traces.demand.jobs import id_column, length_column, read_jobs
from poolwright.traces.demand.reshape import with_gaps_as_zero
from poolwright.traces.files.names import has_word, squashed
from poolwright.traces.files.table import Table
from poolwright.traces.hints import Hints
from poolwright.traces.times.row_times import RowTimes, read_row_times
from poolwright.traces.times.samples import end_column
from poolwright.traces.times.stamps import read_other_times
from poolwright.traces.times.steps import grid_step, usual_step
from poolwright.traces.times.time_columns import time_columns

MOST_BYTES = 1 << 30
EXAMPLE = Path(__file__).with_name("example.csv")
_ENOUGH_TO_TELL = 20  # rows, for uneven times to mean a job log


def read_demand(path: str | Path, hints: Hints) -> Demand:
    if hints.premium_share is not None and not 0 <= hints.premium_share <= 1:
        raise InputError(f"--premium-share {hints.premium_share:g} must be from 0 to 1")
    is_example = str(path) == "example" and not Path(path).is_file()
    table = Table(EXAMPLE if is_example else path, hints, MOST_BYTES)
    if is_example:
        table.note("the example is generated, not real demand")
    timeline, columns = _sorted_out(table)
    demand = read_counts(table, timeline, columns) if columns.all else read_jobs(table, timeline)
    if hints.gaps == "zero":
        demand = with_gaps_as_zero(demand)
    return replace(demand, notes=tuple(table.notes), reading=tuple(table.reading.items()))


def _sorted_out(table: Table) -> tuple[RowTimes, CountColumns]:
    """The times, and the columns of counts, of which a job log has none."""
    hints, times = table.hints, time_columns(table)
    said_jobs = hints.values == "jobs" or hints.length_column
    said_counts = any((hints.count_column, hints.premium_column, hints.basic_column))
    said_counts |= hints.values not in (None, "jobs")
    if said_jobs and said_counts:
        raise InputError(
            "--values jobs and --length-column are for a job log, and do not go with the "
            "flags for a table of counts; keep one kind"
        )
    like_jobs = bool(said_jobs) or (not said_counts and _has_job_columns(table))
    timeline = read_row_times(table, times, optional=like_jobs)
    if like_jobs and (said_jobs or not has_plain_counts(table) or not _is_even(table, timeline)):
        return timeline, CountColumns()
    columns = named_columns(table, times)
    return timeline, columns if columns.all else _unnamed_columns(table, timeline)


def _is_even(table: Table, timeline: RowTimes) -> bool:
    """Whether rows come at one step, and last as long if they have an end."""
    wall = timeline.dates.start.wall
    steps = np.diff(np.unique(wall))
    if not len(steps):
        return True
    if np.median(steps) <= 1 and len(wall) > 1.25 * len(steps) + 1 and not table.of_kind("text"):
        return False  # a busy log with whole seconds
    step, end = usual_step(steps), end_column(table, timeline)
    if step is None or end is None:
        return step is not None
    lengths = read_other_times(table, end, timeline.dates.order).wall - wall
    return bool(np.mean(np.abs(lengths - step) <= 0.2 * step) > 0.8)


def _has_job_columns(table: Table) -> bool:
    identity = id_column(table)
    named_for_jobs = identity is not None and squashed(table.names[identity]) != "id"
    return named_for_jobs or length_column(table) is not None


def _unnamed_columns(table: Table, timeline: RowTimes) -> CountColumns:
    """Where no name tells, even steps mean a table, and uneven ones a job log (no columns)."""
    hints = table.hints
    end = end_column(table, timeline)
    taken = [*timeline.columns, end, id_column(table)]
    if hints.class_column:
        taken.append(table.find(hints.class_column, "--class-column"))
    numbers = [
        column
        for column in table.of_kind("number")
        if column not in taken and not has_word(table.names[column], ["id", "index"])
    ]
    wall = timeline.dates.start.wall
    steps = np.diff(np.unique(wall))
    even = _is_even(table, timeline)
    if not numbers:
        steady = even and len(steps) + 1 == len(wall) > 2 and end is None
        others = [column for column in range(len(table.names)) if column not in taken]
        if hints.values or (steady and others and not (hints.class_column or hints.premium_class)):
            _check_not_spoilt_counts(table, others)
        if steady:
            table.note("no column holds counts, so each row is read as one job")
        return CountColumns()
    if even or hints.values:
        if len(numbers) > 1:
            raise which_column(table, numbers)
        if has_word(table.heading(numbers[0]), ["price", "mwh", "kwh"]):
            raise table.error(
                f"column {table.listed(numbers)} holds prices; give --prices, or --count-column"
            )
        return CountColumns(both=numbers)
    if end is None and (len(wall) < _ENOUGH_TO_TELL or grid_step(steps)):
        raise which_column(table, numbers)
    table.note(
        "the times are uneven, so each row is read as one job; "
        "if a column holds counts, give --count-column"
    )
    return CountColumns()


def _check_not_spoilt_counts(table: Table, others: list[int]) -> None:
    """Counts that are all empty, or all carry some unit, must not pass for one job a row."""
    spoilt = [
        column
        for column in others
        if all(text[:1].isdigit() for text in table.sample(column))
        and table.kinds[column] != "date"
    ]
    if spoilt or table.hints.values:
        raise table.error(
            f"found no plain numbers in {table.listed(spoilt or others) or 'any column'}; "
            "export unformatted data, or give --values jobs if each row is a job"
        )
