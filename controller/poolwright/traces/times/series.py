"""The series of a long table: rows at the same time that differ by class, host or region."""

import numpy as np

from poolwright.traces.files.cells import Rows
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes


def series_of(table: Table, timeline: RowTimes, taken: list[int], classes: Rows | None) -> Rows:
    """A number for each row. Columns of text count as far as they tell repeated times apart."""
    series = np.zeros(len(table), np.intp) if classes is None else classes
    texts = [column for column in table.of_kind("text") if column not in taken]
    series, used = split_by(table, timeline, texts, series)
    if used:
        table.note(f"rows at the same time differ in {table.listed(used)}, and are added up")
    return series


def split_by(
    table: Table, timeline: RowTimes, columns: list[int], series: Rows
) -> tuple[Rows, list[int]]:
    """The finer series, and the columns that made them so."""
    used: list[int] = []
    again = repeats(timeline, series) if columns else 0
    for column in columns:
        if not again:
            break
        codes, labels = table.cells(column).labels()
        finer = np.unique(series * len(labels) + codes, return_inverse=True)[1]
        left = repeats(timeline, finer)
        if left < again and (finer.max() < len(table) / 2 or len(table) < 4):
            series, again = finer, left
            used.append(column)
    return series, used


def repeats(timeline: RowTimes, series: Rows) -> int:
    """How many rows have the time of an earlier row of their series."""
    start = timeline.dates.start
    times = start.wall - np.nan_to_num(start.offset)
    order = np.lexsort((times, series))
    return int(((np.diff(times[order]) == 0) & (np.diff(series[order]) == 0)).sum())
