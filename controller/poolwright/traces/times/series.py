"""The series of a long table: rows that differ by class, host or region.

Nothing says which columns of text name a series. A column does if the rows of each of its values
have fewer equal times, or a longer and even step, than all rows together.
"""

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.cells import Rows
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.steps import LONGEST_SCRAPE, is_regular


def series_of(table: Table, timing: RowTimes, taken: list[int], classes: Rows | None) -> Rows:
    """The number of each row's series."""
    series, used = split_by(table, timing, table.of_kind("text", besides=taken), classes)
    if used:
        table.note(f"the rows differ in {table.listed(used)}, and those series are added up")
    return series


def split_by(
    table: Table, timing: RowTimes, columns: list[int], classes: Rows | None = None
) -> tuple[Rows, list[int]]:
    """The number of each row's series, and those of the `columns` that tell series apart."""
    series = np.zeros(len(table), np.intp) if classes is None else classes
    used: list[int] = []
    steps = steps_within(timing, series) if columns else np.zeros(0)
    for column in columns:
        if not len(steps) or (steps.all() and np.median(steps) >= LONGEST_SCRAPE):
            break  # No times are equal, and they are too far apart to be interleaved scrapes.
        codes, labels = table.labels(column)
        finer = np.unique(series * len(labels) + codes, return_inverse=True)[1]
        if finer.max() >= len(table) / 2 and len(table) >= 4:
            continue  # It is free text, or an id.
        own = steps_within(timing, finer)
        interleaved = is_regular(own) and np.median(own) > 1.5 * np.quantile(steps, 0.25)
        if (own == 0).sum() < (steps == 0).sum() or interleaved:
            series, steps = finer, own
            used.append(column)
    return series, used


def steps_within(timing: RowTimes, series: Rows) -> Array:
    """The time from each row to the next of its series."""
    times = timing.wall - np.nan_to_num(timing.dates.start.offset)
    order = np.lexsort((times, series))
    return np.asarray(np.diff(times[order])[np.diff(series[order]) == 0])
