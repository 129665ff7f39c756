"""The time of each row as it is written, its zone, and which rows are not data.

A row with no time may be a footer, a repeated header or a job that has not arrived. Those are
dropped. Any other such row is an error, since dropping it would lose demand without a word.
"""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files import names
from poolwright.traces.files.cells import Mask
from poolwright.traces.files.delimited import SWF
from poolwright.traces.files.pools import keep_where
from poolwright.traces.files.spellings import kind_of, match_number
from poolwright.traces.files.table import Table
from poolwright.traces.times.dates import Dates
from poolwright.traces.times.day_parts import with_time_of_day
from poolwright.traces.times.stamps import is_never, not_a_time, read_times
from poolwright.traces.times.zones import named_zone, same_clock, stated_zone

_SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|sum(me|mary)?\b|gesamt|average|mean\b|avg\b|m(in|ax)(imum)?\b", re.I
)


@dataclass(frozen=True)
class RowTimes:
    columns: list[int]
    dates: Dates
    zone: tzinfo
    zone_is_assumed: bool  # Neither the file nor a flag gave it.

    @property
    def wall(self) -> Array:
        return self.dates.start.wall

    def only(self, rows: Mask) -> "RowTimes":
        return replace(self, dates=self.dates.only(rows))


def read_row_times(table: Table, columns: list[int], *, optional: bool = False) -> RowTimes:
    """Drops the rows that are not data. With `optional`, a time may be unknown."""
    if table.kinds[columns[0]] == "number":
        numeric = np.zeros(len(table), bool)
        for shape in table.cells(columns[0]).shapes():
            numeric[shape.rows] = bool(match_number(shape.text))
        # A row of totals adds up numeric times as well.
        numeric[-1] &= not re.fullmatch(r"(grand )?totals?:?", table.row(len(table) - 1)[0], re.I)
        _drop_untimed(table, columns[0], numeric, optional)
    dates = read_times(table, columns[0])
    timed = ~np.isnan(dates.start.wall)
    if not timed.all():
        _drop_untimed(table, columns[0], timed, optional)
        dates = dates.only(timed)
    table.check_widths()
    zone, zone_is_assumed = _zone(table, columns)
    if len(columns) > 1:
        dates = with_time_of_day(table, columns[1:], dates, zone)
    table.reading["time"] = " and ".join(map(table.quoted, columns))
    timing = RowTimes(columns, dates, zone, zone_is_assumed)
    return timing.only(keep_where(table)) if table.hints.where else timing


def _zone(table: Table, columns: list[int]) -> tuple[tzinfo, bool]:
    hints = table.hints
    given = named_zone(hints.timezone or hints.default_timezone)
    label = "TimeZoneString" if table.layout.form == SWF else r"time ?zone|all times|times in"
    line = re.search(rf"(?:{label})(.*)", table.layout.title, re.IGNORECASE)
    stated = stated_zone(" ".join(map(table.heading, columns))) or (line and stated_zone(line[1]))
    if stated and hints.timezone and not same_clock(stated, given):
        table.note(f"{table.name} states its zone, {stated}, so --timezone does not apply to it")
    return stated or given, not (stated or hints.timezone)


def _drop_untimed(table: Table, column: int, timed: Mask, optional: bool) -> None:
    cells, last_timed = table.cells(column), len(table) - 1 - int(timed[::-1].argmax())
    header = [name.casefold() for name in table.names]
    has_data = bool(timed.any())
    skipped, unknown = [], 0
    for row in np.flatnonzero(~timed).tolist():
        time, texts = cells.text(row), list(filter(None, table.row(row)))
        is_ruler = not "".join(texts).strip("-+=")
        is_header = len(texts) > 1 and all(text.casefold() in header for text in texts)
        may_be_unknown = optional and has_data
        if may_be_unknown and time and (time in ("-1", "0") or is_never(time)):
            unknown += 1
        elif is_ruler or is_header:
            continue
        elif has_data and _is_remark_or_total(time, texts, len(header), row - last_timed):
            skipped.append(row)
        elif may_be_unknown and not time:
            unknown += 1
        else:
            or_jobs = "" if time else ", or --values jobs if each row is a job"
            raise not_a_time(table, column, row, f"give --time-column{or_jobs}")
    if skipped:
        table.note(
            f"skipped {names.counted(len(skipped), 'line')} with no time, such as "
            f"{table.where(skipped[0])}: {names.quoted(' '.join(table.row(skipped[0])).strip())}"
        )
    if unknown:
        table.note(f"left out {names.counted(unknown, 'job')} with no known time of arrival")
    table.keep(timed)


def _is_remark_or_total(time: str, texts: list[str], width: int, rows_past_data: int) -> bool:
    is_sum_of_times = rows_past_data > 0 and match_number(time)
    if time[:1].isdigit() and not is_sum_of_times:
        return False  # It is a mistyped time.
    is_remark = (len(texts) == 1 and width > 1) or not re.search("[0-9]", "".join(texts))
    is_footer = rows_past_data == 1 and kind_of(time) != "date"
    return is_remark or is_footer or any(map(_SUMMARY.match, texts))
