"""Which columns hold the time of each row, in which zone, and which rows are not data."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from poolwright.traces.table import names
from poolwright.traces.table.cells import Mask, is_missing
from poolwright.traces.table.dates import DAY, Dates, Stamps, read_dates
from poolwright.traces.table.layout import SWF
from poolwright.traces.table.numbers import read_numbers
from poolwright.traces.table.spellings import kind_of, match_clock, match_date, match_number
from poolwright.traces.table.table import Table
from poolwright.traces.table.times import read_times
from poolwright.traces.table.zones import instants, named_zone, stated_zone

_HOUR_WORDS = ("hour", "hours", "hr", "h", "he", "stunde", "hora", "ora", "heure")
_SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|sum(me|mary)?\b|gesamt|average|mean\b|avg\b|m(in|ax)(imum)?\b", re.I
)


@dataclass(frozen=True)
class Timeline:
    columns: list[int]
    dates: Dates
    zone: tzinfo
    assumed: bool  # neither the file nor a flag gave the zone

    def only(self, rows: Mask) -> "Timeline":
        return replace(self, dates=self.dates.only(rows))


def time_columns(table: Table) -> list[int]:
    """One column, or that of the date and that of the hour."""
    if table.hints.time_column:
        columns = table.find_all(table.hints.time_column, "--time-column")
        if len(columns) > 2:
            raise table.error("--time-column takes one column, or a date and an hour")
        if len(columns) == 2:
            return sorted(columns, key=lambda column: table.kinds[column] != "date")
        if table.kinds[columns[0]] == "clock" and len(table.of_kind("date")) == 1:
            return [*table.of_kind("date"), *columns]
    else:
        columns = [_likeliest(table)]
    return columns + _hour_column(table, columns[0])


def read_timeline(table: Table, columns: list[int], *, optional: bool = False) -> Timeline:
    """Drops the rows that are not data. With `optional`, a time may be unknown."""
    if table.kinds[columns[0]] == "number":
        numeric = np.zeros(len(table), bool)
        for shape in table.cells(columns[0]).shapes():
            numeric[shape.rows] = bool(match_number(shape.text))
        _drop_untimed(table, columns[0], numeric, optional)
    dates = read_times(table, columns[0])
    timed = ~np.isnan(dates.start.wall)
    if not timed.all():
        _drop_untimed(table, columns[0], timed, optional)
        dates = dates.only(timed)
    table.check_widths()
    zone, assumed = _zone(table, columns)
    if len(columns) == 2:
        dates = _with_hours(table, columns[1], dates, zone)
    table.reading["time"] = " and ".join(table.listed([column]) for column in columns)
    return Timeline(columns, dates, zone, assumed)


def _likeliest(table: Table) -> int:
    def rank(column: int) -> tuple[bool, ...]:
        name = table.names[column]
        return (
            not names.has_word(name, names.END_WORDS),
            names.has_word(name, names.ARRIVAL_WORDS),
            names.has_word(name, names.START_WORDS),
            _is_precise(table, column),
            names.has_word(name, names.TIME_WORDS),
            not names.has_word(name, _HOUR_WORDS) or table.kinds[column] == "date",
            names.has_word(name, ["utc", "gmt"]),
            names.squashed(name) in ("time", "timestamp", "submit"),
            table.kinds[column] == "date",
        )

    words = names.TIME_WORDS | names.ARRIVAL_WORDS | names.START_WORDS
    numbers = table.of_kind("number")
    named = [column for column in numbers if _is_named_for_time(table.names[column], words)]
    unix = [column for column in numbers if _is_unix(table, column)]
    both = [column for column in named if column in unix]
    candidates = table.of_kind("date") + both or named or unix[:1]
    if not candidates:
        raise table.error(
            f"found no dates or times in {names.listed(table.names)}; give --time-column, or "
            "write times such as 2025-01-31 14:00"
        )
    best = [column for column in candidates if rank(column) == max(map(rank, candidates))]
    if len({tuple(table.sample(column)) for column in best}) > 1:
        raise table.error(f"{table.listed(best)} all hold times; choose one with --time-column")
    return best[0]


def _is_named_for_time(name: str, words: frozenset[str]) -> bool:
    """`submit_time` and `time_ms` are, while `run_time` and `jobs_submitted` are not."""
    filler = {*names.UNIT_SECONDS, "at", "utc", "rel", "relative", "stamp", "of", "event", "job"}
    parts = names.words(name)
    known = [names.has_word(word, words) for word in parts]
    return any(known) and all(ok or word in filler for ok, word in zip(known, parts, strict=True))


def _is_unix(table: Table, column: int) -> bool:
    texts = [text for text in table.sample(column) if kind_of(text) == "number"]
    return all(re.fullmatch(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?|[6-9]\d{8}", text) for text in texts)


def _is_precise(table: Table, column: int) -> bool:
    return (_is_unix if table.kinds[column] == "number" else _has_time_of_day)(table, column)


def _has_time_of_day(table: Table, column: int) -> bool:
    if table.kinds[column] == "number":
        return not all(re.fullmatch(r"(19|20)\d{6}", text) for text in table.sample(column))
    spans = (span for text in table.sample(column) if (span := match_date(text)))
    return any((span[0][part] or "").strip("0") for span in spans for part in ("hour", "minute"))


def _hour_column(table: Table, date: int) -> list[int]:
    if _has_time_of_day(table, date):
        return []
    for column in table.of_kind("clock", "number"):
        name = table.names[column]
        if column == date:
            continue
        if table.kinds[column] == "clock" and table.kinds[date] == "date":
            if names.has_word(name, names.TIME_WORDS | names.START_WORDS | {*_HOUR_WORDS}) or (
                name.startswith("column ") and column == date + 1
            ):
                return [column]
        elif (
            re.fullmatch(
                rf"(delivery|opr)?({'|'.join(_HOUR_WORDS)})(ending|ofday)?", names.squashed(name)
            )
            and name.casefold() != "hours"
        ):
            return [column]
    return []


def _with_hours(table: Table, column: int, dates: Dates, zone: tzinfo) -> Dates:
    days = dates.start
    if table.kinds[column] == "number":
        hours = read_numbers(table, column).values
        hours[(hours < 0) | (hours > 25)] = np.nan
        clock = Dates(Stamps(hours * 3600, days.offset))
    else:
        clock = read_dates(table.cells(column), match_clock)
    seconds, offset = clock.start.wall, np.fmax(clock.start.offset, days.offset)
    if np.isnan(seconds).any():
        raise table.cell_error(column, int(np.isnan(seconds).argmax()), "is not an hour of the day")
    ending = seconds.max() >= DAY or names.has_word(table.names[column], ["ending", "he"])
    if ending and seconds.min() > 0:
        table.note(f"column {table.listed([column])} gives the end of each row, up to hour 24")
        seconds = seconds - np.diff(np.unique(seconds), prepend=0).min()
        # Markets number the 23 or 25 hours of a day on which the clocks change straight through.
        unique, day = np.unique(days.wall, return_inverse=True)
        last = np.zeros(len(unique))
        np.maximum.at(last, day, clock.start.wall)
        midnight = days.wall - instants(days, zone)[0]
        offset = np.where((last[day] != DAY) & np.isnan(offset), midnight, offset)
    end = clock.end and Stamps(days.wall + clock.end.wall, clock.end.offset)
    return replace(dates, start=Stamps(days.wall + seconds, offset), end=end)


def _zone(table: Table, columns: list[int]) -> tuple[tzinfo, bool]:
    hints = table.hints
    given = named_zone(hints.timezone or hints.default_timezone)
    label = "TimeZoneString" if table.layout.form == SWF else r"time ?zone|all times|times in"
    line = re.search(rf"(?:{label})(.*)", table.layout.title, re.IGNORECASE)
    stated = stated_zone(" ".join(map(table.heading, columns))) or (line and stated_zone(line[1]))
    if stated and hints.timezone and stated != given:
        table.note(f"{table.name} states its zone, {stated}, so --timezone does not apply to it")
    return stated or given, not (stated or hints.timezone)


def _drop_untimed(table: Table, column: int, timed: Mask, optional: bool) -> None:
    """Titles, units, totals and footers go. Any other row without a time is an error."""
    if timed.all():
        return
    cells, last = table.cells(column), len(table) - 1 - int(timed[::-1].argmax())
    header = [name.casefold() for name in table.names]
    skipped, unknown = [], 0
    for row in np.flatnonzero(~timed).tolist():
        time = cells.text(row)
        if optional and timed.any() and (time in ("-1", "0") or (time and is_missing(time))):
            unknown += 1
            continue
        texts = [text for text in table.row(row) if text]
        if not texts or (len(texts) > 1 and all(text.casefold() in header for text in texts)):
            continue
        remark = len(texts) == 1 < len(header) or not re.search("[0-9]", "".join(texts))
        totals = any(map(_SUMMARY.match, texts)) or (row == last + 1 and kind_of(time) != "date")
        if timed.any() and not time[:1].isdigit() and (remark or totals):
            skipped.append(row)
        elif optional and timed.any() and not time:
            unknown += 1
        else:
            raise table.cell_error(
                column, row, "is not a time such as 2025-01-31 14:00; mend it or give --time-column"
            )
    if skipped:
        table.note(
            f"skipped {names.counted(len(skipped), 'line')} with no time, such as line "
            f"{table.line(skipped[0])}: {names.quoted(' '.join(table.row(skipped[0])).strip())}"
        )
    if unknown:
        table.note(f"left out {names.counted(unknown, 'job')} with no known time of arrival")
    table.keep(timed)
