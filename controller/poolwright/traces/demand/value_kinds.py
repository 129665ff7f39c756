"""Whether a table holds counts, rates, cumulative counters or jobs running at once.

Mistaking one for another gives demand that is wrong by a large factor, yet looks sound. So the kind
comes from --values or from the names, and a note says when the numbers look like another kind.
"""

import re
from collections.abc import Set
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.cells import Rows
from poolwright.traces.files.json_records import PROMETHEUS
from poolwright.traces.files.names import UNIT_SECONDS, has_word, listed, vocabulary, words
from poolwright.traces.files.table import Table
from poolwright.traces.hints import Values
from poolwright.traces.times.samples import Samples

_ENOUGH = 200_000  # The kind is inferred from this many rows at most.
_TOTAL = re.compile(r"_total\b(?!.*\[)")  # as Prometheus names them, outside any range function
_COUNT = re.compile(r"_(count|counter)\b(?!.*\[)")
_PER = re.compile(r"(?:/|(?<![a-z])per[ _]?)(s|sec|second|m|min|minute|h|hr|hour|day)(?![a-z])")
_INCREASE = re.compile(r"^[^*/]*increase(?:\([^*/]*\[|_?)([1-9]\d{0,5})([smhd])(?![a-z])[^*/]*$")
_PER_SECOND = re.compile(r"(?<![a-z])(i?rate(\(|_?\d+[smhd]\b)|[rq]ps(?![a-z]))|:(\w+_)?i?rate\b")
_RUNNING = vocabulary(
    "running concurrent concurrency ccu busy active online inflight inprogress inuse ingame "
    "occupied occupancy connected players player playercount viewers"
)
_MAY_BE_RUNNING = vocabulary(
    "sessions users connections clients workers runners agents executors pods replicas servers "
    "instances nodes rooms notebooks current allocated gauge"
)
_BACKLOG = vocabulary(
    "backlog depth queuelength queuelen queuesize inqueue waiting pending lag ofmessagesvisible "
    "messagesready scheduledjobs undelivered"
)
_EVENTS = vocabulary(
    "new started starts joined joins logins created arrivals arrived submitted completed finished "
    "unique daily monthly orders sales rate increase"
)
_NO_COUNT = vocabulary("id is time seconds sec ms minutes hours duration percent pct ratio bytes")
_COUNTED = _EVENTS | vocabulary("premium basic requests req hits calls visits")


@dataclass(frozen=True)
class Measure:
    kind: Values
    per_seconds: list[float] | None = None  # the time that each column's values are per

    def arrivals(self, samples: Samples, column: int, rows: Rows | slice, widths: Array) -> Array:
        values: Array = samples.values[column][rows]
        return values * widths / self.per_seconds[column] if self.per_seconds else values


def rate_seconds(heading: str) -> float | None:
    """The seconds that a rate is per, if a heading such as `req/s` says so."""
    heading = re.sub(r"\{.*\}", "", _name_first(heading).lower())  # A label's value is no unit.
    if window := _INCREASE.search(heading):
        return int(window[1]) * UNIT_SECONDS[window[2]]
    if per := _PER.search(heading):
        return UNIT_SECONDS[per[1]]
    return 1 if _PER_SECOND.search(heading) and "*" not in heading else None


def _name_first(series: str) -> str:
    """Grafana may write `a{b="c"}` as `{__name__="a", b="c"}`."""
    return re.sub(r'\{__name__="([^"]*)"', r"\1{", series)


def is_named_running(name: str) -> bool:
    return _is_gauge_of(_RUNNING, name) and not _is_gauge_of(_BACKLOG, name)


def _is_gauge_of(wanted: Set[str], name: str) -> bool:
    """Whether a name such as `busy_workers` or `jobs{state="running"}` has a `wanted` word."""
    # Only a label that holds a state says what is counted. A queue may have any name.
    name = re.sub(r'\b(?!stat(?:e|us)=|phase=)\w+="[^"]*"', "", _name_first(name))
    parts = words(name)
    found = {*parts, *map("".join, pairwise(parts))}
    return bool(found & wanted) and not found & (_EVENTS | _NO_COUNT) and not rate_seconds(name)


