"""Which of its two instants a local time in the repeated autumn hour stands for.

Only the order of the rows shows it. `before` and `after` are the two instants, as in zones.py.
"""

from collections import defaultdict
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.table import Table
from poolwright.traces.times.dates import DAY, Stamps
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.steps import is_rising
from poolwright.traces.times.zones import instants

# These change their clocks at the same instant, so each repeats a different local hour.
_EUROPE = ("Europe/Brussels", "Europe/London", "Europe/Athens")


def after_step_back(before: Array, after: Array) -> Mask:
    """The rows of a repeated hour that follow the clock's step back, in the order of the file."""
    rows = np.flatnonzero(after > before)
    second = np.zeros(len(before), bool)
    direction = -1 if before[0] > before[-1] else 1
    for night in np.unique(before[rows] // DAY):
        hour = rows[before[rows] // DAY == night][::direction]
        step_back = np.maximum.accumulate(before[hour]) - before[hour]
        # A small step back is only a row that is out of order.
        second[hour] = np.logical_or.accumulate(step_back > (after - before)[hour] / 4)
    return second


def second_readings(before: Array, after: Array, series: Rows, values: Array) -> Mask:
    """Where a series has two rows with the same local time, the second is the later instant.

    A row that is merely repeated has the same values as its twin, and goes with it.
    """
    second = after_step_back(before, after)
    alike = defaultdict(list)
    for row in np.flatnonzero(after > before)[:: -1 if before[0] > before[-1] else 1]:
        alike[series[row], before[row]].append(row)
    for rows in alike.values():
        if len(rows) > 1:
            differs = [values[:, row].tobytes() != values[:, rows[0]].tobytes() for row in rows]
            second[rows] = differs if any(differs) else np.arange(len(rows)) > 0
    return second


def with_evident_zone(table: Table, timing: RowTimes, series: Rows, values: Array) -> RowTimes:
    """Infer the zone of a file that has two values for just the hour that a zone repeats."""
    wall, offset = timing.wall, timing.dates.start.offset
    has_no_zone = timing.zone_is_assumed and str(timing.zone) == "UTC" and np.isnan(offset).all()
    if not has_no_zone or is_rising(wall):
        return timing
    if not series.any() and np.diff(np.sort(wall)).all():  # This is far quicker than what follows.
        return timing
    order = np.lexsort((wall, series))
    twice = np.flatnonzero((np.diff(wall[order]) == 0) & (np.diff(series[order]) == 0))
    one, other = order[twice], order[twice + 1]
    clashes = other[(np.abs(values[:, one] - values[:, other]) > 0).any(axis=0)]
    for name in _EUROPE if len(clashes) else ():
        before, after = instants(Stamps(wall[clashes], offset[clashes]), ZoneInfo(name))
        if (after > before).all():
            table.note(
                f"{table.where(clashes[0])} repeats the hour in which summer time ends in "
                f"{name}, so times are read in that zone; --timezone names another"
            )
            return replace(timing, zone=ZoneInfo(name))
    return timing
