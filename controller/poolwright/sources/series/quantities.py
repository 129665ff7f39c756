"""What the source settings ask for. A quantity is one setting, such as `source.busy`.

Its expression is taken apart into terms, through any recording rules, so that the series beneath it
can be tracked. What cannot be taken apart is left to the server, and its series are only watched.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Literal, NamedTuple

from poolwright.errors import InputError
from poolwright.settings import Settings
from poolwright.sources.series.promql import Term, calls, longest_range, selectors_in, terms_of
from poolwright.sources.series.selectors import Selector

MOST_CHARACTERS = 4096
Role = Literal["arrivals", "started", "finished", "rejected", "busy", "waiting", "servers"]
COUNTERS: tuple[Role, ...] = ("arrivals", "started", "finished", "rejected")
GAUGES: tuple[Role, ...] = ("busy", "waiting", "servers")
_MOST_TERMS = 32
_DEEPEST_RULE = 5
_RATES = ("rate", "irate")
_INCREASES = (
    *("increase", "delta", "idelta"),
    *("increase_pure", "increase_prometheus", "delta_prometheus"),  # VictoriaMetrics' own
)


class RecordingRule(NamedTuple):
    expression: str
    labels: Mapping[str, str]


Rules = Mapping[str, Sequence[RecordingRule]]  # by the name that they record


@dataclass(frozen=True, eq=False)
class Quantity:
    key: str  # of the setting, in the `source` section
    role: Role
    name: str  # of the class or the pool
    terms: tuple[Term, ...]
    rate_seconds: float = 0  # the range of a rate() that is left to the server

    @property
    def setting(self) -> str:
        return f"source.{self.key}"


def quantities(settings: Settings, rules: Rules | None = None) -> list[Quantity]:
    found = []
    for role, name in product((*COUNTERS, *GAUGES), settings.pool_names):
        key = settings.key(name, role)
        if (expression := getattr(settings.source, key, None)) is None:
            continue
        required = role == "arrivals" and not settings.pool
        if not (expression.strip() or required):
            continue
        try:
            terms, rate_seconds = _terms(expression.strip(), role in COUNTERS, rules or {})
        except InputError as error:
            raise InputError(f"source.{key}: {error}") from None
        if settings.source.absent_as_zero:
            terms = [replace(term, optional=True) for term in terms]
        found.append(Quantity(key, role, name, tuple(terms), rate_seconds))
    if all(quantity.role in ("rejected", "waiting", "servers") for quantity in found):
        raise InputError(
            "the source has nothing that shows demand: set source.arrivals, source.started, "
            "source.finished or source.busy, or choose a preset.name"
        )
    return found


def _terms(expression: str, is_counter: bool, rules: Rules) -> tuple[list[Term], float]:
    """The terms, and the range of any rate() that is left to the server."""
    if not 0 < len(expression) <= MOST_CHARACTERS:
        raise InputError(f"must be 1 to {MOST_CHARACTERS} characters")
    if is_counter:
        _refuse_increase(expression, rules)
    terms = _expanded(expression, rules, _DEEPEST_RULE)
    if terms and len(terms) > _MOST_TERMS:
        raise InputError(f"has over {_MOST_TERMS} selectors; join them with a regular expression")
    if terms and is_counter:
        return [replace(term, kind=_kind_of_count(term)) for term in terms], 0
    if terms and not any(term.in_rate for term in terms):
        return terms, 0
    return _left_to_the_server(expression, is_counter, rules)


def _kind_of_count(term: Term) -> Literal["counter", "rate"]:
    is_rate = not term.in_rate and _computes(term.choices[0], [], _RATES)
    return "rate" if is_rate else "counter"


def _named_after(function: str, name: str) -> bool:
    """Whether a recorded series has this function as an operation, as `job:arrivals:rate5m` has.

    The same letters in the name of the metric, as in `gw:rate_limited_total`, do not count.
    """
    operation = rf":(\w+_)?{function}"
    if re.search(rf"{operation}_?(\d+(ms|min|[smhdw]))+(_|:|$)", name):
        return True
    without_range = re.search(rf"{operation}(_?\d+|_sum|_avg|_max|_min|_per_\w+)?(:|$)", name)
    return bool(without_range) and not name.endswith(("_total", "_count"))


def _refuse_increase(expression: str, rules: Rules) -> None:
    """An increase is over a sliding window, so it is neither a running total nor a rate."""
    cure = (
        "give the counter itself, or a rate() per second; "
        "Poolwright takes the increase over its own windows"
    )
    if calls(expression, *_INCREASES):
        raise InputError(cure)
    for selector, expressions in _series_beneath(expression, rules).items():
        if _computes(selector, expressions, _INCREASES):
            raise InputError(f"{cure}, and {selector.name} records an increase")


def _computes(selector: Selector, expressions: list[str], functions: tuple[str, ...]) -> bool:
    """Whether a series is recorded with one of these functions. With no rule, its name decides."""
    if expressions:
        return any(calls(expression, *functions) for expression in expressions)
    return any(_named_after(function, selector.name) for function in functions)


def _series_beneath(expression: str, rules: Rules) -> dict[Selector, list[str]]:
    """Every selector that the expression rests on, with the expressions that record it, if any."""
    found: dict[Selector, list[str]] = {}
    pending = selectors_in(expression)
    while pending:
        selector = pending.pop(0)
        if selector not in found:
            found[selector] = [rule.expression for rule in _rules_for(selector, rules)]
            for inner in found[selector]:
                pending += selectors_in(inner)
    return found


def _rules_for(selector: Selector, rules: Rules) -> Iterator[RecordingRule]:
    """The rules that record this name, unless the selector excludes the labels that they add."""
    for rule in rules.get(selector.name, ()):
        matchers = [matcher for matcher in selector.matchers if matcher.label in rule.labels]
        if all(matcher.matches(rule.labels) for matcher in matchers):
            yield rule


def _left_to_the_server(
    expression: str, is_counter: bool, rules: Rules
) -> tuple[list[Term], float]:
    """A term for the whole expression, terms to watch beneath it, and the range of its rate."""
    beneath = _series_beneath(expression, rules)
    texts = [expression, *chain.from_iterable(beneath.values())]
    is_rate = calls(expression, *_RATES) or any(
        _computes(selector, expressions, _RATES) for selector, expressions in beneath.items()
    )
    whole = Term(query=expression)
    if is_counter:
        whole = replace(whole, kind="rate" if is_rate else "counter")
    watched = [
        Term(
            (selector,),
            kind="counter" if selector.name.endswith(("_total", "_count", "_sum")) else "gauge",
            weight=0,
            optional=True,
        )
        for selector in list(beneath)[:_MOST_TERMS]
    ]
    return [whole, *watched], max(map(longest_range, texts)) if is_rate else 0


def _expanded(expression: str, rules: Rules, depth: int) -> list[Term] | None:
    """The terms, with each recorded series replaced by what its rule reads. None if that fails."""
    terms, expanded = terms_of(expression), []
    for term in terms or ():
        if not any(choice.name in rules for choice in term.choices):
            expanded.append(term)
        elif depth and (inner := _inside_rules(term, rules, depth - 1)):
            expanded += inner
        else:
            return None
    return expanded or None


def _inside_rules(term: Term, rules: Rules, depth: int) -> list[Term] | None:
    """The terms of the rules that record this term, or None if its matchers cannot move inside."""
    if len(term.choices) > 1 or term.join:
        return None
    found, (selector,) = [], term.choices
    for rule in _rules_for(selector, rules):
        # A matcher on a label that the rule does not add applies to the series that it reads.
        moved = tuple(matcher for matcher in selector.matchers if matcher.label not in rule.labels)
        if not (terms := _expanded(rule.expression, rules, depth)):
            return None
        for inner in terms:
            if inner.grouping and not all(inner.grouping.keeps(m.label) for m in moved):
                return None
            choices = tuple(
                replace(choice, matchers=choice.matchers + moved) for choice in inner.choices
            )
            found.append(
                replace(
                    inner,
                    choices=choices,
                    weight=term.weight * inner.weight,
                    optional=term.optional or inner.optional,
                    grouping=term.grouping or inner.grouping,
                    in_rate=term.in_rate or inner.in_rate,
                )
            )
    return found