def _check_not_backlog(table: Table, names: list[str]) -> None:
    """A queue's depth is refused. `queued` may also count arrivals, so it only gets a note."""
    names = [name for name in names if not _TOTAL.search(name)]
    found = [name.strip() for name in names if _is_gauge_of({*_BACKLOG, "queued"}, name)]
    problem = (
        f"{listed(found)} looks like a backlog of waiting jobs, which alone does not show demand; "
        "export the arrivals or the jobs running at once beside it, and pick that with "
        "--count-column"
    )
    if not table.hints.values and any(_is_gauge_of(_BACKLOG, name) for name in found):
        raise table.error(f"{problem}. If it does count arrivals, give --values counts")
    if found and table.hints.values in (None, "running"):
        table.note(problem)


def measure_of(table: Table, samples: Samples, headings: list[str], labels: list[str]) -> Measure:
    """What --values says, or else what the names say. A long table names its series in `labels`."""
    _check_not_backlog(table, [*headings, *labels])
    rising = _rising_share(samples)
    kind = table.hints.values or _named_kind(table, headings, labels, rising)
    if doubt := _doubt(table, samples, kind, [*labels, *headings], rising):
        table.note(doubt)
    if kind == "rates":
        shared = _shared_rate(labels) or 1
        return Measure(kind, [rate_seconds(heading) or shared for heading in headings])
    if kind == "running":  # By Little's law, the load is the arrivals in one job length.
        return Measure(kind, [table.hints.job_seconds] * len(headings))
    return Measure(kind or "counts")


def _shared_rate(labels: list[str]) -> float | None:
    units = set(map(rate_seconds, labels))
    return units.pop() if len(units) == 1 else None


def _named_kind(
    table: Table, headings: list[str], labels: list[str], rising: float | None
) -> Values | None:
    every = headings + labels
    running = next((n for n in (headings, labels) if n and all(map(is_named_running, n))), None)
    may_count_up = table.layout.form == PROMETHEUS if rising is None else rising > 0.8
    named_as_total = may_count_up and any(map(_TOTAL.search, every))
    named_as_count = (rising or 0) > 0.9 and not running and any(map(_COUNT.search, every))
    kind: Values
    if all(map(rate_seconds, headings)) or _shared_rate(labels):
        kind = "rates"
    elif named_as_total or named_as_count:
        kind = "counters"
    elif running:
        table.note(
            f"{listed(map(str.strip, running[:3]))} looks like a count of jobs running at once, "
            "and is read as with --values running; --values counts overrides that"
        )
        return "running"
    else:
        return None
    table.note(f"the values are named as {kind}, and read so; --values counts overrides that")
    return kind


def _doubt(
    table: Table, samples: Samples, kind: Values | None, names: list[str], rising: float | None
) -> str | None:
    """What to say where the numbers or the names look like another kind."""
    fractional = _fractional(samples.values)
    if kind == "counters":
        if rising is None or rising >= 0.8:
            return None
        return "the values often fall, unlike counters; is --values counts or rates meant?"
    if (rising or 0) > 0.9:
        return (
            f"the values hardly ever fall, like cumulative counters, but are read as "
            f"{kind or 'counts'}; if they are counters, give --values counters"
        )
    if kind == "rates" and not fractional and rising is not None:
        return "the values are all whole, unlike most rates; is --values counts meant?"
    if kind in ("running", "rates"):
        return None
    if fractional > 0.5 or any(has_word(name, ["rate"]) or rate_seconds(name) for name in names):
        return (
            "the values look like rates, but are read as counts; if they are arrivals a second, "
            "give --values rates, and if they are jobs running at once, --values running"
        )
    if kind is None and _may_be_running(samples, names):
        return (
            f"{listed([names[0].strip()])} looks like a count of jobs running at once, but is read "
            "as arrivals; if it is one, give --values running"
        )
    if kind is None and table.layout.form == PROMETHEUS:
        return (
            "the reply does not say what was asked, so it is read as counts; "
            "--values rates, --values counters or --values running reads it otherwise"
        )
    return None


def _may_be_running(samples: Samples, names: list[str]) -> bool:
    """Whether the name says so, or the values are smoother than Poisson arrivals could be."""
    if any(map(is_named_running, names)):
        return True
    if any(has_word(name, _MAY_BE_RUNNING) and not has_word(name, _EVENTS) for name in names):
        return True
    values = samples.values[0, :_ENOUGH]
    values = values[~np.isnan(values)]
    if len(values) < 12 or any(has_word(name, _COUNTED) for name in names):
        return False
    level = float(np.median(values))
    return bool(np.median(np.abs(np.diff(values, 2))) < max(level**0.5, 0.05 * level))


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
