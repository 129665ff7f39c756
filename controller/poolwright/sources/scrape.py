"""Demand from one /metrics page, with no Prometheus server."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from poolwright.control.measurement import Measurement
from poolwright.errors import DependencyError, InputError
from poolwright.http.client import MIB, Endpoint, HttpReply
from poolwright.settings import Settings
from poolwright.sources.base import Source
from poolwright.sources.page import ScrapedPage, find_series, similar_series
from poolwright.sources.series.findings import describe, require_unambiguous
from poolwright.sources.series.judges import Snapshot, goes_backwards
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import Quantity, quantities
from poolwright.sources.series.selectors import Selector
from poolwright.sources.series.tally import Counted, Tally

MOST_PAGE_BYTES = 128 * MIB
_ACCEPT = "text/plain;version=0.0.4,application/openmetrics-text;q=0.5,*/*;q=0.1"
_JITTER_SECONDS = 0.25
_PROCESS_START = Selector("process_start_time_seconds")
_BOOT_CLOCK_SECONDS = 2  # it is worked out from the host's boot time, which wavers
# A URL that picks one of two replicas at random shows no drop in this many readings 1 time in 64.
_REREADINGS = 8
_REREADING_SECONDS = 2
_LEAP_JOBS = 100


class _Scrape(NamedTuple):
    page: ScrapedPage
    asked_at: float
    took: float


class ScrapeSource(Source):
    def __init__(self, settings: Settings, steady: Callable[[], float] = time.monotonic) -> None:
        self._most_series = settings.source.max_series
        self._steady = steady
        self._endpoint = Endpoint(settings.source, "source")
        self._tally = Tally(settings, quantities(settings))
        self._selectors = {
            selector for quantity in self._tally.quantities for selector in _selectors(quantity)
        }
        # A count may pass its old value soon after a restart, but these times move.
        self._start_times = {_PROCESS_START} | {
            replace(selector, name=selector.name.removesuffix("total") + "created")
            for quantity in self._tally.demand
            for selector in _selectors(quantity)
            if selector.name.endswith("_total")
        }
        self._last: _Scrape | None = None

    def read(self, now: float) -> Measurement:
        last, self._last = self._last, None
        asked_at = self._steady()
        page = self._fetch()
        this = _Scrape(page, asked_at, self._steady() - asked_at)
        snapshots = self._snapshots(page)
        if not (last and self._joins_up(last, this)):
            self._tally.interrupt()
        counted = self._tally.advance(asked_at, snapshots)
        if self._tally.leap > _LEAP_JOBS:
            self._require_one_process(snapshots)
        self._last = this
        return self._tally.measurement(counted, snapshots)

    def note_shrink(self, removed: int, now: float) -> None:
        self._tally.removals.note_shrink(removed, self._steady(), scrape_seconds=0)

    def check(self, now: float) -> list[str]:
        try:
            snapshots = self._snapshots(self._fetch())
            if problems := self._tally.measurement(Counted(), snapshots).problems:
                raise problems[0]
        except DependencyError as error:
            if error.reason != "missing":
                raise
            raise DependencyError("missing", f"{error}\n{self._near_misses()}") from None
        self._require_one_process(snapshots)
        return describe(self._tally, snapshots)

    def _fetch(self) -> ScrapedPage:
        def read(reply: HttpReply) -> ScrapedPage:
            reply.require_success()
            return find_series(
                reply.chunks(MOST_PAGE_BYTES),
                self._selectors | self._start_times,
                self._most_series,
                openmetrics=reply.media_type == "application/openmetrics-text",
            )

        return self._endpoint.get(read, accept=_ACCEPT)

    def _snapshots(self, page: ScrapedPage) -> dict[Term, Snapshot | DependencyError]:
        snapshots: dict[Term, Snapshot | DependencyError] = {}
        for term in self._tally.terms:
            values = next(filter(None, (page.series[each] for each in term.choices)), {})
            if term.join:
                kept = term.join.kept(values, page.series[term.join.selector])
                values = {series: values[series] for series in kept}
            snapshots[term] = Snapshot(values, exporter_up=page.is_metrics)
        require_unambiguous(self._tally, snapshots, adds_up_gauges=True)
        return snapshots

    def _joins_up(self, last: _Scrape, this: _Scrape) -> bool:
        restarted = any(
            abs(this.page.series[selector].get(series, started) - started)
            > (_BOOT_CLOCK_SECONDS if selector == _PROCESS_START else 0)
            for selector in self._start_times
            for series, started in last.page.series[selector].items()
        )
        # We cannot tell when a slow reply was counted, so a change of delay blurs the interval.
        blur = max((this.asked_at - last.asked_at) / 5, _JITTER_SECONDS)
        return not restarted and abs(this.took - last.took) <= blur

    def _require_one_process(self, snapshots: dict[Term, Snapshot | DependencyError]) -> None:
        """A leap may be the step from one replica's count to another's, so look for a step back."""
        until = self._steady() + _REREADING_SECONDS
        for _ in range(_REREADINGS):
            before, snapshots = snapshots, self._snapshots(self._fetch())
            for quantity in self._tally.demand:
                for term in quantity.terms:
                    old, new = before[term], snapshots[term]
                    if isinstance(old, Snapshot) and isinstance(new, Snapshot):
                        for series, value in old.values.items():
                            if term.kind == "counter" and new.values.get(series, value) < value:
                                raise goes_backwards(f"source.{quantity.key}", series)
            if self._steady() > until:
                return

    def _near_misses(self) -> str:
        def read(reply: HttpReply) -> list[str]:
            names = {selector.name for selector in self._selectors}
            return similar_series(reply.chunks(MOST_PAGE_BYTES), names)

        if found := self._endpoint.get(read, accept=_ACCEPT):
            return "\n  ".join(["the nearest series on the page are:", *found])
        return (
            "the page has no series at all: does source.url end in /metrics, and is it a sign-in "
            "page? For a Prometheus server, set source.kind to prometheus"
        )


def _selectors(quantity: Quantity) -> list[Selector]:
    """Refuses what only Prometheus can work out."""
    selectors = []
    try:
        for term in quantity.terms:
            selectors += [*term.choices, *([term.join.selector] if term.join else [])]
            if term.query or term.in_rate or not all(each.name for each in selectors):
                raise InputError(
                    f'{str(term)[:200]!r} must be a selector such as name{{label="value"}}, or '
                    "sums and differences of them; in a shell, put single quotes around it; "
                    "for other PromQL, set source.kind to prometheus"
                )
        for selector in selectors:
            for matcher in selector.matchers:
                matcher.matches({})  # which compiles its pattern
    except InputError as error:
        raise InputError(f"source.{quantity.key}: {error}") from None
    return selectors
