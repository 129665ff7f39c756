"""Dates and times of day as they are written, before any time zone applies.

Each shape of cell is matched once (see files/cells.py). The fields of all its cells are then read
as arrays, from the places at which the match found them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.cells import Cells, Mask, Shape
from poolwright.traces.files.spellings import MONTHS, ZONE_HOURS, Span, match_hyphenated
from poolwright.traces.hints import DateOrder

DAY = 86400
YEARS = range(1900, 2200)
_MONTHS = np.datetime64(f"{YEARS[0]}-01") + np.arange(len(YEARS) * 12 + 1)
_MONTH_STARTS = _MONTHS.astype("M8[D]").astype(float)  # in days since 1970
LATEST = float(_MONTH_STARTS[-1]) * DAY


class UnclearDateOrderError(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


@dataclass(frozen=True)
class Stamps:
    wall: Array  # seconds since 1970 on the writer's clock; NaN where there is no time
    offset: Array  # of that clock from UTC; NaN where the cell does not say

    @classmethod
    def unknown(cls, count: int) -> "Stamps":
        return cls(np.full(count, np.nan), np.full(count, np.nan))

    def only(self, rows: Mask) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows])


@dataclass(frozen=True)
class Dates:
    start: Stamps
    end: Stamps | None = None  # if the cells are intervals
    order: DateOrder | None = None  # of day and month, to read other columns the same way

    def only(self, rows: Mask) -> "Dates":
        return Dates(self.start.only(rows), self.end and self.end.only(rows), self.order)


def read_dates(
    cells: Cells, match: Callable[[str], Span | None], order: DateOrder | None = None
) -> Dates:
    found = [
        (shape, _with_hyphenated_end(shape, span))
        for shape in cells.shapes()
        if (span := match(shape.text))
    ]
    order = _date_order(found, order)
    start = Stamps.unknown(len(cells))
    end = Stamps.unknown(len(cells)) if any(last for _, (_, last) in found) else None
    for shape, (first, last) in found:
        day = _day(shape, first, order)
        begins = day + _time_of_day(shape, first)
        start.wall[shape.rows], start.offset[shape.rows] = begins, _offset(shape, first)
        if last and end:
            ends = _time_of_day(shape, last)
            if "year" in last.re.groupindex:
                ends += _day(shape, last, order)
            else:
                ends += day + DAY * (day + ends < begins - 3600)  # It ends after midnight.
                if np.isnan(start.offset[shape.rows[0]]):  # one zone, written after both
                    start.offset[shape.rows] = _offset(shape, last)
            end.wall[shape.rows], end.offset[shape.rows] = ends, _offset(shape, last)
    return Dates(start, end, order)


def civil_seconds(year: Array, month: Array, day: Array) -> Array:
    """Midnight of each date, or NaN where there is no such date."""
    index = ((year - YEARS[0]) * 12 + month - 1).clip(-1, len(YEARS) * 12).astype(np.intp)
    days = _MONTH_STARTS.take(index, mode="clip") + day - 1
    real = (month >= 1) & (month <= 12) & (day >= 1) & (index >= 0)
    return np.where(real & (days < _MONTH_STARTS.take(index + 1, mode="clip")), days * DAY, np.nan)


def _field(shape: Shape, match: re.Match[str], name: str) -> Array:
    """The number in a group of the pattern, or 0 if there is no such group."""
    return shape.number(*match.span(name)) if name in match.re.groupindex else shape.number(0, 0)


def _with_hyphenated_end(shape: Shape, span: Span) -> Span:
    """In `10:00-11:00`, an offset that is always just after the time is the end of an interval."""
    parts = span[0].groupdict()
    may_be_end = parts.get("sign") == "-" and parts["minutes"] and not parts["second"]
    if span[1] or not may_be_end:
        return span
    length = (-_offset(shape, span[0]) - _time_of_day(shape, span[0])) % DAY
    is_interval = ((length > 0) & (length <= 3600)).all() and "0T0" not in shape.text
    return (is_interval and match_hyphenated(shape.text)) or span


def _date_order(found: list[tuple[Shape, Span]], given: DateOrder | None) -> DateOrder | None:
    """The dates overrule --date-order, since the flag applies to both a trace and its prices."""
    day_first = month_first = 0
    unclear = None
    for shape, span in found:
        for match in span:
            if match and "one" in match.re.groupindex:
                one, two = _field(shape, match, "one"), _field(shape, match, "two")
                day_first += int((one > 12).sum())
                month_first += int((two > 12).sum())
                # With dots, as in 01.02.2025, the day always comes first.
                if unclear is None and match["mark"] != "." and (one != two).any():
                    unclear = int(shape.rows[(one != two).argmax()])
    if day_first or month_first:
        return "dmy" if day_first >= month_first else "mdy"
    if unclear is not None and given is None:
        raise UnclearDateOrderError(unclear)
    return given


def _day(shape: Shape, match: re.Match[str], order: DateOrder | None) -> Array:
    parts = match.groupdict()
    if "year" not in parts:
        return np.zeros(len(shape.rows))
    year = _field(shape, match, "year")
    if len(parts["year"]) == 2:
        year += np.where(year < 69, 2000, 1900)
    month, day = ("month", "day")
    if "one" in parts:
        month, day = ("one", "two") if order == "mdy" else ("two", "one")
    months = _field(shape, match, month) + MONTHS.get(parts.get("name", "").lower(), 0)
    return civil_seconds(year, months, _field(shape, match, day))


def _time_of_day(shape: Shape, match: re.Match[str]) -> Array:
    parts = match.groupdict()
    hour, minute, second = (_field(shape, match, name) for name in ("hour", "minute", "second"))
    real = (minute < 60) & (second <= 60) & (hour * 60 + minute <= 24 * 60)
    if parts.get("half"):
        real &= hour <= 12
        hour = hour % 12 + 12 * (parts["half"].lower() == "p")
    if parts.get("part"):
        second += _field(shape, match, "part") / 10 ** len(parts["part"])
    return np.where(real, hour * 3600 + minute * 60 + second, np.nan)


def _offset(shape: Shape, match: re.Match[str]) -> Array:
    parts = match.groupdict()
    if parts.get("sign"):
        size = _field(shape, match, "hours") * 3600 + _field(shape, match, "minutes") * 60
        return -size if parts["sign"] == "-" else size
    hours = ZONE_HOURS.get((parts.get("zone") or "").lower(), np.nan)
    return np.full(len(shape.rows), hours * 3600)
