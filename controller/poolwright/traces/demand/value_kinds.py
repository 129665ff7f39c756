"""Whether a table holds counts, rates or cumulative counters."""

import re

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.names import UNIT_SECONDS, has_word
from poolwright.traces.files.prometheus_json import FORM as PROMETHEUS
from poolwright.traces.files.table import Table
from poolwright.traces.hints import Values
from poolwright.traces.times.samples import Samples

_ENOUGH = 200_000  # rows, to judge the kind by
_COUNTER = re.compile(r"_total\b(?!.*\[)")  # as Prometheus names them, outside any range function
_PER = re.compile(r"(?:/|(?<![a-z])per[ _]?)(s|sec|second|m|min|minute|h|hr|hour|day)(?![a-z])")
_INCREASE = re.compile(r"^[^*/]*increase\([^*/]*\[([1-9]\d{0,5})([smhd])\][^*/]*$")
_PER_SECOND = re.compile(r"(?<![a-z])(i?rate\(|[rq]ps(?![a-z]))")


def rate_seconds(heading: str) -> float | None:
    """The seconds that a rate is per, if a heading such as `req/s` says so."""
    heading = re.sub(r"\{.*\}", "", heading.lower())  # a label's value is not a unit
    if window := _INCREASE.search(heading):
        return int(window[1]) * UNIT_SECONDS[window[2]]
    if per := _PER.search(heading):
        return UNIT_SECONDS[per[1]]
    return 1 if _PER_SECOND.search(heading) and "*" not in heading else None


def value_kind(table: Table, samples: Samples, headings: list[str], labels: list[str]) -> Values:
    """What --values says, or else what the names say, with a note if the numbers disagree."""
    given, rising = table.hints.values, _rising_share(samples)
    from_prometheus = table.layout.form == PROMETHEUS
    if given is None and all(rate_seconds(heading) for heading in headings):
        table.note("the values are named as rates, and read so; --values counts overrides that")
        return "rates"
    may_count_up = from_prometheus if rising is None else rising > 0.8
    if given is None and may_count_up and any(map(_COUNTER.search, headings + labels)):
        table.note("the values are named as counters, and read so; --values counts overrides that")
        return "counters"
    kind = given or "counts"
    if kind == "counters" and rising is not None and rising < 0.8:
        table.note("the values often fall, unlike counters; is --values counts or rates meant?")
    elif kind != "counters" and (rising or 0) > 0.9:
        table.note(
            f"the values hardly ever fall, like cumulative counters, but are read as {kind}; "
            "if they are counters, give --values counters"
        )
    elif kind == "counts" and (
        _fractional(samples.values) > 0.5 or any(has_word(name, ["rate"]) for name in headings)
    ):
        table.note(
            "the values look like rates, but are read as counts; "
            "if they are arrivals a second, give --values rates"
        )
    elif kind == "rates" and not _fractional(samples.values) and rising is not None:
        table.note("the values are all whole, unlike most rates; is --values counts meant?")
    elif given is None and from_prometheus:
        table.note("the reply does not say what was asked; read as counts, unless --values differs")
    return kind


def _fractional(values: Array) -> float:
    some = values[:, :_ENOUGH][values[:, :_ENOUGH] > 0]
    return float(np.mean(some != np.floor(some))) if len(some) else 0


def _rising_share(samples: Samples) -> float | None:
    """The share of the changes that are rises, if there are enough to tell."""
    rises = falls = 0
    for values in samples.values[:, :_ENOUGH]:
        known = ~np.isnan(values)
        changes = np.diff(values[known])[np.diff(samples.series[:_ENOUGH][known]) == 0]
        rises, falls = rises + int((changes > 0).sum()), falls + int((changes < 0).sum())
    return rises / (rises + falls) if rises + falls >= 4 else None
