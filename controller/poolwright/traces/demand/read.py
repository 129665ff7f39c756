"""A file to demand: the one reader of inspect, replay and dry-run.

The first thing to settle is whether each row is a job, or a count for a stretch of time. Flags
decide that if they can, then the names of the columns, and last the evenness of the times.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from poolwright.errors import InputError
from poolwright.traces.demand import Demand, count_columns
from poolwright.traces.demand.count_columns import CountColumns, has_plain_counts, which_column
from poolwright.traces.demand.counts import read_counts
from poolwright.traces.demand.jobs import id_column, read_jobs
from poolwright.traces.demand.lengths import length_column
from poolwright.traces.demand.reshape import with_gaps_as_zero
from poolwright.traces.files import names
from poolwright.traces.files.json_records import RECORDS
from poolwright.traces.files.names import has_word, is_arrival, squashed
from poolwright.traces.files.table import Table
from poolwright.traces.hints import Hints
from poolwright.traces.times.dates import DAY
from poolwright.traces.times.row_times import RowTimes, read_row_times
from poolwright.traces.times.series import split_by, steps_within
from poolwright.traces.times.stamps import read_other_times
from poolwright.traces.times.steps import grid_step, is_regular, usual_step
from poolwright.traces.times.time_columns import end_column, other_time, time_columns
from poolwright.traces.times.zones import instants, spelled

MOST_BYTES = 1 << 30
EXAMPLE = Path(__file__).with_name("example.csv")
_FAR = 300 * DAY  # A mistyped year moves a row by at least this much.
_FEWEST_JOBS = 20  # With fewer rows, uneven times do not show that a file is a job log.


def read_demand(path: str | Path, hints: Hints) -> Demand:
    if hints.premium_share is not None and not 0 <= hints.premium_share <= 1:
        raise InputError(f"--premium-share {hints.premium_share:g} must be from 0 to 1")
    for name in ("premium_column", "basic_column", "premium_share", "premium_class"):
        if hints.one_class and getattr(hints, name) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for a farm of two pools; leave it out, and pick a "
                "series with --count-column"
            )
    is_example = str(path) == "example" and not Path(path).is_file()
    table = Table(EXAMPLE if is_example else path, hints, MOST_BYTES)
    if is_example:
        table.note("the example is generated, not real demand")
    timing, columns = _times_and_counts(table)
    demand = read_counts(table, timing, columns) if columns.all else read_jobs(table, timing)
    if hints.gaps == "zero":
        demand = with_gaps_as_zero(demand)
    strays = _strays(table, timing, demand)
    return replace(
        demand, notes=tuple(table.notes), reading=tuple(table.reading.items()), strays=strays
    )


def _strays(table: Table, timing: RowTimes, demand: Demand) -> tuple[tuple[float, str], ...]:
    """On each side, the nearest row that lies far from the rest, as with a mistyped year."""
    wall = timing.wall
    if len(wall) < 3:
        return ()
    bulk = np.sort(wall[:: len(wall) // 10_000 + 1])
    few = max(len(bulk) // 100, 1)
    low, high = bulk[few], bulk[-1 - few]
    limit = max(_FAR, 3 * (high - low))
    if low - limit <= wall.min() and wall.max() <= high + limit:
        return ()
    times = instants(timing.dates.start, timing.zone)[0]
    far = np.maximum(low - wall, wall - high) > limit
    found = []
    for side, flag, edge in (
        (wall < low, "--from", np.floor(times[~far].min())),
        (wall > high, "--to", np.floor(times[~far].max() + max(demand.step_seconds or 1, 1))),
    ):
        if len(rows := np.flatnonzero(far & side)):
            row = rows[np.abs(times[rows] - edge).argmin()]
            years = names.counted(round(abs(times[row] - edge) / (365.25 * DAY)), "year")
            cure = f"{flag} {spelled(edge).replace(' ', 'T')}Z"
            problem = f"lies {years} from the rest; fix its year, or leave it out with {cure}"
            found.append((times[row], str(table.cell_error(timing.columns[0], row, problem))))
    return tuple(found)


def _times_and_counts(table: Table) -> tuple[RowTimes, CountColumns]:
    """The time of each row, and the columns of counts. A job log has no such columns."""
    hints, times = table.hints, time_columns(table)
    said_jobs = hints.values == "jobs" or bool(hints.length_column)
    said_counts = hints.has_count_flag or hints.values not in (None, "jobs")
    if said_jobs and said_counts:
        raise InputError(
            "--values jobs and --length-column are for a job log, and do not go with the "
            "flags for a table of counts; keep one kind"
        )
    has_counts = said_counts or has_plain_counts(table)
    like_jobs = said_jobs or (not said_counts and _has_job_columns(table, times))
    may_be_jobs = is_arrival(table.names[times[0]]) and not has_counts
    timing = read_row_times(table, times, optional=like_jobs or may_be_jobs)
    if said_jobs or (like_jobs and not (has_counts and _is_even(table, timing))):
        return timing, CountColumns()
    columns = count_columns.named_columns(table, times)
    return timing, columns if columns.all else _unnamed_columns(table, timing, columns)


def _is_even(table: Table, timing: RowTimes) -> bool:
    """Whether the rows are evenly spaced, and each lasts one step if it states its end."""
    wall = timing.wall
    steps = np.diff(np.unique(wall))
    if not len(steps):
        return True
    crowded = len(wall) > 1.25 * len(steps) + 1 and not table.of_kind("text")
    if crowded and (np.median(steps) <= 1 or table.layout.form == RECORDS):
        return False  # It is a busy log with a coarse clock.
    step, end = usual_step(steps), end_column(table, timing.columns)
    if step is None or end is None:
        return step is not None
    lengths = read_other_times(table, end, timing.dates.order).wall - wall
    return bool(np.mean(np.abs(lengths - step) <= 0.2 * step) > 0.8)


def _has_job_columns(table: Table, times: list[int]) -> bool:
    """Whether there is a job's id or length, or an arrival beside a start, end or outcome."""
    if id_column(table) not in (None, *table.named("id")) or length_column(table) is not None:
        return True
    later = other_time(table, times, names.START_WORDS | names.END_WORDS | names.LEAVE_WORDS)
    has_outcome = table.named("conclusion") or (table.named("id") and table.named("status"))
    return is_arrival(table.names[times[0]]) and (later is not None or bool(has_outcome))


