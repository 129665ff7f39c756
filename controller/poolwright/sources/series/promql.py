"""Looking inside PromQL for the series beneath it.

A sum hides a series that has stopped, and rate() reads a gap as a lull. So an expression made of
sums, rates and differences is taken apart into terms, whose raw samples are tracked one by one.

The promql-parser package is not used: it refuses raw strings such as `\\w+`, and takes over a
gigabyte for 4,000 characters of nested operators.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from poolwright.durations import parse_duration
from poolwright.errors import InputError
from poolwright.sources.series.selectors import (
    BRACES,
    NAME,
    STRING,
    Selector,
    Series,
    parse_selector,
)

_NUMBER = r"\d*\.?\d+(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"#.*|{STRING}|{BRACES}|\[[^\]]*\]|{NAME}|{_NUMBER}\w*|\S")
_BEFORE_LABELS = {"by", "without", "on", "ignoring", "group_left", "group_right"}
_KEYWORDS = _BEFORE_LABELS | {"and", "or", "unless", "bool", "offset", "atan2", "inf", "nan"}
_SAME_ACROSS_OR = ("weight", "optional", "grouping", "join", "in_rate")  # fields of a Term


class Grouping(NamedTuple):
    """The `by` or `without` of a sum."""

    by: bool
    labels: tuple[str, ...] = ()

    def keeps(self, label: str) -> bool:
        return (label in self.labels) == self.by

    def group(self, series: Series) -> Series:
        kept = {label: value for label, value in series.labels.items() if self.keeps(label)}
        return Series.of("", kept)


_PLAIN_SUM = Grouping(by=True)


class Join(NamedTuple):
    """`and on(labels) selector`"""

    labels: tuple[str, ...]
    selector: Selector

    def kept(self, found: Iterable[Series], others: Iterable[Series]) -> set[Series]:
        wanted = {other.values_of(self.labels) for other in others}
        return {series for series in found if series.values_of(self.labels) in wanted}


@dataclass(frozen=True, eq=False)
class Term:
    """One operand of an expression: series that are added up, and multiplied by `weight`."""

    choices: tuple[Selector, ...] = ()  # the first that has series is read, as `or` does
    query: str = ""  # in place of `choices`, PromQL that only the server can work out
    kind: Literal["counter", "gauge", "rate"] = "gauge"
    weight: float = 1
    optional: bool = False  # no series means 0, if the exporter is alive
    grouping: Grouping | None = None  # None where the user wrote no sum
    join: Join | None = None
    in_rate: bool = False  # the user wrote rate() around it

    @property
    def watched_only(self) -> bool:
        """Whether it lies inside another term's `query`, and is read only to notice gaps."""
        return self.weight == 0

    def __str__(self) -> str:
        return self.query or " or ".join(map(str, self.choices))

    def over_time(self, window: str, offset: str = "") -> str:
        """PromQL for the last value of each series within `window`."""

        def last(selector: Selector) -> str:
            shift = f" offset {offset}" if offset else ""
            return f"last_over_time({selector}[{window}]{shift})"

        text = " or on() ".join(map(last, self.choices))
        if self.join:
            text = f"({text}) and on({','.join(self.join.labels)}) {last(self.join.selector)}"
        return f"({text})"


def terms_of(expression: str) -> list[Term] | None:
    """The terms of sums, rates and differences of selectors; None for any other PromQL."""
    parser = _Parser(_tokens(expression))
    try:
        terms = parser.alternatives()
    except (_OtherPromQL, RecursionError):
        return None
    return None if parser.peek() else terms


def selectors_in(expression: str) -> list[Selector]:
    """Every selector that can be made out in any PromQL."""
    tokens, found, in_label_list = _tokens(expression), [], False
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if in_label_list:
            in_label_list = token != ")"
        elif token.lower() in _KEYWORDS:
            in_label_list = token.lower() in _BEFORE_LABELS and after == "("
        elif _is_name(token) and after.lower() not in ("(", "by", "without"):
            found.append(token + after if after.startswith("{") else token)
        elif token.startswith("{") and (not _is_name(before) or before.lower() in _KEYWORDS):
            found.append(token)
    selectors = []
    for text in dict.fromkeys(found):
        with suppress(InputError):  # The server will say what is wrong with it.
            selectors.append(parse_selector(text))
    return selectors


def calls(expression: str, *functions: str) -> bool:
    tokens = _tokens(expression)
    return any(name in functions for name, after in pairwise(tokens) if after == "(")


def longest_range(expression: str) -> float:
    """The seconds that its ranges, such as [5m], look back."""
    seconds = 0.0
    for token in _tokens(expression):
        with suppress(InputError):
            if token.startswith("["):
                range_ = parse_duration(token[1:-1].partition(":")[0].strip())
                seconds = max(seconds, range_.total_seconds())
    return seconds


