"""The rows of a table of counts or prices: in order, each once, and each with an end.

Exports may be shuffled, or overlap where they were joined. A row that is repeated is dropped, but
two values for one time are an error, since they show that the time was misread.
"""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files import names
from poolwright.traces.files.cells import Rows
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.stamps import read_other_times
from poolwright.traces.times.steps import is_rising, is_uneven, row_ends
from poolwright.traces.times.summer_time import second_readings, with_evident_zone
from poolwright.traces.times.time_columns import end_column
from poolwright.traces.times.zones import instants, spelled


@dataclass(frozen=True)
class Samples:
    """Sorted by series and then by time."""

    rows: Rows | slice  # of the table
    series: Rows
    times: Array
    ends: Array | None  # where the file gives them
    values: Array  # a row for each column that was read
    zone: tzinfo


def read_samples(table: Table, timing: RowTimes, series: Rows, values: Array) -> Samples:
    timing = with_evident_zone(table, timing, series, values)
    times, after = instants(timing.dates.start, timing.zone)
    skipped, repeated = after < times, after > times
    has_value = ((values > 0) | (values < 0)).any(axis=0)
    problem = (
        f"is in the hour that summer time skips in {timing.zone}; give the right "
        "--timezone, or state one such as UTC+1 in the column's name"
    )
    table.refuse(skipped & has_value, timing.columns[0], problem)
    if repeated.any():
        times = np.where(second_readings(times, after, series, values), after, times)
    if skipped.all():
        raise table.error("it has no rows of data")
    rows: Rows | slice = slice(None)  # A clean file needs no copies.
    if skipped.any() or not (is_rising(times) and (series[1:] >= series[:-1]).all()):
        rows = np.flatnonzero(~skipped)
        rows = rows[np.lexsort((times[rows], series[rows]))]
        rows = _without_repeats(table, rows, series, times, values, timing.zone)
    ends = _stated_ends(table, timing, times, rows, series[rows])
    table.reading["zone"] = zone_reading(timing)
    return Samples(rows, series[rows], times[rows], ends, values[:, rows], timing.zone)


def zone_reading(timing: RowTimes) -> str:
    local = np.isnan(timing.dates.start.offset).any()
    return str(timing.zone) if local else f"as each time states; shown in {timing.zone}"


def intervals(
    table: Table, timing: RowTimes, samples: Samples, *, is_gauge: bool = False
) -> tuple[Array, Array, Rows]:
    """The start and the end of each distinct time, and each sample's index into them."""
    starts, index = distinct(samples.times)
    if samples.ends is not None:
        ends = np.zeros(len(starts))
        ends[index] = samples.ends
        # An end that is off by the repeated hour, or by a second as in 09:59:59, is the next start.
        overlap = np.append(ends[:-1] - starts[1:], 0)
        is_off = (np.abs(overlap) <= 1) & (ends - starts > 30)
        for row in np.flatnonzero(overlap == 3600):
            time, zone = starts[row], samples.zone
            is_off[row] = spelled(time, zone) == spelled(time + 3600, zone)
        ends -= np.where(is_off, overlap, 0)
        if (overlaps := ends[:-1] > starts[1:]).any():
            raise table.error(
                "this row overlaps the next in time; keep one resolution, or give --values jobs "
                "if each row is a job",
                np.arange(len(table))[samples.rows][(index == overlaps.argmax()).argmax()],
            )
        return starts, ends, index
    if len(starts) < 2:
        raise table.error("it has one time only, so the length of its row is unknown; add a row")
    if len(timing.columns) == 1 and table.has_word(timing.columns[0], names.END_WORDS):
        table.note(f"column {table.listed(timing.columns)} gives the end of each row")
        # With time running backwards, the ends are starts.
        return -row_ends(-starts[::-1], is_gauge=is_gauge)[::-1], starts, index
    if not is_gauge and is_uneven(starts):
        table.note(
            "the times are uneven, so each row lasts until the next; "
            "if each row is a job, give --values jobs"
        )
    return starts, row_ends(starts, is_gauge=is_gauge), index


def distinct(times: Array) -> tuple[Array, Rows]:
    if is_rising(times):
        return times, np.arange(len(times))
    unique = np.unique(times)
    return unique, unique.searchsorted(times)


def _without_repeats(
    table: Table, rows: Rows, series: Rows, times: Array, values: Array, zone: tzinfo
) -> Rows:
    again = np.append(False, (np.diff(times[rows]) == 0) & (np.diff(series[rows]) == 0))
    if not again.any():
        return rows
    firsts = np.flatnonzero(~again)
    low, high = (pick.reduceat(values[:, rows], firsts, axis=1) for pick in (np.fmin, np.fmax))
    if (clashes := (low < high).any(axis=0)).any():
        one, other = rows[firsts[clashes.argmax()] :][:2]
        raise table.error(
            f"{spelled(times[one], zone)} comes again with another value (see "
            f"{table.where(one)}); give --timezone if summer time ends there, --time-column "
            "DATE,HOUR if the hour or slot stands apart, --class-column if rows differ by class, "
            "or --values jobs if each row is a job",
            other,
        )
    values[:, rows[firsts]] = high  # A later export may have filled an empty cell.
    table.note(f"dropped {names.counted(int(again.sum()), 'repeated row')}")
    return rows[firsts]


def _stated_ends(
    table: Table, timing: RowTimes, times: Array, rows: Rows | slice, series: Rows
) -> Array | None:
    stamps = timing.dates.end
    column = end_column(table, timing.columns) if len(timing.columns) == 1 else None
    if column is not None:
        stamps = read_other_times(table, column, timing.dates.order)
    if stamps is None:
        return None
    before, after = instants(stamps, timing.zone)
    ends = np.where(before > times, before, after)[rows]
    starts = times[rows]
    if not (wrong := ~(ends > starts)).any():
        return ends
    places, same_series = np.arange(len(table))[rows], np.diff(series) == 0
    in_order = len(set(np.sign(np.diff(places)[same_series]))) == 1  # forwards or backwards
    if not in_order or wrong.mean() >= 0.5:
        raise table.error(
            "this row does not end after it starts; fix it, or give --timezone if summer time "
            "ends there",
            places[wrong.argmax()],
        )
    table.note(
        f"{table.where(places[wrong.argmax()])} does not end after it starts; since the starts are "
        f"in order, they decide for {names.counted(int(wrong.sum()), 'such row')}"
    )
    following = np.append(np.where(same_series, starts[1:], np.inf), np.inf)
    usual = np.median((ends - starts)[~wrong])
    return np.where(wrong, np.minimum(following, starts + usual), ends)
