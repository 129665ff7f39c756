"""Which columns hold the time of a row, and which the start or the end of its job.

A log may have a dozen columns of times. They are ranked by their names and by a sample of their
values, and the user is asked to choose if the best two differ.
"""

import re

import numpy as np

from poolwright.traces.files import names
from poolwright.traces.files.names import has_word, is_arrival, is_plain, vocabulary
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.spellings import kind_of, match_date
from poolwright.traces.files.table import Table
from poolwright.traces.times.stamps import is_never

_HOURS = "hour hours hr h he stunde hora ora heure"
_HOUR_NAME = re.compile(rf"(delivery|opr)?({'|'.join(_HOURS.split())})(ending|ofday)?")
_SLOT_NAME = re.compile(
    r"(settlement|sett|trading|delivery|time|dispatch)?"
    r"(slot|period[oe]?|interval|code|quarter(hour)?|halfhour)(no|number|id|index)?"
    r"|sp|hh|qh|q|mtu|viertelstunde|minute|min|時刻コード|コマ"
)
_CLOCK_WORDS = names.ANY_TIME_WORDS | names.ENTRY_WORDS | vocabulary(f"uhrzeit {_HOURS}")
_SPENT = vocabulary("run wall cpu wait elapsed service execution")  # as in `run time`
_BOOKKEEPING = vocabulary("updated modified publish published extracted")
_NOT_ACTUAL = vocabulary("requested expected estimated planned scheduled")


def time_columns(table: Table, *, prices: bool = False) -> list[int]:
    """One column, or those of the date, of the hour or slot, and of the part of the hour."""
    if not table.hints.time_column:
        columns = [_likeliest(table, prices)]
    else:
        columns = table.find_all(table.hints.time_column, "--time-column")
        dates = table.of_kind("date")
        if len(columns) == 1 and table.kinds[columns[0]] == "clock" and len(dates) == 1:
            columns += dates
        columns.sort(key=lambda column: table.kinds[column] != "date")
        if len(columns) > 3 or (len(columns) > 1 and has_time_of_day(table, columns[0])):
            raise table.error(
                "--time-column takes one column, or DATE,HOUR or DATE,SLOT or DATE,HOUR,QUARTER "
                "where the date has no time of day"
            )
    if len(columns) == 1 and not has_time_of_day(table, columns[0]):
        columns += _hour_column(table, columns[0]) or _slot_column(table, columns)
    if len(columns) == 2 and is_hour(table, columns[1]):
        columns += _slot_column(table, columns)
    return columns


def is_hour(table: Table, column: int) -> bool:
    return bool(_HOUR_NAME.fullmatch(table.squashed[column]))


def other_time(table: Table, columns: list[int], *choices: frozenset[str]) -> int | None:
    """Another column of times like `columns`, named with a word of the first choice that fits."""
    for words in choices:
        found = [
            column
            for column in table.of_kind(table.kinds[columns[0]], besides=columns)
            if table.has_word(column, words) and not table.has_word(column, _NOT_ACTUAL - words)
            if table.kinds[column] == "date" or is_plain(table.names[column], words)
        ]
        if found:
            return max(found, key=lambda column: _ownership(table.names[column], words))
    return None


def _ownership(name: str, words: frozenset[str]) -> tuple[bool, bool]:
    """`job_started_at` and `started_at` are the row's own, while `run_started_at` may not be."""
    return has_word(name, ["job", "task", "execution"]), is_plain(name, words)


def end_column(table: Table, columns: list[int], *more: frozenset[str]) -> int | None:
    if table.hints.end_column:
        return table.find(table.hints.end_column, "--end-column")
    return other_time(table, columns, names.END_WORDS, *more)


def has_time_of_day(table: Table, column: int) -> bool:
    if table.kinds[column] == "number":
        return not all(re.fullmatch(r"(19|20)\d{6}", text) for text in table.sample(column))
    spans = (span for text in table.sample(column) if (span := match_date(text)))
    return any((span[0][part] or "").strip("0") for span in spans for part in ("hour", "minute"))


