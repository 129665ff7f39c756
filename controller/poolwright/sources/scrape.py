"""Demand from one /metrics page, with no Prometheus server.

Each poll reads the page, and counts the increase since the poll before. A page bears no time, so
the interval comes from our own monotonic clock.
"""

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
from poolwright.sources.series.aggregator import Aggregator
from poolwright.sources.series.counters import goes_backwards
from poolwright.sources.series.findings import describe, require_unambiguous
from poolwright.sources.series.quantities import Quantity, quantities
from poolwright.sources.series.selectors import Selector
from poolwright.sources.series.trackers import Snapshot, Snapshots

MOST_PAGE_BYTES = 128 * MIB
_ACCEPT = "text/plain;version=0.0.4,application/openmetrics-text;q=0.5,*/*;q=0.1"
_JITTER_SECONDS = 0.25
_PROCESS_START = Selector("process_start_time_seconds")
# A process's start time is worked out from the host's boot time, which varies by this much.
_BOOT_CLOCK_SECONDS = 2
# After a larger leap, the page is read again, up to eight times within two seconds. If the URL
# picks one of two replicas at random, those readings show a drop in 63 cases out of 64.
_LEAP_JOBS, _REREADINGS, _REREADING_SECONDS = 100, 8, 2


class _Scrape(NamedTuple):
    page: ScrapedPage
    asked_at: float
    took: float


class ScrapeSource(Source):
    def __init__(self, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        self._most_series = settings.source.max_series
        self._clock = clock
        self._endpoint = Endpoint(settings.source, "source")
        self._aggregator = Aggregator(settings, quantities(settings))
        self._selectors = {
            selector
            for quantity in self._aggregator.quantities
            for selector in _selectors(quantity)
        }
        # After a restart a counter may pass its old value before we look, but these times change.
        self._start_times = {_PROCESS_START} | {
            replace(selector, name=selector.name.removesuffix("total") + "created")
            for quantity in self._aggregator.demand
            for selector in _selectors(quantity)
            if selector.name.endswith("_total")
        }
        self._last: _Scrape | None = None

    def read(self, now: float) -> Measurement:
        last, self._last = self._last, None
        asked_at = self._clock()
        page = self._fetch()
        this = _Scrape(page, asked_at, self._clock() - asked_at)
        snapshots = self._snapshots(page)
        if not (last and self._is_continuous(last, this)):
            self._aggregator.interrupt()
        counts = self._aggregator.advance(asked_at, snapshots)
        if self._aggregator.leap > _LEAP_JOBS:
            self._require_one_process(snapshots)
        self._last = this
        return self._aggregator.measurement(counts, snapshots)

    def note_shrink(self, removed: int, now: float) -> None:
        self._aggregator.removals.note_shrink(removed, self._clock(), scrape_seconds=0)

    def check(self, now: float) -> list[str]:
        try:
            snapshots = self._snapshots(self._fetch())
            if problems := self._aggregator.measurement(Measurement(), snapshots).problems:
                raise problems[0]
        except DependencyError as error:
            if error.reason != "missing":
                raise
            raise DependencyError("missing", f"{error}\n{self._similar_series()}") from None
        self._require_one_process(snapshots)
        return describe(self._aggregator, snapshots)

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

    def _snapshots(self, page: ScrapedPage) -> Snapshots:
        snapshots = {}
        for term in self._aggregator.terms:
            values = next(filter(None, (page.series[choice] for choice in term.choices)), {})
            if term.join:
                kept = term.join.kept(values, page.series[term.join.selector])
                values = {series: values[series] for series in kept}
            snapshots[term] = Snapshot(values, exporter_up=page.is_metrics)
        require_unambiguous(self._aggregator, snapshots, adds_up_gauges=True)
        return snapshots

    def _is_continuous(self, last: _Scrape, this: _Scrape) -> bool:
        """Whether both pages are from one run of the process, and a known time apart."""
        for selector in self._start_times:
            drift = _BOOT_CLOCK_SECONDS if selector == _PROCESS_START else 0
            for series, started in last.page.series[selector].items():
                if abs(this.page.series[selector].get(series, started) - started) > drift:
                    return False
        # We cannot tell when in a slow reply the counts were taken. So if one reply took much
        # longer than the other, the time between their counts is not known.
        tolerance = max((this.asked_at - last.asked_at) / 5, _JITTER_SECONDS)
        return abs(this.took - last.took) <= tolerance

    def _require_one_process(self, snapshots: Snapshots) -> None:
        """A leap may be a jump to another replica's count, so reread and look for a fall."""
        until = self._clock() + _REREADING_SECONDS
        for _ in range(_REREADINGS):
            before, snapshots = snapshots, self._snapshots(self._fetch())
            for quantity in self._aggregator.demand:
                for term in quantity.terms:
                    new = snapshots[term].values
                    for series, value in before[term].values.items():
                        if term.kind == "counter" and new.get(series, value) < value:
                            raise goes_backwards(quantity.setting, series)
            if self._clock() > until:
                return

    def _similar_series(self) -> str:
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
    """The selectors to look for on the page. Refuses what only Prometheus can work out."""
    selectors = []
    try:
        for term in quantity.terms:
            selectors += [*term.choices, *([term.join.selector] if term.join else [])]
            if term.query or term.in_rate or not all(selector.name for selector in selectors):
                raise InputError(
                    f'{str(term)[:200]!r} must be a selector such as name{{label="value"}}, or '
                    "sums and differences of them; in a shell, put single quotes around it; "
                    "for other PromQL, set source.kind to prometheus"
                )
        for selector in selectors:
            for matcher in selector.matchers:
                matcher.matches({})  # This compiles its pattern, so a wrong one fails at once.
    except InputError as error:
        raise InputError(f"{quantity.setting}: {error}") from None
    return selectors
