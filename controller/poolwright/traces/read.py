"""A file to demand: the one reader of inspect, replay and dry-run."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poolwright.errors import InputError
from poolwright.traces.count_columns import CountColumns, named_columns, which_column
from poolwright.traces.counts import read_counts
from poolwright.traces.demand import Demand
from poolwright.traces.hints import Hints
from poolwright.traces.jobs import id_column, length_column, read_jobs
from poolwright.traces.reshape import with_gaps_as_zero
from poolwright.traces.samples import end_column
from poolwright.traces.steps import grid_step, usual_step
from poolwright.traces.table.names import has_word, squashed
from poolwright.traces.table.table import Table
from poolwright.traces.timeline import Timeline, read_timeline, time_columns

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
    times = time_columns(table)
    said_jobs = _said_to_be_jobs(table)
    columns = CountColumns() if said_jobs else named_columns(table, times)
    named_jobs = said_jobs or (not columns.all and not hints.values and _has_job_columns(table))
    timeline = read_timeline(table, times, optional=named_jobs)
    if not named_jobs and not columns.all:
        columns = _unnamed_columns(table, timeline)
    demand = read_counts(table, timeline, columns) if columns.all else read_jobs(table, timeline)
    if hints.gaps == "zero":
        demand = with_gaps_as_zero(demand)
    return replace(demand, notes=tuple(table.notes), reading=tuple(table.reading.items()))


def _said_to_be_jobs(table: Table) -> bool:
    hints = table.hints
    jobs = hints.values == "jobs" or bool(hints.length_column)
    counts = hints.count_column or hints.premium_column or hints.basic_column
    if jobs and (counts or hints.values not in (None, "jobs")):
        raise InputError(
            "--values jobs and --length-column are for a job log, and do not go with the "
            "flags for a table of counts; keep one kind"
        )
    return jobs


def _has_job_columns(table: Table) -> bool:
    identity = id_column(table)
    named_for_jobs = identity is not None and squashed(table.names[identity]) != "id"
    return named_for_jobs or length_column(table) is not None


def _unnamed_columns(table: Table, timeline: Timeline) -> CountColumns:
    """Where no name tells, even steps mean a table, and uneven ones a job log (no columns)."""
    hints = table.hints
    taken = [*timeline.columns, end_column(table, timeline), id_column(table)]
    if hints.class_column:
        taken.append(table.find(hints.class_column, "--class-column"))
    numbers = [
        column
        for column in table.of_kind("number")
        if column not in taken and not has_word(table.names[column], ["id", "index"])
    ]
    wall = timeline.dates.start.wall
    steps = np.diff(np.unique(wall))
    even = not len(steps) or usual_step(steps) is not None
    if not numbers:
        steady = even and len(steps) + 1 == len(wall) > 2 and taken[len(timeline.columns)] is None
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
    has_end = taken[len(timeline.columns)] is not None
    if not has_end and (len(wall) < _ENOUGH_TO_TELL or grid_step(steps)):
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