def _tokens(expression: str) -> list[str]:
    return [token for token in _TOKEN.findall(expression) if not token.startswith("#")]


def _is_name(token: str) -> bool:
    return bool(re.fullmatch(NAME, token))


class _OtherPromQL(Exception):
    """The expression is beyond this parser, so the server has to evaluate it."""


class _Parser:
    """One method for each level of PromQL's operator precedence, loosest first."""

    def __init__(self, tokens: list[str]) -> None:
        self._rest = tokens[::-1]  # The next token is the last, so that `pop` takes it.

    def peek(self) -> str:
        return self._rest[-1] if self._rest else ""

    def alternatives(self) -> list[Term]:
        terms = self._joined()
        while self._take("or"):
            self._take("on", "(", ")")
            if self._take("vector", "(", "0", ")"):
                terms = [replace(term, optional=True) for term in terms]
                continue
            first, second = _single(terms), _single(self._joined())
            # Only between plain sums does `or` pick one side. Otherwise it keeps series of both.
            are_alike = all(getattr(first, key) == getattr(second, key) for key in _SAME_ACROSS_OR)
            if not are_alike or first.grouping != _PLAIN_SUM:
                raise _OtherPromQL
            terms = [replace(first, choices=first.choices + second.choices)]
        return terms

    def _joined(self) -> list[Term]:
        terms = self._added()
        if not self._take("and", "on"):
            return terms
        labels, term, other = self._labels(), _single(terms), _single(self._added())
        if term.grouping or term.join or other.grouping or other.join or other.optional:
            raise _OtherPromQL
        return [replace(term, join=Join(labels, other.choices[0]))]

    def _added(self) -> list[Term]:
        terms = self._multiplied()
        while self.peek() in ("+", "-"):
            sign = -1 if self._rest.pop() == "-" else 1
            terms += _scaled(self._multiplied(), sign)
        return terms

    def _multiplied(self) -> list[Term]:
        factor = 1.0
        if re.fullmatch(_NUMBER, self.peek()):
            factor = self._number()
            self._expect("*")
        terms = self._operand()
        while self.peek() in ("*", "/"):
            factor = factor * self._number() if self._rest.pop() == "*" else factor / self._number()
        return _scaled(terms, factor)

    def _operand(self) -> list[Term]:
        if self._take("sum"):
            grouping = self._grouping()
            self._expect("(")
            terms = self.alternatives()
            self._expect(")")
            grouping = grouping or self._grouping() or _PLAIN_SUM
            return [replace(term, grouping=grouping) for term in terms]
        if self._take("("):
            terms = self.alternatives()
        elif self._take("rate", "(") or self._take("irate", "("):
            terms = [Term((self._selector(),), in_rate=True)]
            if not re.fullmatch(r"\[[^:]+\]", self.peek()):
                raise _OtherPromQL
            self._rest.pop()
        else:
            return [Term((self._selector(),))]
        self._expect(")")
        return terms

    def _selector(self) -> Selector:
        name = self._rest.pop() if _is_name(self.peek()) else ""
        braces = self._rest.pop() if self.peek().startswith("{") else ""
        if not name + braces or name.lower() in _KEYWORDS:
            raise _OtherPromQL
        try:
            return parse_selector(name + braces)
        except InputError:
            raise _OtherPromQL from None

    def _grouping(self) -> Grouping | None:
        by = self._take("by")
        return Grouping(by, self._labels()) if by or self._take("without") else None

    def _labels(self) -> tuple[str, ...]:
        self._expect("(")
        labels = []
        while _is_name(self.peek()):
            labels.append(self._rest.pop())
            self._take(",")
        self._expect(")")
        return tuple(labels)

    def _number(self) -> float:
        if not re.fullmatch(_NUMBER, self.peek()) or not 1e-12 < float(self.peek()) < 1e12:
            raise _OtherPromQL
        return float(self._rest.pop())

    def _take(self, *words: str) -> bool:
        """Consumes these words if they come next, and returns whether they did."""
        found = tuple(token.lower() for token in reversed(self._rest[-len(words) :])) == words
        if found:
            del self._rest[-len(words) :]
        return found

    def _expect(self, word: str) -> None:
        if not self._take(word):
            raise _OtherPromQL


def _single(terms: list[Term]) -> Term:
    if len(terms) != 1:
        raise _OtherPromQL
    return terms[0]


def _scaled(terms: list[Term], factor: float) -> list[Term]:
    return [replace(term, weight=term.weight * factor) for term in terms]