def _unnamed_columns(table: Table, timing: RowTimes, columns: CountColumns) -> CountColumns:
    """Where no name shows the counts, even steps mean a table, and uneven ones a job log."""
    hints = table.hints
    end = end_column(table, timing.columns)
    taken = [*timing.columns, end, id_column(table)]
    if hints.class_column:
        taken.append(table.find(hints.class_column, "--class-column"))
    numbers = table.of_kind("number", besides=taken)
    numbers = [column for column in numbers if not table.has_word(column, ["id", "index"])]
    wall = timing.wall
    steps = np.diff(np.unique(wall))
    even = _is_even(table, timing)
    if not numbers:
        times_differ = len(steps) + 1 == len(wall)
        steady = even and times_differ and len(wall) > 2 and end is None
        others = [column for column in range(len(table.names)) if column not in taken]
        if hints.values or (steady and others and not (hints.class_column or hints.premium_class)):
            _refuse_unreadable_counts(table, others)
        if steady:
            table.note("no column holds counts, so each row is read as one job")
        return CountColumns()
    if even or hints.values or columns.series or _are_staggered(table, timing, numbers):
        # Grafana calls its first column Time, and has a column for each series.
        are_series = hints.one_class and squashed(table.reading["time"]) == "time"
        if len(numbers) > 1 and not are_series:
            raise which_column(table, numbers)
        if has_word(table.heading(numbers[0]), ["price", "mwh", "kwh"]):
            raise table.error(
                f"column {table.listed(numbers[:1])} is about energy, not arrivals; "
                "give --count-column, or --prices if it holds prices"
            )
        return CountColumns(both=numbers, series=columns.series)
    is_log = end is not None or table.layout.form == RECORDS
    if not is_log and (len(wall) < _FEWEST_JOBS or grid_step(steps)):
        raise which_column(table, numbers)
    table.note(
        "the times are uneven, so each row is read as one job; "
        "if a column holds counts or running jobs, give --count-column"
    )
    return CountColumns()


def _are_staggered(table: Table, timing: RowTimes, numbers: list[int]) -> bool:
    """Whether the times are even within each series, though not across them."""
    if len(numbers) > 1:
        return all(is_regular(np.diff(timing.wall[table.cells(c).filled])) for c in numbers)
    series, used = split_by(table, timing, table.of_kind("text"))
    return bool(used) and is_regular(steps_within(timing, series))


def _refuse_unreadable_counts(table: Table, others: list[int]) -> None:
    """Counts that are all empty, or all carry some unit, must not pass for one job a row."""
    undated = [column for column in others if table.kinds[column] != "date"]
    unreadable = [c for c in undated if all(text[:1].isdigit() for text in table.sample(c))]
    if unreadable or table.hints.values:
        raise table.error(
            f"found no plain numbers in {table.listed(unreadable or others) or 'any column'}; "
            "export unformatted data, or give --values jobs if each row is a job"
        )
