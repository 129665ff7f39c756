"""Series, and selectors as PromQL writes them: `name{label="value", other=~"a|b"}`."""

import codecs
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from poolwright.errors import InputError

STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)"""
BRACES = rf"\{{(?:{STRING}|[^\"'`{{}}])*\}}"
NAME = r"[a-zA-Z_:][a-zA-Z0-9_:]*"
_QUOTES = "\"'`"
_MATCHER = re.compile(rf"\s*([a-zA-Z_]\w*|{STRING})\s*(?:(=~|!~|!=|=)\s*({STRING})\s*)?(?:,|$)")
_SELECTOR = re.compile(rf"\s*({NAME})?\s*({BRACES})?\s*")
_ESCAPE = re.compile(r"\\(?:x\w{2}|u\w{4}|U\w{8}|[0-7]{3}|.)")

Target = tuple[str, str]  # the job and the instance that a series was scraped from
NO_TARGET: Target = ("", "")  # A series on a scraped page has neither label.


class Series(str):
    """One series. As text it is its name and labels, safe to show."""

    labels: Mapping[str, str]
    target: Target

    @classmethod
    def of(cls, name: str, labels: Mapping[str, str]) -> Self:
        pairs = ",".join(f'{label}="{value}"' for label, value in sorted(labels.items()))
        text = f"{name}{{{pairs}}}"
        series = cls(text if text.isprintable() else ascii(text)[1:-1])
        series.labels, series.target = labels, (labels.get("job", ""), labels.get("instance", ""))
        return series

    def values_of(self, labels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(self.labels.get(label, "") for label in labels)


@dataclass(frozen=True)
class Matcher:
    label: str
    operator: str
    value: str

    @cached_property
    def _test(self) -> Callable[[str], object]:
        return _regex(self.value) if "~" in self.operator else self.value.__eq__

    def matches(self, labels: Mapping[str, str]) -> bool:
        negated = self.operator.startswith("!")
        return bool(self._test(labels.get(self.label, ""))) != negated

    def __str__(self) -> str:
        label = self.label if re.fullmatch(NAME, self.label) else _quote(self.label)
        return f"{label}{self.operator}{_quote(self.value)}"


@dataclass(frozen=True)
class Selector:
    name: str  # empty where the matchers alone pick the metrics
    matchers: tuple[Matcher, ...] = ()

    def matches(self, labels: Mapping[str, str]) -> bool:
        return all(matcher.matches(labels) for matcher in self.matchers)

    def __str__(self) -> str:
        plain = not self.name or re.fullmatch(NAME, self.name)
        matchers = self.matchers if plain else (Matcher("__name__", "=", self.name), *self.matchers)
        braces = f"{{{','.join(map(str, matchers))}}}" if matchers else ""
        return f"{self.name if plain else ''}{braces}"


def parse_selector(text: str) -> Selector:
    parts = _SELECTOR.fullmatch(text)
    if not parts:
        raise _malformed(text)
    names, matchers = [parts[1]] if parts[1] else [], []
    rest = (parts[2] or "{}")[1:-1].strip()
    while rest:
        matcher = _MATCHER.match(rest)
        if not matcher or not (matcher[2] or matcher[1][0] in _QUOTES):
            raise _malformed(text)
        label, operator, value = _unquote(matcher[1]), matcher[2], _unquote(matcher[3] or '""')
        if not operator:  # A quoted string that stands alone is the name of the metric.
            names.append(label)
        elif (label, operator) == ("__name__", "="):
            names.append(value)
        else:
            matchers.append(Matcher(label, operator, value))
        rest = rest[matcher.end() :]
    if len(names) > 1 or not (names or matchers) or not all(map(str.isprintable, names)):
        raise InputError(f"{text[:200]!r} must name exactly one metric")
    return Selector("".join(names), tuple(matchers))


def _malformed(text: str) -> InputError:
    return InputError(
        f'{text[:200]!r} is not a selector such as name{{label="value"}}; '
        "in a shell, put single quotes around it"
    )


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _unquote(text: str) -> str:
    if text[0] not in _QUOTES:
        return text
    return text[1:-1] if text[0] == "`" else _ESCAPE.sub(_unescape, text[1:-1])


def _unescape(escape: re.Match[str]) -> str:
    try:
        if escape[0][1] in "abfnrtv\\\"'xuU0123":
            return codecs.decode(escape[0], "unicode_escape")
    except UnicodeError:
        pass
    raise InputError(f"{escape[0]!r} is not an escape; double the backslash")


def _regex(pattern: str) -> Callable[[str], object]:
    """RE2, as in Prometheus. Unlike Python's engine, no pattern can make it run for ever."""
    import re2  # type: ignore[import-untyped]

    options = re2.Options()
    options.dot_nl, options.log_errors = True, False
    try:
        test: Callable[[str], object] = re2.compile(pattern, options).fullmatch
    except (re2.error, UnicodeError) as error:
        raise InputError(f"{pattern[:200]!r} is not a regular expression: {error}") from None
    return test
