"""How numbers and times are spelled. Each pattern fits a cell and, just the same, its shape."""

import re
from functools import lru_cache
from typing import Literal

from poolwright.traces.files.cells import bare, is_missing

Kind = Literal["date", "clock", "number", "text", "empty"]

LONGEST = 100
_MONTHS = "jan feb mar|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"
MONTHS = {name: n for n, names in enumerate(_MONTHS.split(), 1) for name in names.split("|")}
ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip

_MONEY = r"[$]|[^\x00-\x7f]{1,3}|eur|usd|gbp|chf|[dns][okek]k|pln|czk|huf|[ac][ua]d|kr|ct|p"
_NUMBER = re.compile(
    rf"(?P<bracket>\()?(?P<sign>[-+])?(?:(?:{_MONEY}) ?)?(?P<inner>-)?"
    r"(?P<digits>\d(?:[\d.,' ]{0,38}\d)?\.?|[.,]\d{1,38})(?:e(?P<power>[-+]?\d{1,3}))?"
    r"(?P<trailing>-)?(?: ?(?P<times>(?-i:[kK]|Mil|Bil))(?![a-z]))?"
    rf" ?(?P<unit>(?:{_MONEY})(?: ?/ ?[km]wh)?|[a-z]{{0,8}}/(?:s|sec|m|min|h)|[rq]ps)?"
    r"(?(bracket)\))",
    re.IGNORECASE | re.ASCII,
)
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r"|(?<=[t ]\d\d)|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    rf"(?: ?\(?(?P<zone>{'|'.join(ZONE_HOURS)})\)?)?"
    r"(?: ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?: [a-z]{3,4}|\[[\w/+-]+\])?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_DAYS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    rf"(?P<one>\d\d?)(?P<mark>[-/.])(?P<two>\d\d?)(?P=mark){_YEAR}",
    rf"(?P<day>\d\d?)[-/. ]{{1,2}}{_NAME}[-/, ]{{1,2}}{_YEAR}",
    rf"{_NAME} {{1,2}}(?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
)
_DATES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        *(rf"{_WEEKDAY}{day}(?:(?:[t:_]|,? +| [@-] ){_CLOCK}{_ZONE})?" for day in _DAYS),
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t_ ]"
        rf"(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d))?{_ZONE}",
        rf"{_WEEKDAY}{_NAME} +(?P<day>\d\d?) {_CLOCK}{_ZONE} (?P<year>\d{{4}})",
    )
]
_TIME_OF_DAY = re.compile(_CLOCK + _ZONE, re.IGNORECASE | re.ASCII)
_HOURS = re.compile(r"(?P<hour>\d\d?)(?= ?- ?\d\d?$)")  # 00 - 01
_BETWEEN = re.compile(r" ?- ?| to |/")

Span = tuple[re.Match[str], re.Match[str] | None]


def match_number(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(text)


@lru_cache(maxsize=4096)
def match_date(text: str) -> Span | None:
    """A date with or without a time of day, and the end if it is an interval."""
    return _span(text, _DATES) if len(text) <= LONGEST else None


def match_clock(text: str) -> Span | None:
    if hours := _HOURS.match(text):
        return hours, None
    return _span(text, [_TIME_OF_DAY]) if len(text) <= LONGEST else None


def match_hyphenated(text: str) -> Span | None:
    """`10:00-11:00` as an interval, where `match_date` and `match_clock` see an offset."""
    return _interval(text, [*_DATES, _TIME_OF_DAY])


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(re.sub("[0-9]", "0", bare(cell[: 2 * LONGEST])))


@lru_cache(maxsize=4096)
def _kind_of_shape(text: str) -> Kind:
    if is_missing(text):
        return "empty"
    if match_date(text):
        return "date"
    if match_number(text):
        return "number"
    return "clock" if match_clock(text) else "text"


def _span(text: str, patterns: list[re.Pattern[str]]) -> Span | None:
    whole = _first(patterns, text, 0, len(text))
    return (whole, None) if whole else _interval(text, patterns)


def _interval(text: str, patterns: list[re.Pattern[str]]) -> Span | None:
    for between in _BETWEEN.finditer(text):
        start = _first(patterns, text, 0, between.start())
        end = start and _first([*patterns, _TIME_OF_DAY], text, between.end(), len(text))
        if start and end:
            return start, end
    return None


def _first(
    patterns: list[re.Pattern[str]], text: str, begin: int, end: int
) -> re.Match[str] | None:
    return next(filter(None, (each.fullmatch(text, begin, end) for each in patterns)), None)
