"""A date beside the time of day, the hour, the number of a slot, or an hour and its quarter.

Electricity markets write times so. They count from 1, and give the end of each hour or slot.
"""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.types import Array
from poolwright.traces.files import names
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.spellings import match_clock
from poolwright.traces.files.table import Table
from poolwright.traces.times.dates import DAY, Dates, Stamps, read_dates
from poolwright.traces.times.time_columns import is_hour
from poolwright.traces.times.zones import instants

_LONGEST_DAY = DAY + 3600
_SLOT_SECONDS = (3600, 1800, 900, 300)
_SLOT_NAMES = {1800: "sett|half|^(sp|hh)$|時刻コード|コマ", 900: "quarter|viertel|^qh?$"}


def with_time_of_day(table: Table, columns: list[int], dates: Dates, zone: tzinfo) -> Dates:
    days, column, slot = dates.start, columns[0], 3600
    is_number = table.kinds[column] == "number"
    if is_number:
        numbers = read_numbers(table, column).values
        slot = _slot_seconds(table, column, numbers)
        numbers[(numbers < 0) | (numbers * slot > _LONGEST_DAY)] = np.nan
        clock = Dates(Stamps(numbers * slot, days.offset))
    else:
        clock = read_dates(table.cells(column), match_clock)
    seconds, offset = clock.start.wall, np.fmax(clock.start.offset, days.offset)
    problem = "is not an hour or a slot of the day; fix it or give --time-column"
    table.refuse(np.isnan(seconds), column, problem)
    are_slots = slot < 3600 or (is_number and table.has_word(column, ["slot"]))
    are_ends = seconds.max() >= DAY or table.has_word(column, ["ending", "he"])
    if (are_slots or are_ends) and seconds.min() > 0:
        if not are_slots:
            table.note(f"column {table.quoted(column)} gives the end of each row, up to hour 24")
            slot = np.diff(np.unique(seconds), prepend=0).min()
        # Markets number the 23 or 25 hours of a day on which the clocks change straight through.
        # So a day that does not end at hour 24 keeps the offset that it had at midnight.
        distinct_days, day = np.unique(days.wall, return_inverse=True)
        day_ends = np.zeros(len(distinct_days))
        np.maximum.at(day_ends, day, seconds)
        at_midnight = days.wall - instants(days, zone)[0]
        offset = np.where((day_ends[day] != DAY) & np.isnan(offset), at_midnight, offset)
        seconds = seconds - slot
    if are_slots:
        length = format_duration(slot)
        table.note(f"column {table.quoted(column)} numbers slots of {length} from midnight")
    if len(columns) > 1:
        seconds = seconds + _within_hour(table, columns[1])
    end = clock.end and Stamps(days.wall + clock.end.wall, clock.end.offset)
    return replace(dates, start=Stamps(days.wall + seconds, offset), end=end)


def _slot_seconds(table: Table, column: int, numbers: Array) -> int:
    """The longest slot at which the numbers fit in a day, or the one that the name gives."""
    name = table.squashed[column]
    longest = next((s for s, said in _SLOT_NAMES.items() if re.search(said, name)), 3600)
    if is_hour(table, column) and np.mean(numbers > 25) < 0.1:  # The few above 25 are mistakes.
        return 3600
    highest = np.fmax.reduce(numbers)
    return next((s for s in _SLOT_SECONDS if s <= longest and highest * s <= _LONGEST_DAY), 300)


def _within_hour(table: Table, column: int) -> Array:
    """Seconds, from minutes or from a number such as that of the quarter."""
    numbers = read_numbers(table, column).values
    lowest, highest = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    if names.stated_unit(table.names[column]) == 60 or highest > 12:
        # Minutes that run up to 60 give the end of each row.
        seconds = (numbers - lowest if highest == 60 else numbers) * 60
    else:
        first = 1 if lowest > 0 else 0
        parts = next((n for n in (2, 4, 6) if highest - first < n), 12)
        seconds = (numbers - first) * 3600 / parts
    problem = "is not a minute or a quarter of an hour; fix it or give --time-column"
    table.refuse(~((seconds >= 0) & (seconds < 3600)), column, problem)
    return np.asarray(seconds)
