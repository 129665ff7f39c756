"""Which columns hold the time of a row."""

import re

from poolwright.traces.files import names
from poolwright.traces.files.spellings import kind_of, match_date
from poolwright.traces.files.table import Table

_HOUR_WORDS = ("hour", "hours", "hr", "h", "he", "stunde", "hora", "ora", "heure")
_CLOCK_WORDS = names.TIME_WORDS | names.START_WORDS | {"uhrzeit", *_HOUR_WORDS}
_SPENT = ("run", "wall", "cpu", "wait", "elapsed", "service", "execution")  # as in `run time`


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
            unnamed = name.startswith("column ") and column == date + 1
            if unnamed or (names.has_word(name, _CLOCK_WORDS) and not names.has_word(name, _SPENT)):
                return [column]
        elif (
            re.fullmatch(
                rf"(delivery|opr)?({'|'.join(_HOUR_WORDS)})(ending|ofday)?", names.squashed(name)
            )
            and name.casefold() != "hours"
        ):
            return [column]
    return []