def _likeliest(table: Table, prices: bool) -> int:
    def rank(column: int) -> tuple[bool, ...]:
        """The tests are in order of weight. A job's time is when it joined the queue."""
        name, is_date = table.names[column], table.kinds[column] == "date"
        precise = has_time_of_day(table, column) if is_date else _is_unix(table, column)
        return (
            not has_word(name, names.END_WORDS | names.LEAVE_WORDS),
            filled[column] >= needed,
            not (prices and (is_arrival(name) or has_word(name, _BOOKKEEPING))),
            has_word(name, names.QUEUE_WORDS),
            has_word(name, names.ARRIVAL_WORDS),
            has_word(name, names.ENTRY_WORDS) and precise,
            has_word(name, names.START_WORDS),
            precise,
            has_word(name, names.ENTRY_WORDS),
            has_word(name, names.TIME_WORDS),
            not has_word(name, _HOURS.split()) or is_date,
            has_word(name, ["utc", "gmt"]),
            names.squashed(name) in ("time", "timestamp", "submit"),
            is_date,
            *_ownership(name, words),
        )

    numbers = table.of_kind("number")
    words = names.ANY_TIME_WORDS | names.ENTRY_WORDS
    named = [column for column in numbers if is_plain(table.names[column], words)]
    unix = [column for column in numbers if _is_unix(table, column)]
    both = [column for column in named if column in unix]
    candidates = [*table.of_kind("date"), *both] or _without_waits(table, named) or unix[:1]
    if not candidates:
        sacct = "run sacct with -o JobID,Submit,Start,End,Elapsed, or "
        raise table.error(
            f"found no dates or times in {names.listed(table.names)}; "
            f"{sacct if 'JobID' in table.names else ''}"
            "give --time-column, or write times such as 2025-01-31 14:00"
        )
    # A column that lacks a time for most of the jobs that started cannot say when they arrived.
    filled = {column: sum(not is_never(t) for t in table.sample(column)) for column in candidates}
    starts = [c for c in candidates if is_plain(table.names[c], names.START_WORDS)]
    needed = max(filled[column] for column in starts or candidates) / 2
    ranks = {column: rank(column) for column in candidates}
    best = [column for column in candidates if ranks[column] == max(ranks.values())]
    if len({tuple(table.sample(column)) for column in best}) > 1:
        fullest = sorted(candidates, key=lambda column: -filled[column])
        raise table.error(f"{table.listed(fullest)} all hold times; choose one with --time-column")
    return best[0]


def _without_waits(table: Table, columns: list[int]) -> list[int]:
    """A numeric `queue_time` is a wait, not a time, if it is far smaller than the other times."""
    queued = [column for column in columns if table.has_word(column, names.QUEUE_WORDS)]
    if not queued:
        return columns
    sizes = {column: np.nanmean(read_numbers(table, column).values) for column in columns}
    return [c for c in columns if c not in queued or sizes[c] >= max(sizes.values()) / 2]


def _is_unix(table: Table, column: int) -> bool:
    texts = [text for text in table.sample(column) if kind_of(text) == "number"]
    return all(re.fullmatch(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?|[6-9]\d{8}", text) for text in texts)


def _hour_column(table: Table, date: int) -> list[int]:
    """The column with the time of day of the `date` column, if there is one."""
    found = []
    for column in table.of_kind("clock", "number", besides=[date]):
        name = table.names[column]
        if table.kinds[column] == "clock" and table.kinds[date] == "date":
            unnamed = name.startswith("column ") and column == date + 1
            if unnamed or (has_word(name, _CLOCK_WORDS) and not has_word(name, _SPENT)):
                found.append(column)
        elif is_hour(table, column) and name.casefold() != "hours":
            found.append(column)
    leaving = names.END_WORDS | names.LEAVE_WORDS
    found.sort(key=lambda c: (table.has_word(c, leaving), not is_arrival(table.names[c])))
    return found[:1]


def _slot_column(table: Table, columns: list[int]) -> list[int]:
    """A column that numbers the slots of a day or an hour. Its numbers recur in most of them."""
    for column in table.of_kind("number", besides=columns):
        if _SLOT_NAME.fullmatch(table.squashed[column]):
            period = np.zeros(len(table), np.intp)  # a number for each row's day or hour
            for codes, labels in map(table.labels, columns):
                period = period * len(labels) + codes
            codes, slots = table.labels(column)
            pairs, periods = len(np.unique(period * len(slots) + codes)), len(np.unique(period))
            if pairs >= max(1.5, len(slots) / 2) * periods:
                return [column]
    return []
