"""A column of times, whether they are dates, Unix times or seconds from some start.

A number does not say what it counts, so the size of the column's usual value decides.
"""

import re

import numpy as np

from poolwright.errors import InputError
from poolwright.model.types import Array
from poolwright.traces.files.cells import bare, is_missing
from poolwright.traces.files.delimited import SWF
from poolwright.traces.files.json_records import PROMETHEUS
from poolwright.traces.files.names import has_word, quoted, stated_unit
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.spellings import match_date
from poolwright.traces.files.table import Table
from poolwright.traces.hints import DateOrder
from poolwright.traces.times import dates
from poolwright.traces.times.dates import DAY, LATEST, YEARS, Dates, Stamps

EARLIEST_UNIX = 1e8  # This is in 1973. Smaller numbers count from the start of a recording.
_NEVER = ("0000-00-00", "0001-01-01", "9999-12-31", "pending")
_SERIAL_1970, _SERIAL_2100 = 25569, 73051  # a spreadsheet's day numbers


def read_times(table: Table, column: int, order: DateOrder | None = None) -> Dates:
    if table.kinds[column] == "number":
        return Dates(_numeric(table, column))
    order = order or table.hints.date_order
    if order is None and table.has_word(column, ["mtu"]):
        order = "dmy"  # ENTSO-E names the column so, and writes the day first.
    try:
        return dates.read_dates(table.cells(column), match_date, order)
    except dates.UnclearDateOrderError as unclear:
        problem = "may have the day or the month first; give --date-order dmy or --date-order mdy"
        raise table.cell_error(column, unclear.row, problem) from None


def read_other_times(table: Table, column: int, order: DateOrder | None) -> Stamps:
    """The times of a second column, in which a cell may be empty."""
    stamps = read_times(table, column, order).start
    if np.isnan(stamps.wall).any() and table.kinds[column] != "number":
        cells = table.cells(column)
        for shape in cells.shapes():
            unread = () if is_missing(shape.text) else shape.rows[np.isnan(stamps.wall[shape.rows])]
            for row in unread:
                if not is_never(cells.text(row)):
                    raise not_a_time(table, column, row, "empty it")
    return stamps


def is_never(text: str) -> bool:
    """An empty cell, or what programs write for a time that has not come."""
    return is_missing(text) or text.lower().startswith(_NEVER)


def not_a_time(table: Table, column: int, row: int, cure: str) -> InputError:
    span = match_date(bare(table.cells(column).text(row)))
    if span and len(year := span[0]["year"]) == 4 and int(year) not in YEARS:
        problem = f"has the year {year}, which is outside {YEARS[0]} to {YEARS[-1]}; fix the year"
    else:
        problem = f"is not a time such as 2025-01-31 14:00; fix it or {cure}"
    return table.cell_error(column, row, problem)


def _numeric(table: Table, column: int) -> Stamps:
    values, name = read_numbers(table, column).values, table.heading(column)
    known = values[values >= 0]
    if not len(known):
        return Stamps.unknown(len(values))
    usual = float(np.median(known[:: len(known) // 1000 + 1]))
    is_finer_than_seconds = usual >= EARLIEST_UNIX * 1000
    wall, offset = np.where(values >= 0, values, np.nan), 0.0
    if table.layout.form == SWF:
        begins = re.search(r"UnixStartTime: *(\d{1,10})\b", table.layout.title)
        wall += int(begins[1]) if begins else 0
    elif table.layout.form == PROMETHEUS:
        pass  # Its times are always Unix seconds.
    elif (packed := _packed_dates(values, usual)) is not None:
        wall, offset = packed, np.nan
    elif is_finer_than_seconds or (known.min() >= EARLIEST_UNIX and usual < LATEST):
        wall /= 1000 ** int(np.log10(usual / EARLIEST_UNIX) // 3)  # s, ms, µs or ns
    elif usual >= EARLIEST_UNIX and np.mean(known < usual / 2) < 0.1:
        wall[wall < EARLIEST_UNIX] = np.nan  # a few zeros among Unix times
    elif _are_serial_days(known, name):
        table.note(
            f"read column {quoted(name.strip())} as a spreadsheet's day numbers; "
            "if they are seconds, end its name with _s"
        )
        wall, offset = np.round((wall - _SERIAL_1970) * DAY), np.nan
    else:
        unit = stated_unit(name) or 1
        table.note(
            f"column {quoted(name.strip())} has no dates, so it counts from 1970-01-01 in units "
            f"of {unit:g} s; to change the unit, end its name with ms, s, min, h or d"
        )
        wall *= unit
    if is_finer_than_seconds:
        wall[wall < EARLIEST_UNIX] = np.nan  # seconds among milliseconds
    wall[wall >= LATEST] = np.nan
    return Stamps(wall, np.full(len(wall), offset))


def _packed_dates(values: Array, usual: float) -> Array | None:
    """20250131, with or without hours, minutes and seconds, if every value is such a date."""
    digits = len(str(int(usual)))
    if digits not in (8, 10, 12, 14) or not 1970 <= usual // 10 ** (digits - 4) < 2100:
        return None
    known = ~np.isnan(values)
    date, clock = np.divmod(values[known] * 10 ** (14 - digits), 1e6)
    hour, minute, second = clock // 1e4, clock // 100 % 100, clock % 100
    days = dates.civil_seconds(date // 1e4, date // 100 % 100, date % 100)
    if np.isnan(days).any() or (hour > 24).any() or (np.maximum(minute, second) > 59).any():
        return None
    wall = np.full(len(values), np.nan)
    wall[known] = days + hour * 3600 + minute * 60 + second
    return wall


def _are_serial_days(known: Array, name: str) -> bool:
    in_range = known.min() > _SERIAL_1970 and known.max() < _SERIAL_2100
    if not in_range or (stated_unit(name) or DAY) <= 1:
        return False
    has_times_of_day = np.ptp(known) < 1500 and bool((np.diff(np.unique(known)) < 1).any())
    return has_word(name, ["date", "datetime", "day", "datum"]) or bool(has_times_of_day)
