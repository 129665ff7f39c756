"""How numbers and times are spelled.

No pattern depends on the value of a digit, so each fits both a cell and its shape (see cells.py).
"""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal

from poolwright.traces.files.cells import WIDEST, bare, is_missing

Kind = Literal["date", "clock", "number", "text", "empty"]

LONGEST = 100  # A longer cell is not taken for a time.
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
    rf"(?P<one>\d\d?)(?P<mark>[-/.])(?P<two>\d\d?)(?P=mark){_YEAR}",  # day and month, in any order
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
_HOURS = re.compile(r"(?P<hour>\d\d?)(?= ?- ?\d\d?$)")  # as in `00 - 01`
_BETWEEN = re.compile(r" ?- ?| to |/")

Span = tuple[re.Match[str], re.Match[str] | None]  # a time, and its end if it is an interval
match_number = _NUMBER.fullmatch


@lru_cache(maxsize=4096)
def match_date(text: str) -> Span | None:
    """A date, with or without a time of day."""
    return _span(text, _DATES)


def match_clock(text: str) -> Span | None:
    hours = _HOURS.match(text)
    return (hours, None) if hours else _span(text, [_TIME_OF_DAY])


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
    if len(text) > LONGEST:
        return None
    whole = _first(patterns, text, 0, len(text))
    return (whole, None) if whole else _interval(text, patterns)


def _interval(text: str, patterns: list[re.Pattern[str]]) -> Span | None:
    for between in _BETWEEN.finditer(text):
        start = _first(patterns, text, 0, between.start())
        end = start and _first([*patterns, _TIME_OF_DAY], text, between.end(), len(text))
        if start and end:
            return start, end
    return None


def _first(forms: list[re.Pattern[str]], text: str, begin: int, end: int) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text, begin, end) for form in forms)), None)


def as_text(value: object) -> str:
    """A value of JSON or of a workbook, spelled so that it reads back as the same."""
    if isinstance(value, str):
        return with_ascii_marks(value[:WIDEST].replace("\0", "").replace("\n", " "))
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        could_be_thousands = text[-4:-3] == "." and "e" not in text  # as 1.234 could
        return f"{text}0" if could_be_thousands else text
    if isinstance(value, datetime):  # A sheet's times drift by fractions of a second.
        return f"{value + timedelta(seconds=0.5)}"[:19]
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, list):  # such as a runner's labels
        return as_text(",".join(item for item in value if isinstance(item, str)))
    return "" if value is None or isinstance(value, dict) else str(value)


def with_ascii_marks(text: str) -> str:
    """Replace typographic spaces, dashes and apostrophes with those of ASCII."""
    if not text.isascii():
        for fancy, usual in zip("\xa0\u202f\u2009\u2212\u2013\u2014\u2019", "   ---'", strict=True):
            text = text.replace(fancy, usual)
    return text
